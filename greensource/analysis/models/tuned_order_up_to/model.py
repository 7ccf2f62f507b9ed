"""A baseline with no formula at all: the order-up-to level that did best in simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.optimize.model import Model
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules.buyer import ONLY, OrderUpTo
from greensource.scenarios.fields import Shares, Whole
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.schema.buyer import Facts

_FORECAST = ("cost", "emissions", "units_short", "fill_rate", "on_hand")
_POINTS, _ROUNDS, _MOST_SPLITS = 9, 4, 6


class TunedOrderUpTo(Model):
    """Tunes each item's level, and the shares unless they are given, for least mean cost."""

    plans_by_simulation: ClassVar[bool] = True

    shares: Shares | None = None
    replications: Annotated[Whole, Field(ge=2, le=100_000)] = 300
    seed: Whole = 0

    def _splits(self, facts: Facts) -> Iterator[dict[str, float]]:
        """Each of the cheapest suppliers alone, and the cheapest few by their capacities."""
        if self.shares:
            yield self.shares
            return
        horizon = facts.time.horizon
        terms = {s: [facts.terms(s, item) for item in facts.items] for s in self.candidates(facts)}
        cheapest = sorted(
            terms, key=lambda s: sum(t.purchase.cost.average(horizon) for t in terms[s])
        )
        most = sum(item.demand.means(horizon).max() for item in facts.items.values())
        sizes: dict[str, float] = {}
        for name in cheapest[:_MOST_SPLITS]:
            yield {name: 1.0}
            sizes[name] = sum(
                t.capacity.average(horizon) if t.capacity else most for t in terms[name]
            )
            if len(sizes) > 1 and (total := sum(sizes.values())):
                yield {supplier: size / total for supplier, size in sizes.items()}

    def _forecasts(self, facts: Facts, rules: Sequence[OrderUpTo]) -> list[dict[str, float]]:
        case = Case(facts, facts, {str(place): Plan(rule) for place, rule in enumerate(rules)})
        with Backend(Compute(workers=1)) as backend:
            [found] = evaluate(
                [case], self.replications, self.seed, backend, purpose=TUNING, metrics=_FORECAST
            )
        return [{name: float(v.mean()) for name, v in o.metrics.items()} for o in found.values()]

    def _tuned(self, facts: Facts, shares: dict[str, float]) -> tuple[OrderUpTo, dict[str, float]]:
        horizon = facts.time.horizon
        cover = 1 + max(facts.suppliers[name].lead_time.average(horizon) for name in shares)
        most = {
            name if len(facts.items) > 1 else ONLY: float(
                2 * cover * (item.demand.means(horizon) + 2 * item.demand.sds(horizon)).max()
            )
            for name, item in facts.items.items()
        }
        levels = {item: top / 2 for item, top in most.items()}
        for narrowing in (_POINTS // 2) ** np.arange(_ROUNDS):
            for item, top in most.items():
                grid = levels[item] + np.linspace(-1, 1, _POINTS) * top / 2 / narrowing
                rules = [
                    OrderUpTo.model_construct(
                        level=levels | {item: max(0.0, level)}, shares={ONLY: shares}
                    )
                    for level in grid.tolist()
                ]
                rule, forecast = min(
                    zip(rules, self._forecasts(facts, rules), strict=True),
                    key=lambda pair: pair[1]["cost"],
                )
                levels = rule.level
        return rule, forecast

    def plan(self, facts: Facts) -> Plan:
        tuned = (self._tuned(facts, shares) for shares in self._splits(facts))
        rule, forecast = min(tuned, key=lambda pair: pair[1]["cost"])
        return Plan(rule, Prediction(forecast, status="heuristic"), self.model)
