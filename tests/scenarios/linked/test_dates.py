"""The start date, dues, and quantities inside lists. Expected values are from the calendar."""

import datetime

import numpy as np
import pytest

from greensource import InputError, scenario_schema
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.schema.common import Time
from greensource.scenarios.timeline import Timeline

FITTED = {"distribution": "fitted", "file": "d.csv"}
BREAKS = [{"from": 10, "cost": 4}, {"from": 20, "cost": 3}]


def orders(*dues):
    return {"items.bolt.open_orders": [{"supplier": "acme", "units": 5, "due": d} for d in dues]}


def dues(facts):
    return [order.due.average(3) for order in facts.items["bolt"].open_orders]


def rows(first, values, step=7):
    days = np.datetime64(first) + step * np.arange(len(values))
    return "date,units\n" + "".join(f"{d},{v}\n" for d, v in zip(days, values, strict=True))


@pytest.mark.parametrize(
    ("unit", "start", "time", "day"),
    [
        ("weeks", "2024-04-15", 2 / 7, "2024-04-17"),
        ("month", "2024-01-31", 2, "2024-03-31"),
        ("month", "2023-02-01", 0.5, "2023-02-15"),
        ("quarter", "2024-11-15", -1, "2024-08-15"),
        ("year", "2024-02-29", 1, "2025-02-28"),
    ],
)
def test_times_and_dates_follow_the_calendar(unit, start, time, day):
    periods = Time(unit=unit, horizon=3, start=start)
    assert str(periods.date_at(time)) == day
    assert periods.time_of(datetime.date.fromisoformat(day)) == pytest.approx(time)


@pytest.mark.parametrize("start", ["15/04/2024", "2024-02-30", 20240415])
def test_a_start_must_be_a_date(load, start):
    with pytest.raises(InputError, match=r"time\.start = .*must be a date such as"):
        load({"time.start": start})


def test_the_schema_has_the_dates():
    tables = scenario_schema()["$defs"]
    day = {"format": "date", "type": "string"}
    assert day in tables["Time"]["properties"]["start"]["anyOf"]
    assert day in tables["OpenOrder"]["properties"]["due"]["anyOf"]


def test_a_dated_order_serves_the_step_in_which_it_is_due(load):
    stated = orders(datetime.date(2024, 4, 17), "2024-04-22", {"mean": 14, "unit": "day"})
    stated["time.start"] = "2024-04-15"
    assert dues(load(stated, unit="week").facts) == [0, 1, 2]
    by_day = load(stated | {"time.step": 0.143}, unit="week")
    assert dues(by_day.facts) == pytest.approx([2 / 7, 1, 2])
    assert dues(load(stated | {"time.warm_up": 4}, unit="week").facts)[:2] == [4, 5]


def test_overdue_orders_arrive_at_once_with_one_warning(load):
    scenario = load(orders("2024-03-01", -2, "2024-06-15") | {"time.start": "2024-04-15"})
    assert dues(scenario.facts) == [0, 0, 2]
    [notice] = scenario.notices
    assert str(notice).startswith("overdue: 2 open orders are overdue")


def test_a_dated_order_needs_a_start(load):
    with pytest.raises(InputError, match=r"open_orders\[2\]\.due: is a date, which needs time"):
        load(orders(1, "2024-04-22"))


def test_quantities_in_lists_can_be_set_changed_and_read_from_files(load):
    stated = orders("2024-04-22", FITTED) | {"time.start": "2024-04-15"}
    stated["suppliers.acme.price_breaks"] = BREAKS
    stated["worlds.late"] = {
        "items": {"bolt": {"open_orders": {"1": {"due": {"plus": 2}}}}},
        "suppliers": {"acme": {"price_breaks": {"cost": {"scale": 2}}}},
    }
    stated["suppliers.acme.price_breaks[2].cost"] = 1
    scenario = load(stated, {"d.csv": "lead time days\n14\n14\n"}, unit="week")
    late = scenario.worlds["late"]
    assert (dues(scenario.facts), dues(late)) == ([1, 2], [3, 2])
    assert [each.cost.steady for each in late.suppliers["acme"].price_breaks] == [8, 2]
    changed = late.with_quantities({"items.bolt.open_orders[2].due": Constant(mean=7)})
    assert dues(changed) == [3, 7]
    assert changed.quantities()["items.bolt.open_orders[2].due"].steady == 7
    with pytest.raises(InputError, match="has the entries 1 to 2"):
        scenario.with_settings({"suppliers.acme.price_breaks[3].cost": 1})


@pytest.mark.parametrize(("start", "weeks"), [("2024-03-25", 12), ("2024-06-17", 24)])
def test_a_trend_goes_on_from_the_start_and_no_later_row_counts(load, start, weeks):
    sales = [100 + 2 * week if week < weeks else 9999 for week in range(20)]
    settings = {"items.bolt.demand": FITTED, "time.start": start}
    facts = load(settings, {"d.csv": rows("2024-01-01", sales)}, unit="week").facts
    assert facts.items["bolt"].demand.means(2) == pytest.approx(100 + 2 * (weeks + np.arange(2)))


def test_a_period_that_has_only_begun_is_not_taken_for_a_poor_one(load):
    lines = rows("2024-01-01", [1] * 200, step=1) + "2024-01-01,0\n"
    settings = {"items.bolt.demand": FITTED, "time.start": "2024-05-03"}
    demand = load(settings, {"d.csv": lines}).facts.items["bolt"].demand
    assert demand.average(1) == pytest.approx((31 + 29 + 31 + 30) / 4)


def test_a_backtest_moves_the_start_and_keeps_the_orders_as_far_off(load):
    settings = orders("2024-07-08") | {"items.bolt.demand": FITTED, "time.start": "2024-07-01"}
    sales = rows("2024-01-01", range(100, 126))
    timeline = Timeline(load(settings, {"d.csv": sales}, unit="week"))
    [window] = timeline.windows("2024-04-01", "2024-04-21", stride=3)
    for facts in (timeline.known(window).facts, timeline.actual(window).facts):
        assert (str(facts.time.start), dues(facts)) == ("2024-04-01", [1])
        assert facts.items["bolt"].demand.means(3) == pytest.approx([113, 114, 115])


def test_a_minimum_above_a_capacity_still_opens_with_a_warning(load):
    scenario = load({"suppliers.acme.min_order": 9, "suppliers.acme.capacity": 5})
    assert [notice.name for notice in scenario.notices] == ["no-order"]


def test_a_world_may_cut_a_capacity_below_a_pack(load):
    world = {"suppliers": {"acme": {"capacity": 5}}}
    scenario = load({"suppliers.acme.pack_size": 9, "worlds.short": world})
    assert scenario.worlds["short"].suppliers["acme"].capacity.steady == 5
