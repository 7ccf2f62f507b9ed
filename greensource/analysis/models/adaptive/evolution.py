"""CMA-ES over all of an item's numbers at once, for every item of a group in step."""

from __future__ import annotations

import math

import numpy as np

from greensource.analysis.models.adaptive.bench import Bench
from greensource.analysis.models.adaptive.goal import Goal, Merit
from greensource.analysis.models.adaptive.line_search import Tried, better_of
from greensource.arrays import Array, Ints

# The search begins this many steps wide.
_FIRST_WIDTH = 0.7
# With fewer numbers than this, searching them one at a time has done all that can be done.
_FEWEST_NUMBERS = 2
# The parts of the search, as shares of its length, over which the centre is averaged.
_STRETCHES = ((0.5, 0.9), (0.9, 1.0))


class _ItemSearch:
    """One item's population. A point says how many steps each free number is from its start."""

    def __init__(self, free: tuple[Ints, ...], population: int, seed: int) -> None:
        self.free = free
        # It loads scipy.stats, which checking a scenario should not wait for.
        from cmaes import CMA

        rows, _ = free
        self.strategy = CMA(
            np.zeros(len(rows)), _FIRST_WIDTH, seed=seed, population_size=population
        )
        self._points: list[Array] = []
        self.centres: list[Array] = []

    def ask(self) -> Array:
        self._points.append(self.strategy.ask())
        return self._points[-1]

    def tell(self, misses: Array, costs: Array) -> None:
        # The strategy goes by rank alone, so ranks can stand for a merit of two figures.
        ranks = np.argsort(np.lexsort((costs, misses)))
        self.strategy.tell(list(zip(self._points, map(float, ranks), strict=True)))
        self._points = []
        self.centres.append(self.strategy.mean.copy())


def evolved(
    bench: Bench, goal: Goal, start: Tried, steps: Array, trials: int, seed: int
) -> list[Tried]:
    """What so many trials come to: the population's centre at a few times, and last the best.

    The best owes something to luck on these paths. A centre owes less, and often does better on
    others.
    """
    offers = bench.offers
    counts = np.bincount(offers.item, (steps != 0).sum(axis=1), len(offers.items))
    if counts.max(initial=0) < _FEWEST_NUMBERS:
        return [start]
    # Hansen's default.
    population = 4 + int(3 * math.log(counts.max()))
    searches = {
        int(item): _ItemSearch(np.nonzero(steps * (offers.item == item)[:, None]), population, seed)
        for item in np.flatnonzero(counts >= _FEWEST_NUMBERS)
    }
    best = start
    for _ in range(trials // population):
        merits = []
        for _ in range(population):
            moves = np.zeros(steps.shape)
            for search in searches.values():
                moves[search.free] = search.ask()
            tried = Tried.on(bench, start.numbers + moves * steps)
            merits.append(goal.merit(tried.scores))
            best = better_of(bench, goal, best, tried)
        generation = Merit._make(map(np.array, zip(*merits, strict=True)))
        for item, search in searches.items():
            search.tell(generation.miss[:, item], generation.cost[:, item])
        if not np.ptp(generation.cost, axis=0).any():
            break
    centres = []
    for first, stop in _STRETCHES:
        moves = np.zeros(steps.shape)
        for search in searches.values():
            count = len(search.centres)
            stretch = search.centres[int(first * count) : math.ceil(stop * count)]
            moves[search.free] = np.mean(stretch, axis=0)
        centres.append(Tried.on(bench, start.numbers + moves * steps))
    return [*centres, best]
