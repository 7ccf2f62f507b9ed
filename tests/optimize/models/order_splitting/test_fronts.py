import numpy as np
import pytest

from greensource.optimize.models.order_splitting.dominance import dominance, stretches
from greensource.optimize.models.order_splitting.front import Front, SplitPlan
from greensource.optimize.models.order_splitting.instance import SPLITTING


def front(*points):
    """A front of (supplier, cost, emissions)."""
    return Front.of(SplitPlan(SPLITTING, 0, {name: 1}, *figures, 0, 0) for name, *figures in points)


def test_least_cost_joins_one_set_but_not_two():
    least = front(("a", 1, 10), ("a", 3, 8), ("b", 7, 4)).least_cost(np.array([11, 9, 6, 4, 3]))
    assert least.tolist() == [1, 2, 7, 7, np.inf]


@pytest.mark.parametrize(
    ("other", "verdict", "winners"),
    [
        ([("a", 2, 11), ("a", 4, 9)], "first", ["first"]),
        ([("a", 0.5, 7)], "second", ["second"]),
        ([("a", 1, 10), ("a", 2, 9), ("a", 3, 8)], "tie", ["tie"]),
        ([("b", 0.5, 12), ("c", 5, 9)], "neither", ["first", "second"]),
    ],
)
def test_dominance(other, verdict, winners):
    first, second = front(("a", 1, 10), ("a", 3, 8)), front(*other)
    assert dominance(first, second) == verdict
    assert [stretch.winner for stretch in stretches(first, second)] == winners
