"""A baseline with no formula at all: the order-up-to rule that did best in simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.search import (
    Metrics,
    Parameter,
    Point,
    Resolution,
    Score,
    Tuned,
    Tuning,
    search,
)
from greensource.analysis.models.tuned_order_up_to.family import Family
from greensource.analysis.models.tuned_order_up_to.splits import given_split, sellers, splits_to_try
from greensource.analysis.stats.breaches import RANDOM_MINIMUM, STORE
from greensource.errors import Notice
from greensource.formatting import number
from greensource.optimize.ignored_facts.table import first_few
from greensource.optimize.model import Model
from greensource.policies.metrics import NET, as_judged
from greensource.policies.plan import Plan, Prediction
from greensource.scenarios.fields import Shares, Whole
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts

_FORECAST = ("cost", "emissions", *NET.values(), "units_short", "fill_rate", "on_hand")
# The limits that rounding to the terms cannot keep by itself.
_AT_RISK = (STORE, RANDOM_MINIMUM)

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


class _Found(NamedTuple):
    """The best rule of a family."""

    family: Family
    tuned: Tuned


class TunedOrderUpTo(Model):
    """Tunes each item's level, and the shares unless they are given, for least mean cost.

    The cost is the net one where the business continues. Orders are rounded to the suppliers'
    terms, and the store is kept on every tuning path if it can be. Where an order has a fixed
    charge or a minimum size, each item's reorder point is tuned too.
    """

    plans_by_simulation: ClassVar[bool] = True

    shares: Shares | None = None
    replications: Annotated[Whole, Field(ge=2, le=100_000)] = 300
    seed: Whole = 0

    def plan(self, facts: Facts) -> Plan:
        if self.shares:
            sold_by = sellers(facts, [name for name, share in self.shares.items() if share])
            splits = [given_split(self.shares, sold_by)]
        else:
            sold_by = sellers(facts, self.candidates(facts))
            splits = splits_to_try(facts, self.candidates(facts), sold_by)
        best = self._best_of(facts, [Family(facts, split) for split in splits])
        if longer_lots := best.family.longer_lots(best.tuned.point):
            [rival] = self._search(facts, [best.family], _THOROUGH, longer_lots)
            best = min(best, rival, key=_merit)
        if self._has_whole_demand(facts):
            best = min(self._in_whole_numbers(facts, best), best, key=_merit)
        prediction = Prediction(
            {name: best.tuned.means[name] for name in _FORECAST},
            warnings=tuple(_cautions(facts, sold_by, best)),
            status="heuristic",
        )
        return Plan(best.tuned.plan.rule, prediction, self.model)

    def _best_of(self, facts: Facts, families: Sequence[Family]) -> _Found:
        plain = [each for each in families if not each.has_reorder_points]
        bunched = [each for each in families if each.has_reorder_points]
        if len(bunched) > _FINALISTS:
            rough = sorted(self._search(facts, bunched, _ROUGH), key=_merit)
            bunched = [each.family for each in rough[:_FINALISTS]]
        found = self._search(facts, plain, _LEVELS_ALONE) + self._search(facts, bunched, _THOROUGH)
        return min(found, key=_merit)

    def _has_whole_demand(self, facts: Facts) -> bool:
        sampler = Sampler(facts, self.seed, 0, _PATHS_TO_SEE_DEMAND, TUNING)
        return not any(np.any(sampler.demand(item.demand, 1) % 1) for item in facts.items.values())

    def _in_whole_numbers(self, facts: Facts, found: _Found) -> _Found:
        nearby = []
        for value, allowed in zip(found.tuned.point, found.family.parameters, strict=True):
            centre = round(value)
            nearby.append(Parameter(centre - _WHOLE_REACH, centre + _WHOLE_REACH, allowed.floor))
        [whole] = self._search(facts, [found.family], _WHOLE_NUMBERS, nearby)
        return whole

    def _search(
        self,
        facts: Facts,
        families: Sequence[Family],
        resolution: Resolution,
        parameters: Sequence[Parameter] | None = None,
    ) -> list[_Found]:
        """The best rule of each family, within its own parameters unless others are given."""
        objective = as_judged("cost", facts.time.ending).name

        def score(point: Point, metrics: Metrics) -> Score:
            """Of rules that cost the same, as when capacity binds, the lowest is the best."""
            cost = float(f"{metrics[objective].mean():.{_DIGITS}g}")
            return (float(metrics[STORE.metric].mean()), cost, *map(abs, point))

        def tuning(family: Family) -> Tuning:
            return Tuning(
                self.model,
                world=facts,
                planned=facts,
                parameters=parameters or family.parameters,
                resolution=resolution,
                plans_at=lambda points: [Plan(family.rule_at(point)) for point in points],
                score=score,
            )

        metrics = (*_FORECAST, "replenishments", *(limit.metric for limit in _AT_RISK))
        tunings = [tuning(family) for family in families]
        with Backend(Compute(workers=1)) as backend:
            found = search(tunings, metrics, self.replications, self.seed, backend)
        return list(map(_Found, families, found))


def _merit(found: _Found) -> Score:
    """How often the store overflows, and then the cost. Less is better."""
    overflows, cost, *_ = found.tuned.score
    return overflows, cost


def _cautions(facts: Facts, sold_by: Mapping[str, Sequence[str]], best: _Found) -> Iterator[Notice]:
    if unsold := [item for item, names in sold_by.items() if not names]:
        yield Notice(
            "no-supplier",
            f"No order for {first_few(unsold)} is placed: at every supplier that the policy may "
            "use, the capacity is zero or below the minimum order.",
        )
    elif best.tuned.means["units_short"] and not best.tuned.means["replenishments"]:
        yield Notice(
            "no-orders",
            "The best rule found never orders: running short costs less than any order that "
            "keeps the stated limits.",
        )
    for limit in _AT_RISK:
        if times := best.tuned.means[limit.metric] * facts.time.divisor:
            yield Notice(
                "breaks-limit",
                f"The best rule found still {limit.deed}, {number(times, 2)} times a run.",
            )
    if endless := best.family.without_end(best.tuned.point):
        yield Notice(
            "at-the-edge",
            f"Cost falls without end as the level of {first_few(endless)} rises. Check that its "
            "closing_value is not above what a unit costs.",
        )
