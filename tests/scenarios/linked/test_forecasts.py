"""Forecasts in a scenario. The sales are steady, so each expected mean is their level."""

import numpy as np
import pytest

from greensource import InputError, fit
from greensource.scenarios.timeline import Timeline

WEEKS = np.datetime64("2024-01-01") + 7 * np.arange(30)
START = str(WEEKS[20])
FORECAST = {"distribution": "forecast", "file": "sales.csv"}
OWN = {"distribution": "forecast", "file": "plan.csv", "mean": "Forecast", "sd": "Error"}
PLAN = "Month,Forecast,Error\n2024-01,5,1\n2024-02,10,3\n2024-03,20,4\n2024-04,30,12\n2024-05,40,9"


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def wide(rows):
    return lines(",".join(["Item", *map(str, WEEKS)]), [[name, *rows[name]] for name in rows])


def demand(scenario, item="bolt"):
    return scenario.facts.items[item].demand


def test_no_row_from_the_start_on_reaches_the_forecast(load):
    random = np.random.default_rng(0)
    past = [(day, item, random.poisson(9), 1) for day in WEEKS[:20] for item in ("bolt", "nut")]
    later = [(day, item, 700.5, 0) for day in WEEKS[20:] for item in ("bolt", "nut", "axle")]
    table = FORECAST | {"by": "Item", "value": "Units", "available": "Stocked"}
    settings = {"time.start": START, "items.bolt.demand": table}
    laws = [
        demand(load(settings, {"sales.csv": lines("Week,Item,Units,Stocked", rows)}, "week"))
        for rows in (past, past + later, (past + later)[::-1])
    ]
    assert laws[0] == laws[1] == laws[2]
    assert laws[0].whole
    assert laws[0].means(3) == pytest.approx(9, rel=0.2)


@pytest.mark.parametrize("words", [("True", "False"), ("yes", "no"), (35, 0), ("", "OOS")])
def test_weeks_out_of_stock_are_left_out(load, words):
    in_stock = np.arange(30) < 26
    files = {
        "sales.csv": wide({"bolt": 40 * in_stock, "nut": 40 * in_stock}),
        "stock.csv": wide({"BOLT": np.where(in_stock, *words), "nut": [words[0]] * 30}),
    }
    table = FORECAST | {"by": "Item", "available": "stock.csv"}
    scenario = load({"items": {"bolt": {"demand": table}, "nut": {"demand": table}}}, files, "week")
    assert demand(scenario).means(1) == pytest.approx(40, rel=0.05)
    assert demand(scenario, "nut").means(1) < 15
    assert [path.name for path in scenario.files] == ["stock.csv", "sales.csv"]


def test_a_week_is_scaled_up_for_its_days_out_of_stock(load):
    days = WEEKS[0] + np.arange(70)
    rows = [(day, 3, "no") if n % 7 == 2 else (day, 10, "yes") for n, day in enumerate(days)]
    files = {"sales.csv": lines("Date,Units,In stock", rows)}
    scenario = load({"items.bolt.demand": FORECAST | {"available": "in stock"}}, files, "week")
    assert demand(scenario).means(3) == pytest.approx(70)


def test_flags_that_mark_nothing_are_named(load):
    flags = wide({"bolt": [1] * 29 + ["soon"], "nutt": [0] * 30})
    files = {"sales.csv": wide({"bolt": [4] * 30, "nut": [4] * 30}), "stock.csv": flags}
    table = FORECAST | {"by": "Item", "available": "stock.csv"}
    notices = " ".join(map(str, load({"items.bolt.demand": table}, files, "week").notices))
    assert "mark nothing: nutt" in notices
    assert "'soon'" in notices


def test_a_changed_file_of_flags_is_read_again(load, tmp_path):
    table = FORECAST | {"by": "Item", "available": "stock.csv"}
    files = {
        "sales.csv": wide({"bolt": [40] * 26 + [0] * 4}),
        "stock.csv": wide({"bolt": [1] * 30}),
    }
    scenario = load({"items.bolt.demand": table}, files, "week")
    (tmp_path / "stock.csv").write_text(wide({"bolt": ["yes"] * 26 + ["no"] * 4}))
    assert demand(scenario.with_settings({"name": "again"})).means(1) == pytest.approx(40)


def test_new_and_discontinued_items_are_named(load):
    files = {"sales.csv": wide({"bolt": [40] * 30, "nut": [900] * 30, "pin": [9] * 9 + [0] * 21})}
    items = {name: {"group": "small"} for name in ("bolt", "pin", "clip")} | {"nut": {}, "rod": {}}
    settings = {"items": items, "item_defaults.demand": FORECAST | {"by": "Item"}}
    scenario = load(settings, files, "week")
    means = [demand(scenario, name).means(1)[0] for name in ("clip", "pin", "rod")]
    assert means == pytest.approx([40, 0, 0], rel=0.1)
    notices = {notice.name: notice.message for notice in scenario.notices}
    assert (
        "clip.demand: sales.csv has no sales to go by, so it is forecast as a new item like bolt"
        in (notices["new-item"])
    )
    assert "pin.demand: nothing was sold since 2024-02-26" in notices["discontinued"]
    assert "items.rod" in notices["no-sales"]


def test_a_season_keeps_to_the_calendar_in_warm_up_worlds_and_beyond(load):
    """The file ends on a Sunday, and the scenario starts on the Wednesday after."""
    week = np.array([100, 200, 300, 400, 500, 600, 700])
    files = {
        "sales.csv": lines("Date,Units", zip(WEEKS[0] + np.arange(70), [*week] * 10, strict=True))
    }
    settings = {
        "time.start": "2024-03-13",
        "time.warm_up": 2,
        "items.bolt.demand": FORECAST | {"scale": 2},
        "worlds.boom.items.bolt.demand": {"scale": 1.5, "spread": 2},
    }
    scenario = load(settings, files, "day")
    assert demand(scenario).means(208, -2) == pytest.approx(np.tile(2 * week, 30), rel=0.02)
    boom = scenario.worlds["boom"].items["bolt"].demand
    assert boom.means(3) == pytest.approx(1.5 * demand(scenario).means(3))
    assert boom.sds(3) == pytest.approx(3 * demand(scenario).sds(3))


def test_months_are_shared_out_among_weeks(load):
    months = np.datetime64("2023-01") + np.arange(12)
    files = {"sales.csv": lines("Month,Units", [(month, 310) for month in months])}
    scenario = load({"items.bolt.demand": FORECAST}, files, "week", horizon=6)
    assert demand(scenario).means(6)[[0, 5]] == pytest.approx([310 * 7 / 31, 310 * 7 / 29])
    assert "spread-evenly" in [notice.name for notice in scenario.notices]


def test_a_backtest_forecasts_each_window_from_its_own_past(load):
    files = {"sales.csv": wide({"bolt": [40] * 20 + [90] * 10}), "in.csv": wide({"bolt": [1] * 30})}
    table = FORECAST | {"by": "Item", "available": "in.csv"}
    timeline = Timeline(load({"items.bolt.demand": table}, files, "week"))
    [window, *_] = timeline.windows(START, None, 3)
    assert demand(timeline.known(window)).means(3) == pytest.approx(40)
    assert demand(timeline.actual(window)).means(3) == pytest.approx(90)


def test_a_forecast_of_ones_own_is_read_from_the_start(load):
    settings = {"time.start": "2024-02-01", "items.bolt.whole_units": True}
    scenario = load(
        settings | {"items.bolt.demand": OWN | {"persistence": 0.3}}, {"plan.csv": PLAN}
    )
    law = demand(scenario)
    assert law.means(5).tolist() == [10, 20, 30, 40, 40]
    assert law.sds(3) == pytest.approx([3, 4, 12])
    assert (law.whole, law.persistence, scenario.notices) == (True, 0.3, ())


def test_the_variances_of_ones_own_forecast_add_up(load):
    law = demand(load({"items.bolt.demand": OWN}, {"plan.csv": PLAN}, "quarter", horizon=1))
    assert (*law.means(1), *law.sds(1)) == pytest.approx((35, (1 + 9 + 16) ** 0.5))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FORECAST | {"available": "stok.csv"}, "no file, and no column of sales.csv"),
        (FORECAST | {"by": "Item", "available": "other.csv"}, "no series of other.csv is named"),
        (FORECAST | {"distribution": "fitted", "available": "x"}, "available is for"),
        (FORECAST | {"as_of": "2020"}, "no usable rows"),
        (FORECAST | {"sd": "Error"}, "names its columns as mean and sd"),
        ({"distribution": "forecast"}, "file: is required"),
        (OWN | {"from": "2024-04"}, "'Forecast' of plan.csv has no value for month 3 of 3.*06-01"),
        (OWN | {"file": "minus.csv"}, "'Error' of minus.csv has a negative value"),
        (OWN | {"sd": "Eror"}, "no column 'Eror'"),
    ],
)
def test_faults_are_named(load, table, message):
    files = {
        "sales.csv": wide({"bolt": [40] * 30}),
        "other.csv": wide({"nut": [1] * 30}),
        "plan.csv": PLAN,
        "minus.csv": PLAN.replace(",12", ",-12"),
    }
    with pytest.raises(InputError, match=rf"has 1 error:\n  items.bolt.demand.*{message}"):
        load({"items.bolt.demand": table}, files)


def test_only_demand_is_forecast(load):
    with pytest.raises(InputError, match='"forecast" is for demand'):
        load({"suppliers.acme.purchase.cost": FORECAST | {"value": "Error"}}, {"sales.csv": PLAN})


@pytest.mark.parametrize(
    ("days_late", "last", "flags", "expected"),
    [
        (0, 40, "In stock", set()),
        (6, 150, "In stock", set()),
        (7, 40, "In stock", {"old-history"}),
        (0, 4000, "In stock", {"sudden-leap"}),
        (0, 40, "Out of stock", {"reversed-flags"}),
    ],
)
def test_signs_of_a_faulty_export(load, days_late, last, flags, expected):
    rows = zip(WEEKS, [40] * 29 + [last], ["yes"] * 30, strict=True)
    settings = {
        "time.start": str(WEEKS[-1] + 7 + days_late),
        "items.bolt.demand": FORECAST | {"available": flags},
    }
    scenario = load(settings, {"sales.csv": lines(f"Week,Units,{flags}", rows)}, "week")
    assert {notice.name for notice in scenario.notices} - {"reading"} == expected


@pytest.mark.parametrize(("heading", "cell"), [("Error", "10%"), ("Error (%)", "10")])
def test_a_spread_in_percent_is_refused(load, heading, cell):
    plan = lines(f"Month,Forecast,{heading}", [(f"2024-0{n}", 200, cell) for n in (1, 2, 3)])
    with pytest.raises(InputError, match="is in percent"):
        load({"items.bolt.demand": OWN | {"sd": heading}}, {"plan.csv": plan})


def test_fit_says_that_its_laws_count_the_stock_outs(tmp_path):
    rows = zip(WEEKS, [0] * 3 + [40] * 26 + [900], ["no"] * 3 + ["yes"] * 27, strict=True)
    (tmp_path / "sales.csv").write_text(lines("Week,Units,Stocked", rows), encoding="utf-8")
    found = fit("demand", tmp_path / "sales.csv", available="Stocked", ahead=1)
    assert {"fits-stock-outs", "sudden-leap"} <= {each.name for each in found.forecast_warnings()}
