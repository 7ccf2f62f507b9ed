"""One item's stock as variables and constraints.

Stock is linear in the orders but for a few positive parts: the demand that is lost, the backlog
that outlives a discarding, the stock that expires, and the backlog that still waits as the next
demand comes. A switch for each makes the formulation exact. Without switches it is quicker, and
wrong in two ways:

- It may hold stock back from customers, or throw more away than there is. That only flatters
  it, so its optimum is still a bound.
- It charges a shortage again in each period that a unit waits, so its optimum is then no bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.deliveries import Deliveries
from greensource.optimize.blocks.inventory import Stocking, as_written
from greensource.optimize.blocks.supply import SIDES
from greensource.optimize.solver.arrays import constrain, equate, variables
from greensource.optimize.solver.expressions import Block, Expression, Expressions, Row


class Switching(NamedTuple):
    """What the switches of an exact formulation need.

    Attributes:
        most_delivered: By period, a bound on all that can have come by its end.
        whole: False lets each switch lie between 0 and 1, which gives only a bound.
    """

    most_delivered: Array
    whole: bool


class StockBalance:
    """An item's stock on a block of its own.

    Args:
        block: Where the variables and constraints go.
        stock: The item, its demand and its margin.
        deliveries: What the orders bring.
        room: By period, what the store may hold.
        switching: Given this, the formulation is exact.

    Attributes:
        opening: The stock at the start, which `opening_rows` set.
        net: By period, the stock less the backlog just after the demand.
        lost: By period, the demand that is lost.
        discarded: By period, the stock that is thrown away or expires.
        charges: The stock's cost and its emissions, each by period.
    """

    def __init__(
        self,
        block: Block,
        stock: Stocking,
        deliveries: Deliveries,
        room: Array,
        switching: Switching | None = None,
    ) -> None:
        self._block = block
        self._stock = stock
        self._deliveries = deliveries
        self._switching = switching
        self._switches: dict[str, Expressions] = {}
        self._nothing = np.zeros(stock.demand.shape)
        self._counts_waits = switching is not None and stock.charges_waits_once

        # A variable, so that an opening stock above the limit can be named as the conflict.
        [self.opening] = variables(block, "opening", (1,), pyo.Reals)
        self.opening_rows = equate(block, "opening_stock", self.opening, stock.item.initial_stock)
        self.net = variables(block, "net", stock.demand.shape, pyo.Reals)
        self._levels = self.net + deliveries.since_demand
        closing = self._levels[-1]
        kept = -self._backlog("handed_on", closing) if stock.discards else closing
        self.discarded = closing - kept if stock.discards else self._nothing
        self._ages = stock.ages(deliveries)
        if stock.expires:
            self.discarded = self._expired(closing)
            kept = closing - self.discarded
        self._closing = kept[-1]
        available = np.append(self.opening, kept[:-1]) + deliveries.at_start
        self._waiting = self._nothing
        if stock.loses or self._counts_waits:
            self._waiting = self._backlog("waiting", available)
        self.lost = self._lost_sales(available)

        # Net stock is what was kept, plus arrivals, less the demand that is not lost.
        equate(block, "balance", self.net, available - stock.demand + self.lost)
        self.storage_rows: list[Row] = []
        if stock.item.max_stock is not None:
            # Even with demand at its lowest, stock fits in the store.
            self.storage_rows = constrain(block, "storage_limit", self.net + stock.margin, room)

        self._lacking = self._lacking_after_demand()
        self._short = self.lost
        if self._counts_waits and not stock.margin.any():
            self._short = self._served_late(kept)
        self.charges = {side: self._charge(side) for side in SIDES}

    @property
    def _most_backlog(self) -> Array:
        stock = self._stock
        unmet = self._nothing if stock.loses else np.cumsum(np.maximum(stock.demand, 0))
        return np.asarray(stock.opening_backlog + unmet)

    def _most_stock(self, switching: Switching) -> Array:
        stock = self._stock
        returned = np.cumsum(np.maximum(-stock.demand, 0))
        return np.asarray(max(stock.item.initial_stock, 0) + returned + switching.most_delivered)

    def _expired(self, closing: Expressions) -> Expressions:
        """By period, the stock beyond the units that are still young.

        Without switches it may be more, up to all that came in the period whose units are too old.
        """
        block = self._block
        stock = self._stock
        assert self._ages is not None
        assert stock.shelf_life is not None
        periods = np.arange(stock.shelf_life.periods - 1, len(closing))
        too_old = np.array(
            [closing[period] - self._ages.young(period) for period in periods.tolist()]
        )
        expired = variables(block, "expired", periods.shape, pyo.NonNegativeReals)
        constrain(block, "expired_covers", too_old, expired)
        constrain(block, "expired_of_one_age", expired, self._ages.fresh[: len(periods)])
        if self._switching:
            domain = pyo.Binary if self._switching.whole else pyo.UnitInterval
            expires = variables(block, "has_expired", periods.shape, domain)
            most_stock = self._most_stock(self._switching)[: len(periods)]
            most_sold = (stock.opening_backlog + np.cumsum(np.maximum(stock.demand, 0)))[periods]
            constrain(block, "expired_if_on", expired, most_stock * expires)
            constrain(block, "expired_exactly", expired, too_old + most_sold * (1 - expires))
        return np.append(np.zeros(periods[0], dtype=object), expired)

    def add_doomed(self) -> Expression:
        """At least the closing units that will expire unsold, for an objective that counts them."""
        if self._ages is None:
            return 0.0
        doomed = variables(self._block, "doomed", (1,), pyo.NonNegativeReals)
        constrain(self._block, "doomed_covers", self._ages.beyond_use(self._closing), doomed)
        return doomed[0]

    def _positive_part(self, name: str, amount: Expressions, most: Array) -> Expressions:
        """By period, the greater of 0 and an amount that falls as the stock rises.

        Without switches it may be anything above both.
        """
        block = self._block
        stock = self._stock
        part = variables(block, name, most.shape, pyo.NonNegativeReals)
        constrain(block, f"{name}_covers", amount, part)
        if self._switching is None:
            if stock.loses:
                constrain(block, f"{name}_possible", part, most)
            return part
        most_stock = self._most_stock(self._switching)
        domain = pyo.Binary if self._switching.whole else pyo.UnitInterval
        positive = self._switches[name] = variables(block, f"has_{name}", most.shape, domain)
        constrain(block, f"{name}_if_on", part, most * positive)
        constrain(block, f"{name}_exactly", part, amount + most_stock * (1 - positive))
        return part

    def _backlog(self, name: str, level: Expressions) -> Expressions:
        """By period, the backlog at a level of stock less backlog."""
        if self._stock.loses and not self._stock.opening_backlog:
            return self._nothing
        return self._positive_part(name, -level, self._most_backlog)

    def _lost_sales(self, available: Expressions) -> Expressions:
        """Where unmet demand is lost, that is whatever the stock on hand falls short of it."""
        stock = self._stock
        if not stock.loses:
            return self._nothing
        on_hand = available + self._waiting
        wanted = np.maximum(stock.demand, 0)
        return self._positive_part("lost", wanted - on_hand, wanted)

    def _lacking_after_demand(self) -> Expressions:
        """By period, the backlog just after a demand that is higher by the margin."""
        block = self._block
        stock = self._stock
        if not self._counts_waits:
            return stock.margin - self.net
        lacking = variables(block, "lacking", self.net.shape, pyo.NonNegativeReals)
        constrain(block, "lacking_covers", stock.margin - self.net, lacking)
        # The switches imply these two, which spare the solver most of its search. While older
        # demand waits, all the new is unmet; and only what was unmet before can be waiting.
        all_unmet = (stock.demand + stock.margin) * self._switches["waiting"]
        constrain(block, "served_in_turn", self._waiting + all_unmet, lacking)
        before = np.append(stock.opening_backlog, lacking[:-1])
        constrain(block, "waiting_since_before", self._waiting, before)
        return lacking

    def _served_late(self, kept: Expressions) -> Expressions:
        """By period, the backlog that deliveries serve and, in the last, that which is left."""
        stock = self._stock
        left = self._lacking
        if stock.discards:
            left = -kept
        elif len(self._levels) > 1:
            left = self._backlog("handed_on", kept)
        if left is not self._lacking:
            constrain(self._block, "deliveries_only_serve", left, self._lacking)
        brought_forward = np.append(stock.opening_backlog, left[:-1])
        served = brought_forward - self._waiting + self._lacking - np.append(left[:-1], 0)
        if not stock.old_backlog:
            return served
        # The old backlog is the first to be served, and is not counted.
        most = np.full(len(served), stock.old_backlog)
        old = self._positive_part("old_backlog", most - self._deliveries.so_far, most)
        return served + np.diff([stock.old_backlog, *old[:-1], 0])

    def _charge(self, side: str) -> Expressions:
        """Each span is charged for its highest stock or its deepest backlog, whichever is more."""
        block = self._block
        stock = self._stock
        holding, backlog, shortage = stock.rates(side)
        if not (holding.any() or backlog.any() or shortage.any()):
            return self._nothing
        durations = self._deliveries.durations
        high_side = holding * durations * (self._levels + stock.margin)
        lacking = np.vstack([self._lacking, stock.margin - self._levels[1:]])
        low_side = backlog * durations * lacking
        if stock.margin.any() or not (stock.loses or self._counts_waits):
            low_side[0] += shortage * (self._lacking - self._waiting)
        elif self._counts_waits:
            # One side is nothing, so both can be charged, which is the tighter statement.
            high_side[0] += holding * durations[0] * self._lacking + low_side[0]
        lasts = durations > 0
        worst = np.zeros(durations.shape, dtype=object)
        worst[lasts] = variables(block, f"worst_{side}", (int(lasts.sum()),), pyo.NonNegativeReals)
        constrain(block, f"holding_{side}", high_side[lasts], worst[lasts])
        constrain(block, f"backlog_{side}", low_side[lasts], worst[lasts])
        return worst.sum(axis=0) + shortage * self._short

    def limits(self, name: str) -> dict[str, list[Row]]:
        """The constraints that can conflict, in the user's words. `name` is the item's."""
        item = self._stock.item
        limits = {as_written(name, item, "initial_stock"): self.opening_rows}
        for period, row in enumerate(self.storage_rows):
            label = f"{as_written(name, item, 'max_stock')} after period {period + 1}"
            if margin := self._stock.margin[period]:
                label += f", of which demand_radius keeps {margin:,.1f} free for low demand"
            limits[label] = [row]
        return limits
