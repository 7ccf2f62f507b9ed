"""One set of orders, with stock and carbon of their own in each of some equally likely futures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.deliveries import is_under_way
from greensource.optimize.blocks.emission_limit import EmissionLimit, is_within
from greensource.optimize.blocks.ending import Ending, continues, period_weights
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.purchasing import KeptPurchases, Purchases
from greensource.optimize.blocks.schedule_problem import CostParts, ScheduleProblem
from greensource.optimize.blocks.stock_balance import StockBalance, Switching
from greensource.optimize.blocks.supply import SIDES, Supply, Tariff
from greensource.optimize.solver.arrays import (
    as_expression,
    blocks,
    constrain,
    minimise,
    new_model,
    variables,
)
from greensource.optimize.solver.expressions import Block, Expression, Expressions, Row
from greensource.policies.metrics import as_judged
from greensource.scenarios.schema.buyer import Facts

EVEN = CostParts(ordering=1.0, stock=1.0, carbon=1.0)

# By period, what some orders come to under a tariff: as numbers or as expressions.
_Buying: TypeAlias = Callable[[Tariff], Expressions]


class Form(Enum):
    """How stock is stated. `stock_balance` says what the switches are for."""

    PLAIN = auto()
    EXACT = auto()
    # Switches may lie between 0 and 1, so the optimum is only a bound.
    RELAXED = auto()


class _StockTerms(NamedTuple):
    """By item and period, as numbers or as expressions.

    Attributes:
        charges: The cost and the emissions of stock.
        changes: The change of position.
    """

    charges: dict[str, Expressions]
    changes: Expressions


@dataclass(frozen=True)
class Brief:
    """What a schedule is to achieve: the least weighted cost, on average over the futures.

    Where the business continues, that is the cost net of the change in position.

    Attributes:
        facts: The planner's, over the horizon itself.
        supply: Its limits bound the orders in every future.
        futures: Equally likely.
        shares: Each supplier's fixed share of every order, or None to choose freely.
        weights: How much each part of the cost counts.
        limit: On emissions, if there is one.
        kept: Within a run, the buying side as earlier plans for this period stated it.
    """

    facts: Facts
    supply: Supply
    futures: Sequence[ScheduleProblem]
    shares: Mapping[str, float] | None = None
    weights: CostParts = EVEN
    limit: EmissionLimit | None = None
    kept: KeptPurchases | None = None

    @property
    def stocks(self) -> list[Stocking]:
        """Every item's, in every future."""
        return [stock for future in self.futures for stock in future.stocks.values()]

    @cached_property
    def within_horizon(self) -> Brief:
        """The same, without the periods that follow the horizon."""
        if self.supply.periods == self.facts.time.horizon:
            return self
        futures = [future.within_horizon for future in self.futures]
        supply = self.supply.first(self.facts.time.horizon)
        return replace(self, supply=supply, futures=futures, kept=None)

    @cached_property
    def ending(self) -> Ending | None:
        if not continues(self.facts):
            return None
        costs = np.mean([future.cost_of_surplus(self.weights) for future in self.futures], axis=0)
        usable = np.mean([future.supply.usable for future in self.futures], axis=0)
        least_costs = self.supply.least_cost(costs, usable)
        return Ending.of(self.facts, least_costs, self.supply.periods, self.weights.ordering)

    def overfilled(self, orders: Array) -> list[str]:
        """The items whose store these orders overfill in some future."""
        names = (name for future in self.futures for name in future.overfilled(orders))
        return list(dict.fromkeys(names))

    @property
    def overfilled_anyway(self) -> list[str]:
        """The items whose open orders alone overfill the store in some future."""
        names = (
            name
            for future in self.futures
            for (name, stock), room in zip(future.stocks.items(), future.rooms, strict=True)
            if stock.item.open_orders and np.any(room > stock.limit)
        )
        return list(dict.fromkeys(names))

    def value(self, orders: Array) -> float:
        """The objective that these orders really reach."""
        return float(np.mean([self._value_in(future, orders) for future in self.futures]))

    def predicted(self, orders: Array, metric: str) -> float:
        """A metric of these orders on the scenario's basis, on average over the futures."""
        forecasts = [future.forecast(orders, self.facts) for future in self.futures]
        return float(np.mean([forecast.values[metric] for forecast in forecasts]))

    def emitted(self, orders: Array) -> float:
        """The predicted emissions by which these orders are judged: net, if business continues."""
        return self.predicted(orders, as_judged("emissions", self.facts.time.ending).name)

    def emits_too_much(self, orders: Array) -> bool:
        """Whether these orders really pass the limit, whatever a formulation made of them."""
        if self.limit is None or self.limit.most is None:
            return False
        return not is_within(self.emitted(orders), self.limit.most / self.facts.time.divisor)

    def position_changes(self, orders: Array) -> Array:
        """By future and item, how far these orders leave the position above where it began."""
        return np.array([_terms_of(future, orders).changes.sum(axis=1) for future in self.futures])

    def _value_in(self, future: ScheduleProblem, orders: Array) -> float:
        terms = _terms_of(future, orders)
        buying = partial(Tariff.total, counts=future.supply.counts(orders))
        carbon_cost = future.carbon.cost(_emissions(future, buying, terms))
        owed = np.maximum(-_closing_positions(future, terms), 0)
        return float(self.objective(future, buying, terms, carbon_cost, owed))

    def objective(
        self,
        future: ScheduleProblem,
        buying: _Buying,
        terms: _StockTerms,
        carbon_cost: Expression,
        owed: Expressions,
    ) -> Expression:
        """One future's weighted cost. `owed` is how far each item's position ends below zero."""
        by_period = period_weights(self.facts.time.horizon, future.periods)
        total = (
            self.weights.ordering * (by_period @ buying(future.supply.cost))
            + self.weights.stock * (by_period @ terms.charges["cost"].sum(axis=0))
            + self.weights.carbon * carbon_cost
        )
        return total + self.ending.charge(terms.changes, owed) if self.ending else total


def _terms_of(future: ScheduleProblem, orders: Array) -> _StockTerms:
    stocks = list(zip(future.stocks.values(), future.supply.deliveries(orders), strict=True))
    charges = {
        side: np.array([stock.planning_charge(brought, side) for stock, brought in stocks])
        for side in SIDES
    }
    paths = [stock.path(brought) for stock, brought in stocks]
    gains = np.array([path.lost - path.discarded for path in paths])
    gains[:, -1] -= [path.doomed for path in paths]
    return _StockTerms(charges, _changes(future, orders, gains))


def _changes(future: ScheduleProblem, orders: Expressions, gains: Expressions) -> Expressions:
    """The position rises by what is bought, and falls by what is sold, owed or thrown away."""
    demand = np.array([stock.demand for stock in future.stocks.values()])
    return future.supply.bought(orders) - demand + gains


def _closing_positions(future: ScheduleProblem, terms: _StockTerms) -> Expressions:
    opening = np.array([stock.item.initial_stock for stock in future.stocks.values()])
    return opening + future.supply.on_the_way + terms.changes.sum(axis=1)


def _emissions(future: ScheduleProblem, buying: _Buying, terms: _StockTerms) -> Expressions:
    """By period, each as much as its period counts."""
    emitted = buying(future.supply.emissions) + terms.charges["emissions"].sum(axis=0)
    return emitted * period_weights(future.carbon.horizon, future.periods)


class ScheduleProgramme:
    """A brief as a mixed-integer programme.

    Attributes:
        model: The model, with its objective.
        purchases: The orders in it.
        limits: The constraints that can conflict, in the user's words.
    """

    def __init__(self, brief: Brief, form: Form) -> None:
        self._brief = brief
        self._form = form
        self.limits: dict[str, list[Row]] = defaultdict(list)
        needed = np.max([future.needed for future in brief.futures], axis=0)
        model: Block
        if brief.kept:
            model, self.purchases = brief.kept.started(brief.supply, needed, brief.shares)
        else:
            model = new_model(is_under_way(brief.facts))
            self.purchases = Purchases(model, brief.supply, needed, brief.shares)
        self.model = model
        futures = blocks(model, "future", len(brief.futures))
        self._stock_terms: list[_StockTerms] = []
        total = sum(map(self._add_future, futures, brief.futures))
        mean = total / len(brief.futures)
        minimise(model, as_expression(mean, self.purchases.counts.replenishments[0]))
        if brief.limit:
            self._add_limit(brief.limit)

    def _add_limit(self, limit: EmissionLimit) -> None:
        model = self.model
        horizon = self._brief.facts.time.horizon
        by_future = [
            sum(_emissions(future, self.purchases.total, terms)[:horizon])
            for future, terms in zip(self._brief.futures, self._stock_terms, strict=True)
        ]
        emitted = sum(by_future) / len(by_future)
        if limit.credit:
            changes = [terms.changes[:, :horizon].sum(axis=1) for terms in self._stock_terms]
            emitted = emitted - limit.credit.add_to(model, changes)
        [self._emitted] = variables(model, "emitted", (1,), pyo.Reals)
        constrain(model, "emitted_in_all", emitted, self._emitted)
        if limit.floor:
            limit.floor.add_to(model, self.purchases)
        # A plan exists without the limit, so a search for the limits in conflict would be idle.
        self.limits = {"max_emissions": []}
        if limit.most is not None:
            rows = constrain(model, "emission_limit", self._emitted, limit.most)
            self.limits["max_emissions"] += rows

    def minimise_emissions(self) -> None:
        """Aim for the least of what the brief's limit is on, in place of the least cost."""
        minimise(self.model, self._emitted)

    def _add_future(self, block: Block, future: ScheduleProblem) -> Expression:
        """Add each item's stock and the carbon settlement. Returns this future's objective."""
        buying = self.purchases.total
        terms = self._add_stocks(block, future)
        self._stock_terms.append(terms)
        most_emissions = None
        if future.carbon.banking:
            most_emissions = future.most_emissions(self.purchases.largest)
        carbon_cost = future.carbon.add_to(block, _emissions(future, buying, terms), most_emissions)
        owed = None
        if self._brief.ending:
            owed = variables(block, "owed", (len(future.stocks),), pyo.NonNegativeReals)
            constrain(block, "owed_at_the_end", -_closing_positions(future, terms), owed)
        return self._brief.objective(future, buying, terms, carbon_cost, owed)

    def _add_stocks(self, block: Block, future: ScheduleProblem) -> _StockTerms:
        orders = self.purchases.orders
        deliveries = future.supply.deliveries(orders)
        switching = self._switching(future)
        shelves = blocks(block, "stock", len(future.stocks))
        balances = []
        for index, (name, stock) in enumerate(future.stocks.items()):
            balance = StockBalance(
                shelves[index], stock, deliveries[index], future.rooms[index], switching[index]
            )
            for label, rows in balance.limits(name).items():
                self.limits[label] += rows
            balances.append(balance)
        charges = {side: np.array([each.charges[side] for each in balances]) for side in SIDES}
        if not self._brief.ending:
            return _StockTerms(charges, None)
        gains = np.array([each.lost - each.discarded for each in balances], dtype=object)
        gains[:, -1] -= [each.add_doomed() for each in balances]
        return _StockTerms(charges, _changes(future, orders, gains))

    def _switching(self, future: ScheduleProblem) -> Sequence[Switching | None]:
        if self._form is Form.PLAIN:
            return [None] * len(future.stocks)
        most = future.supply.deliveries(self.purchases.largest)
        return [Switching(each.so_far, self._form is Form.EXACT) for each in most]
