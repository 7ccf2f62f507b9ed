"""The simulator as judge of the order-splitting formulas."""

import math

import numpy as np
import pytest

from greensource import Compute, load_scenario
from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.stats import estimates as stats

# Many figures are checked, so each gets a 99.9% interval.
ERRORS = 3.3


def simulated(scenario, replications, world="base", engine="auto"):
    plans = make_plans(scenario)
    with Backend(Compute(engine, workers=1)) as backend:
        case = Case(scenario.worlds[world], scenario.facts, plans)
        outcomes = evaluate([case], replications, 1, backend)[0]
    return plans, {name: outcome.metrics for name, outcome in outcomes.items()}


def calm(demand, step, **more):
    """Q is 250 against a lead-time demand of 70, and shortages are cheap enough to be seen."""
    settings = {
        "time": {"horizon": 30, "warm_up": 20, "step": step, "basis": "rate"},
        "items.product": {
            "demand": demand,
            "holding": {"cost": 1, "emissions": 0.5},
            "shortage": {"cost": 1.2, "emissions": 10},
        },
        "ordering.cost": 200,
        "suppliers.s1.capacity": 100,
        "suppliers.s2.capacity": 150,
        "suppliers.s1.lead_time": 0.05,
        "worlds": {},
        **{f"policies.{name}.suppliers": ["s1", "s2"] for name in ("splitting", "delivery")},
    }
    return load_scenario("splitting", settings | more)


@pytest.mark.parametrize(
    ("demand", "step"),
    [
        ({"distribution": "poisson-process", "mean": 1000}, 1),
        ({"distribution": "normal", "mean": 1000, "sd": 30}, 0.0001),
        ({"distribution": "gamma", "mean": 1000, "sd": 20}, 0.0001),
    ],
    ids=lambda value: value["distribution"] if isinstance(value, dict) else "",
)
def test_the_formulas_hold_where_their_assumptions_do(demand, step):
    plans, results = simulated(calm(demand, step), 24)
    for name, plan in plans.items():
        assert plan.prediction.warnings == ()
        assert plan.rule.as_table()["quantities"] == {"s1": 100, "s2": 150}
        assert plan.prediction.values["units_short"] > 1
        for metric, predicted in plan.prediction.values.items():
            estimate = stats.mean(results[name][metric])
            assert abs(estimate.value - predicted) <= ERRORS * estimate.error, (name, metric)


# Independent simulations of 8,000 years: stock on hand and units short a year under splitting
# and delivery, then the cost difference with its 95% interval.
REFERENCE = {
    ("base", "1"): ((478.7, 496.7), (2.3, 0.0), 33, 7),
    ("lumpy-demand", "1"): ((441.0, 458.1), (50, 14), 536, 28),
    ("base", "3"): ((585.5, 538.4), (0.3, 0.0), 9.1, 1.3),
    ("lumpy-demand", "3"): ((547.2, 499.7), (21, 5), 245, 18),
}


@pytest.mark.parametrize("world", ["base", "lumpy-demand"])
@pytest.mark.slow
def test_overlapping_orders_match_an_independent_simulation(world):
    options = {"1": {"suppliers": ["s1", "s2"], "objective": "emissions"}, "3": {}}
    policies = {
        f"{name}{example}": {"model": "order-splitting", "schedule": f"sequential-{name}"} | own
        for example, own in options.items()
        for name in ("splitting", "delivery")
    }
    scenario = load_scenario("splitting", {"policies": policies, "simulation.baseline": None})
    _, results = simulated(scenario, 200, world)
    for example in options:
        on_hand, short, gap, half_width = REFERENCE[world, example]
        pair = results[f"splitting{example}"], results[f"delivery{example}"]
        found = stats.difference(pair[0]["cost"], pair[1]["cost"])
        assert abs(found.value - gap) <= ERRORS * math.hypot(found.error, half_width / 1.96)
        assert found.low > 0
        for metric, expected in (("on_hand", on_hand), ("units_short", short)):
            for result, value in zip(pair, expected, strict=True):
                estimate = stats.mean(result[metric])
                # The reference ran twice as long, and is rounded to its last digit.
                rounding = 0.5 if isinstance(value, int) else 0.05
                assert abs(estimate.value - value) <= ERRORS * 1.23 * estimate.error + rounding


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_one_supplier_makes_the_schedules_identical(engine):
    settings = {f"policies.{name}.suppliers": ["s2"] for name in ("splitting", "delivery")}
    scenario = load_scenario("splitting", settings | {"time.step": 0.005, "time.horizon": 3})
    _, results = simulated(scenario, 3, "unreliable-s2", engine)
    assert np.ptp(results["splitting"]["cost"]) > 0
    for metric, values in results["splitting"].items():
        assert values == pytest.approx(results["delivery"][metric], rel=1e-9, abs=1e-9)


def test_planning_for_defects_predicts_the_stock():
    demand = {"distribution": "gamma", "mean": 1000, "sd": 20}
    more = {"suppliers.s2.defect_rate": 0.1, "suppliers.s2.lead_time": 0.6, "time.warm_up": 50}
    more |= {f"policies.{name}.use_defect_rates": True for name in ("splitting", "delivery")}
    more |= {"items.product.shortage.cost": 20, "ordering.cost": 900}
    plans, results = simulated(calm(demand, 0.001, **more), 24)
    for name, plan in plans.items():
        for metric in ("on_hand", "purchase_cost"):
            estimate = stats.mean(results[name][metric])
            assert abs(estimate.value - plan.prediction.values[metric]) <= ERRORS * estimate.error
