"""What a user may ask of the closed-loop model."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from greensource.optimize.model import Model, ScheduleOptions, SolverOptions
from greensource.optimize.ranking.supplier_scores import ScoreSource
from greensource.scenarios.fields import (
    Flag,
    Fraction,
    Name,
    Number,
    Positive,
    Table,
    Whole,
    distinct,
)
from greensource.scenarios.schema.buyer import MOST_SCENARIOS


class ObjectiveWeights(Table):
    """How much each objective counts in the compromise (43)."""

    cost: Number = 1.0
    emissions: Number = 1.0
    green_score: Number = 1.0

    @model_validator(mode="after")
    def _something_counts(self) -> Self:
        if not (self.cost or self.emissions or self.green_score):
            raise ValueError("must not all be 0")
        return self


class DeviationWeights(Table):
    """Lambda 1 and lambda 2: the price of the mean absolute deviation between scenarios."""

    cost: Number = 15.0
    emissions: Number = 15.0


class LoopOptions(Model, SolverOptions, ScheduleOptions):
    """`imbalance_price` is omega. `samples` draws that many scenarios in place of listed ones."""

    # A plan takes up to seven solves, and trucks cost little beside the goods that they carry.
    time_limit: Positive = 30.0
    gap: Fraction = 1e-6
    weights: ObjectiveWeights = ObjectiveWeights()
    deviation_weights: DeviationWeights = DeviationWeights()
    imbalance_price: Number | None = None
    min_supply: Fraction = 0.0
    max_supply: Annotated[Number, Field(ge=1)] | None = None
    max_backlog: Number | None = None
    samples: Annotated[Whole, Field(ge=1, le=MOST_SCENARIOS)] | None = None
    seed: Whole = 0
    scores: ScoreSource = "stated"
    green_scores: Annotated[tuple[Name, ...], AfterValidator(distinct)] | None = None
    nominal: Flag = False
    as_published: Flag = False

    @model_validator(mode="after")
    def _one_source_of_scenarios(self) -> Self:
        if self.nominal and self.samples:
            raise ValueError("nominal plans for the means alone, so it takes no samples")
        return self

    @property
    def backlog_share(self) -> float:
        """The backlog that is not priced as imbalance, as a share of the period's demand."""
        return 0.05 if self.max_backlog is None else self.max_backlog

    @property
    def supply_ceiling(self) -> float | None:
        """The most to supply, as a multiple of what any scenario needs. The paper sets none."""
        return self.max_supply or (None if self.as_published else 1.0)
