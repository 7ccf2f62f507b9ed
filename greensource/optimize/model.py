"""What every model is: a table of options that can plan for a scenario's facts."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, ClassVar, Generic, TypeVar

from pydantic import Field

from greensource.errors import Notice
from greensource.formatting import listing
from greensource.policies.plan import Plan
from greensource.scenarios.fields import (
    Flag,
    Fraction,
    Positive,
    SupplierNames,
    Table,
    Whole,
)
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.network import NetworkFacts

FactsT = TypeVar("FactsT", bound=CommonFacts)


class Planner(Table, Generic[FactsT]):
    """The options under [policies.NAME]. A model adds its own, and `plan`."""

    # The option that `tune` varies by default, with its range from least to most protection.
    robustness: ClassVar[tuple[str, float, float] | None] = None

    # A model that tunes its rule in the simulator meets every fact, and so ignores none.
    plans_by_simulation: ClassVar[bool] = False

    model: str
    suppliers: SupplierNames | None = None

    def knob(self) -> tuple[str, float, float] | None:
        """`robustness`, unless the options in use call for another."""
        return self.robustness

    def plan(self, facts: FactsT) -> Plan:
        raise NotImplementedError

    def make_plan(self, facts: FactsT) -> Plan:
        """`plan`, with a warning for each fact that the model does not plan for."""
        return self.plan(facts)

    def worst_case(self, facts: FactsT, plan: Plan) -> FactsT | None:
        """The facts at the point of the model's uncertainty set that is worst for its plan.

        The uncertain quantities become constants. None means that the model has no such set.
        """
        return None


class Model(Planner[Facts]):
    """A model for a single buyer."""

    def candidates(self, facts: Facts) -> list[str]:
        """The suppliers that this policy may use, in the scenario's order."""
        return [name for name in facts.suppliers if not self.suppliers or name in self.suppliers]

    def make_plan(self, facts: Facts) -> Plan:
        plan = self.plan(facts)
        if not facts.loop_features or self.plans_by_simulation or self.model == "closed-loop":
            return plan
        notice = Notice("ignores-closed-loop", f"The plan ignores {listing(facts.loop_features)}.")
        warnings = (*plan.prediction.warnings, notice)
        return replace(plan, prediction=replace(plan.prediction, warnings=warnings))


class NetworkModel(Planner[NetworkFacts]):
    """A model for a network."""

    def candidates(self, facts: NetworkFacts) -> list[str]:
        """The suppliers that this policy may use, in the scenario's order."""
        return [name for name in facts.suppliers if not self.suppliers or name in self.suppliers]


class SolverOptions(Table):
    """For models that HiGHS solves: seconds a solve, and the relative gap to stop at."""

    time_limit: Positive = 300.0
    gap: Fraction = 1e-9


class ScheduleOptions(Table):
    """For models that plan several periods and return a schedule."""

    replan: Annotated[Whole, Field(ge=1)] | None = None
    use_lead_times: Flag = False
    use_defect_rates: Flag = False
