"""Every start of a group's search, as matrices that hold one rule for each item."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from greensource.analysis.models.adaptive import recursion
from greensource.analysis.models.adaptive.bench import Bench
from greensource.analysis.models.adaptive.numbers import ByPeriod, Column, unused
from greensource.analysis.models.adaptive.starts import Start, starts_for
from greensource.analysis.models.adaptive.task import Task
from greensource.analysis.models.adaptive.traits import Lane
from greensource.arrays import Array
from greensource.scenarios.offers import Offers


class LineUp(NamedTuple):
    """The starts, by where they come from.

    Attributes:
        usual: Those that follow the forecast. The first has the widest choice of suppliers.
        listed: Those that follow the recursion's lists.
        given: The task's own.
        lists: By offer, what the `listed` follow.
    """

    usual: list[Array]
    listed: list[Array]
    given: list[Array]
    lists: dict[int, ByPeriod]


def _matrices(by_item: Sequence[Sequence[Start]], offers: Offers) -> list[Array]:
    """Every item's first start, every item's second, and so on. An item's last one repeats."""
    matrices = []
    for place in range(max(map(len, by_item))):
        numbers = unused(len(offers))
        for starts in by_item:
            for offer, values in starts[min(place, len(starts) - 1)].items():
                numbers[offer, list(values)] = list(values.values())
        matrices.append(numbers)
    return matrices


def _given(task: Task, item: str, offers: Offers) -> list[Start]:
    return [
        {
            offers.index[item, supplier]: dict(zip(Column, source.numbers(), strict=True))
            for supplier, source in sources.items()
        }
        for sources in task.starts.get(item, ())
    ]


def _for_the_recursion(
    starts: Sequence[Start], lanes: Sequence[Lane], task: Task
) -> tuple[Start, Lane] | None:
    """The first start that has a single supplier, and one that the recursion fits."""
    for start in starts:
        for lane in lanes:
            if list(start) == [lane.offer] and recursion.applies_to(lane, task):
                return start, lane
    return None


def line_up(task: Task, bench: Bench, lanes: Sequence[Sequence[Lane]]) -> LineUp:
    """The starts of a task. Only an item that is tuned by itself gets the recursion's."""
    offers = bench.offers
    usual = [starts_for(own, task) for own in lanes]
    listed: list[Start] = []
    lists = {}
    if len(usual) == 1 and (found := _for_the_recursion(usual[0], lanes[0], task)):
        start, lane = found
        solved = recursion.solved(lane, task, bench)
        if solved.by_period is not None:
            lists[lane.offer] = solved.by_period
            listed = [recursion.with_lists(each, lane) for each in usual[0] if lane.offer in each]
        usual[0].append({lane.offer: start[lane.offer] | solved.following})
    given = [_given(task, item, offers) for item in offers.items]
    return LineUp(
        usual=_matrices(usual, offers),
        listed=_matrices([listed], offers),
        given=_matrices(given, offers),
        lists=lists,
    )
