"""Each purchasing term in the models and in hindsight, with answers worked out by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest

import greensource
from greensource.analysis.execution.planning import make_plans
from greensource.optimize.blocks.purchasing import Purchases
from greensource.optimize.hindsight import hindsight_costs
from greensource.optimize.models.order_splitting.formulation import evaluate
from greensource.optimize.models.robust_inventory.inputs import problem_of
from greensource.scenarios.sampling.sampler import Sampler
from tests.builders import figure, once, shop

SCHEDULE_MODELS = ["robust-inventory", "sample-average", "best-single-supplier", "closed-loop"]
ITEM = {"holding": {"cost": 1}, "backlog": {"cost": 50}}
PRICE = {"purchase": {"cost": 5}}
HERE = greensource.Compute(workers=1)


def breaks(*steps):
    return {"price_breaks": [{"from": units, "cost": cost} for units, cost in steps]}


def on_order(units, due, supplier="a"):
    return {"open_orders": [{"supplier": supplier, "units": units, "due": due}]}


def tables_for(model, item, supplier, horizon=3, options=None, **tables):
    policy = {"model": model} | (options or {})
    return shop(horizon, ITEM | item, PRICE | supplier, policy, **tables)


def plan_of(tables):
    return make_plans(greensource.load_scenario(tables))["p"]


def orders_of(plan):
    [rows] = plan.rule.orders.values()
    return {supplier: list(units) for supplier, units in rows.items()}


def warnings_of(plan):
    return {notice.name: notice.message for notice in plan.prediction.warnings}


# Demand is 10 in each of three periods: the item, the supplier, the best orders and their cost.
WORKED = {
    "open order": (on_order(15, due=1), {}, [10, 0, 5], 75 + 5),
    "late open order": (on_order(40, due=2), {}, [10, 10, 0], 100 + 30),
    "packs": ({}, {"pack_size": 8}, [16, 8, 8], 160 + 6 + 4 + 2),
    "whole units": ({"demand": 9.6, "whole_units": True}, {}, [10, 10, 9], 145 + 0.4 + 0.8 + 0.2),
    "break": ({}, breaks((30, 3)), [30, 0, 0], 90 + 20 + 10),
    "break beyond demand": ({}, breaks((32, 3)), [32, 0, 0], 96 + 22 + 12 + 2),
    "break in packs": ({}, breaks((29, 3)) | {"pack_size": 8}, [32, 0, 0], 96 + 22 + 12 + 2),
    "dearer break": (
        {"demand": [0, 0, 12], "whole_units": True},
        breaks((10, 9)),
        [0, 3, 9],
        60 + 3,
    ),
}


@pytest.mark.parametrize("model", SCHEDULE_MODELS)
@pytest.mark.parametrize("name", WORKED)
def test_a_schedule_is_the_best_under_each_term(model, name):
    item, supplier, orders, cost = WORKED[name]
    options = {"max_backlog": 0} if model == "closed-loop" else {}
    plan = plan_of(tables_for(model, item, supplier, options=options))
    exact = "pack_size" in supplier or "whole_units" in item
    assert orders_of(plan)["a"] == (orders if exact else pytest.approx(orders, abs=1e-6))
    assert plan.prediction.values["cost"] == pytest.approx(cost)
    assert (plan.prediction.status, plan.prediction.warnings) == ("optimal", ())


def hindsight_of(tables):
    facts = greensource.load_scenario(tables).facts
    return hindsight_costs(Sampler(facts, 1, 0, 1), facts)[0]


@pytest.mark.parametrize("name", [name for name in WORKED if name != "dearer break"])
def test_hindsight_attains_the_best_schedule(name):
    item, supplier, _, cost = WORKED[name]
    assert hindsight_of(tables_for("robust-inventory", item, supplier)) == pytest.approx(cost)


def test_what_expires_is_bought_again():
    # Of 30 units, 10 are left as the second period ends. Holding is 20 + 10, and 10 more cost 50.
    tables = tables_for("robust-inventory", {"initial_stock": 30, "shelf_life": 2}, {})
    plan = plan_of(tables)
    assert orders_of(plan)["a"] == [0, 0, 10]
    assert plan.prediction.status == "optimal"
    assert plan.prediction.values["units_expired"] == 10
    assert plan.prediction.values["cost"] == pytest.approx(80)
    assert hindsight_of(tables) == pytest.approx(80)


def test_hindsight_breaks_the_pack_where_a_rule_does():
    # Ten a period cost 150, below the 172 of the best schedule in packs.
    tables = shop(3, ITEM, PRICE | {"pack_size": 8}, simulation={"regret": True})
    results = greensource.run(tables, replications=2, compute=HERE)
    assert figure(results, "hindsight")["mean"] == pytest.approx(150)
    assert figure(results, "regret")["mean"] == pytest.approx(0, abs=1e-6)


def test_replanning_waits_for_an_open_order_without_use_lead_times():
    tables = tables_for("robust-inventory", on_order(40, due=2), {}, options={"replan": 1})
    assert once(tables, "simpy")["cost"] == pytest.approx(130)


def test_a_random_due_is_sampled_or_warned_of():
    item = on_order(20, {"distribution": "empirical", "values": [0, 2]})
    # Half the time it is late, and a period's wait costs more than a unit and its keep.
    sampled = plan_of(tables_for("sample-average", item, {}, options={"samples": 8}))
    assert orders_of(sampled)["a"] == pytest.approx([10, 10, 0])
    at_the_mean = plan_of(tables_for("robust-inventory", item, {}))
    assert orders_of(at_the_mean)["a"] == pytest.approx([10, 0, 0])
    assert list(warnings_of(at_the_mean)) == ["ignores-random-due"]


@pytest.mark.parametrize("model", ["robust-inventory", "sample-average", "closed-loop"])
@pytest.mark.parametrize(
    ("due", "expected"), [("2026-01-12", [10, 0, 10]), (4, [10, 0, 10]), (1, [0, 10, 10])]
)
def test_after_a_warm_up_an_open_order_is_expected_when_it_comes(model, due, expected):
    # Three weeks of warm-up end on 5 January, so that date and due = 4 both mean period 1.
    time = {"unit": "week", "start": "2026-01-05", "warm_up": 3}
    tables = tables_for(model, on_order(10, due), {}, time=time)
    assert orders_of(plan_of(tables))["a"] == pytest.approx(expected)


def test_open_orders_that_overfill_the_store_are_warned_of():
    plan = plan_of(tables_for("robust-inventory", on_order(25, 0) | {"max_stock": 5}, {}))
    assert orders_of(plan)["a"] == [0, 0, 5]
    assert list(warnings_of(plan)) == ["overfills-store"]


def test_fixed_shares_are_kept_to_the_nearest_pack():
    # Of 10 units, 6.27 and 3.73 are no whole numbers, nor are those shares of any small order.
    options = {"shares": {"a": 0.627, "b": 0.373}}
    item = {"whole_units": True}
    plan = plan_of(tables_for("robust-inventory", item, {}, 1, options, suppliers={"b": PRICE}))
    assert orders_of(plan) == {"a": [6], "b": [4]}


def test_only_listed_offers_are_planned_each_with_its_own_lead_time():
    listed = {"sells": "listed", "items": {"x": {"lead_time": 1}}}
    others = {
        "items": {"y": {"demand": 4} | ITEM},
        "suppliers": {"b": PRICE | {"sells": "listed", "items": {"y": {}}}},
    }
    options = {"use_lead_times": True}
    tables = tables_for("robust-inventory", {"initial_stock": 10}, listed, 3, options, **others)
    assert plan_of(tables).rule.orders == {"x": {"a": (10, 10, 0)}, "y": {"b": (4, 4, 4)}}

    scenario = greensource.load_scenario(tables)
    problem = problem_of(scenario.facts, scenario.policies["p"], ["a", "b"])
    block = pyo.ConcreteModel()
    Purchases(block, problem.supply, problem.needed)
    assert len(block.order) == 2 * 3


@pytest.mark.parametrize(
    ("supplier", "units", "cost"),
    [({"pack_size": 8}, 16, 80), (breaks((12, 4)), 12, 48), (breaks((14, 4)), 10, 50)],
)
def test_a_standing_order_is_whole_packs_at_the_best_price(supplier, units, cost):
    tables = shop(1, {}, PRICE | supplier, {"model": "goal-allocation"})
    plan = plan_of(tables)
    assert list(plan.rule.quantities.values()) == [{"a": units}]
    assert plan.prediction.values["cost"] == once(tables)["cost"] == pytest.approx(cost)


@pytest.mark.parametrize("terms", [{}, breaks((200, 4.5)), {"capacity": 70, "min_order": 30}])
def test_a_batch_is_the_best_of_a_scan_over_packs_and_points(terms):
    item = {"demand": {"distribution": "normal", "mean": 40, "sd": 6}, "shortage": {"cost": 20}}
    supplier = PRICE | terms | {"pack_size": 25, "items": {"x": {"lead_time": 1}}}
    policy = {"model": "order-splitting"}
    tables = shop(1, item | {"holding": {"cost": 0.2}}, supplier, policy, ordering={"cost": 20})
    scenario = greensource.load_scenario(tables)
    [market] = scenario.policies["p"].markets(scenario.facts)
    plain = market.instance()

    def cost(units):
        points = np.arange(40, 60, 0.25)
        best = min(evaluate(plain, "sequential-delivery", at, {"a": units}).cost for at in points)
        return best - (0.5 * 40 if "price_breaks" in terms and units >= 200 else 0)

    best = min([50] if "capacity" in terms else range(25, 275, 25), key=cost)
    plan = plan_of(tables)
    assert list(plan.rule.quantities.values()) == [{"a": best}]
    assert plan.prediction.values["cost"] == pytest.approx(cost(best), rel=1e-4)
    assert plan.prediction.status == "heuristic"
    assert "rounded-orders" in warnings_of(plan)


def test_a_term_that_is_not_planned_for_is_warned_of_once_with_a_count():
    items = {f"i{number}": {"demand": 1, "shelf_life": 2} for number in range(7)}
    plan = plan_of(tables_for("closed-loop", {}, {}, items=items))
    assert warnings_of(plan)["ignores-shelf-life"] == (
        "The plan orders without regard to the shelf life of "
        "7 items (i0, i1, i2, i3, i4 and 2 more)."
    )
    assert plan.prediction.status == "feasible"


def test_an_order_at_its_minimum_cannot_stay_below_a_break_of_the_same_size():
    supplier = PRICE | breaks((2, 1), (3, 6)) | {"min_order": 3}
    scenario = greensource.load_scenario(shop(1, {}, supplier, {"model": "robust-inventory"}))
    problem = problem_of(scenario.facts, scenario.policies["p"], ["a"])
    at_break = Purchases(pyo.ConcreteModel(), problem.supply, problem.needed).sizes.at_break
    assert [isinstance(units, int) for units in at_break.flat] == [True, False]
