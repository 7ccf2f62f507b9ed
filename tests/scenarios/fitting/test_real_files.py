"""Public files as they are downloaded, against statistics computed apart, with pandas."""

import pytest

from greensource.scenarios.fitting.fit import fit

DAILY = "carbon/eua_investing_daily_us.csv"
MONTHLY = "carbon/eua_investing_monthly_semicolon.csv"
AUCTIONS = "carbon/eex_auction_report_2022.xlsx"
ORDERS = "leadtime/scms_delivery_history_subset.csv"


def read(shared, topic, name, **options):
    return fit(topic, shared / "data" / name, **options).as_dict()


def figures(series, *keys, digits=3):
    return tuple(round(series[key], digits) for key in ("n", "mean", "sd", *keys))


@pytest.mark.parametrize(
    ("name", "options", "expected", "volatility"),
    [
        (DAILY, {}, (4957, 23.497, 24.792), 1.9032),
        (DAILY, {"start": 2009}, (4012, 25.398, 26.778), 0.4854),
        (DAILY, {"start": "2021-01-01"}, (882, 72.181, 15.939), 0.4386),
        (MONTHLY, {}, (224, 22.747, 24.532), 1.9855),
        (MONTHLY, {"start": 2021, "day_first": False}, (36, 73.847, 16.342), 0.3414),
        (AUCTIONS, {"where": {"contract": "T3PA"}}, (213, 80.197, 7.822), 0.5348),
    ],
)
def test_carbon_prices(shared, name, options, expected, volatility):
    [series] = read(shared, "prices", name, **options)["series"].values()
    assert figures(series) == expected
    assert round(series["volatility"], 4) == volatility


@pytest.mark.parametrize("name", [DAILY, MONTHLY])
def test_the_break_of_december_2007_is_named_and_kept_out_of_the_fit(shared, name):
    series = read(shared, "prices", name)["series"]["Price"]
    assert any("price-break" in text and "2007-12" in text for text in series["warnings"])
    assert series["fit"]["volatility"] < 0.6


def test_car_sales(shared):
    series = read(shared, "demand", "demand/quebec_car_sales_monthly.csv")["series"]["Sales"]
    assert figures(series, "seasonal_correlation") == (108, 14595.111, 4525.214, 0.92)
    assert series["pattern"] == "trend and season"


def test_car_parts(shared):
    result = read(shared, "demand", "demand/carparts_monthly_wide.csv")
    assert (len(result["series"]), figures(result["values"])) == (2674, (130252, 0.508, 1.282))
    assert sum(series["skipped"] for series in result["series"].values()) == 6122
    assert figures(result["series"]["21061967"], "zeros") == (51, 0.863, 1.217, 31)
    assert figures(result["series"]["21311636"], "zeros") == (51, 1.745, 1.707, 15)


def test_pharmacy_sales(shared):
    series = read(shared, "demand", "demand/pharma_sales_daily.csv")["series"]
    assert list(series) == ["M01AB", "M01AE", "N02BA", "N02BE", "N05B", "N05C", "R03", "R06"]
    assert figures(series["N02BE"]) == (2106, 29.917, 15.591)
    assert figures(series["N05C"], "zeros", "intermittent") == (2106, 0.594, 1.093, 1430, True)
    assert figures(series["R06"]) == (2106, 2.9, 2.416)


def test_order_lines(shared):
    result = read(shared, "demand", "demand/product_demand_long_22k.csv", by="product code")
    assert (len(result["series"]), figures(result["values"])) == (
        948,
        (21999, 14071.356, 61540.906),
    )
    assert any(note.startswith("728 rows repeat") for note in result["notes"])
    product = result["series"]["Product_1359"]
    assert figures(product, "lines", "total") == (358, 121662.011, 160085.675, 1217, 43_555_000)


def test_all_lead_times(shared):
    result = read(shared, "lead-times", ORDERS)
    assert [each["count"] for each in result["skipped"]] == [268, 150, 2]
    found = figures(result["series"]["all"], "zeros", "skipped", digits=2)
    assert found == (3665, 105.03, 79.42, 334, 420)


def test_lead_times_by_vendor(shared):
    series = read(shared, "lead-times", ORDERS, by="Vendor")["series"]
    for vendor, expected in {
        "Orgenics, Ltd": (747, 103.23, 57.88, 91, 0, 98),
        "Aurobindo Pharma Limited": (642, 130.29, 71.82, 123, 0, 94),
        "S. BUYS WHOLESALER": (491, 34.59, 55.43, 19, 160, 8),
        "Trinity Biotech, Plc": (347, 101.26, 71.40, 78, 0, 1),
        "ABBVIE LOGISTICS (FORMERLY ABBOTT LOGISTICS BV)": (346, 126.27, 77.36, 117, 0, 4),
    }.items():
        assert figures(series[vendor], "median", "zeros", "late", digits=2) == expected
