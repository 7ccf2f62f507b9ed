"""What every model is: a table of options that can plan for a scenario's facts."""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field

from greensource.policies.prediction import Plan
from greensource.scenarios.fields import Flag, Fraction, Positive, SupplierNames, Table, Whole
from greensource.scenarios.schema import Facts


class Model(Table):
    """The options under [policies.NAME]. A model adds its own, and `plan`."""

    # The option that `tune` varies by default, with its range from least to most protection.
    robustness: ClassVar[tuple[str, float, float] | None] = None

    model: str
    suppliers: SupplierNames | None = None

    def candidates(self, facts: Facts) -> list[str]:
        """The suppliers that this policy may use, in the scenario's order."""
        return [name for name in facts.suppliers if not self.suppliers or name in self.suppliers]

    def knob(self) -> tuple[str, float, float] | None:
        """`robustness`, unless the options in use call for another."""
        return self.robustness

    def plan(self, facts: Facts) -> Plan:
        raise NotImplementedError

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        """The facts at the point of the model's uncertainty set that is worst for its plan.

        The uncertain quantities become constants. None means that the model has no such set.
        """
        return None


class SolverOptions(Table):
    """For models that HiGHS solves: seconds a solve, and the relative gap to stop at."""

    time_limit: Positive = 300.0
    gap: Fraction = 1e-9


class ScheduleOptions(Table):
    """For models that plan several periods and return a schedule."""

    replan: Annotated[Whole, Field(ge=1)] | None = None
    use_lead_times: Flag = False
    use_defect_rates: Flag = False
