"""The tuned baseline against closed forms, the exact (s, S) optimum, and the limits it is told."""

import numpy as np
import pytest
from scipy import stats

import greensource
from tests.builders import case, ledger, once, shop

TUNED = {"model": "tuned-order-up-to", "replications": 100}
COSTS = {"holding": {"cost": 1}, "backlog": {"cost": 9}}
POISSON = COSTS | {"demand": {"distribution": "poisson", "mean": 10}}
BREACHES = ("min_order_breaches", "capacity_breaches", "stock_breaches")


def plan_of(tables):
    return greensource.solve(tables)["p"]


def warned(plan):
    return [warning.partition(":")[0] for warning in plan["warnings"]]


def replayed(tables, plan, replications=200):
    """The metrics of the plan's rule, as a user would copy it into the scenario."""
    return ledger(tables | {"policies": {"p": plan["policy"]}}, replications).metrics()


def test_a_supplier_whose_minimum_is_too_dear_to_keep_is_passed_over():
    # A lot of 200 lasts 20 periods: it saves 400 in price, and costs about 1,900 to hold.
    plan = greensource.solve(case("tuned-level-breaks-min-order"), policies=["tuned"])["tuned"]
    assert plan["policy"]["shares"] == {"local": 1}
    assert plan["policy"]["level"] == stats.poisson.ppf(0.9, 10)


def test_the_search_widens_to_a_rare_large_demand():
    # The critical ratio, 500/501, is above the chance of no demand.
    plan = greensource.solve(case("tuned-level-stops-at-search-edge"))["tuned"]
    assert plan["policy"] == {
        "rule": "order-up-to",
        "level": 100,
        "shares": {"maker": 1},
        "review": 1,
    }


def exact_cost(mean, point, level):
    """Of an (s, S) rule with K = 64, h = 1 and b = 9, by the renewal theorem."""
    demands = np.arange(4 * mean + 50)
    chances = stats.poisson.pmf(demands, mean)
    visits = [1 / (1 - chances[0])]
    for drop in range(1, round(level - point)):
        visits.append(chances[1 : drop + 1] @ visits[::-1] / (1 - chances[0]))
    left = level - np.arange(len(visits))[:, None] - demands
    return (64 + visits @ (np.maximum(left, -9 * left) @ chances)) / sum(visits)


# Zheng and Federgruen (1991). At a mean of 60, ordering in every period costs only 0.8% more.
@pytest.mark.parametrize(
    ("mean", "point", "level", "optimum"), [(10, 6, 40, 35.022), (60, 52, 129, 77.306)]
)
def test_with_a_fixed_cost_it_comes_near_the_best_reorder_point_and_level(
    mean, point, level, optimum
):
    assert exact_cost(mean, point, level) == pytest.approx(optimum, abs=0.001)
    item = COSTS | {"demand": {"distribution": "poisson", "mean": mean}}
    tables = shop(200, item, policy=TUNED, ordering={"cost": 64}, time={"warm_up": 20})
    rule = plan_of(tables)["policy"]
    assert exact_cost(mean, rule["reorder_point"], rule["level"]) < 1.003 * optimum


@pytest.mark.parametrize(("ending", "level"), [("stop", 0), ("continue", 10)])
def test_where_the_business_continues_demand_left_unbought_saves_nothing(ending, level):
    tables = shop(1, COSTS, {"purchase": {"cost": 20}}, TUNED, time={"ending": ending})
    plan = plan_of(tables)
    assert plan["policy"]["level"] == level
    assert plan["predicted"]["net_cost"] == pytest.approx(200 + 9 * (10 - level))


def test_the_predicted_fill_rate_is_a_share_of_all_demand():
    demand = {"distribution": "empirical", "values": [0, 100], "weights": [9, 1]}
    item = {"demand": demand, "holding": {"cost": 1}, "unmet": "lost"}
    # Nothing is stocked, so nothing is served, though most runs have no demand to miss.
    assert plan_of(shop(1, item, policy=TUNED))["predicted"]["fill_rate"] == pytest.approx(0)


@pytest.mark.parametrize(
    ("item", "supplier"),
    [
        ({}, {"min_order": 35}),
        ({}, {"capacity": [30, 0, 12] * 4, "min_order": [5, 5, 11] * 4}),
        ({}, {"min_order": {"distribution": "uniform", "mean": 30, "shift": 10}}),
        ({"max_stock": 15}, {"min_order": 40}),
    ],
)
def test_every_stated_limit_is_kept(item, supplier):
    tables = shop(12, POISSON | item, supplier, TUNED)
    plan = plan_of(tables)
    metrics = replayed(tables, plan)
    assert not metrics["min_order_breaches"].any()
    assert not metrics["capacity_breaches"].any()
    # A store that holds on 100 tuning paths overflows on about one other in 101.
    assert np.mean(metrics["stock_breaches"] > 0) < 0.05
    assert metrics["units_shipped"].mean() > 80
    assert warned(plan) == []


def test_each_item_is_ordered_from_those_who_sell_it():
    suppliers = {
        "a": {"items": {"y": {"capacity": 0}}},
        "b": {"items": {"x": {"capacity": 0}}},
    }
    for given in ({}, {"shares": {"a": 0.5, "b": 0.5}}):
        items = {"y": COSTS | {"demand": 4}}
        tables = shop(3, COSTS, policy=TUNED | given, suppliers=suppliers, items=items)
        plan = plan_of(tables)
        assert plan["policy"]["shares"] == {"x": {"a": 1}, "y": {"b": 1}}
        assert replayed(tables, plan, 1)["fill_rate"] == 1


@pytest.mark.parametrize(
    ("item", "supplier", "warning"),
    [
        ({"initial_stock": 50, "max_stock": 20}, {}, "breaks-limit"),
        ({}, {"min_order": 9, "capacity": 8}, "no-supplier"),
        (
            {"unmet": "lost", "shortage": {"cost": 9}, "max_stock": 5},
            {"min_order": 40},
            "no-orders",
        ),
    ],
)
def test_what_it_cannot_do_is_said(item, supplier, warning):
    tables = shop(3, COSTS | item, supplier, TUNED, time={"ending": "continue"})
    assert warned(plan_of(tables)) == [warning]


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_rule_rounds_to_the_terms_only_if_asked(engine):
    terms = {"min_order": [25, 25, 9, 0], "capacity": [40, 40, 8, 12]}
    rule = {"rule": "order-up-to", "level": 20}
    # It wants 20 and gets 25, wants 5 and gets 25, and then has its level twice.
    tables = shop(4, supplier=terms, policy=rule | {"round_to_terms": True})
    rounded = once(tables, engine)
    assert rounded["units_shipped"] == 25 + 25
    assert not any(rounded[name] for name in BREACHES)
    as_written = once(shop(4, supplier=terms, policy=rule), engine)
    assert (as_written["min_order_breaches"], as_written["capacity_breaches"]) == (2, 1)
