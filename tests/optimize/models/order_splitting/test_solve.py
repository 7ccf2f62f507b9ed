import math
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from greensource.analysis.models.order_splitting.paper_examples import gamma_example, paper_example
from greensource.analysis.models.order_splitting.paper_instances import generate_instance
from greensource.errors import InfeasibleError, InputError
from greensource.optimize.models.order_splitting.algorithms.exact_front import FRONT_GAP
from greensource.optimize.models.order_splitting.algorithms.lower_bounds import lower_bounds
from greensource.optimize.models.order_splitting.algorithms.open_sets import sets_below
from greensource.optimize.models.order_splitting.algorithms.published import Subproblems, survivors
from greensource.optimize.models.order_splitting.algorithms.stock_grid import StockGrid
from greensource.optimize.models.order_splitting.dominance import dominance, stretches
from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SCHEDULES,
    SPLITTING,
    Charge,
    Instance,
    Source,
)
from greensource.optimize.models.order_splitting.solve import (
    ALGORITHMS,
    Objective,
    best_plan,
    pareto_front,
)
from greensource.optimize.pareto import hypervolume

LEAST_COST, LEAST_EMISSIONS = Objective(), Objective(0, 1)


@pytest.mark.parametrize(
    ("example", "schedule", "objective", "suppliers", "figures"),
    [
        (1, SPLITTING, LEAST_COST, "s1 s2", (671.26, 5836.78, 8005.81)),
        (1, SPLITTING, LEAST_EMISSIONS, "s1 s2", (594.36, 5854.52, 7984.31)),
        (1, DELIVERY, LEAST_COST, "s1 s2", (621.26, 5838.60, 8014.90)),
        (1, DELIVERY, LEAST_EMISSIONS, "s1 s2", (544.36, 5856.34, 7993.40)),
        (2, SPLITTING, LEAST_COST, "s1 s2 s3", (660.17, 5755.92, 8044.85)),
        (2, SPLITTING, LEAST_EMISSIONS, "s1 s2", (594.36, 5854.52, 7984.31)),
        (2, DELIVERY, LEAST_COST, "s1 s2 s3", (570.17, 5755.12, 8040.85)),
        (2, DELIVERY, LEAST_EMISSIONS, "s1 s2", (544.36, 5856.34, 7993.40)),
        (3, SPLITTING, LEAST_COST, "s1 s2 s3 s4", (646.13, 5655.83, 8048.12)),
        (3, SPLITTING, LEAST_EMISSIONS, "s1 s4", (263.52, 5779.33, 7967.08)),
        (3, DELIVERY, LEAST_COST, "s1 s2 s3 s4", (486.14, 5651.14, 8024.71)),
        (3, DELIVERY, LEAST_EMISSIONS, "s1 s4", (198.22, 5773.24, 7942.31)),
    ],
)
def test_optima_of_the_papers_examples(example, schedule, objective, suppliers, figures):
    instance = paper_example(example)
    solution = best_plan(instance, schedule, objective)
    plan = solution.plan
    assert solution.status == "proven"
    assert plan.quantities == {
        s.name: s.capacity for s in instance.only(suppliers.split()).suppliers
    }
    assert (plan.reorder_point, plan.cost, plan.emissions) == pytest.approx(figures, abs=0.01)


@pytest.mark.parametrize(
    ("instance", "verdict"),
    [
        (paper_example(1), "first"),
        (paper_example(2), "neither"),
        (paper_example(3), "second"),
        (gamma_example(1), "first"),
        (gamma_example(2), "first"),
        (gamma_example(3), "neither"),
    ],
)
def test_verdicts_of_section_5_3_and_appendix_a_11(instance, verdict):
    assert dominance(*(pareto_front(instance, schedule) for schedule in SCHEDULES)) == verdict


def test_example_2_crosses_where_the_paper_says():
    tight, loose = stretches(*(pareto_front(paper_example(2), s) for s in SCHEDULES))
    assert (tight.winner, loose.winner) == ("first", "second")
    assert tight.high == pytest.approx(8015, abs=5)  # read off its figure 4


def test_example_3_has_the_sets_of_figure_5():
    split, delivered = (set(pareto_front(paper_example(3), s).supplier_sets) for s in SCHEDULES)
    assert split == {("s1", "s2", "s3", "s4"), ("s1", "s2", "s4"), ("s1", "s4")}
    assert delivered == split | {("s1", "s3", "s4")}


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(
    ("mean", "sd", "lead_time", "charges", "expected"),
    [
        (
            1300,
            150,
            1 / 12,
            (0.225, 7.5, 8),
            (213.97044213580244, 318.5901810768729, 95.45114022285196),
        ),
        (200, 35.36, 0.5, (2, 25, 50), (142.57364920050688, 110.77525032167947, 306.6977990443727)),
    ],
)
def test_one_supplier_gives_the_textbook_policy(schedule, mean, sd, lead_time, charges, expected):
    """R, Q and the cost are those of `r_q_eil_approximation` in stockpyl 1.0.2."""
    holding, shortage, ordering = map(Charge, charges)
    instance = Instance(mean, sd, holding, shortage, ordering, (Source("only", lead_time, 1e6),))
    plan = best_plan(instance, schedule).plan
    assert (plan.reorder_point, plan.order_quantity, plan.cost) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("law", ["normal", "gamma"])
@pytest.mark.parametrize(("lead_time", "sd"), [(0, 500), (0.05, 0)])
def test_no_risk_gives_the_economic_order_quantity(schedule, law, lead_time, sd):
    supplier = Source("only", lead_time, 1e6)
    instance = Instance(3000, sd, Charge(2), Charge(15), Charge(30), (supplier,), law)
    plan = best_plan(instance, schedule).plan
    assert plan.reorder_point == pytest.approx(3000 * lead_time, abs=1e-4)
    assert (plan.order_quantity, plan.cost) == pytest.approx((300, 600))


def small_instance(seed, law):
    """Three suppliers, with ties, zero lead times, minimum orders and cheap shortages."""
    rng = np.random.default_rng(seed)

    def charge(low, high):
        return Charge(*rng.uniform(low, high, 2))

    suppliers = tuple(
        Source(
            f"s{i}",
            rng.choice([0, 0.2, 0.2, 0.5, 1]),
            rng.integers(3, 9) + (law != "poisson") * rng.random(),
            charge(1, 2),
            charge(0, 4),
            rng.choice([0, 0, 3]),
        )
        for i in range(3)
    )
    return Instance(12, 5, charge(0.5, 3), charge(0.5, 8), charge(0, 12), suppliers, law)


def every_plan(formulas):
    """A grid over all plans, which for whole units is all of them."""
    axes = [
        np.r_[0, np.arange(max(1, round(a)), b), b]
        for a, b in zip(formulas.min_order, formulas.capacity, strict=True)
    ]
    rows = np.array(list(product(range(30), *axes)), dtype=float)
    return rows[rows[:, 1:].any(axis=1)]


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("law", ["normal", "gamma", "poisson"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_nothing_in_a_brute_force_search_beats_the_solver(seed, law, schedule):
    instance = small_instance(seed, law)
    formulas = Formulas(instance, schedule)
    values = formulas.values(every_plan(formulas))
    for weights in ((1, 0), (0, 1), (1, 0.7)):
        objective = Objective(*weights)
        solution = best_plan(instance, schedule, objective)
        assert solution.status == "proven"
        assert objective.value(solution.plan) <= (values @ weights).min() * (1 + 1e-6)
        if law == "poisson":
            assert objective.value(solution.plan) == pytest.approx((values @ weights).min())
    front = pareto_front(instance, schedule)
    cost, emissions = values.T * (1 + min(front.gap, FRONT_GAP) + 1e-9)
    assert (front.least_cost(emissions) <= cost).all()


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("law", ["normal", "gamma", "poisson"])
@pytest.mark.parametrize("seed", range(5))
def test_bounds_hold_even_on_a_coarse_grid(seed, law, schedule):
    formulas = Formulas(small_instance(seed, law), schedule)
    rows = every_plan(formulas)
    weights = np.array([[1, 0.3]])
    values = formulas.values(rows) @ weights[0]
    sets, member = np.unique(rows[:, 1:] > 0, axis=0, return_inverse=True)
    best = [np.flatnonzero(member == k)[values[member == k].argmin()] for k in range(7)]
    grid = StockGrid(formulas, formulas.capacity.sum(), cells=24)
    bounds, _ = lower_bounds(grid, np.repeat(weights, 7, axis=0), rows[best], any_set=False)
    assert (bounds <= values[best] * (1 + 1e-9)).all()
    if law == "poisson":
        assert bounds == pytest.approx(values[best])
    target = np.median(values[best]) * (1 + 1e-9)
    listed, complete = sets_below(grid, weights, np.array([target]), 99)
    assert complete
    assert set(map(tuple, sets[values[best] < target])) <= set(map(tuple, listed))


@cache
def enumerated(instance, schedule):
    return pareto_front(instance, schedule, "enumeration")


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("suppliers", "seed", "sd"), [(4, 0, 100), (4, 2, 800), (5, 3, 1600)])
@pytest.mark.slow
def test_default_front_covers_total_enumeration(suppliers, seed, sd, schedule):
    instance = generate_instance(suppliers, seed, sd)
    front = pareto_front(instance, schedule)
    listed = enumerated(instance, schedule)
    assert front.status == "proven"
    cost, emissions = listed.points.T * (1 + 2e-5)
    assert (front.least_cost(emissions) <= cost).all()
    reference = listed.points.max(axis=0) * 1.01
    assert hypervolume(front.points, reference) >= 0.9999 * hypervolume(listed.points, reference)


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_published_algorithms_trace_example_3(algorithm):
    front = pareto_front(paper_example(3), DELIVERY, algorithm)
    assert front.status == "heuristic"
    assert front.points[0] == pytest.approx((5651.14, 8024.71), abs=0.01)
    assert front.points[-1] == pytest.approx((5773.24, 7942.31), abs=0.01)
    assert len(front.supplier_sets) == 4
    assert front == pareto_front(paper_example(3), DELIVERY, algorithm)


@pytest.mark.parametrize("seed", range(3))
def test_properties_1_to_3_prune_but_keep_every_efficient_set(seed):
    instance = generate_instance(4, seed)
    formulas = Formulas(instance, DELIVERY)
    everything = {frozenset(c) for size in range(1, 5) for c in combinations(range(4), size)}
    kept = survivors(Subproblems(formulas), everything)
    needed = enumerated(instance, DELIVERY).supplier_sets
    assert {frozenset(map(formulas.names.index, names)) for names in needed} <= kept < everything


@pytest.mark.parametrize("algorithm", ["default", "evolutionary"])
@pytest.mark.parametrize(
    "objective",
    [
        Objective(max_emissions=8000),
        Objective(max_emissions=8030),
        Objective(0, 1, max_cost=5700),
        Objective(max_emissions=8030, max_cost=5700),
        Objective(1, 2.5),
        Objective(1, 2.5, allowance=8000),
        Objective(1, 9, allowance=8000, surplus_weight=0),
        Objective(1, 0.6, allowance=8025, surplus_weight=0.1),
    ],
)
def test_caps_and_carbon_prices_match_a_scan_of_full_shipments(objective, algorithm):
    formulas = Formulas(paper_example(3), SPLITTING)
    sets = np.array(list(product((0, 1), repeat=4))[1:]) * formulas.capacity
    points = np.arange(150, 700, 0.05)
    rows = np.c_[np.tile(points, 15), np.repeat(sets, len(points), axis=0)]
    cost, emissions = formulas.values(rows).T
    excess = emissions - objective.allowance
    scanned = objective.cost_weight * cost + np.where(excess > 0, *objective.slopes) * excess
    allowed = (cost <= objective.max_cost) & (emissions <= objective.max_emissions)
    plan = best_plan(paper_example(3), SPLITTING, objective, algorithm).plan
    assert objective.allows(plan)
    assert scanned[allowed].min() - 0.05 < objective.value(plan) <= scanned[allowed].min() + 1e-4


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (Objective(max_emissions=7000), "least found is 7,967.08"),
        (Objective(0, 1, max_cost=5000), "least found is 5,655.83"),
        (Objective(max_cost=5660, max_emissions=7970), "conflict"),
    ],
)
def test_a_cap_out_of_reach_says_what_can_be_had(objective, words):
    with pytest.raises(InfeasibleError, match=words):
        best_plan(paper_example(3), SPLITTING, objective)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("free", [("holding",), ("shortage",), ("holding", "shortage", "ordering")])
def test_free_activities_give_finite_plans(schedule, free):
    instance = replace(paper_example(3), **dict.fromkeys(free, Charge()))
    for plan in (best_plan(instance, schedule).plan, *pareto_front(instance, schedule).plans):
        assert math.isfinite(plan.cost + plan.emissions + plan.reorder_point)
        assert (plan.reorder_point == 0) == ("shortage" in free)


def test_thirty_suppliers_are_proven_but_not_enumerated():
    instance = generate_instance(30, 0)
    assert pareto_front(instance, DELIVERY).status == "proven"
    with pytest.raises(InputError, match="1,073,741,823 sets"):
        pareto_front(instance, DELIVERY, "enumeration")


def test_generated_instances_repeat_and_keep_to_appendix_a_9():
    instance = generate_instance(50, 7)
    assert instance == generate_instance(50, 7) != generate_instance(50, 8)
    for source in instance.suppliers:
        assert source.capacity in range(100, 201, 10)
        assert 0.1 <= source.lead_time <= 0.5
        assert 100 <= source.per_shipment.cost <= 250
        assert 100 <= source.per_shipment.emissions <= 750
