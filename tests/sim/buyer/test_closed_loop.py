"""Returns, truck types, delays, interest and planned trades, against hand calculations."""

import numpy as np
import pytest

import greensource
from greensource import Compute, InputError


def tables(orders, settings, **rule):
    stated = {
        "format": 1,
        "time": {"horizon": 3},
        "items": {"unit": {"demand": 100}},
        "suppliers": {"mill": {"distance": 10}},
        "policies": {"plan": {"rule": "schedule", "orders": {"mill": orders}, **rule}},
    }
    return greensource.load_scenario(stated, settings)


def outcome(orders, settings, engine="auto", **rule):
    results = greensource.run(
        tables(orders, settings, **rule), replications=1, compute=Compute(engine)
    )
    return results.summary.set_index("metric")["mean"]


RETURNS = {
    "items.unit.returns": {
        "rejected": 0.1,
        "rejected_usable": 0.5,
        "collected": 0.2,
        "collected_usable": 0.75,
        "disassembly": {"cost": 2},
        "remanufacturing": {"cost": 3, "emissions": 0.5},
        "disposal": {"cost": 7},
    },
    "suppliers.mill.rejection.cost": 11,
}


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_returns_follow_what_was_sold(engine):
    # Sales are 50, then 10 returned + 100 bought, of which 50 clear the backlog.
    found = outcome([50, 100, 200], RETURNS, engine)
    assert found.units_returned == pytest.approx(0.3 * (50 + 110))
    assert found.units_remanufactured == pytest.approx(32)
    assert found.end_stock == pytest.approx(350 + 32 - 300)
    assert found.emissions == pytest.approx(16)
    assert found.cost == pytest.approx(2 * 48 + 3 * 32 + 7 * 16 + 11 * 0.1 * 350)


def test_the_lag_and_the_trace():
    scenario = tables([100, 100, 100], RETURNS | {"items.unit.returns.lag": 2})
    events = greensource.trace(scenario).tables["trace"].query("event == 'return'")
    assert events[["time", "units"]].to_numpy() == pytest.approx(np.array([[2, 20]]))


def test_sales_of_the_warm_up_come_back_in_the_horizon():
    assert outcome([100] * 3, RETURNS | {"time.warm_up": 2}).units_returned == pytest.approx(90)


def test_returns_can_come_with_each_purchase():
    found = outcome([100, 0, 150], RETURNS | {"items.unit.returns.follow": "purchases"})
    assert found.units_remanufactured == pytest.approx(50)
    assert found.units_short == pytest.approx(80)
    assert found.end_stock == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(("delays", "short", "waited"), [("fine-only", 0, 0), ("real", 100, 25)])
def test_a_delay_is_fined_and_may_be_real(engine, delays, short, waited):
    settings = {
        "suppliers.mill.delay": [0, 0.25, 0],
        "suppliers.mill.lateness.cost": 8,
        "items.unit.backlog.cost": 1,
        "transport.delays": delays,
    }
    found = outcome([100] * 3, settings, engine)
    assert (found.lateness_cost, found.units_short, found.backlog_cost) == (200, short, waited)


FLEET = {
    "transport.trucks": {
        "lorry": {"size": 100, "per_trip": {"cost": 50}, "per_distance": {"emissions": 3}},
        "van": {"size": 40, "per_trip": {"cost": 30}, "per_distance": {"emissions": 1}},
        "hired": {"size": 100, "owner": "supplier", "per_distance": {"cost": 9, "emissions": 3}},
    }
}


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_the_smallest_truck_that_holds_the_load_is_taken(engine):
    found = outcome([40, 41, 250], FLEET, engine)
    assert (found.trucks, found.cost, found.emissions) == (5, 30 + 50 + 150, 10 + 30 + 90)


def test_named_trucks_and_whose_emissions_count():
    found = outcome([30, 90, 0], FLEET, trucks={"mill": ["hired", "van", "lorry"]})
    assert (found.trucks, found.cost, found.emissions) == (4, 90 + 3 * 30, 3 * 10)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"trucks": {"mill": ["vann", "", ""]}}, "no truck called 'vann'. Did you mean 'van'"),
        ({"trucks": {"mill": ["van"]}}, "has 1 values, but time.horizon is 3"),
        ({"trades": [1, 2]}, "has 2 values, but time.horizon is 3"),
    ],
)
def test_bad_schedules_are_refused(rule, words):
    with pytest.raises(InputError, match=words):
        outcome([1, 1, 1], FLEET, **rule)


def test_interest_grows_costs_but_not_emissions_or_carbon_prices():
    settings = {
        "time.interest": 0.1,
        "suppliers.mill.purchase": {"cost": 1, "emissions": 1},
        "carbon": {"regime": "tax", "price": 2},
    }
    found = outcome([100] * 3, settings)
    assert (found.purchase_cost, found.emissions, found.carbon_cost) == pytest.approx(
        (331, 300, 600)
    )


MARKET = {
    "suppliers.mill.purchase.emissions": 1,
    "carbon": {
        "regime": "cap-and-trade",
        "settle": "period",
        "cap": 100,
        "price": [5, 6, 7],
        "sell_price": 4,
    },
}


def test_the_gap_between_planned_trades_and_emissions_is_settled():
    # Sell 30 and buy 10 back; buy 50 and sell the 20 not needed; buy the 10 not planned.
    found = outcome([80, 130, 110], MARKET, trades=[-30, 50, 0])
    assert found.carbon_cost == (-120 + 50) + (300 - 80) + 70
    assert (found.unplanned_allowances_bought, found.unplanned_allowances_sold) == (20, 20)


def test_planned_trades_are_paid_at_the_sampled_price():
    price = {"distribution": "two-point", "mean": 10, "shift": 4}
    scenario = tables([100] * 3, MARKET | {"carbon.price": price}, trades=[5, 0, 0])
    costs = greensource.run(scenario, replications=30).replications().carbon_cost
    assert set(costs.round(9)) == {5 * 6 - 20, 5 * 14 - 20}
