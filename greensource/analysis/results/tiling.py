"""Which blocks of replications a run has, in a form that stays small however many they are."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter


def blocks_in(stretch: range) -> Iterator[range]:
    """The blocks of a stretch, which lists where each starts. Its step is their size."""
    return (range(start, start + stretch.step) for start in stretch)


def as_stretch(block: range) -> range:
    return range(block.start, block.stop, len(block) or 1)


def stretches_of(replications: range, size: int) -> list[range]:
    """The replications as stretches of blocks, cut at every multiple of `size`.

    >>> stretches_of(range(5, 43), 10)
    [range(5, 10, 5), range(10, 40, 10), range(40, 43, 3)]
    """
    first_cut = min(replications.start + -replications.start % size, replications.stop)
    last_cut = max(replications.stop - replications.stop % size, first_cut)
    head = as_stretch(range(replications.start, first_cut))
    tail = as_stretch(range(last_cut, replications.stop))
    return [stretch for stretch in (head, range(first_cut, last_cut, size), tail) if stretch]


@dataclass(frozen=True)
class Tiling:
    """Blocks that do not overlap, as stretches in order. There may be gaps between them."""

    stretches: tuple[range, ...] = ()

    @classmethod
    def of(cls, stretches: Iterable[range]) -> Tiling:
        """These stretches, joined where they can be. One that overlaps an earlier is left out."""
        joined: list[range] = []
        for stretch in sorted(filter(None, stretches), key=attrgetter("start", "stop")):
            if not joined or stretch.start > joined[-1].stop:
                joined.append(stretch)
            elif stretch.start == joined[-1].stop:
                if stretch.step == joined[-1].step:
                    joined[-1] = range(joined[-1].start, stretch.stop, stretch.step)
                else:
                    joined.append(stretch)
        return cls(tuple(joined))

    def __iter__(self) -> Iterator[range]:
        return (block for stretch in self.stretches for block in blocks_in(stretch))

    @property
    def replications(self) -> int:
        return sum(stretch.stop - stretch.start for stretch in self.stretches)

    def plus(self, stretches: Iterable[range]) -> Tiling:
        return Tiling.of([*self.stretches, *stretches])

    def within(self, count: int) -> Tiling:
        """The blocks that lie wholly in the first `count` replications."""
        return Tiling.of(each[: max(0, count - each.start) // each.step] for each in self.stretches)

    def cut_at(self, count: int) -> Tiling:
        """Without the block, if any, that has replications on both sides of `count`."""
        after = (each[max(0, -((each.start - count) // each.step)) :] for each in self.stretches)
        return self.within(count).plus(after)

    def gaps(self, count: int) -> list[range]:
        """The replications among the first `count` that no block within them has."""
        gaps = []
        reached = 0
        for stretch in self.within(count).stretches:
            gaps.append(range(reached, stretch.start))
            reached = stretch.stop
        gaps.append(range(reached, count))
        return [gap for gap in gaps if gap]
