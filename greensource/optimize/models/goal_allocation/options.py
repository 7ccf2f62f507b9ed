"""What a user may ask of the goal programme. Goals and limits are for one period."""

from __future__ import annotations

from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, model_validator

from greensource.optimize.model import Model, SolverOptions
from greensource.optimize.ranking.supplier_scores import ScoreSource
from greensource.scenarios.fields import (
    Flag,
    Fraction,
    Name,
    Number,
    Probability,
    Table,
    Whole,
    distinct,
)

Goal = Literal["cost", "emissions", "social", "value"]
GOALS: tuple[Goal, ...] = get_args(Goal)
# These should stay below their targets, and have a risk limit. The others should reach theirs.
CEILINGS = ("cost", "emissions")
# The kinds of chance constraint, (12) to (15).
Chance = Literal["demand", "defects", "capacity", "min_order"]


class ByGoal(Table):
    """A number for some of the goals."""

    cost: Number | None = None
    emissions: Number | None = None
    social: Number | None = None
    value: Number | None = None

    def stated(self) -> dict[str, float]:
        return {name: value for name, value in self if value is not None}


class RiskLimits(Table):
    """Alpha and beta in (10) and (11): the most that each upper semi-deviation may be."""

    cost: Number | None = None
    emissions: Number | None = None


class Violations(Table):
    """The four epsilons of (12) to (15), where they differ from `violation`."""

    demand: Probability | None = None
    defects: Probability | None = None
    capacity: Probability | None = None
    min_order: Probability | None = None


class GoalOptions(Model, SolverOptions):
    """The options of goal-allocation.

    Attributes:
        goals: The target of each goal: g1 to g4.
        priorities: The order in which the goals are pursued.
        goal_weights: Minimise a weighted sum of the deviations instead: P1 to P4.
        scores: Whether suppliers' scores are stated, or come from TOPSIS.
        score_weights: How much each score counts in the value goal: W.
        risk_limits: The most that cost and emissions may be expected to exceed their means.
        waste_rate: The most defective units, as a share of demand: theta.
        violation: How often each chance constraint may break.
        violations: The same, for one kind of constraint.
        joint: Share that chance among the suppliers, so that they keep to it together.
        min_suppliers: The fewest suppliers to order from.
        max_suppliers: The most.
        full_trucks: Order whole truckloads only.
        use_defect_rates: Count only usable units towards demand.
        nominal: Take every quantity at its mean.
        as_published: Make the three changes under which the paper's tables were computed.
    """

    goals: ByGoal = ByGoal()
    priorities: Annotated[tuple[Goal, ...], AfterValidator(distinct)] = GOALS
    goal_weights: ByGoal | None = None
    scores: ScoreSource = "stated"
    score_weights: dict[Name, Number] | None = None
    risk_limits: RiskLimits = RiskLimits()
    waste_rate: Fraction | None = None
    violation: Probability = 0.1
    violations: Violations = Violations()
    joint: Flag = False
    min_suppliers: Whole = 0
    max_suppliers: Whole | None = None
    full_trucks: Flag = False
    use_defect_rates: Flag = False
    nominal: Flag = False
    as_published: Flag = False

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.max_suppliers is not None and self.min_suppliers > self.max_suppliers:
            raise ValueError(f"min_suppliers is above max_suppliers = {self.max_suppliers}")
        goals = self.goals.stated()
        if self.goal_weights is not None:
            if "priorities" in self.model_fields_set:
                raise ValueError(
                    "goals are ranked by priorities or summed by goal_weights: give one"
                )
            if unpaired := sorted(goals.keys() ^ self.goal_weights.stated().keys()):
                raise ValueError(f"goals and goal_weights must both name {' and '.join(unpaired)}")
        elif "priorities" in self.model_fields_set:
            unset = [name for name in self.priorities if name not in goals]
            if unset:
                raise ValueError(f"priorities names {' and '.join(unset)}, but goals has no target")
        return self

    @property
    def ranked_goals(self) -> dict[str, float]:
        """Each target, the most important first. Those not in `priorities` come last."""
        goals = self.goals.stated()
        return {name: goals[name] for name in (*self.priorities, *GOALS) if name in goals}

    def allowed(self, kind: Chance, suppliers: int = 1) -> float:
        """How often one constraint of this kind may break, where `suppliers` have one each."""
        stated: float = getattr(self.violations, kind) or self.violation
        return stated / suppliers if self.joint else stated
