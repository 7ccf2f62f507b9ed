"""How sure a solve is of its plan: the plan's value against a bound that no plan can beat."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from greensource.errors import Notice

# A plan within this share of the bound counts as optimal.
OPTIMAL_GAP = 1e-6
# A gap below this is the rounding of sums.
_NO_GAP = 1e-12


def gap_between(objective: float, bound: float) -> float:
    """How far a value is from the bound, as a share of the bound, or of 1 if that is less."""
    gap = abs(objective - bound) / max(abs(bound), 1.0)
    return gap if gap > _NO_GAP else 0.0


def not_proven(gap: float | None, explanation: str) -> Notice:
    """The warning on a plan that may not be the best, with the reason or the remedy."""
    within = "" if gap is None else f"; it is within {gap:.3%} of the best possible"
    return Notice("not-proven-optimal", f"The plan is not proven optimal{within}. {explanation}")


@dataclass(frozen=True)
class Solved:
    """The solver's report on a plan.

    Attributes:
        status: "optimal", or "feasible" when optimality is not proven.
        objective: The plan's value.
        bound: A value that no plan can beat, if one is known.
        gap: The distance between the two, as a share of the bound.
        doubts: Why the plan may not be the best, where more time would not settle it.
    """

    status: Literal["optimal", "feasible"]
    objective: float
    bound: float | None
    gap: float | None
    doubts: tuple[Notice, ...] = ()

    @classmethod
    def against(cls, objective: float, bound: float | None, reason: str | None = None) -> Solved:
        """The report on a plan of this value. `reason` explains a gap, should there be one."""
        gap = None if bound is None else gap_between(objective, bound)
        if gap is not None and gap <= OPTIMAL_GAP:
            return cls("optimal", objective, bound, gap)
        doubts = (not_proven(gap, reason),) if reason else ()
        return cls("feasible", objective, bound, gap, doubts)

    def doubted(self, doubt: Notice, gap: float | None = None) -> Solved:
        """This report, once it is known that a better plan may lie outside the formulation."""
        doubts = (*self.warnings, doubt)
        return replace(self, status="feasible", bound=None, gap=gap, doubts=doubts)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if self.status == "optimal":
            return ()
        return self.doubts or (not_proven(self.gap, "Raise time_limit or lower gap."),)
