"""Net cost and net emissions. Every expected value is worked out by hand, or is an identity."""

import numpy as np
import pytest
from hypothesis import given, settings

import greensource
from greensource.scenarios.closing_values import closing_values
from tests.builders import case, figure, ledger, once, shop
from tests.sim.strategies import opening_position, scenarios


def test_unbought_demand_and_orders_on_their_way_are_the_whole_gap():
    results = greensource.run(case("ending-favours-unbought-backlog"))
    gaps = results.comparisons.set_index("metric").difference
    assert gaps["cost"] == pytest.approx(-6000)
    assert gaps["position_change"] == pytest.approx(-800)
    assert gaps["net_cost"] == pytest.approx(2000)
    assert gaps["net_emissions"] == pytest.approx(0, abs=1e-9)
    assert figure(results, "net_emissions", "steady")["mean"] == pytest.approx(1200)


DEAR = {"purchase": {"cost": 9, "emissions": 1}}
CHEAP = {"purchase": {"cost": 5, "emissions": 2}, "freight": {"cost": 1}}
TRADE = {"regime": "cap-and-trade", "cap": 9, "price": 5, "sell_price": 1}


@pytest.mark.parametrize(
    ("item", "cheap", "carbon", "value"),
    [
        ({}, {}, {}, (6, 2)),
        ({}, {"defect_rate": 0.25}, {}, (8, 2 / 0.75)),
        ({}, {"distance": 2, "transport": {"per_unit_distance": {"cost": 0.5}}}, {}, (7, 2)),
        ({}, {"capacity": 0}, {}, (9, 1)),
        ({}, {}, {"regime": "tax", "price": 1}, (8, 2)),
        ({}, {}, {"regime": "tax", "price": 5}, (14, 1)),
        ({}, {}, TRADE, (8, 2)),
        ({}, {}, {"regime": "penalty", "cap": 9, "price": 5}, (6, 2)),
        ({"closing_value": 3}, {}, {}, (3, 2)),
        # Bought at 2 in the first period and kept for three, or at the last price.
        ({"holding": {"cost": 0.5}}, {"purchase": {"cost": [2, 3, 4, 5]}}, {}, (4.5, 0)),
        ({"holding": {"cost": 2}}, {"purchase": {"cost": [2, 3, 4, 5]}}, {}, (6, 0)),
    ],
)
def test_the_default_value_is_the_least_cost_of_a_usable_unit(item, cheap, carbon, value):
    tables = shop(4, item, DEAR, suppliers={"b": CHEAP | cheap}, carbon=carbon)
    assert closing_values(greensource.load_scenario(tables).facts)["x"] == pytest.approx(value)


def test_buying_at_the_end_gains_nothing():
    supplier = CHEAP | {"lead_time": 2, "defect_rate": 0.2}
    carbon = {"regime": "tax", "price": 3}
    modest, eager = (
        once(shop(4, {}, supplier, {"rule": "schedule", "orders": {"a": orders}}, carbon=carbon))
        for orders in ([20, 20, 0, 0], [20, 20, 0, 500])
    )
    assert eager["cost"] - modest["cost"] == pytest.approx(500 * 12)
    assert eager["net_cost"] == pytest.approx(modest["net_cost"])
    assert eager["net_emissions"] == pytest.approx(modest["net_emissions"])


def test_stock_that_is_discarded_is_worth_nothing():
    policy = {"rule": "standing-order", "quantities": {"a": 15}}
    metrics = once(shop(4, {"leftover": "discard"}, CHEAP, policy))
    assert metrics["net_cost"] == metrics["cost"] == 4 * 15 * 6


def test_the_opening_position_is_that_after_the_warm_up():
    # The warm-up buys 12 for a demand of 10; so does each measured period.
    policy = {"rule": "standing-order", "quantities": {"a": 12}}
    metrics = once(shop(4, {}, CHEAP | {"lead_time": 2}, policy, time={"warm_up": 5}))
    assert metrics["position_change"] == pytest.approx(4 * 2)
    assert metrics["net_cost"] == pytest.approx(4 * 10 * 6)


@given(scenarios())
@settings(max_examples=60)
def test_the_change_in_position_is_what_the_engine_was_left_with(tables):
    tables["time"]["warm_up"] = 0
    if "schedule" in tables["policies"]["p"]:
        # A part that awaits its release is open, but has not been bought.
        tables["policies"]["p"]["schedule"] = "sequential-delivery"
    metrics = ledger(tables, 3).metrics()
    opening = opening_position(tables)
    closing = metrics["end_stock"] - metrics["end_backlog"] + metrics["end_open_orders"]
    np.testing.assert_allclose(metrics["position_change"], closing - opening, atol=1e-6)


def test_a_network_cannot_continue():
    with pytest.raises(greensource.InputError, match=r"time\.ending.*is for a single buyer"):
        greensource.load_scenario("network", {"time.ending": "continue"})


@pytest.mark.parametrize("keeps", [{"leftover": "discard"}, {"shelf_life": 1}])
def test_units_on_order_that_will_be_thrown_away_are_worth_nothing(keeps):
    supplier = {"purchase": {"cost": 5}, "lead_time": 1}
    modest, eager = (
        once(shop(4, keeps | {"unmet": "lost"}, supplier, {"rule": "schedule", "orders": orders}))
        for orders in ({"a": [10, 10, 10, 10]}, {"a": [10, 10, 10, 1000]})
    )
    assert (modest["net_cost"], eager["net_cost"]) == (5 * 30, 5 * 1020)


@pytest.mark.parametrize(
    ("item", "capacity", "warning"),
    [({}, 2, "below-cost"), ({"closing_value": 9}, 2, "above-cost"), ({}, 20, None)],
)
def test_a_closing_value_that_favours_one_way_of_ending_gets_a_warning(item, capacity, warning):
    cheap = CHEAP | {"capacity": capacity}
    tables = shop(4, item, DEAR, suppliers={"b": cheap}, time={"ending": "continue"})
    names = [text.partition(":")[0] for text in greensource.run(tables, replications=2).warnings]
    assert names == ([f"closing-value-{warning}"] if warning else [])


def test_the_tuned_rule_buys_nothing_for_its_closing_credit():
    item = {"closing_value": 5.5, "holding": {"cost": 0.05}, "backlog": {"cost": 2}}
    policy = {"model": "tuned-order-up-to"}
    tables = shop(6, item, {"purchase": {"cost": 5}}, policy, time={"ending": "continue"})
    assert greensource.solve(tables)["p"]["policy"]["level"] == pytest.approx(10, abs=0.1)


def test_a_surge_does_not_make_demand_negative():
    surges = {"probability": 0.3, "size": 3}
    demand = {"distribution": "normal", "mean": 100, "sd": 5, "surges": surges}
    warnings = greensource.run(shop(4, {"demand": demand}), replications=100).warnings
    assert not [text for text in warnings if text.startswith("negative-demand")]
