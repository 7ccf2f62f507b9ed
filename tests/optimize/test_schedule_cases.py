"""Small cases for the schedule models, each with its answer worked out by hand."""

import numpy as np
import pytest

import greensource
from greensource.optimize import planned_facts
from greensource.optimize.pipeline import Pipeline
from greensource.policies.protocol import OpenOrder, Past, State
from tests.builders import case, figure, ledger, once, shop

SCHEDULE_MODELS = ["robust-inventory", "sample-average", "best-single-supplier", "closed-loop"]
NOMINAL = {"model": "robust-inventory", "use_lead_times": True}
COSTS = {"holding": {"cost": 1}, "backlog": {"cost": 9}}
GOES_ON = {"ending": "continue"}
HERE = greensource.Compute(workers=1)


def solved(tables):
    return greensource.solve(tables)["p"]


def warned(plan):
    return [warning.split(":")[0] for warning in plan["warnings"]]


@pytest.mark.parametrize("every", [1, 2])
def test_replanning_does_not_take_slow_orders_for_stock(every):
    # 40 by air at 8, and 80 by sea at 5.
    scenario = greensource.load_scenario(
        case("replan-counts-slow-orders-as-stock"), {"policies.renewed.replan": every}
    )
    outcome = ledger(scenario, engine="simpy", policy="renewed").metrics()
    assert outcome["cost"] == pytest.approx([720])
    assert outcome["fill_rate"] == pytest.approx([1])


@pytest.mark.parametrize(("age", "due"), [(1, 2), (2, 3), (5, 0), (7, 0)])
def test_an_open_order_is_expected_by_the_lead_times_that_it_can_still_have(age, due):
    supplier = {"lead_time": {"distribution": "empirical", "values": [1, 5]}, "defect_rate": 0.1}
    facts = greensource.load_scenario(shop(9, {}, supplier)).facts
    pipeline = Pipeline(facts, planned_facts.LEAD_TIMES | planned_facts.DEFECTS, True)
    past = Past({"x": np.full(7, 10.0)}, *np.zeros((3, 7)))
    orders = (OpenOrder("a", "x", 50, placed=7 - age, age=age),)
    state = State(7, 7, {"x": 4}, {"x": 0}, {"x": 54}, orders, lambda: past)
    item = pipeline.item_now("x", pipeline.item_ahead("x", facts.items["x"]), state, past)
    assert item.initial_stock == 4
    assert item.receipts == (pytest.approx((45, due)),)


def test_a_single_supplier_stays_the_only_one_when_it_plans_again():
    # Alone, a costs 80 and b 100. From period 2 on, b would be the cheaper.
    prices = {"b": {"purchase": {"cost": [4, 4, 1, 1]}}}
    item = {"holding": {"cost": 9}, "backlog": {"cost": 9}}
    policy = {"model": "best-single-supplier", "replan": 2}
    tables = shop(4, item, {"purchase": {"cost": 2}}, policy, suppliers=prices)
    assert once(tables, "simpy")["cost"] == pytest.approx(80)


def test_a_one_off_shortage_is_charged_once_by_plans_and_hindsight():
    # All 120 by sea at 5, of which 40 wait at 8.
    results = greensource.run(case("one-off-shortage-wrong-optimum"), compute=HERE)
    for policy in ("nominal", "sampled"):
        assert results.policies[policy]["status"] == "optimal"
        assert figure(results, "cost", policy)["mean"] == pytest.approx(920)
        assert figure(results, "emissions", policy)["mean"] == pytest.approx(120)
        assert figure(results, "hindsight", policy)["mean"] == pytest.approx(920)


def test_a_robust_plan_waits_for_the_ship_too_and_a_large_sample_says_that_it_may_not():
    settings = {
        "items.part.demand": {"distribution": "uniform", "mean": 10, "shift": 1},
        "policies.nominal.demand_radius": 1,
        "policies.sampled.samples": 13,
    }
    plans = greensource.solve(case("one-off-shortage-wrong-optimum"), settings=settings)
    assert not any(plans["nominal"]["policy"]["orders"]["air"])
    assert plans["sampled"]["status"] == "feasible"
    assert "in each period that a unit waits" in plans["sampled"]["warnings"][0]


@pytest.mark.parametrize("rush", [6e6, 6e10])
def test_a_few_units_do_not_leak_through_the_switch_of_a_huge_order(rush):
    # Two orders at 100 each.
    settings = {"items.part.demand": [5, 0, 0, rush]}
    results = greensource.run(case("big-m-wrong-optimum"), settings=settings, compute=HERE)
    assert results.policies["nominal"]["status"] == "optimal"
    assert figure(results, "cost", "nominal")["mean"] == pytest.approx(200)
    assert figure(results, "hindsight", "nominal")["mean"] == pytest.approx(200)


@pytest.mark.parametrize("model", SCHEDULE_MODELS)
def test_a_business_that_goes_on_keeps_ordering(model):
    # 100 a week at 10, and 300, 200 and 100 of the opening stock held at 0.05.
    settings = {"time.ending": "continue", "policies.model.model": model}
    plan = greensource.solve(case("ending-favours-unbought-backlog"), settings=settings)["model"]
    assert plan["policy"]["orders"]["s"] == pytest.approx([100] * 12)
    assert plan["predicted"]["net_cost"] == pytest.approx(12_030)
    assert plan["status"] == "optimal"


def test_interest_goes_on_after_the_horizon():
    # Were prices to start again, the fast supplier would then undercut the slow one's last order.
    slow = {"purchase": {"cost": 10}, "lead_time": 1}
    time = GOES_ON | {"interest": 0.05}
    tables = shop(6, COSTS, slow, NOMINAL, time=time, suppliers={"b": {"purchase": {"cost": 11}}})
    assert solved(tables)["policy"]["orders"]["a"] == pytest.approx([10] * 6)


def test_a_plan_that_pays_to_order_for_later_demand_says_so():
    item = COSTS | {"initial_stock": 10}
    tables = shop(2, item, {"lead_time": 1}, NOMINAL, time=GOES_ON, ordering={"cost": 3})
    plan = solved(tables)
    assert plan["policy"]["orders"]["a"] == pytest.approx([10, 10])
    assert (plan["status"], plan["gap"]) == ("feasible", pytest.approx(1))
    assert "lower its net cost by 3," in plan["warnings"][0]


@pytest.mark.parametrize("model", SCHEDULE_MODELS)
def test_a_closing_value_above_the_cost_buys_nothing_extra(model):
    item = {"backlog": {"cost": 9}, "closing_value": 50}
    plan = solved(shop(3, item, {"purchase": {"cost": 2}}, {"model": model}, time=GOES_ON))
    assert sum(plan["policy"]["orders"]["a"]) == pytest.approx(30)
    assert model == "closed-loop" or warned(plan) == ["closing-value-above-cost"]


def test_hindsight_earns_no_more_closing_credit_than_the_policies_do():
    # The hoarder's 15 units left are credited at 5. Hindsight buys them last, and holds them once.
    item = COSTS | {"closing_value": 5}
    hoarder = {"rule": "standing-order", "quantities": {"a": 15}}
    tables = shop(3, item, {"purchase": {"cost": 2}}, hoarder, time=GOES_ON)
    results = greensource.run(tables, replications=2, regret=True, compute=HERE)
    assert figure(results, "hindsight")["mean"] == pytest.approx(90 + 15 - 75)
    assert figure(results, "regret")["mean"] == pytest.approx(5 + 10)


def test_a_robust_plan_promises_its_net_cost_where_the_business_goes_on():
    item = COSTS | {"demand": {"distribution": "two-point", "mean": 10, "shift": 2}}
    policy = NOMINAL | {"demand_radius": 2}
    tables = shop(3, item, {"purchase": {"cost": 20}}, policy, time=GOES_ON)
    results = greensource.run(tables, replications=100, compute=HERE)
    plan = results.policies["p"]
    assert plan["promises"][0]["promise"].startswith("net cost stays within")
    assert plan["kinds"]["net_cost"] == "worst case"
    assert set(results.promises.verdict) == {"kept"}
    # The plan balances the two sides, so the highest demand of the eight paths attains it.
    assert results.replications().net_cost.max() == pytest.approx(plan["predicted"]["net_cost"])


def test_a_plan_that_ignores_a_certain_fact_is_not_called_optimal():
    plan = solved(shop(3, COSTS, {"lead_time": 1}, {"model": "robust-inventory"}))
    assert (plan["status"], warned(plan)) == ("feasible", ["ignores-lead-times"])


def test_closed_loop_keeps_the_store_in_every_scenario():
    listed = {
        "slow": {"probability": 0.1, "scale": {"items": {"x": {"demand": 0.5}}}},
        "usual": {"probability": 0.9},
    }
    item = COSTS | {"max_stock": 6}
    plan = solved(shop(3, item, {}, {"model": "closed-loop"}, scenarios=listed))
    assert sum(plan["policy"]["orders"]["a"]) == pytest.approx(15 + 6)


def test_limits_that_a_plan_cannot_keep_are_named():
    minimum = {"min_order": {"distribution": "uniform", "mean": 10, "shift": 2}}
    assert warned(solved(shop(2, COSTS, minimum, NOMINAL))) == ["ignores-random-minimum"]
    shared = NOMINAL | {"shares": {"a": 0.5, "b": 0.5}}
    tables = shop(2, COSTS, {}, shared, suppliers={"b": {"capacity": 0}})
    assert warned(solved(tables)) == ["shares-cannot-be-kept"]
