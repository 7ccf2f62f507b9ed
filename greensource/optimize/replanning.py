"""`replan = N`: solve a multi-period model again every N periods, from what has been seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

from pydantic import PrivateAttr

from greensource.errors import InfeasibleError, Notice
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.model import Model, ScheduleOptions
from greensource.optimize.pipeline import Pipeline
from greensource.policies.plan import Plan
from greensource.policies.protocol import Order, Past, State
from greensource.policies.rules import CodeRule, Schedule, for_item
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Carbon

# A price process cannot start from zero.
_LEAST_PRICE = 1e-9
# Copying a table is several times quicker than constructing one.
_ANY_CONSTANT = Constant.model_construct(mean=0.0)
# What is prepared for later periods is kept up to so many items x suppliers x periods in all.
_MOST_KEPT = 10_000
# A new plan for one future takes so many times as long as a whole run of a plain Python policy.
_EFFORT_OF_A_PLAN = 5

# From the facts as they stand in a run, to the orders for the remaining periods.
PlanAgain: TypeAlias = Callable[[Facts], Schedule]


@runtime_checkable
class _Prepares(Protocol):
    """A model that need not start from nothing for each new plan, nor predict its outcome."""

    def prepared_for(self, later: Facts) -> PlanAgain:
        """What plans for facts that differ from `later` only in stock, receipts and carbon."""


def allowances_left(terms: CarbonTerms, past: Past) -> float:
    """What the periods so far hand on: negative if they have overdrawn a cap for the horizon."""
    balance = 0.0
    for unused in (past.allowances - past.emissions).tolist():
        balance += unused
        if terms.each_period:
            balance = max(balance, 0.0) if terms.banking else 0.0
    return balance


def _carbon_ahead(facts: Facts, terms: CarbonTerms, later: Carbon, past: Past) -> Carbon:
    """The regime for the remaining periods, with the allowances left and the last price seen."""
    changes: dict[str, object] = {}
    price = facts.carbon.price
    if isinstance(price, PriceProcess):
        seen = max(past.carbon_price[-1] - price.plus, _LEAST_PRICE) / (price.scale or 1)
        changes["price"] = price.model_copy(update={"start": seen}).advanced(1)
    if later.cap is not None and later.regime in ("cap-and-trade", "penalty"):
        granted = terms.granted[len(past.emissions) :].copy()
        granted[0] += allowances_left(terms, past)
        changes["cap"] = _ANY_CONSTANT.model_copy(update={"mean": tuple(granted.tolist())})
        changes["tightening"] = 0.0  # the grants above include it
    return later.model_copy(update=changes)


class _Stage(NamedTuple):
    """The facts from some period on, whatever the state of a run, and what plans for them."""

    later: Facts
    plan: PlanAgain


class _Planning:
    """Makes the new plans of all the runs on one set of facts.

    What does not depend on a run's state is worked out once for each period, from the facts alone.
    So no plan depends on which were made before it.
    """

    def __init__(self, model: Model, facts: Facts) -> None:
        assert isinstance(model, ScheduleOptions)
        self.facts = facts
        self._model = model
        self._pipeline = Pipeline(facts, model.planned_facts(), model.plans_for_open_orders)
        self._carbon = CarbonTerms.of(facts)
        self._stages: dict[int, _Stage] = {}
        self._room = _MOST_KEPT

    def schedule(self, state: State) -> Schedule:
        """The orders for the remaining periods, from the stock and open orders of `state`."""
        later, plan = self._stages.get(state.period) or self._stage(state.period)
        past = state.past()
        items = {
            name: self._pipeline.item_now(name, item, state, past)
            for name, item in later.items.items()
        }
        carbon = _carbon_ahead(self.facts, self._carbon, later.carbon, past)
        return plan(later.model_copy(update={"items": items, "carbon": carbon}))

    def _stage(self, elapsed: int) -> _Stage:
        facts = self.facts
        later = facts.with_quantities(
            {key: quantity.advanced(elapsed) for key, quantity in facts.quantities().items()}
        )
        items = {name: self._pipeline.item_ahead(name, item) for name, item in later.items.items()}
        time = facts.time.model_copy(update={"horizon": facts.time.horizon - elapsed, "warm_up": 0})
        later = later.model_copy(update={"time": time, "items": items})
        model = self._model
        # A subclass in another package may plan otherwise than the model that it inherits from.
        if isinstance(model, _Prepares) and type(model).__module__.startswith("greensource."):
            stage = _Stage(later, model.prepared_for(later))
        else:
            stage = _Stage(later, self._afresh)
        size = len(facts.items) * len(facts.suppliers) * time.horizon
        if size <= self._room:
            self._room -= size
            self._stages[elapsed] = stage
        return stage

    def _afresh(self, now: Facts) -> Schedule:
        rule = self._model.plan(now).rule
        assert isinstance(rule, Schedule)
        return rule


class _Kept:
    """Holds a rule's latest `_Planning`. A copy for another process starts empty."""

    planning: _Planning | None = None

    def __reduce__(self) -> tuple[type[_Kept], tuple[()]]:
        return _Kept, ()


class _Replanner:
    """The policy for one run: it follows the latest schedule, and renews it when that is due."""

    def __init__(self, planning: _Planning, every: int, first: Schedule) -> None:
        self._planning = planning
        self._every = every
        self._schedule = first
        self._planned_in = 0

    def decide(self, state: State) -> list[Order]:
        if state.period > 0 and state.period % self._every == 0:
            self._renew(state)
        elapsed = state.period - self._planned_in
        orders = []
        for item in self._planning.facts.items:
            for supplier, units in (for_item(self._schedule.orders, item) or {}).items():
                orders.append(Order(supplier, units[elapsed % len(units)], item))
        return orders

    def _renew(self, state: State) -> None:
        try:
            self._schedule = self._planning.schedule(state)
        except InfeasibleError:
            return  # no new plan meets the limits from here, so the last one stands
        self._planned_in = state.period


class Replanning(CodeRule):
    """Has no orders of its own to show, so it is written as the model and its options."""

    rule: str = "replan"
    every: int
    _model: Model = PrivateAttr()
    _first: Schedule = PrivateAttr()
    _kept: _Kept = PrivateAttr(default_factory=_Kept)

    def effort(self, horizon: int) -> int:
        assert isinstance(self._model, ScheduleOptions)
        plans = (horizon - 1) // self.every
        return 1 + plans * _EFFORT_OF_A_PLAN * self._model.replanning_effort

    def as_table(self) -> dict[str, object]:
        return self._model.model_dump(mode="json", exclude_unset=True, warnings=False)

    def build(self, facts: Facts) -> _Replanner:
        planning = self._kept.planning
        if planning is None or planning.facts is not facts:
            assert isinstance(self._model, ScheduleOptions)
            planning = _Planning(self._model.for_replanning(self._first), facts)
            self._kept.planning = planning
        return _Replanner(planning, self.every, self._first)


def replanning(model: Model, every: int, first: Plan) -> Plan:
    """The model's `first` plan, made into one that is solved again `every` so many periods."""
    assert isinstance(first.rule, Schedule)
    rule = Replanning(every=every)
    rule._model = model
    rule._first = first.rule
    notices = [Notice("replanned", "The prediction and promises are those of the first plan.")]
    if "units_expired" in first.prediction.values:
        message = "Each new plan takes the stock on hand to be fresh, whatever its age."
        notices.append(Notice("ignores-stock-age", message))
        first = replace(first, prediction=replace(first.prediction, status="feasible", gap=None))
    prediction = replace(
        first.prediction,
        warnings=(*first.prediction.warnings, *notices),
        details={**first.prediction.details, "first_plan": first.rule.as_table()},
    )
    return Plan(rule, prediction, first.model)
