"""One item's stock against a demand path and a margin around it, and what deliveries lead to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.formatting import listing, number
from greensource.optimize.blocks.deliveries import Deliveries, ItemUnderWay
from greensource.optimize.blocks.shelf_life import Ages, ShelfLife
from greensource.optimize.blocks.supply import SIDES, Reader
from greensource.policies.plan import Limit, Promise, Series
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema.buyer import Facts, Item

# Stock that passes its limit by less than this share is the solver's noise.
_NOISE = 1e-6


def storage_promises(facts: Facts, risk: float = 0.0) -> list[Promise]:
    """Each `max_stock` holds throughout or, given a risk, in all but that share of periods."""
    return [
        Promise(
            f"stock of {name} stays within {number(item.max_stock, 10)}",
            (Limit({Series("peak_stock", name): 1.0}, item.max_stock),),
            risk,
            "period" if risk else "run",
        )
        for name, item in facts.items.items()
        if item.max_stock is not None
    ]


def overfilling(items: list[str]) -> Notice:
    """The warning on a plan that does not keep these items within their stores."""
    message = f"The plan cannot keep the stock of {listing(items)} within max_stock."
    return Notice("overfills-store", message)


def as_written(name: str, item: Item, key: str) -> str:
    """One of an item's numbers as the user would write it, to name it in an error."""
    return f"{dotted(['items', name, key])} = {getattr(item, key):.10g}"


class StockRates(NamedTuple):
    """The cost or emissions, by period, of a unit held, a unit in backlog and a unit short."""

    holding: Array
    backlog: Array
    shortage: Array


class StockPath(NamedTuple):
    """One item's stock on the demand path itself, without the margin.

    Attributes:
        levels: Stock less backlog, by span and period. The first span begins with the demand.
        waiting: By period, the backlog that is still there as the demand comes.
        lost: By period, the demand that is lost.
        discarded: By period, the stock that is thrown away, or expires, as it ends.
        doomed: The closing units that mean demand would leave to expire, which are worth nothing.
    """

    levels: Array
    waiting: Array
    lost: Array
    discarded: Array
    doomed: float


@dataclass(frozen=True)
class StockOutlook:
    """One item's stock, backlog and units short, each at its own worst.

    Attributes:
        path: What they are without the margin.
        held: By span and period, the stock times the span's duration.
        owed: The backlog, likewise.
        short: By period.
    """

    path: StockPath
    held: Array
    owed: Array
    short: Array

    @property
    def highest(self) -> Array:
        """By period, the stock averaged over its time."""
        return np.asarray(self.held.sum(axis=0))

    @property
    def backlog(self) -> Array:
        """By period, the backlog averaged over its time."""
        return np.asarray(self.owed.sum(axis=0))


@dataclass(frozen=True)
class Stocking:
    """One item's stock as a calculation. `StockBalance` states the same as constraints.

    Attributes:
        item: Its opening stock, limit and charges.
        demand: By period.
        margin: By period, how far the stock after demand may be off, either way.
        read: Gives the values of its charges.
        shelf_life: None for stock that is taken to keep.
    """

    item: Item
    demand: Array
    margin: Array
    read: Reader
    shelf_life: ShelfLife | None = None

    def first(self, periods: int) -> Stocking:
        """The same stock over its first so many periods."""
        return replace(
            self,
            demand=self.demand[:periods],
            margin=self.margin[:periods],
            read=lambda quantity: self.read(quantity)[:periods],
        )

    def rates(self, side: str) -> StockRates:
        """The rates of one of the `SIDES`."""
        return self._rates[side]

    @cached_property
    def _rates(self) -> dict[str, StockRates]:
        charges = (self.item.holding, self.item.backlog, self.item.shortage)
        return {
            side: StockRates(*(self.read(getattr(charge, side)) for charge in charges))
            for side in SIDES
        }

    @property
    def loses(self) -> bool:
        return self.item.unmet == "lost"

    @property
    def discards(self) -> bool:
        return self.item.leftover == "discard"

    @property
    def expires(self) -> bool:
        """Whether a unit can grow too old within these periods."""
        return self.shelf_life is not None and self.shelf_life.periods <= len(self.demand)

    def ages(self, deliveries: Deliveries) -> Ages | None:
        """The units by age, if there is a shelf life."""
        if self.shelf_life is None:
            return None
        return Ages(self.shelf_life, self.item, self.demand, deliveries)

    @cached_property
    def charges_waits_once(self) -> bool:
        """Whether a unit that waits is charged a shortage, which is the same however long."""
        return not self.loses and any(self.rates(side).shortage.any() for side in SIDES)

    @property
    def needs_switches(self) -> bool:
        """Whether linear constraints alone cannot state what becomes of the stock."""
        return self.loses or self.discards or self.expires or self.charges_waits_once

    @property
    def opening_backlog(self) -> float:
        return max(0.0, -self.item.initial_stock)

    @property
    def old_backlog(self) -> float:
        """The part of the opening backlog that is not counted short, since it arose before."""
        if isinstance(self.item, ItemUnderWay):
            return self.item.old_backlog
        return self.opening_backlog

    @property
    def needed(self) -> float:
        """The most that any one order could usefully bring."""
        return float(np.maximum(self.demand, 0).sum() + self.margin.max() + self.opening_backlog)

    def peaks(self, deliveries: Deliveries) -> Array:
        """By period, the most that the store must hold once the demand is met."""
        return np.asarray(self.path(deliveries).levels[0] + self.margin)

    @property
    def limit(self) -> Array:
        """By period, what the store is stated to hold."""
        max_stock = self.item.max_stock
        return np.full(len(self.demand), np.inf if max_stock is None else max_stock)

    def room(self, unavoidable: Deliveries) -> Array:
        """By period, what the store may hold, given the deliveries that no plan can stop.

        Open orders cannot be sent back, nor within a run can stock, so those must fit.
        """
        if isinstance(self.item, ItemUnderWay) or self.item.open_orders:
            return np.asarray(np.maximum(self.limit, self.peaks(unavoidable)))
        return self.limit

    def overfills(self, deliveries: Deliveries, room: Array) -> bool:
        """Whether these deliveries leave more than there is room for, in some period."""
        return bool(np.any(self.peaks(deliveries) > room + _NOISE * (1 + room)))

    def path(self, deliveries: Deliveries) -> StockPath:
        """What these deliveries lead to if demand is just as expected."""
        level = self.item.initial_stock
        net, waiting, lost, discarded = np.zeros((4, len(self.demand)))
        after_demand = deliveries.after_demand
        ages = self.ages(deliveries)
        for period, demand in enumerate(self.demand):
            level += deliveries.at_start[period]
            waiting[period] = max(0.0, -level)
            if self.loses:
                lost[period] = max(0.0, demand - max(level, 0.0))
            net[period] = level - demand + lost[period]
            level = net[period] + after_demand[period]
            if self.discards:
                discarded[period] = max(level, 0.0)
                level = min(level, 0.0)
            elif ages:
                discarded[period] = max(level - ages.young(period), 0.0)
                level -= discarded[period]
        doomed = ages.beyond_use(level).max(initial=0) if ages else 0.0
        return StockPath(net + deliveries.since_demand, waiting, lost, discarded, doomed)

    def outlook(self, deliveries: Deliveries) -> StockOutlook:
        """What these deliveries lead to at worst. With no margin it is exact."""
        path = self.path(deliveries)
        backlog = np.maximum(self.margin - path.levels, 0)
        if self.loses:
            # What the margin would add to the backlog is lost as well.
            owed = np.maximum(-path.levels, 0)
            short = path.lost + backlog[0] - owed[0]
        else:
            owed = backlog
            short = self._served_late(backlog, deliveries)
        held = np.maximum(path.levels + self.margin, 0)
        return StockOutlook(path, held * deliveries.durations, owed * deliveries.durations, short)

    def _served_late(self, backlog: Array, deliveries: Deliveries) -> Array:
        """A unit in backlog counts as short when it is served, or else at the end."""
        brought_forward = np.append(self.opening_backlog, backlog[-1, :-1])
        served = np.minimum(brought_forward, deliveries.at_start) + backlog[0] - backlog[-1]
        served[-1] += backlog[-1, -1]
        if not self.old_backlog:
            return np.asarray(served)
        # The old backlog is the first to be served.
        counted = np.maximum(np.cumsum(served) - self.old_backlog, 0)
        return np.asarray(np.diff(counted, prepend=0))

    def charge(self, outlook: StockOutlook, side: str) -> Array:
        """Cost or emissions by period. Stock cannot be high and short at once."""
        holding, backlog, shortage = self.rates(side)
        worst = np.maximum(holding * outlook.held, backlog * outlook.owed).sum(axis=0)
        return np.asarray(worst + shortage * outlook.short)

    def planning_charge(self, deliveries: Deliveries, side: str) -> Array:
        """What a plan minimises, by period. With no margin it is the `charge`.

        With one, a shortage belongs to the low side of its period, and is not added to the high.
        """
        if not self.margin.any():
            return self.charge(self.outlook(deliveries), side)
        holding, backlog, shortage = self.rates(side)
        path = self.path(deliveries)
        lacking = np.maximum(self.margin - path.levels, 0)
        high_side = holding * deliveries.durations * (path.levels + self.margin)
        low_side = backlog * deliveries.durations * lacking
        low_side[0] += shortage * np.maximum(lacking[0] - path.waiting, 0)
        return np.asarray(np.maximum(high_side, low_side).sum(axis=0) + shortage * path.lost)

    def least_gain(self, outlook: StockOutlook) -> float:
        """The least by which the position ends above where it began, had nothing been bought."""
        path = outlook.path
        lowest = -np.inf
        if self.loses:
            lowest = min(path.levels[-1, -1], 0.0)
        highest = 0.0 if self.discards else np.inf
        closing = path.levels[-1, -1]
        expected, worst = np.clip([closing, closing - self.margin[-1]], lowest, highest)
        gain = (path.lost - path.discarded - self.demand).sum() - path.doomed
        return float(gain + worst - expected)

    def metrics(self, outlook: StockOutlook) -> dict[str, float]:
        """The item's components of cost, each at its own worst, and its units short or expired."""
        rates = self.rates("cost")
        expiry = {"units_expired": outlook.path.discarded.sum()} if self.shelf_life else {}
        return {
            "holding_cost": float(rates.holding @ outlook.highest),
            "backlog_cost": float(rates.backlog @ outlook.backlog),
            "shortage_cost": float(rates.shortage @ outlook.short),
            "units_short": outlook.short.sum(),
            **expiry,
        }
