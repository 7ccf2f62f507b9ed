"""Replanning, the baselines, the hindsight optimum and the worst case of a robust plan."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import greensource
from greensource.analysis.execution.planning import make_plans
from greensource.optimize.hindsight import hindsight_costs
from greensource.optimize.models.robust_inventory.worst_case import farthest
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator
from tests.builders import figure, ledger, once, shop
from tests.sim.strategies import scenarios

COSTS = {"holding": {"cost": 1}, "backlog": {"cost": 9}}
REPLAN = {"model": "robust-inventory", "replan": 2}


def hindsight(tables, replications=1):
    facts = greensource.load_scenario(tables).facts
    return hindsight_costs(Sampler(facts, 1, 0, replications), facts)


def orders_in_world(demand, prices):
    carbon = {
        "regime": "cap-and-trade",
        "cap": 20,
        "price": {"distribution": "gbm", "start": 2, "volatility": 0.1},
    }
    world = {"items": {"x": {"demand": demand}}, "carbon": {"price": prices}}
    tables = shop(
        6, COSTS, {"purchase": {"emissions": 1}}, REPLAN, carbon=carbon, worlds={"w": world}
    )
    events = greensource.trace(tables, world="w").tables["trace"].query("event == 'order'")
    return events.groupby("time").units.sum().reindex(range(6), fill_value=0).tolist()


def test_replanning_answers_the_past_and_cannot_see_the_future():
    seen = orders_in_world([14, 13, 10, 10, 10, 10], [2] * 6)
    assert seen == pytest.approx([10, 10, 17, 10, 10, 10])
    for period in range(6):
        # Whatever happens from this period on, every order up to and in it stays the same.
        demand = [14, 13, 10, 10, 10, 10][:period] + [50] * (6 - period)
        other = orders_in_world(demand, [2] * period + [90] * (6 - period))
        assert other[: period + 1] == seen[: period + 1]
        assert other != seen or period >= 4


@pytest.mark.parametrize("model", ["robust-inventory", "sample-average", "closed-loop"])
def test_with_no_surprises_replanning_changes_nothing(model):
    item = COSTS | {"demand": {"mean": [5, 20, 5, 9, 30, 2], "trend": 1}, "initial_stock": 5}
    supplier = {"lead_time": 1, "purchase": {"cost": [1, 2, 1, 3, 1, 1]}}
    options = {"model": model, "use_lead_times": True} | (
        {"samples": 2} if model == "sample-average" else {}
    )
    fixed, renewed = (
        once(shop(6, item, supplier, options | extra, ordering={"cost": 12}), "simpy")["cost"]
        for extra in ({}, {"replan": 2})
    )
    assert renewed == pytest.approx(fixed)


def test_replanning_counts_the_allowances_already_spent():
    dirty, clean = {"purchase": {"cost": 1, "emissions": 1}}, {"purchase": {"cost": 3}}
    carbon = {"regime": "penalty", "cap": 40, "price": 100}
    worlds = {"w": {"suppliers": {"a": {"purchase": {"emissions": 2}}}}}
    tables = shop(4, COSTS, dirty, REPLAN, suppliers={"b": clean}, carbon=carbon, worlds=worlds)
    events = greensource.trace(tables, world="w").tables["trace"].query("event == 'order'")
    assert events.supplier.tolist() == ["a", "a", "b", "b"]


def test_the_best_single_supplier_of_table_13():
    policy = {
        "model": "best-single-supplier",
        "demand_radius": [0.9, 1.2, 1.5, 1.8, 2.1, 2.4],
        "emission_budget": 2.5,
    }
    plan = greensource.solve("phones", settings={"policies.one": policy}, policies=["one"])["one"]
    assert list(plan["policy"]["orders"]) == ["foxconn"]
    printed = {"foxconn": 3_886_730, "pegatron": 3_901_914, "wistron": 3_997_448}
    assert plan["details"]["cost_by_supplier"] == pytest.approx(printed, rel=5e-5)


NORMAL = COSTS | {"demand": {"distribution": "normal", "mean": 100, "sd": 10}}
NEWSVENDOR = 100 + 10 * stats.norm.ppf(0.9)


def test_sample_average_finds_the_newsvendor_quantile_on_paths_of_its_own():
    tables = shop(1, NORMAL, policy={"model": "sample-average", "samples": 1000, "seed": 1})
    results = greensource.run(tables, replications=1000)
    # The standard error of that quantile is 0.54.
    assert results.policies["p"]["policy"]["orders"]["a"] == pytest.approx(
        [NEWSVENDOR], abs=4 * 0.54
    )
    cost = figure(results, "cost")
    assert 1e-6 < abs(cost.predicted - cost["mean"]) < 3


def test_the_tuned_level_is_the_newsvendor_quantile():
    plan = greensource.solve(shop(20, NORMAL, policy={"model": "tuned-order-up-to"}))["p"]
    # 6,000 demands give a standard error of 0.22, and the last grid has steps of 0.47.
    assert plan["policy"]["level"] == pytest.approx(NEWSVENDOR, abs=4 * 0.22 + 0.24)


def test_hindsight_is_attained_by_the_best_whole_schedule_on_each_path():
    item = COSTS | {
        "demand": {"distribution": "empirical", "values": [0, 1, 2]},
        "shortage": {"cost": 2},
    }
    supplier = {
        "lead_time": {"distribution": "empirical", "values": [0, 1]},
        "purchase": {"cost": 1},
    }
    tables = shop(3, item, supplier, ordering={"cost": 2})
    costs = [
        ledger(
            tables | {"policies": {"p": {"rule": "schedule", "orders": {"a": list(plan)}}}}, 12
        ).metrics()["cost"]
        for plan in itertools.product(range(7), repeat=3)
        if sum(plan) <= 6
    ]
    assert hindsight(tables, 12) == pytest.approx(np.min(costs, axis=0), abs=1e-4)


@given(scenarios(periodic=True, longest=5))
@settings(max_examples=100)
def test_no_rule_beats_hindsight(tables):
    costs = ledger(tables, 2).metrics()["cost"]
    assert np.all(hindsight(tables, 2) <= costs + 1e-6 * (1 + np.abs(costs)))


def test_no_policy_of_the_tournament_beats_hindsight():
    quick = {"policies.adaptive.effort": 0.01, "policies.optimum.price_points": 5}
    here = greensource.Compute(workers=1)
    results = greensource.run("tournament", settings=quick, replications=2, compute=here)
    assert results.replications().regret.min() >= 0
    models = {plan["model"] for plan in results.policies.values()}
    assert {"robust-inventory", "order-splitting", "goal-allocation", "closed-loop"} < models
    judged = {"net_cost", "net_cost_cvar95", "fill_rate", "net_emissions"}
    assert set(results.ranking.metric) == judged


def test_regret_is_refused_where_hindsight_would_be_no_bound():
    with pytest.raises(greensource.InputError, match="has steps within a period"):
        greensource.run(shop(time={"step": 0.5}), regret=True)


@given(st.lists(st.tuples(st.integers(-9, 9), st.floats(0.1, 2)), min_size=1, max_size=6))
@settings(max_examples=30)
def test_the_farthest_point_of_nested_balls_matches_a_general_solver(pairs):
    weights, radii = np.array(pairs).T
    inside = {"type": "ineq", "fun": lambda z: radii**2 - np.cumsum(z**2)}
    peer = optimize.minimize(
        lambda z: -weights @ z,
        0.01 * np.sign(weights),
        bounds=[(-1, 1)] * len(radii),
        constraints=inside,
    )
    z = farthest(weights, radii**2)
    assert np.all(inside["fun"](z) >= -1e-9)
    assert weights @ z == pytest.approx(-peer.fun, abs=1e-3)


def test_the_worst_case_is_in_the_set_above_every_sample_of_it_and_within_the_prediction():
    scenario = greensource.load_scenario("phones")
    plan, demand = make_plans(scenario, ["robust"])["robust"], scenario.facts.items["phone"].demand
    radii, world = (
        np.arange(0.9, 2.5, 0.3),
        scenario.policies["robust"].worst_case(scenario.facts, plan),
    )

    def replay(facts, count):
        accounts = BuyerSimulator(Sampler(facts, 1, 0, count)).run(plan.rule, facts, "compiled")
        z = (accounts.flows.demand[:, 0] - demand.means(6)) / demand.half_widths(6)
        return accounts.metrics()["cost"], np.all(
            np.cumsum(z**2, axis=1) <= radii**2 + 1e-9, axis=1
        )

    ([worst], [in_set]), (costs, inside) = replay(world, 1), replay(scenario.facts, 50_000)
    assert in_set
    assert costs[inside].max() < worst <= plan.prediction.values["cost"]


@pytest.mark.parametrize(
    "model",
    [{"model": "closed-loop", "nominal": True}, {"model": "robust-inventory", "demand_radius": 1}],
)
def test_a_random_cap_with_a_trend_stays_one_cap_for_the_horizon(model):
    # 40, 36, 32 and 28, a quarter of each, grant 34 allowances against emissions of 40.
    cap = {"distribution": "uniform", "mean": 40, "shift": 5, "trend": "-10%"}
    carbon = {"regime": "cap-and-trade", "cap": cap, "price": 1}
    tables = shop(
        4,
        {"backlog": {"cost": 99}},
        {"purchase": {"cost": 1, "emissions": 1}},
        model,
        carbon=carbon,
    )
    scenario = greensource.load_scenario(tables)
    plan = make_plans(scenario)["p"]
    assert plan.prediction.values["carbon_cost"] == pytest.approx(6)
    if world := scenario.policies["p"].worst_case(scenario.facts, plan):
        replayed = BuyerSimulator(Sampler(world, 1, 0, 2)).run(plan.rule, world, "compiled")
        assert replayed.metrics()["carbon_cost"] == pytest.approx([6, 6])
