"""Quantities that point at a file."""

import hashlib

import numpy as np
import pytest

from greensource import InputError
from greensource.scenarios.randomness.streams import Noise

DEMAND, LEAD_TIME = "items.bolt.demand", "suppliers.acme.lead_time"
SALES = "Month,Units\n" + "".join(f"2023-{month:02},{10 * month}\n" for month in range(1, 13))
FILES = {
    "sales.csv": SALES,
    "lines.csv": "Date,Item,Qty\n2024-01-01,Bolt,1\n2024-01-07,Bolt,2\n2024-01-15,Bolt,4\n"
    "2024-01-28,Nut,9\n2024-01-02,Bolt,none\n",
    "orders.csv": "Vendor,Ordered,Received\nACME,2024-01-02,2024-01-09\n"
    "ACME,2024-01-03,2024-01-31\nACME,2024-01-16,2024-01-30\nBirch,2024-01-02,2024-03-01\n",
    "prices.csv": "Date,Price\n2024-01-10,10\n2024-01-20,30\n2024-03-05,45\n2024-04-05,36\n",
    "audits.csv": "Lot,Rejected\na,1%\nb,3%\nc,2%\n",
}


def source(use, file, **keys):
    return {"distribution": use, "file": file, **keys}


def draws(quantity, periods, rows=4000):
    return quantity.sample(Noise(1, "x", 0, rows), np.arange(periods))


def test_a_fit_continues_the_history(load):
    scenario = load({DEMAND: source("fitted", "sales.csv", scale=2)}, FILES)
    assert scenario.facts.items["bolt"].demand.means(3) == pytest.approx([260, 280, 300])
    assert scenario.digests() == {"sales.csv": hashlib.sha256(SALES.encode()).hexdigest()}


def test_a_monthly_file_serves_a_weekly_scenario(load):
    facts = load({DEMAND: source("fitted", "sales.csv")}, FILES, unit="week").facts
    assert facts.items["bolt"].demand.means(3) == pytest.approx([130 * 7 / 30.4375] * 3)


def test_as_of_hides_what_was_not_yet_known(load):
    orders = source("fitted", "orders.csv", by="vendor", as_of="2024-01-31")
    changes = {LEAD_TIME: orders, DEMAND: source("fitted", "sales.csv", as_of="2023-10")}
    facts = load(changes, FILES).facts
    assert facts.items["bolt"].demand.means(3) == pytest.approx([100, 110, 120])
    assert facts.suppliers["acme"].lead_time.average(3) == pytest.approx(10.5 / 30.4375)


def test_a_month_is_not_known_until_it_has_ended(load):
    files = {"sales.csv": "Month,Units\n2023-01,70\n2023-02,70\n2023-03,9000\n"}
    facts = load({DEMAND: source("fitted", "sales.csv", as_of="2023-03-06")}, files, "week").facts
    assert facts.items["bolt"].demand.average(3) == pytest.approx(70 * 7 / 30.4375)


def test_the_trend_goes_on_from_as_of_across_a_gap(load):
    facts = load({DEMAND: source("fitted", "sales.csv", as_of="2024-03")}, FILES).facts
    assert facts.items["bolt"].demand.means(3) == pytest.approx([150, 160, 170])


def test_a_changed_file_is_read_again(load):
    for units in (1, 2):
        files = {"sales.csv": f"Month,Units\n2024-01,{units}\n2024-02,{units}\n" + "\n" * units}
        facts = load({DEMAND: source("fitted", "sales.csv")}, files).facts
        assert facts.items["bolt"].demand.average(3) == units


def test_a_replay_is_what_happened(load):
    world = {
        "items": {"bolt": {"demand": source("replay", "lines.csv", by="item")}},
        "suppliers": {"acme": {"lead_time": source("replay", "orders.csv", by="vendor")}},
    }
    scenario = load({"worlds.past": world}, FILES, unit="week")
    past = scenario.worlds["past"]
    assert past.items["bolt"].demand.means(3).tolist() == [3, 0, 4]
    assert past.suppliers["acme"].lead_time.means(3) == pytest.approx([1, 4, 2])
    assert any("'none', not a number (row 6)" in each.message for each in scenario.notices)
    assert "foresight" not in [each.name for each in scenario.notices]


def test_replayed_prices_are_period_averages_and_hold_until_the_next(load):
    carbon = {"regime": "tax", "price": source("replay", "prices.csv")}
    scenario = load({"carbon": carbon}, FILES)
    assert scenario.facts.carbon.price.means(3).tolist() == [20, 30, 45]
    assert "foresight" in [each.name for each in scenario.notices]
    later = scenario.with_settings({"carbon.price.from": "2024-02"})
    assert later.facts.carbon.price.means(3).tolist() == [30, 45, 36]


def test_a_warm_up_replays_the_periods_before_the_first(load):
    table = source("replay", "sales.csv", **{"from": "2023-05"})
    demand = load({DEMAND: table, "time.warm_up": 2}, FILES).facts.items["bolt"].demand
    assert demand.means(3, -2).tolist() == [30, 40, 50, 60, 70]


def test_any_quantity_may_come_from_a_file(load):
    for use, means in (("replay", [0.01, 0.03, 0.02]), ("resample", [0.02] * 3)):
        facts = load({"suppliers.acme.defect_rate": source(use, "audits.csv")}, FILES).facts
        assert facts.suppliers["acme"].defect_rate.means(3) == pytest.approx(means)


def test_blocks_are_runs_of_the_history(load):
    scenario = load({DEMAND: source("resample", "sales.csv", block=3)}, FILES, horizon=6)
    demand = scenario.facts.items["bolt"].demand
    paths = draws(demand, 6).round(9)
    steps = np.diff(paths) % 120
    assert (steps[:, [0, 1, 3, 4]] == 10).all()
    assert (steps[:, 2] == 10).mean() == pytest.approx(1 / 12, abs=4 * (1 / 12 / 4000) ** 0.5)
    assert paths.mean(axis=0) == pytest.approx(demand.means(6), abs=4 * 34.6 / 4000**0.5)
    assert demand.sds(6) == pytest.approx([np.arange(10, 121, 10).std()] * 6)
    assert [each.name for each in scenario.notices] == ["pattern-lost"]


def test_a_price_walks_on_by_resampled_moves(load):
    carbon = {"regime": "tax", "price": source("resample", "prices.csv", block=2)}
    price = load({"carbon": carbon}, FILES, horizon=4).facts.carbon.price
    # The months close at 30, 30, 45 and 36.
    single, double = np.array([1, 1.5, 0.8]), np.array([1.5, 1.2, 0.8])
    outcomes = [[1], single, double, np.outer(double, single).ravel()]
    paths = draws(price, 4)
    for period, ratios in enumerate(outcomes):
        assert np.unique(paths[:, period].round(6)) == pytest.approx(
            36 * np.unique(np.round(ratios, 9))
        )
        assert price.means(4)[period] == pytest.approx(36 * np.mean(ratios))
        assert price.sds(4)[period] == pytest.approx(36 * np.std(ratios), abs=1e-6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (source("fitted", "sale.csv"), "Did you mean 'sales.csv'"),
        (source("fitted", "sales.csv", vlaue="Units"), "vlaue.*Did you mean 'value'"),
        (source("fitted", "lines.csv", by="item", law="weibull"), "no candidate"),
        (source("fitted", "sales.csv", block=2), "block is for"),
        (source("fitted", "sales.csv", as_of=2020), "no usable rows of Units known before 2020"),
        (
            source("replay", "sales.csv", **{"from": "2023-11"}),
            "2 months to replay from 2023-11-01",
        ),
        (source("replay", "sales.csv", **{"from": "2022"}), "begins only on 2023-01-01"),
        (source("replay", "gaps.csv"), "no value for period 2.*blank is not zero"),
        (source("resample", "sales.csv", block=13), "there are 12 values"),
        (source("resample", "wide.csv"), "2 series; name one with select"),
        ({"file": "sales.csv"}, "fitted, forecast, replay, resample"),
        ({"distribution": "fitted"}, "file: is required"),
    ],
)
def test_faults_are_reported_once_under_their_key(load, table, message):
    files = FILES | {
        "gaps.csv": SALES.replace(",20\n", ",\n"),
        "wide.csv": "Day,a,b\n2024-01-01,1,2",
    }
    with pytest.raises(InputError, match=rf"has 1 error:\n  items.bolt.demand.*{message}"):
        load({DEMAND: table, "worlds.dear.ordering.cost": 5}, files)


def test_a_portfolio_hears_once_that_its_fits_miss(load):
    months = ",".join(f"{year}-{month:02}" for year in range(2020, 2025) for month in range(1, 13))
    row = ",".join(map(str, [98, 102, 100] * 19 + [150] * 3))
    sales = f"Item,{months}\n" + "".join(f"{item},{row}\n" for item in "abcd")
    demand = source("fitted", "wide.csv", by="Item")
    scenario = load({"items": {item: {"demand": demand} for item in "abcd"}}, {"wide.csv": sales})
    [miss] = [each.message for each in scenario.notices if each.name == "misses-recent"]
    assert "4 items" in miss


def test_codes_that_nothing_settles_are_months_with_a_warning(load):
    files = {"codes.csv": "Period,Units\n202401,70\n202402,70\n202403,70\n"}
    scenario = load({DEMAND: source("fitted", "codes.csv")}, files)
    assert scenario.facts.items["bolt"].demand.average(3) == 70
    assert any('periods = "week"' in each.message for each in scenario.notices)
    weekly = load({DEMAND: source("fitted", "codes.csv", periods="week")}, files, "week")
    assert weekly.facts.items["bolt"].demand.average(3) == 70


def test_a_start_date_needs_the_fiscal_years_place(load):
    rows = "".join(f"FY24 P{period},{280 * period}\n" for period in range(1, 14))
    settings = {DEMAND: source("fitted", "fy.csv"), "time.start": "2024-04-07"}
    with pytest.raises(InputError, match="fiscal_year ="):
        load(settings, {"fy.csv": "Period,Units\n" + rows}, unit="week")
    # Ten periods of four weeks have ended by the start, so the eleventh comes next.
    facts = load(settings | {f"{DEMAND}.fiscal_year": "2024=2023-07-02"}, unit="week").facts
    assert facts.items["bolt"].demand.means(3) == pytest.approx([280 * 11 / 4] * 3)


def test_an_open_order_that_is_due_on_a_placeholder_is_refused(load):
    orders = "Item,Units,Due\nbolt,5,2024-05-01\nbolt,0,2099-12-31\nbolt,5,2099-12-31\n"
    with pytest.raises(InputError, match=r"row 4.*2099-12-31 is a placeholder"):
        load({"order_table.file": "open.csv", "time.start": "2024-04-01"}, {"open.csv": orders})
