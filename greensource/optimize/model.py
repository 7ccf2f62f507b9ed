"""What every model is: a table of options that can plan for a scenario's facts."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Generic, NamedTuple, Self, TypeVar

from pydantic import Field, PrivateAttr, model_validator

from greensource.errors import Notice
from greensource.optimize.ignored_facts import table
from greensource.optimize.ignored_facts.notices import ignored_facts
from greensource.optimize.ignored_facts.scope import Scope
from greensource.optimize.plan_checks import checked_plan
from greensource.optimize.planned_facts import DEFECTS, LEAD_TIMES
from greensource.policies.plan import Plan
from greensource.policies.rules import Schedule
from greensource.policies.rules.network import NetworkRule, flows_of
from greensource.scenarios.fields import (
    Flag,
    Fraction,
    Number,
    Positive,
    SupplierNames,
    Table,
    Whole,
)
from greensource.scenarios.item_notices import once_each
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.network import NetworkFacts

if TYPE_CHECKING:
    from greensource.optimize.blocks.schedule_search import Found

FactsT = TypeVar("FactsT", bound=CommonFacts)


class Robustness(NamedTuple):
    """The option that buys protection, with its values for the least and for the most."""

    option: str
    least: float
    most: float


class Planner(Table, Generic[FactsT]):
    """What models share, whatever kind of scenario they plan for. `Model` describes it all."""

    plans_for: ClassVar[Set[str]] = frozenset()
    plans_by_simulation: ClassVar[bool] = False
    claims_best_outcome: ClassVar[bool] = False
    warning_wording: ClassVar[Mapping[str, str]] = {}
    robustness: ClassVar[tuple[str, float, float] | None] = None

    model: str
    suppliers: SupplierNames | None = None

    def plan(self, facts: FactsT) -> Plan:
        """Solve the model. This is the one method that every model must write.

        Args:
            facts: What the planner knows. A world's changes are never among them.

        Returns:
            The rule to follow, with the model's prediction for it.

        Raises:
            InfeasibleError: The limits cannot all hold. The message names those in conflict.
            InputError: The model cannot work with these facts or options.
        """
        raise NotImplementedError

    def planned_facts(self) -> Set[str]:
        """The facts that the model plans for with the options in use: by default, `plans_for`."""
        return self.plans_for

    def knob(self) -> tuple[str, float, float] | None:
        """The option that `tune` varies with the options in use: by default, `robustness`."""
        return self.robustness

    def worst_case(self, facts: FactsT, plan: Plan) -> FactsT | None:
        """The point of the model's uncertainty set that is worst for its plan, for `stress`.

        Args:
            facts: The facts that the plan was made for.
            plan: What `plan` returned for them.

        Returns:
            The facts with constants in place of the uncertain quantities, or None if the model
            has no such set.
        """
        return None

    def make_plan(self, facts: FactsT) -> Plan:
        """`plan`, with a warning for each stated fact that the model does not plan for.

        Studies call this, and models do not override it. Where the plan already has a warning
        of the same name, that one stands. Arguments and errors are those of `plan`.
        """
        plan = self.plan(facts)
        if not type(self).__module__.startswith("greensource."):
            plan = checked_plan(plan, facts)
        if self.plans_by_simulation:
            return plan
        own = once_each(plan.prediction.warnings)
        given = {notice.name for notice in own}
        ignored = [notice for notice in self._ignored_by(plan, facts) if notice.name not in given]
        prediction = replace(plan.prediction, warnings=self._in_order(own, ignored))
        can_be_beaten = any(notice.name not in table.ABOUT_CHANCE for notice in ignored)
        if self.claims_best_outcome and can_be_beaten:
            prediction = replace(prediction, status="feasible", gap=None)
        return replace(plan, prediction=prediction)

    def _ignored_by(self, plan: Plan, facts: FactsT) -> list[Notice]:
        raise NotImplementedError

    def _in_order(self, own: Sequence[Notice], ignored: Sequence[Notice]) -> tuple[Notice, ...]:
        return (*ignored, *own)

    def _allowed(self, suppliers: Mapping[str, Table]) -> list[str]:
        return [name for name in suppliers if not self.suppliers or name in self.suppliers]


class Model(Planner[Facts]):
    """A model for a single buyer: the options under `[policies.NAME]`, and a way to plan.

    A subclass adds its options as pydantic fields, writes `plan`, and lists in `plans_for` the
    facts that its plans take into account. Any other fact that a scenario states puts a warning
    on the plan, so a model never ignores a fact in silence, even one newer than the model.
    Another package offers its model by an entry point in the group "greensource.models".

    Attributes:
        model: The name by which the scenario asks for the model.
        suppliers: The only suppliers that the policy may use, or None for all.
        plans_for: Keys of the scenario file, with `*` where the user chooses a name. A rate's
            key covers its cost and emissions. `greensource.optimize.planned_facts` has the
            usual groups, and the traits such as "random-lead-times". Include any fact of which
            the model warns by itself. Override `planned_facts` if the list depends on options.
        plans_by_simulation: True for a model that tunes its rule in the simulator. It meets
            every fact there, and needs no `plans_for`.
        claims_best_outcome: True if "optimal" means that no plan does better in the simulator.
            A plan that ignores a fact, other than one about chance, is then only "feasible".
        warning_wording: The model's own message for a warning such as "ignores-outages", by
            that name. Its `{}` takes the suppliers or items concerned.
        robustness: The option that `tune` varies by default, with its values for the least and
            the most protection. Override `knob` if that depends on other options.

    Examples:
        >>> import greensource
        >>> from greensource.policies.plan import Plan, Prediction
        >>> from greensource.policies.rules import StandingOrder
        >>> class MeanDemand(Model):
        ...     plans_for = {"items.*.demand", "suppliers.*.purchase"}
        ...     cover: float = 1.0
        ...
        ...     def plan(self, facts):
        ...         [item] = facts.items.values()
        ...         units = self.cover * item.demand.average(facts.time.horizon)
        ...         rule = StandingOrder(quantities={self.candidates(facts)[0]: units})
        ...         return Plan(rule, Prediction(status="heuristic"), self.model)
        >>> facts = greensource.load_scenario("phones").facts
        >>> plan = MeanDemand(model="mean-demand").make_plan(facts)
        >>> print(plan.prediction.warnings[0])
        ignores-season: The plan uses average demand, but the demand for phone changes over time.
    """

    def candidates(self, facts: Facts) -> list[str]:
        """The suppliers that this policy may use, in the scenario's order."""
        return self._allowed(facts.suppliers)

    def is_separable(self, facts: Facts) -> bool:
        """Whether items that share no charge, cap or correlation may be planned one at a time.

        A model that says so returns a `Schedule` without trucks or trades, and predicts figures
        that add up over items, but for the fill rate. None of its options may tie items together.
        """
        return False

    def suppliers_used(self, facts: Facts, plan: Plan) -> list[str]:
        """The suppliers whose lead times, defects and outages bear on this plan.

        By default these are all the `candidates`. A model that drops some can spare its users
        the warnings about them.
        """
        return self.candidates(facts)

    def ignored_facts(self, facts: Facts, used: Sequence[str]) -> list[Notice]:
        """The warnings that `make_plan` adds to a plan that relies on the suppliers `used`."""
        barred = facts.suppliers.keys() - self.candidates(facts)
        scope = Scope(facts, suppliers=used)
        return ignored_facts(table.BUYER, scope, self.planned_facts(), barred, self.warning_wording)

    def _ignored_by(self, plan: Plan, facts: Facts) -> list[Notice]:
        return self.ignored_facts(facts, self.suppliers_used(facts, plan))


class NetworkModel(Planner[NetworkFacts]):
    """A model for a network. It is written as a `Model` is, and returns a `NetworkRule`."""

    def candidates(self, facts: NetworkFacts) -> list[str]:
        """The suppliers that this policy may use, in the scenario's order."""
        return self._allowed(facts.suppliers)

    def _ignored_by(self, plan: Plan, facts: NetworkFacts) -> list[Notice]:
        rule = plan.rule
        tables = (rule.purchases, rule.deliveries) if isinstance(rule, NetworkRule) else ()
        scope = Scope(facts, routes=[route for flows in tables for route, _ in flows_of(flows)])
        barred = facts.suppliers.keys() - self.candidates(facts)
        declared = self.planned_facts()
        return ignored_facts(table.NETWORK, scope, declared, barred, self.warning_wording)

    def _in_order(self, own: Sequence[Notice], ignored: Sequence[Notice]) -> tuple[Notice, ...]:
        # Doubts about the service level come first, since that is what a network promises.
        return (*own, *ignored)


class SolverOptions(Table):
    """Options for a model that HiGHS solves, to be inherited beside `Model`.

    Attributes:
        time_limit: The most seconds for one solve.
        gap: The gap between plan and bound, as a share of the plan, at which a solve stops.
    """

    time_limit: Positive = 300.0
    gap: Fraction = 1e-9


class ScheduleOptions(Table):
    """Options for a model that returns a `Schedule`, to be inherited beside `Model`.

    Attributes:
        replan: Solve again every so many periods of a run, from the stock then in hand.
        use_lead_times: Order early enough for the lead times.
        use_defect_rates: Order enough to make up for defective units.
        plans_for_open_orders: True for a model that reads each item's receipts when it plans
            again, as `Supply` does. Any other is told of open orders as if they were stock.
    """

    plans_for_open_orders: ClassVar[bool] = False

    replan: Annotated[Whole, Field(ge=1)] | None = None
    use_lead_times: Flag = False
    use_defect_rates: Flag = False

    def for_replanning(self, first: Schedule) -> Self:
        """The model that plans again within a run, given its first schedule: by default, itself."""
        return self

    @property
    def replanning_effort(self) -> int:
        """About how many times as long a new plan takes as one for a single future."""
        return 1

    def facts_switched_on(self) -> frozenset[str]:
        """The facts that these options turn on, for a model's `planned_facts`."""
        facts: frozenset[str] = frozenset()
        if self.use_lead_times:
            facts |= LEAD_TIMES
        if self.use_defect_rates:
            facts |= DEFECTS
        return facts


class LimitOptions(SolverOptions, ScheduleOptions):
    """Options for a model whose schedule can keep a limit on emissions.

    Attributes:
        max_emissions: The most that the plan may be predicted to emit, in the scenario's basis.
            Where the business continues, those are its net emissions.
        keep_service: Goods must then arrive no later than they would without the limit.
    """

    max_emissions: Number | None = None
    keep_service: Flag = False
    _extra_cover: float = PrivateAttr(0.0)
    _free_plans: dict[Hashable, Found] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _limit_is_for_one_plan(self) -> Self:
        if self.max_emissions is not None and self.replan:
            raise ValueError("max_emissions limits one plan for the whole horizon: drop replan")
        return self

    @property
    def extra_cover(self) -> float:
        """The periods of mean demand by which `keep_service` asks for more stock, or for less."""
        return self._extra_cover

    def with_extra_cover(self, periods: float) -> Self:
        """These options, corrected for what a simulation found of the plan's service."""
        corrected = self.model_copy()
        corrected._extra_cover = periods
        return corrected

    @property
    def free_plans(self) -> dict[Hashable, Found]:
        """The plans without a limit that are known already, by their items and suppliers."""
        return {} if self._free_plans is None else self._free_plans

    def for_many_limits(self) -> Self:
        """These options for one set of facts. Their copies solve without a limit only once."""
        sharing = self.model_copy()
        sharing._free_plans = {}
        return sharing
