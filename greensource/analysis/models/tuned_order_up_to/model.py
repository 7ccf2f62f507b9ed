"""A baseline with no formula at all: the order-up-to level that did best in simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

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
from greensource.optimize.model import Model
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import ONLY, OrderUpTo
from greensource.scenarios.fields import Shares, Whole
from greensource.scenarios.schema.buyer import Facts

_OBJECTIVE = "cost"
_FORECAST = ("cost", "emissions", "units_short", "fill_rate", "on_hand")
# The last line's values are 1/512 of the first line's length apart.
_RESOLUTION = Resolution(first_points=9, points=9, refinements=3)
# Each way to share an order takes a search of its own, so only the cheapest suppliers are tried.
_MOST_SUPPLIERS = 6
# A busy period's demand is this many standard deviations above its mean.
_BUSY_SDS = 2


class TunedOrderUpTo(Model):
    """Tunes each item's level, and the shares unless they are given, for least mean cost."""

    plans_by_simulation: ClassVar[bool] = True

    shares: Shares | None = None
    replications: Annotated[Whole, Field(ge=2, le=100_000)] = 300
    seed: Whole = 0

    def plan(self, facts: Facts) -> Plan:
        splits = [self.shares] if self.shares else _splits(facts, self.candidates(facts))
        with Backend(Compute(workers=1)) as backend:
            found = [self._best_levels(facts, shares, backend) for shares in splits]
        best = min(found, key=lambda tuned: tuned.means[_OBJECTIVE])
        return Plan(best.plan.rule, Prediction(best.means, status="heuristic"), self.model)

    def _best_levels(self, facts: Facts, shares: dict[str, float], backend: Backend) -> Tuned:
        """The best level for each item, when every order is shared in this way."""
        items = list(facts.items) if len(facts.items) > 1 else [ONLY]

        def plan_at(levels: Point) -> Plan:
            by_item = dict(zip(items, levels, strict=True))
            return Plan(OrderUpTo.model_construct(level=by_item, shares={ONLY: shares}))

        tuning = Tuning(
            self.model,
            world=facts,
            planned=facts,
            parameters=_levels(facts, shares),
            resolution=_RESOLUTION,
            plans_at=lambda points: [plan_at(levels) for levels in points],
            score=_cost_then_stock,
        )
        [tuned] = search([tuning], _FORECAST, self.replications, self.seed, backend)
        return tuned


def _splits(facts: Facts, candidates: Sequence[str]) -> Iterator[dict[str, float]]:
    """Each of the cheapest suppliers alone, and the cheapest few by their capacities."""
    cheapest_first = sorted(candidates, key=lambda supplier: _price(facts, supplier))
    capacities: dict[str, float] = {}
    for supplier in cheapest_first[:_MOST_SUPPLIERS]:
        yield {supplier: 1.0}
        capacities[supplier] = _capacity(facts, supplier)
        total = sum(capacities.values())
        if len(capacities) > 1 and total:
            yield {name: capacity / total for name, capacity in capacities.items()}


def _price(facts: Facts, supplier: str) -> float:
    """What the supplier asks for one unit of every item."""
    horizon = facts.time.horizon
    return sum(facts.terms(supplier, item).purchase.cost.average(horizon) for item in facts.items)


def _capacity(facts: Facts, supplier: str) -> float:
    """Its capacity over all items. Where it has no limit, the buyer's peak demand stands in."""
    horizon = facts.time.horizon
    peak = sum(item.demand.means(horizon).max() for item in facts.items.values())
    limits = [facts.terms(supplier, item).capacity for item in facts.items]
    return sum(limit.average(horizon) if limit else peak for limit in limits)


def _levels(facts: Facts, shares: dict[str, float]) -> list[Parameter]:
    """For each item, from nothing to twice what busy periods take until the next order is in."""
    horizon = facts.time.horizon
    periods = 1 + max(facts.suppliers[name].lead_time.average(horizon) for name in shares)
    levels = []
    for item in facts.items.values():
        busy = (item.demand.means(horizon) + _BUSY_SDS * item.demand.sds(horizon)).max()
        levels.append(Parameter(0.0, float(2 * periods * busy), floor=0.0))
    return levels


def _cost_then_stock(levels: Point, metrics: Metrics) -> Score:
    """Of levels that cost the same, as when capacity binds, the lowest is the best."""
    return (float(metrics[_OBJECTIVE].mean()), *levels)
