"""Rules that round their orders to the terms. Expected values are worked by hand."""

import pytest
from hypothesis import given, settings

from greensource.analysis.stats.breaches import PACK, broken_limits
from greensource.policies.plan import Series
from tests.builders import ledger, once, shop
from tests.sim.strategies import scenarios

OF_ORDERS = ("min_order_breaches", "capacity_breaches", "pack_breaches")
ROUNDS = {"round_to_terms": True}
both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


@given(scenarios())
@settings(max_examples=60)
def test_a_rounding_rule_breaks_no_limit_that_it_was_told(tables):
    tables["policies"]["p"] |= ROUNDS
    metrics = ledger(tables, 4).metrics()
    assert not any(metrics[name].any() for name in OF_ORDERS if name in metrics)


@both_engines
@pytest.mark.parametrize(
    ("item", "supplier", "placed"),
    [
        ({"whole_units": True}, {}, [0, 1, 12, 13, 99]),
        ({}, {"pack_size": 6, "min_order": 7, "capacity": 40}, [0, 12, 12, 18, 36]),
        ({}, {"pack_size": 6, "min_order": 7, "capacity": [11] * 4 + [12]}, [0, 0, 0, 0, 12]),
        ({}, {"pack_size": 0.1, "min_order": 0.3, "capacity": 0.3}, [0, 0.3, 0.3, 0.3, 0.3]),
    ],
)
def test_a_schedule_is_rounded_up_but_not_for_a_solvers_dust(engine, item, supplier, placed):
    policy = {"rule": "schedule", "orders": {"a": [1e-9, 0.2, 12 + 1e-9, 12.5, 99]}} | ROUNDS
    accounts = ledger(shop(5, item, supplier, policy), 1, engine)
    assert accounts.series(Series("ordered")).tolist() == [placed]


@both_engines
def test_a_reorder_point_counts_its_batches_at_their_rounded_size(engine):
    # Demand of 10 takes two batches of 6 to get above 0, and then two, two and one.
    policy = {"rule": "reorder-point", "reorder_point": 0, "quantities": {"a": 1}} | ROUNDS
    accounts = ledger(shop(4, {}, {"pack_size": 6}, policy), 1, engine)
    assert accounts.series(Series("ordered")).tolist() == [[12, 12, 12, 6]]


@both_engines
def test_a_part_that_is_held_back_keeps_the_terms_of_its_release(engine):
    policy = {"rule": "reorder-point", "reorder_point": 0, "quantities": {"a": 5, "b": 5}}
    policy |= ROUNDS | {"schedule": "sequential-splitting"}
    near = {"min_order": [0, 0, 8, 0, 9, 0]}
    metrics = once(shop(6, {}, near, policy, suppliers={"b": {"lead_time": 1.5}}), engine)
    assert metrics["units_shipped"] > 40
    assert metrics["min_order_breaches"] == 0


def test_a_broken_pack_rules_a_policy_out():
    tables = shop(2, {}, {"pack_size": 6}, {"rule": "standing-order", "quantities": {"a": 10}})
    accounts = ledger(tables, 1)
    assert [each.limit for each in broken_limits(accounts.metrics(), accounts.facts)] == [PACK]
