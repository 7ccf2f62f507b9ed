"""Trade-offs between two objectives: which points are efficient, and how much they cover.

Points are rows of two numbers, and less is better in both. Negate a column to maximise it.

>>> points = np.array([[4.0, 1.0], [1.0, 4.0], [3.0, 3.0], [2.0, 2.0]])
>>> efficient(points).tolist()
[1, 3, 0]
>>> hypervolume(points, reference=np.array([5.0, 5.0]))
11.0
"""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array, Ints

# The reference point lies this share of the benchmark's range beyond its worst point, so that the
# two ends of a front count too.
_BEYOND_RANGE = 0.1
# A benchmark of one point has no range, so the reference lies at least this share beyond it.
_BEYOND_VALUE = 1e-6


def efficient(points: Array, tolerance: float = 0.0) -> Ints:
    """The Pareto filter: the points that no other matches or beats in both objectives.

    Args:
        points: A row for each point, and a column for each of the two objectives.
        tolerance: Figures that differ by no more than this share of their size count as equal,
            so that a solver's round-off cannot pass one point off as several.

    Returns:
        Their indices, from the least in the first objective to the least in the second. Of equal
        points, the earliest is kept.
    """
    order = np.lexsort((points[:, 1], points[:, 0]))
    second = points[order, 1]
    least_before = np.r_[np.inf, np.minimum.accumulate(second)[:-1]]
    kept = np.asarray(order[second < least_before])
    return _distinct(points, kept, tolerance) if tolerance else kept


def _distinct(points: Array, front: Ints, tolerance: float) -> Ints:
    """The front without the points whose advantage over a neighbour is within the tolerance."""
    kept = front[:1].tolist()
    for index in front[1:]:
        first, second = points[index]
        previous_first, previous_second = points[kept[-1]]
        if second >= previous_second - tolerance * abs(second):
            continue
        if first <= previous_first + tolerance * abs(previous_first):
            kept.pop()
        kept.append(index)
    return np.array(kept, dtype=np.int64)


def is_dominated(point: Array, rivals: Array) -> bool:
    """Whether some rival is as good as `point` in both objectives, and better in one."""
    no_worse = (rivals <= point).all(axis=1)
    better = (rivals < point).any(axis=1)
    return bool((no_worse & better).any())


def hypervolume(points: Array, reference: Array) -> float:
    """The area that `points` dominate below the `reference` point."""
    inside = points[(points < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    first, second = inside[efficient(inside)].T
    widths = np.diff(np.r_[first, reference[0]])
    return float(widths @ (reference[1] - second))


def hypervolume_share(points: Array, benchmark: Array) -> float:
    """The hypervolume of `points` as a share of the benchmark's, from just beyond its worst."""
    worst = benchmark.max(axis=0)
    margin = np.maximum(_BEYOND_RANGE * np.ptp(benchmark, axis=0), _BEYOND_VALUE * abs(worst))
    reference = worst + margin
    return hypervolume(points, reference) / hypervolume(benchmark, reference)
