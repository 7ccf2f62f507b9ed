"""The stages of the search among families of rules. It asks for trials, and simulates none."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.analysis.execution.search import GridSearch, Parameter, Point, Resolution
from greensource.analysis.models.tuned_order_up_to.family import Choice, Family
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts

# The last line's values are 1/512 of the first line's length apart.
_LEVELS_ALONE = Resolution(first_points=9, points=9, refinements=3)
# With a reorder point, cost dips wherever a lot lasts a whole number of periods. Every split gets
# a rough look, and the most promising get a first line that is dense enough to find each dip.
_ROUGH = Resolution(first_points=9, points=5, refinements=1)
_THOROUGH = Resolution(first_points=33, points=5, refinements=4, sweeps=2)
_FINALISTS = 2
# Where demand is in whole units, the whole numbers this near to the best point are tried too.
_WHOLE_REACH = 2
_WHOLE_NUMBERS = Resolution(2 * _WHOLE_REACH + 1, points=5, refinements=0, sweeps=2)
_PATHS_TO_SEE_DEMAND = 8
# Costs that agree to so many digits differ by rounding, which must not steer the search.
_DIGITS = 10


class Trial(NamedTuple):
    """A rule to simulate."""

    family: Family
    point: Point

    @property
    def choices(self) -> dict[str, Choice]:
        return self.family.choices(self.point)


class Merit(NamedTuple):
    """How often the store overflows, and then the cost. Less is better."""

    overflows: float
    cost: float

    @classmethod
    def of(cls, overflows: float, cost: float) -> Merit:
        return cls(float(overflows), float(f"{cost:.{_DIGITS}g}"))


class _Found(NamedTuple):
    """The best rule of a family."""

    trial: Trial
    merit: Merit


# Yields trials, is sent their merits, and returns the best trial.
Search: TypeAlias = Generator[list[Trial], list[Merit], Trial]
_Stage: TypeAlias = Generator[list[Trial], list[Merit], _Found]


def with_whole_demand(facts: Facts, seed: int) -> set[str]:
    """The items whose demand comes in whole units."""
    sampler = Sampler(facts, seed, 0, _PATHS_TO_SEE_DEMAND, TUNING)
    return {
        name for name, item in facts.items.items() if not np.any(sampler.demand(item.demand, 1) % 1)
    }


def best_rule(families: Sequence[Family], ends_whole: bool = False) -> Search:
    """The search for the best of these families' rules, and at last for whole numbers near it."""
    merits: dict[Trial, Merit] = {}
    best = yield from _best_of(families, merits)
    family, point = best.trial
    if longer_lots := family.longer_lots(point):
        rival = yield from _search(family, longer_lots, _THOROUGH, merits)
        best = min(best, rival, key=_merit)
    if ends_whole:
        whole = yield from _search(family, _nearby(best.trial), _WHOLE_NUMBERS, merits)
        best = min(whole, best, key=_merit)
    return best.trial


def _merit(found: _Found) -> Merit:
    return found.merit


def _best_of(families: Sequence[Family], merits: dict[Trial, Merit]) -> _Stage:
    bunched = [each for each in families if each.has_reorder_points]
    if len(bunched) > _FINALISTS:
        rough = []
        for family in bunched:
            rough.append((yield from _search(family, family.parameters, _ROUGH, merits)))
        bunched = [each.trial.family for each in sorted(rough, key=_merit)[:_FINALISTS]]
    found = []
    for family in [*(each for each in families if not each.has_reorder_points), *bunched]:
        resolution = _THOROUGH if family.has_reorder_points else _LEVELS_ALONE
        found.append((yield from _search(family, family.parameters, resolution, merits)))
    return min(found, key=_merit)


def _nearby(trial: Trial) -> list[Parameter]:
    centres = map(round, trial.point)
    return [
        Parameter(centre - _WHOLE_REACH, centre + _WHOLE_REACH, allowed.floor)
        for centre, allowed in zip(centres, trial.family.parameters, strict=True)
    ]


def _search(
    family: Family,
    parameters: Sequence[Parameter],
    resolution: Resolution,
    merits: dict[Trial, Merit],
) -> _Stage:
    """The family's best rule within these parameters. `merits` keeps all that has been tried."""
    grid = GridSearch(parameters, resolution)
    while line := grid.next_line():
        trials = [Trial(family, family.settled(point)) for point in line]
        if new := [trial for trial in dict.fromkeys(trials) if trial not in merits]:
            merits.update(zip(new, (yield new), strict=True))
        for point, trial in zip(line, trials, strict=True):
            # Of rules that cost the same, as when capacity binds, the lowest is the best.
            grid.record(point, (*merits[trial], *map(abs, point)))
    return _Found(Trial(family, grid.best), merits[Trial(family, family.settled(grid.best))])
