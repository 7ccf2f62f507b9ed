"""The Pareto filter against brute force, and hypervolume against areas worked out by hand."""

import numpy as np
import pytest

from greensource.optimize.pareto import efficient, hypervolume, hypervolume_share, is_dominated


@pytest.mark.parametrize("seed", range(5))
def test_the_filter_keeps_what_pairwise_comparison_keeps(seed):
    points = np.random.default_rng(seed).integers(0, 12, (40, 2)).astype(float)
    distinct = {tuple(point) for point in points}
    unbeaten = [
        (x, y)
        for x, y in sorted(distinct)
        if not any(a <= x and b <= y for a, b in distinct - {(x, y)})
    ]
    assert [tuple(point) for point in points[efficient(points)]] == unbeaten
    assert {tuple(point) for point in points if not is_dominated(point, points)} == set(unbeaten)


def test_of_equal_points_the_earliest_is_kept():
    assert efficient(np.array([[2.0, 2], [1, 3], [2, 2]])).tolist() == [1, 0]


def test_an_advantage_within_the_tolerance_is_none():
    points = np.array([[-9.0, -1], [-9 + 1e-8, -2], [-5, -2 - 1e-8], [-1, -7]])
    assert efficient(points).tolist() == [0, 1, 2, 3]
    assert efficient(points, tolerance=1e-7).tolist() == [1, 3]


def test_hypervolume_of_a_staircase():
    points = np.array([[1.0, 4], [2, 2], [3, 3], [4, 1]])
    assert hypervolume(points, np.array([5, 5])) == 1 * 1 + 2 * 3 + 1 * 4
    assert hypervolume(points, np.array([1, 1])) == 0


def test_the_share_is_taken_from_a_tenth_of_the_range_beyond_the_worst():
    benchmark = np.array([[0.0, 10], [10, 0]])
    assert hypervolume_share(benchmark[:1], benchmark) == pytest.approx(11 / 21)
