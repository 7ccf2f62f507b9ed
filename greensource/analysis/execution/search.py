"""Re-tuning a reorder point by simulation, with the suppliers and quantities left as planned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.policies.plan import Plan
from greensource.policies.rules.buyer import ReorderPoint
from greensource.scenarios.randomness.streams import TUNING

# Shifts are whole numbers of this share of the scale, so that none is simulated twice.
_FINEST = 1 / 9
_MOST_ROUNDS = 12


def shifted(plan: Plan, by: float) -> Plan:
    assert isinstance(plan.rule, ReorderPoint)
    points = {item: point + by for item, point in plan.rule.reorder_point.items()}
    return Plan(plan.rule.model_copy(update={"reorder_point": points}))


@dataclass
class _Search:
    """A pattern search: stride on while the best lies at an edge, and close in when it does not."""

    stride: int = 9
    best: int = 0
    scores: dict[int, float] = field(default_factory=dict)

    def wanted(self) -> list[int]:
        around = (self.best + step * self.stride for step in range(-2, 3))
        return [shift for shift in around if shift not in self.scores]

    def advance(self) -> None:
        best = min(self.scores, key=lambda shift: (self.scores[shift], abs(shift)))
        at_edge = best in (min(self.scores), max(self.scores))
        self.best, self.stride = best, self.stride * 3 if at_edge else self.stride // 3


def retune(
    cases: Sequence[Case],
    scales: Sequence[float],
    metric: str,
    replications: int,
    seed: int,
    backend: Backend,
) -> list[Mapping[str, Plan]]:
    """Each case's plans with the reorder point that minimises `metric` on the tuning paths.

    A case's scale is roughly how far its points may be out.
    """
    searches = [{name: _Search() for name in case.plans} for case in cases]
    for _ in range(_MOST_ROUNDS):
        trials, owners = [], []
        for case, scale, own in zip(cases, scales, searches, strict=True):
            asked = [(name, shift) for name, search in own.items() for shift in search.wanted()]
            plans = {
                f"{name} {shift}": shifted(case.plans[name], shift * _FINEST * scale)
                for name, shift in asked
            }
            if plans:
                trials.append(Case(case.world, case.planned, plans))
                owners.append([(own[name], shift) for name, shift in asked])
        if not trials:
            break
        outcomes = evaluate(trials, replications, seed, backend, purpose=TUNING, metrics=[metric])
        for askers, results in zip(owners, outcomes, strict=True):
            for (search, shift), outcome in zip(askers, results.values(), strict=True):
                search.scores[shift] = float(outcome.metrics[metric].mean())
        for own in searches:
            for search in own.values():
                search.advance()
    return [
        {name: shifted(case.plans[name], s.best * _FINEST * scale) for name, s in own.items()}
        for case, scale, own in zip(cases, scales, searches, strict=True)
    ]
