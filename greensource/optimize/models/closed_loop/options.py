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
from greensource.scenarios.schema.limits import MOST_SCENARIOS

# The `max_backlog` that holds unless one is stated.
_USUAL_BACKLOG = 0.05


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

    def of(self, side: str) -> float:
        return self.cost if side == "cost" else self.emissions


class LoopOptions(Model, SolverOptions, ScheduleOptions):
    """The options of closed-loop.

    Attributes:
        weights: How much each objective counts in the compromise.
        deviation_weights: The price of cost and emissions differing between scenarios.
        imbalance_price: The price of a unit by which a scenario misses the stock plan: omega.
        min_supply: The least share of its demand that every scenario is supplied with.
        max_supply: The most to supply, as a multiple of what any scenario needs.
        max_backlog: The share of a period's demand that may wait without a further price.
        samples: Draw this many scenarios, in place of those listed.
        seed: Of the planners' random streams.
        scores: Whether suppliers' scores are stated, or come from TOPSIS.
        green_scores: The scores that add up to the green score. By default, all.
        nominal: Plan for one scenario, with every quantity at its mean.
        as_published: Keep the paper's choices, under which a plan may serve little demand.
    """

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
        return _USUAL_BACKLOG if self.max_backlog is None else self.max_backlog

    @property
    def supply_ceiling(self) -> float | None:
        """The most to supply, as a multiple of what any scenario needs. The paper sets none."""
        return self.max_supply or (None if self.as_published else 1.0)
