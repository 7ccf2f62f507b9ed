import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import greensource
from greensource import InfeasibleError, InputError
from greensource.errors import GreensourceError
from greensource.optimize.solver import lexicographic
from greensource.policies.metrics import Unit
from tests.builders import once, shop

NAMES = ("a", "b", "c")
PRICE, DELIVERY, DISTANCE = np.array([4, 6, 9]), np.array([7, 3, 5]), np.array([9, 5, 2])
DEFECTS, CAPACITY, LEAST = np.array([0.2, 0.05, 0.0]), np.array([40, 50, 30]), np.array([12, 5, 15])
SOCIAL, ECONOMIC = np.array([0.3, 0.5, 0.9]), np.array([0.9, 0.4, 0.2])
GOALS = {"cost": 400, "emissions": 70, "social": 52, "value": 48}


def swinging(mean, shift):
    return {"distribution": "two-point", "mean": mean, "shift": shift}


def tiny(**options):
    """One fair coin a quantity: at a violation of 0.1 the whole shift is protected."""
    suppliers = {
        name: {
            "purchase": {"cost": swinging(int(PRICE[k]), "10%")},
            "delivery": {"cost": int(DELIVERY[k])},
            "distance": int(DISTANCE[k]),
            "defect_rate": DEFECTS[k],
            "capacity": swinging(int(CAPACITY[k]) + 4, 4),
            "min_order": swinging(int(LEAST[k]) - 2, 2),
            "scores": {"social": SOCIAL[k], "economic": ECONOMIC[k]},
        }
        for k, name in enumerate(NAMES)
    }
    return {
        "format": 1,
        "time": {"horizon": 3, "basis": "rate"},
        "items": {"ore": {"demand": swinging(50, 5), "unmet": "lost", "leftover": "discard"}},
        "transport": {
            "truck_size": 10,
            "per_truck_distance": {"cost": 1, "emissions": swinging(2, 1)},
        },
        "suppliers": suppliers,
        "policies": {"plan": {"model": "goal-allocation", **options}},
    }


def solve(tables, **settings):
    return greensource.solve(tables, settings=settings)["plan"]


LIMITS = {"waste_rate": 0.15, "risk_limits": {"cost": 27, "emissions": 24}, "min_suppliers": 2}


def misses(orders, trucks):
    """Each goal's overshoot as (coefficients on the orders, constant)."""
    fixed = DELIVERY @ (trucks > 0) + DISTANCE @ trucks
    return {
        "cost": PRICE @ orders + fixed - GOALS["cost"],
        "emissions": 2 * DISTANCE @ trucks - GOALS["emissions"],
        "social": GOALS["social"] - SOCIAL @ orders,
        "value": GOALS["value"] - (SOCIAL + ECONOMIC) / 2 @ orders,
    }


def truck_counts():
    for counts in itertools.product(*(range(most // 10 + 1) for most in CAPACITY)):
        trucks = np.array(counts)
        if (trucks > 0).sum() >= 2 and 0.5 * DISTANCE @ trucks <= 24 and trucks.sum() >= 6:
            yield trucks


def full_truck_plans():
    for trucks in truck_counts():
        orders = 10 * trucks
        if (
            np.all((orders == 0) | (orders >= LEAST))
            and DEFECTS @ orders <= 0.15 * 45
            and 0.05 * PRICE @ orders <= 27
        ):
            yield {goal: round(max(0, miss), 9) for goal, miss in misses(orders, trucks).items()}


def test_every_order_of_the_goals_matches_enumeration():
    plans, seen = list(full_truck_plans()), set()
    for order in itertools.permutations(GOALS):
        best = min(tuple(plan[goal] for goal in order) for plan in plans)
        found = solve(tiny(goals=GOALS, priorities=list(order), full_trucks=True, **LIMITS))
        assert tuple(found["details"]["deviations"].values()) == pytest.approx(best, abs=1e-7)
        seen.add(tuple(found["policy"]["quantities"].values()))
    assert len(seen) >= 4


def test_part_loads_and_a_weighted_sum_match_a_linear_programme_for_each_count_of_trucks():
    weights, best = {"cost": 1, "emissions": 2, "social": 30, "value": 10}, math.inf
    for trucks in truck_counts():
        constant = np.array(list(misses(np.zeros(3), trucks).values()))
        slopes = (
            np.array([list(misses(unit, trucks).values()) for unit in np.eye(3)]).T
            - constant[:, None]
        )
        limits = np.array([-np.ones(3), DEFECTS, 0.05 * PRICE])
        if np.all(10 * trucks >= LEAST * (trucks > 0)):
            found = linprog(
                [0, 0, 0, *weights.values()],
                np.block([[slopes, -np.eye(4)], [limits, np.zeros((3, 4))]]),
                [*-constant, -55, 0.15 * 45, 27],
                bounds=[*zip(LEAST * (trucks > 0), 10 * trucks, strict=True), *[(0, None)] * 4],
            )
            best = min(best, found.fun if found.success else math.inf)
    plan = solve(tiny(goals=GOALS, goal_weights=weights, **LIMITS))
    total = sum(weights[goal] * miss for goal, miss in plan["details"]["deviations"].items())
    assert total == pytest.approx(best, rel=1e-7)
    assert any(units % 10 for units in plan["policy"]["quantities"].values())


@pytest.mark.parametrize(
    ("policy", "quantities", "deviations"),
    [
        ("published", (2000, 4650, 0, 0, 1350), (0, 0, 156.73, 397.90)),
        ("as-formulated", (0, 6950, 0, 650, 750), (0, 0, 0, 263.65)),
    ],
)
def test_the_case_study(policy, quantities, deviations):
    plan = greensource.solve("limestone", policies=[policy], settings={"worlds": None})[policy]
    assert tuple(plan["policy"]["quantities"].values()) == quantities
    assert tuple(plan["details"]["deviations"].values()) == pytest.approx(deviations, abs=0.005)
    assert plan["status"] == "optimal"


def test_without_goals_it_covers_demand_at_least_cost():
    # 55 units: a is cheapest, up to its safe capacity of 40.
    plan = solve(tiny())
    assert plan["policy"]["quantities"] == {"a": 40, "b": 15, "c": 0}
    assert plan["predicted"]["cost"] == 160 + 90 + 7 + 3 + 4 * 9 + 2 * 5


def test_a_supplier_may_have_no_capacity():
    plan = solve(tiny(), **{"suppliers.a.capacity": None})
    assert plan["policy"]["quantities"] == {"a": 55, "b": 0, "c": 0}


def test_the_period_with_most_defects_decides():
    plan = solve(
        tiny(use_defect_rates=True, suppliers=["b"]),
        **{"suppliers.b.defect_rate": [0, 0.5, 0.1], "items.ore.demand": 20},
    )
    assert plan["policy"]["quantities"] == {"b": 40}


def test_nominal_takes_every_mean():
    assert sum(solve(tiny(nominal=True))["policy"]["quantities"].values()) == 50


def test_usable_units_can_be_planned_for():
    orders = solve(tiny(use_defect_rates=True))["policy"]["quantities"]
    assert (1 - DEFECTS) @ list(orders.values()) == pytest.approx(55)


def test_joint_shares_the_violation_among_the_suppliers():
    plan = solve(tiny(violation=0.9, violations={"demand": 0.1}, joint=True, min_suppliers=3))
    allowed = {promise["promise"]: promise["allowed"] for promise in plan["promises"]}
    assert allowed["the order from a is within its capacity"] == pytest.approx(0.3)
    assert allowed["every order is within its capacity"] == pytest.approx(0.9)
    # Alone, 0.9 needs a radius of 0.46; a third of it needs 1.55, and so the whole shift.
    assert plan["policy"]["quantities"]["c"] == 15
    alone = solve(tiny(violation=0.9, min_suppliers=3))
    assert alone["policy"]["quantities"]["c"] == pytest.approx(
        13 + 2 * math.sqrt(-2 * math.log(0.9))
    )
    assert any(w.startswith("separate-chance-constraints") for w in alone["warnings"])


def test_a_supplier_without_a_minimum_counts_only_when_it_gets_an_order():
    plan = solve(tiny(min_suppliers=3), **{f"suppliers.{name}.min_order": 0 for name in NAMES})
    assert min(plan["policy"]["quantities"].values()) > 0


def test_items_share_trucks():
    tables = tiny(suppliers=["b"])
    tables["items"] = {"ore": {"demand": 14}, "sand": {"demand": 6}}
    plan = solve(tables)
    assert plan["policy"]["quantities"] == {"ore": {"b": 14}, "sand": {"b": 6}}
    assert plan["predicted"]["transport_cost"] == 2 * 5


def test_topsis_scores_feed_the_goals():
    ratings = {"a": ["good"], "b": ["fair"], "c": ["poor"]}
    tables = tiny(scores="topsis", goals={"social": 45})
    tables["topsis"] = {
        "scale": {"poor": 1, "fair": 2, "good": 5},
        "criteria": {"social": ["safety"]},
        "raters": {"one": {"ratings": ratings}},
    }
    # With one criterion, closeness is the place between worst and best: 1, 0.25 and 0.
    assert solve(tables)["policy"]["quantities"] == {"a": 40, "b": 20, "c": 0}


@pytest.mark.parametrize(
    ("options", "named", "innocent"),
    [
        (
            {"waste_rate": 0.01},
            ["waste_rate = 0.01", "demand for ore", "capacity of c"],
            "min_order",
        ),
        ({"risk_limits": {"cost": 5}}, ["risk_limits.cost = 5", "demand for ore"], "capacity"),
        ({"max_suppliers": 1}, ["max_suppliers = 1", "capacity of b"], "min_order"),
        ({"min_suppliers": 4}, ["min_suppliers = 4, with 3 to choose from"], "demand"),
    ],
)
def test_infeasible_input_names_the_limits_in_conflict(options, named, innocent):
    with pytest.raises(InfeasibleError) as raised:
        solve(tiny(**options))
    assert all(words in str(raised.value) for words in named)
    assert innocent not in str(raised.value)


@pytest.mark.parametrize(
    ("options", "settings", "words"),
    [
        ({"min_suppliers": 3, "max_suppliers": 2}, {}, "min_suppliers is above max_suppliers"),
        ({"goals": {"cost": 1}, "priorities": ["social"]}, {}, "priorities names social"),
        ({"goals": {"cost": 1}, "goal_weights": {"value": 1}}, {}, "must both name cost and value"),
        ({"priorities": ["cots"]}, {}, "Did you mean 'cost'"),
        ({"scores": "topsis"}, {}, r"needs the ratings in a \[topsis\] table"),
        ({"goals": {"social": 1}}, {"suppliers.b.scores": {}}, "needs the score 'social' of b"),
        ({"score_weights": {"economy": 1}}, {}, "Did you mean 'economic'"),
        ({"full_trucks": True}, {"transport": None}, "needs transport.truck_size"),
        (
            {},
            {"items.ore.demand.semi_deviation": 0.6},
            r"semi_deviation 0.6 is impossible: no law on \[-1, 1\]",
        ),
    ],
)
def test_bad_input_is_refused_by_name(options, settings, words):
    with pytest.raises(InputError, match=words):
        solve(tiny(**options), **settings)


def test_a_loose_gap_is_not_called_optimal():
    settings = {"worlds": None, "policies.published.gap": 0.9}
    plan = greensource.solve("limestone", policies=["published"], settings=settings)["published"]
    assert plan["status"] == "feasible"
    assert any(warning.startswith("not-proven-optimal") for warning in plan["warnings"])


def test_a_later_goal_that_runs_out_of_time_keeps_the_plan_in_hand(monkeypatch):
    solvers = iter([lexicographic.solve])

    def only_once(*arguments):
        if solver := next(solvers, None):
            return solver(*arguments)
        raise GreensourceError("out of time")

    monkeypatch.setattr(lexicographic, "solve", only_once)
    plan = solve(tiny(goals=GOALS))
    assert plan["status"] == "feasible"
    assert plan["details"]["deviations"]["cost"] == 0


def test_the_worst_case_is_the_edge_of_each_set():
    scenario = greensource.load_scenario(tiny())
    model = scenario.policies["plan"]
    worst = model.worst_case(scenario.facts, model.plan(scenario.facts))
    assert worst.items["ore"].demand.average(3) == 55
    assert worst.suppliers["a"].capacity.average(3) == 40
    assert worst.suppliers["a"].purchase.cost.average(3) == pytest.approx(4.4)


def test_each_measure_of_its_own_declares_its_unit_and_direction():
    scenario = greensource.load_scenario("limestone")
    measures = scenario.policies["nominal"].plan(scenario.facts).prediction.measures
    declared = {name: measure.declaration for name, measure in measures.items()}
    assert all(name == metric.name for name, metric in declared.items())
    wanted_high = {name for name, metric in declared.items() if metric.higher_is_better}
    assert wanted_high == {"social_attained", "value_attained"}
    assert declared["cost_excess"].unit is Unit.MONEY
    assert declared["emissions_semi_deviation"].unit is Unit.EMISSIONS
    assert declared["value_shortfall"].unit is Unit.SCORE


def test_an_order_that_ignores_the_opening_stock_is_not_called_optimal():
    # Ordering nothing would meet all the demand, at no cost.
    tables = shop(3, {"initial_stock": 30}, {"purchase": {"cost": 2}}, {"model": "goal-allocation"})
    plan = greensource.solve(tables)["p"]
    assert (plan["status"], plan["gap"]) == ("feasible", None)
    assert "ignores-initial-stock" in " ".join(plan["warnings"])


@pytest.mark.parametrize("item", [{}, {"unmet": "lost"}, {"leftover": "discard"}])
@pytest.mark.parametrize("lead_time", [0, 1.5])
def test_with_nothing_random_its_net_figures_are_the_simulated_ones(item, lead_time):
    item = item | {"demand": [10, 4, 7, 10], "initial_stock": 3, "holding": {"cost": 1}}
    supplier = {"purchase": {"cost": 2, "emissions": 3}, "lead_time": lead_time, "defect_rate": 0.1}
    tables = shop(4, item, supplier, {"model": "goal-allocation"}, time={"ending": "continue"})
    predicted = greensource.solve(tables)["p"]["predicted"]
    simulated = once(tables)
    for name in ("cost", "net_cost", "net_emissions"):
        assert predicted[name] == pytest.approx(simulated[name])
