"""The search, on functions whose least point is known, and on a buyer with certain demand."""

import pytest

from greensource import Compute, InfeasibleError, load_scenario
from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.execution.search import GridSearch, Parameter, Resolution, Tuning, search
from tests.builders import shop

RESOLUTION = Resolution(first_points=5, points=9, refinements=3)


def minimise(function, parameters, resolution=RESOLUTION):
    """The best point, and every point that was tried."""
    grid = GridSearch(parameters, resolution)
    tried = []
    while line := grid.next_line():
        tried += line
        for point in line:
            grid.record(point, (function(*point),))
    return grid.best, tried


def test_it_closes_in_to_its_last_spacing_and_tries_nothing_twice():
    [best], tried = minimise(lambda x: (x - 3.3) ** 2, [Parameter(0, 8)])
    assert best == pytest.approx(3.3, abs=2 / 4**3 / 2)
    assert len(set(tried)) == len(tried)


@pytest.mark.parametrize("least", [-700.3, 41.7])
def test_a_search_that_ends_at_its_edge_widens_only_if_it_may(least):
    [widened], _ = minimise(lambda x: abs(x - least), [Parameter(0, 8, widens=True)])
    assert widened == pytest.approx(least, abs=2 / 4**3 / 2)
    [confined], _ = minimise(lambda x: abs(x - least), [Parameter(0, 8)])
    assert -3 < confined < 11


def test_widening_stops_at_the_floor_and_keeps_to_whole_numbers():
    best, tried = minimise(lambda x: x, [Parameter(20, 30, floor=-3, decimals=0, widens=True)])
    assert best == min(tried) == (-3,)
    assert all(x.is_integer() for (x,) in tried)


def test_a_score_that_falls_without_end_still_ends_the_search():
    [best], tried = minimise(lambda x: -x, [Parameter(0, 1, widens=True)])
    assert best > 1000
    assert len(tried) < 100


def test_parameters_that_depend_on_each_other():
    def bowl(x, y):
        return (x - 2) ** 2 + (y - 25) ** 2 + (x - 2) * (y - 25) / 2

    parameters = [Parameter(0, 8, widens=True), Parameter(0, 8, widens=True)]
    best, _ = minimise(bowl, parameters, Resolution(5, points=9, refinements=3, sweeps=2))
    assert best == pytest.approx((2, 25), abs=0.05)


def tuning(demand, highest_feasible):
    """Certain demand, so that the best level is that demand."""
    item = {"demand": demand, "holding": {"cost": 1}, "backlog": {"cost": 9}}
    scenario = load_scenario(shop(1, item, policy={"rule": "order-up-to", "level": 0}))

    def plan_at(level):
        if level > highest_feasible:
            return None
        return make_plans(scenario.with_settings({"policies.p.level": level}))["p"]

    return Tuning(
        "p",
        scenario.facts,
        scenario.facts,
        [Parameter(0, 16, floor=0, decimals=0)],
        RESOLUTION,
        plans_at=lambda points: [plan_at(*point) for point in points],
        score=lambda _, metrics: (metrics["cost"].mean(),),
    )


def test_tunings_side_by_side_each_find_their_best_feasible_point():
    with Backend(Compute(workers=1)) as backend:
        free, limited = search([tuning(7, 99), tuning(13, 10)], ["cost"], 2, 1, backend)
    assert (free.point, free.means) == ((7,), {"cost": 0})
    assert (limited.point, limited.means) == ((10,), {"cost": 3 * 9})
    assert limited.plan.rule.as_table()["level"] == 10


def test_a_policy_with_no_plan_anywhere_is_infeasible():
    with Backend(Compute(workers=1)) as backend, pytest.raises(InfeasibleError, match="'p' has no"):
        search([tuning(7, -1)], ["cost"], 2, 1, backend)
