"""`replan = N`: solve a multi-period model again every N periods, from what has been seen."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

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


def allowances_left(terms: CarbonTerms, past: Past) -> float:
    """What the periods so far hand on: negative if they have overdrawn a cap for the horizon."""
    balance = 0.0
    for unused in past.allowances - past.emissions:
        balance += unused
        if terms.each_period:
            balance = max(balance, 0.0) if terms.banking else 0.0
    return balance


def _carbon_ahead(facts: Facts, later: Carbon, past: Past) -> Carbon:
    """The regime for the remaining periods, with the allowances left and the last price seen."""
    changes: dict[str, object] = {}
    price = facts.carbon.price
    if isinstance(price, PriceProcess):
        seen = max(past.carbon_price[-1] - price.plus, _LEAST_PRICE) / (price.scale or 1)
        changes["price"] = price.model_copy(update={"start": seen}).advanced(1)
    if later.cap is not None and later.regime in ("cap-and-trade", "penalty"):
        terms = CarbonTerms.of(facts)
        granted = terms.granted[len(past.emissions) :].copy()
        granted[0] += allowances_left(terms, past)
        changes["cap"] = Constant.model_construct(mean=tuple(granted))
        changes["tightening"] = 0.0  # the grants above include it
    return later.model_copy(update=changes)


def facts_ahead(facts: Facts, state: State, pipeline: Pipeline) -> Facts:
    """The planner's facts for the remaining periods, from the stock and open orders of `state`."""
    elapsed = state.period
    later = facts.with_quantities(
        {key: quantity.advanced(elapsed) for key, quantity in facts.quantities().items()}
    )
    past = state.past()
    items = {name: pipeline.item_now(name, item, state, past) for name, item in later.items.items()}
    time = facts.time.model_copy(update={"horizon": facts.time.horizon - elapsed, "warm_up": 0})
    carbon = _carbon_ahead(facts, later.carbon, past)
    return later.model_copy(update={"time": time, "items": items, "carbon": carbon})


class _Replanner:
    """The policy for one run: it follows the latest schedule, and renews it when that is due."""

    def __init__(self, model: Model, every: int, facts: Facts, first: Schedule) -> None:
        assert isinstance(model, ScheduleOptions)
        self._model = model.for_replanning(first)
        self._every = every
        self._facts = facts
        self._pipeline = Pipeline(facts, model.planned_facts(), model.plans_for_open_orders)
        self._schedule = first
        self._planned_in = 0

    def decide(self, state: State) -> list[Order]:
        if state.period > 0 and state.period % self._every == 0:
            self._renew(state)
        elapsed = state.period - self._planned_in
        orders = []
        for item in self._facts.items:
            for supplier, units in (for_item(self._schedule.orders, item) or {}).items():
                orders.append(Order(supplier, units[elapsed % len(units)], item))
        return orders

    def _renew(self, state: State) -> None:
        try:
            rule = self._model.plan(facts_ahead(self._facts, state, self._pipeline)).rule
        except InfeasibleError:
            return  # no new plan meets the limits from here, so the last one stands
        assert isinstance(rule, Schedule)
        self._schedule = rule
        self._planned_in = state.period


class Replanning(CodeRule):
    """Has no orders of its own to show, so it is written as the model and its options."""

    effort: ClassVar[int] = 20

    rule: str = "replan"
    every: int
    _model: Model = PrivateAttr()
    _first: Schedule = PrivateAttr()

    def as_table(self) -> dict[str, object]:
        return self._model.model_dump(mode="json", exclude_unset=True, warnings=False)

    def build(self, facts: Facts) -> _Replanner:
        return _Replanner(self._model, self.every, facts, self._first)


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
