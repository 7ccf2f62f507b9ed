"""A portfolio that is simulated in parts gives what its items give when simulated together."""

import numpy as np
import pytest
from hypothesis import given, settings

import greensource
from greensource.policies.plan import Series
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.portfolio import Portfolio
from greensource.sim.buyer.simulator import BuyerSimulator
from greensource.sim.buyer.supply import opening_pairs
from tests.builders import ledger, shop
from tests.sim.strategies import scenarios

SERIES = [
    Series("cost"),
    Series("net_cost"),
    Series("uncovered"),
    Series("closing"),
    Series("closing", "x"),
    Series("shipped", site="a"),
    Series("trucks"),
    Series("buying_cost_swing"),
]


@given(scenarios())
@settings(max_examples=60)
def test_one_item_at_a_time_gives_the_same_accounts(tables):
    scenario = greensource.load_scenario(tables)
    facts, rule = scenario.facts, scenario.policies["p"]
    sampler = Sampler(facts, 3, 0, 4)
    whole = BuyerSimulator(sampler).run(rule, facts, "simpy")
    offers = Offers.of(facts, {*rule.pairs(facts), *opening_pairs(facts)})
    parted = Portfolio(sampler, facts, offers, 1).run(rule, SERIES)
    for ours, theirs in ((parted.metrics(), whole.metrics()), (parted.by_item(), whole.by_item())):
        assert list(ours) == list(theirs)
        for name, values in theirs.items():
            np.testing.assert_allclose(ours[name], values, atol=1e-9, err_msg=name)
    for series in SERIES:
        np.testing.assert_allclose(parted.series(series), whole.series(series), atol=1e-9)


@given(scenarios())
@settings(max_examples=60)
def test_the_items_add_up_to_the_buyer(tables):
    accounts = ledger(tables, 3)
    for name, by_item in accounts.by_item().items():
        np.testing.assert_allclose(by_item.sum(axis=1), accounts.metrics()[name], atol=1e-9)


def many_items(count):
    demand = {"distribution": "gamma", "mean": 10, "sd": 5}
    items = {f"item {n}": {"demand": demand, "holding": {"cost": 0.1 * n}} for n in range(count)}
    policy = {"rule": "order-up-to", "level": dict.fromkeys(items, 25)}
    supplier = {"lead_time": 1, "delivery": {"cost": 7}, "purchase": {"cost": 1, "emissions": 1}}
    carbon = {"regime": "cap-and-trade", "cap": 3000, "price": 2}
    return shop(30, {}, supplier, policy, carbon=carbon) | {"items": items}


def test_a_run_of_many_items_depends_on_neither_engine_nor_count():
    tables = many_items(20)
    few, more = (greensource.run(tables, replications=n).replications() for n in (1, 9))
    slow = greensource.run(tables, replications=1, compute=greensource.Compute("simpy"))
    assert few.equals(more[:1])
    assert slow.replications().cost[0] == pytest.approx(few.cost[0], rel=1e-12)
    assert few.delivery_cost[0] == 30 * 7
