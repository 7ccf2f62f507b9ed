"""What a comparison of the two fronts records."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

from greensource.analysis.models.order_splitting.comparison import Conditions
from greensource.analysis.models.order_splitting.schedules import NEITHER
from greensource.analysis.results.study_data import StudyData

# What a buyer may aim for.
LEAST_COST = "least cost"
EMISSION_TARGET = "emission target"
LEAST_EMISSIONS = "least emissions"


@dataclass(frozen=True)
class TargetVerdict:
    """Which schedule is better for one target.

    Attributes:
        target: `LEAST_COST`, `EMISSION_TARGET` or `LEAST_EMISSIONS`.
        emissions: The level of an emission target.
        metric: What the schedules are compared in.
        difference: Splitting minus delivery, as simulated.
        half_width: Half its 95% interval, which is zero if every run gave the same difference.
        winner: The schedule that is clearly better, or `NEITHER`.
        predicted_winner: The one that the formulas favour.
    """

    target: str
    emissions: float | None
    metric: str
    difference: float
    half_width: float
    winner: str
    predicted_winner: str

    @property
    def agreement(self) -> Literal["agrees", "disagrees", "unconfirmed"]:
        """How the formulas stand to the simulation."""
        if self.winner == NEITHER and self.half_width:
            return "unconfirmed"
        return "agrees" if self.winner == self.predicted_winner else "disagrees"


def quantity_column(supplier: str) -> str:
    """The column that holds what a plan orders from this supplier."""
    return f"quantity_{supplier}"


class FrontData(StudyData):
    """The tables have a row for each plan of the predicted "fronts", for each of those that were
    "simulated", and for the "verdicts" on each target with the plan to follow.

    Attributes:
        suppliers: Those that a plan could use.
    """

    kind: ClassVar[str] = "schedule-fronts"

    conditions: Conditions
    suppliers: tuple[str, ...]
