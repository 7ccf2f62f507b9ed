"""What must hold in any scenario."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greensource
from greensource.policies.plan import Series
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.accounts import COMPONENTS
from greensource.sim.buyer.flows import EVERY_FLOW
from greensource.sim.buyer.simulator import BuyerSimulator
from greensource.sim.outcome import Total
from tests.builders import ledger, shop
from tests.sim.strategies import DEMAND, made_plain, opening_position, pick, scenarios

OF_RETURNS = ("disassembly", "disposal", "rejection")


@given(scenarios() | scenarios().map(made_plain))
@settings(max_examples=300)
def test_both_engines_return_identical_flows(tables):
    scenario = greensource.load_scenario(tables)
    simulator = BuyerSimulator(Sampler(scenario.facts, 3, 0, 4))
    needs_periods = re.search("discard|shelf_life|returns", str(tables))
    for kept in (EVERY_FLOW,) if needs_periods else (EVERY_FLOW, ()):
        slow, fast = (
            simulator.play(scenario.policies["p"], scenario.facts, engine, kept)
            for engine in ("simpy", "compiled")
        )
        for part in ("totals", "periods") if kept else ("totals",):
            for name, flow in getattr(slow, part)._asdict().items():
                theirs = getattr(getattr(fast, part), name)
                np.testing.assert_array_equal(flow, theirs, err_msg=name, strict=True)


@given(scenarios())
@settings(max_examples=80)
def test_units_are_conserved_and_components_sum_to_totals(tables):
    tables["time"]["warm_up"] = 0
    accounts = ledger(tables, 4)
    flows, metrics = accounts.flows, accounts.metrics()
    items = tables["items"].values()
    opening = opening_position(tables)
    lost = sum(flows.unmet[:, i].sum(axis=1) for i, item in enumerate(items) if "unmet" in item)
    came = (
        opening + metrics["units_shipped"] - metrics["units_defective"] - metrics["end_open_orders"]
    )
    came += metrics.get("units_remanufactured", 0)
    went = (
        metrics["demand"]
        - lost
        + metrics["units_discarded"]
        + metrics.get("units_expired", 0)
        + metrics["end_stock"]
        - metrics["end_backlog"]
    )
    # Parts that wait for their release are open, but not shipped yet.
    if tables["policies"]["p"].get("schedule") != "sequential-splitting":
        assert came == pytest.approx(went, abs=1e-6)
    for side, extra in (("cost", metrics["carbon_cost"]), ("emissions", 0)):
        parts = [metrics.get(f"{name}_{side}", 0) for name in (*COMPONENTS, *OF_RETURNS)]
        assert metrics[side] == pytest.approx(sum(parts) + extra)
        by_period = accounts.series(Series(side))
        assert metrics[side] == pytest.approx(by_period.sum(axis=1))
    assert ((metrics["fill_rate"] >= 0) & (metrics["fill_rate"] <= 1)).all()


SERIES = pick(
    [
        *(
            "cost",
            "net_cost",
            "emissions",
            "net_emissions",
            "buying_cost",
            "buying_emissions_swing",
        ),
        *("uncovered", "short", "closing", "peak_stock", "shipped", "shipments", "held"),
    ]
)


@given(scenarios(), SERIES, st.booleans())
@settings(max_examples=120)
def test_keeping_only_what_is_asked_for_changes_no_figure(tables, name, in_total):
    scenario = greensource.load_scenario(tables)
    simulator = BuyerSimulator(Sampler(scenario.facts, 3, 0, 4))
    asked = Total(name) if in_total else Series(name)
    full, brief = (
        simulator.run(scenario.policies["p"], scenario.facts, "compiled", series)
        for series in (None, [asked])
    )
    figures = brief.metrics()
    for metric, values in full.metrics().items():
        assert figures[metric] == pytest.approx(values, abs=1e-9), metric
    by_period = full.series(Series(name))
    found = brief.series(asked)
    if in_total:
        assert found.sum(axis=1) == pytest.approx(by_period.sum(axis=1), abs=1e-9)
    else:
        assert found == pytest.approx(by_period, abs=1e-9)


@given(
    DEMAND,
    pick(["sequential-splitting", "sequential-delivery"]),
    st.floats(1, 30),
    st.floats(1, 30),
)
@settings(max_examples=40)
def test_split_parts_sum_to_the_order(demand, timing, first, second):
    rule = {
        "rule": "reorder-point",
        "reorder_point": 20,
        "quantities": {"a": first, "b": second},
        "schedule": timing,
    }
    accounts = ledger(
        shop(9, {"demand": demand}, {"lead_time": 1}, rule, suppliers={"b": {"lead_time": 3}}), 3
    )
    metrics = accounts.metrics()
    arrived = metrics["demand"] + metrics["end_stock"] - metrics["end_backlog"]
    assert arrived + metrics["end_open_orders"] == pytest.approx(
        metrics["replenishments"] * (first + second)
    )


def test_more_open_orders_than_the_first_queue_holds():
    rule = {"rule": "reorder-point", "reorder_point": 0, "quantities": {"a": 0.01}}
    lead = {"lead_time": {"distribution": "gamma", "mean": 3, "sd": 1}}
    tables = shop(4, {}, lead, rule, time={"step": 0.001})
    slow, fast = (ledger(tables, 1, engine).metrics() for engine in ("simpy", "compiled"))
    assert slow["end_open_orders"] > 0.01 * 1024
    assert slow == fast


def costs(settings=None, replications=40, **options):
    results = greensource.run(
        "phones",
        settings=settings,
        replications=replications,
        worlds=["late-deliveries"],
        **options,
    )
    return results.replications().query("policy == 'robust'").cost.tolist()


def test_one_seed_gives_one_result_and_replications_differ():
    assert costs() == costs()
    assert len(set(costs())) == 40
    assert not set(costs()) & set(costs(seed=2))
    assert costs(replications=1500)[:40] == costs()


def test_adding_a_policy_or_a_supplier_changes_no_other_numbers():
    added = {
        "suppliers.aardvark": {"lead_time": {"distribution": "gamma", "mean": 1, "sd": 1}},
        "policies.extra": {"rule": "standing-order", "quantities": {"aardvark": 5}},
    }
    assert costs(added) == costs() == costs(policies=["robust"])
