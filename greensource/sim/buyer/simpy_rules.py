"""Calls a rule's decision function from the SimPy engine, and places what it orders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.sim.buyer.outside_rules import Decide, guarded, is_built_in
from greensource.sim.buyer.rule_arrays import RuleArrays
from greensource.sim.buyer.simpy_engine import Buyer, Line
from greensource.sim.clock import ORDERS
from greensource.sim.events import Moment, Process


class _OpenLine(NamedTuple):
    """One item's part of an open order. Sorting puts the oldest first."""

    placed: int
    offer: int
    units: float


class _LiveState:
    """An `ItemState` that reads the buyer when asked, so that a decision pays for no more."""

    def __init__(self, buyer: Buyer, rule: RuleArrays, item: int) -> None:
        self.item = item
        self.offers = buyer.offers.of_item(item)
        self.expected = rule.expected
        self._buyer = buyer
        self._rule = rule.rule
        self._stock = buyer.stocks[item]

    @property
    def period(self) -> int:
        return self._buyer.current_period

    @property
    def time(self) -> float:
        return self._buyer.now / self._buyer.period - self._buyer.clock.time.warm_up

    @property
    def on_hand(self) -> float:
        return self._stock.on_hand

    @property
    def backlog(self) -> float:
        return self._stock.backlog

    @property
    def position(self) -> float:
        stock = self._stock
        return stock.on_hand - stock.backlog + stock.on_order

    def _open(self) -> list[_OpenLine]:
        if not self._rule.reads_open_orders:
            return []
        return sorted(
            _OpenLine(order.placed, offer, units)
            for order in self._buyer.open.values()
            for offer, units in order.ordered
            if offer in self.offers
        )

    @property
    def open_units(self) -> Array:
        return np.array([line.units for line in self._open()], dtype=float)

    @property
    def open_offers(self) -> Ints:
        return np.array([line.offer for line in self._open()], dtype=np.int64)

    @property
    def open_ages(self) -> Array:
        placed = np.array([line.placed for line in self._open()], dtype=np.int64)
        return (self._buyer.now - placed) / self._buyer.period

    @property
    def past_demand(self) -> Array:
        if not self._rule.reads_history:
            return np.zeros(0)
        first = self._buyer.clock.time.warm_up
        ended = self._buyer.history().ended
        return self._buyer.flows.demand[self.item, first : first + ended].copy()

    @property
    def emissions(self) -> float:
        return self._buyer.history().carbon.emissions[0] if self._rule.reads_history else math.nan

    @property
    def allowances(self) -> float:
        return self._buyer.history().carbon.allowances[0] if self._rule.reads_history else math.nan

    @property
    def carbon_price(self) -> float:
        buyer = self._buyer
        if self.period <= 0:
            return buyer.paths.first_price
        prices = buyer.paths.carbon_prices
        column = min(buyer.clock.time.warm_up + self.period, prices.shape[1]) - 1
        return float(prices[min(buyer.row, len(prices) - 1), column])


def _decision(rule: RuleArrays) -> Decide:
    decide = rule.rule.decide
    return decide if is_built_in(decide) else guarded(decide)


def _states(buyer: Buyer, rule: RuleArrays) -> list[_LiveState]:
    return [_LiveState(buyer, rule, item) for item in range(len(buyer.stocks))]


def _wanted(orders: Array, offers: range) -> list[Line]:
    """What a decision has ordered at these offers."""
    return [(offer, units) for offer in offers if (units := orders.item(offer)) > 0]


def _periodic_review(buyer: Buyer, rule: RuleArrays, review: int) -> Process:
    """At each review every item is decided. What goes to one supplier is one order."""
    decide = _decision(rule)
    states = _states(buyer, rule)
    supplier_of = buyer.offers.supplier.tolist()
    orders = np.zeros(len(buyer.offers))
    yield Moment(buyer.env, 0, ORDERS)
    while True:
        buyer.advance()
        lines: dict[int, list[Line]] = {}
        for state in states:
            batches = float(decide(state, rule.parameters, orders))
            if batches > 0:
                for offer, units in _wanted(orders, state.offers):
                    lines.setdefault(supplier_of[offer], []).append((offer, units * batches))
                orders.fill(0.0)
        buyer.replenish(lines)
        yield Moment(buyer.env, review, ORDERS)


def _continuous_review(buyer: Buyer, rule: RuleArrays) -> Process:
    """After each demand its item is decided. Every batch is a replenishment of its own."""
    decide = _decision(rule)
    parameters = rule.parameters
    states = _states(buyer, rule)
    supplier_of = buyer.offers.supplier.tolist()
    delays = rule.delay.tolist()
    orders = np.zeros(len(buyer.offers))

    def place(offers: range, batches: float) -> None:
        wanted = _wanted(orders, offers)
        if wanted:
            buyer.count_replenishments(batches)
        for offer, units in wanted:
            buyer.order(supplier_of[offer], [(offer, units)], delays[offer], batches)

    def check(item: int) -> None:
        state = states[item]
        batches = decide(state, parameters, orders)
        if batches > 0:
            place(state.offers, float(batches))
            orders.fill(0.0)

    return buyer.demand(check)


def follow_rule(buyer: Buyer, rule: RuleArrays) -> None:
    """Run one replication under a rule."""
    if rule.review is None:
        buyer.env.process(_continuous_review(buyer, rule))
    else:
        buyer.env.process(_periodic_review(buyer, rule, rule.review))
        buyer.env.process(buyer.demand())
    buyer.run()
