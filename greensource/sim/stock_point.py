"""One item's shelf in a SimPy engine: what is on hand, owed and on order."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.scenarios.schema.buyer import Item

# What a record holds of each period, in order. `Flows` says what each is.
RECORDED = (
    "demand",
    "held",
    "waiting",
    "unmet",
    "cleared",
    "peak_stock",
    "closing",
    "cycles",
    "short_cycles",
)

# How far the present replenishment cycle has come. It is counted when it meets its first demand.
FRESH = 0
SERVING = 1
SHORT = 2
# When the last delivery was ordered, before there has been one.
NOT_YET = sys.maxsize


class StockPoint:
    """Call `advance` with the clock before any change, so time is charged on what was there."""

    __slots__ = (
        "_cleared",
        "_cycle",
        "_cycles",
        "_demand",
        "_discards",
        "_ends",
        "_held",
        "_last_placed",
        "_life",
        "_loses",
        "_peak",
        "_per_tick",
        "_period",
        "_period_end",
        "_short_cycles",
        "_since",
        "_unmet",
        "_waiting",
        "_young",
        "arrived",
        "backlog",
        "expired",
        "on_hand",
        "on_order",
        "records",
    )

    def __init__(
        self, item: Item, ticks_per_period: int, ends: Iterable[int] | None = None
    ) -> None:
        """A record is closed at each of `ends`, by default the end of every period."""
        self.on_hand = max(item.initial_stock, 0.0)
        self.backlog = max(-item.initial_stock, 0.0)
        self.on_order = 0.0
        # The figures of RECORDED for each period that has ended: plain tuples, for speed.
        self.records: list[tuple[float, ...]] = []
        self._loses = item.unmet == "lost"
        self._discards = item.leftover == "discard"
        self._ends = count(ticks_per_period, ticks_per_period) if ends is None else iter(ends)
        self._period_end = next(self._ends)
        self._since = 0
        self._per_tick = 1 / ticks_per_period
        self._demand = self._held = self._waiting = self._unmet = self._cleared = self._peak = 0.0
        self._cycles = self._short_cycles = 0.0
        self._cycle = FRESH
        self._last_placed = NOT_YET
        # With a shelf life: units by the period in which their life begins, and in which it ends.
        self.arrived: dict[int, float] = defaultdict(float)
        self.expired: dict[int, float] = {}
        self._life = item.life
        self._period = ticks_per_period
        self._young = 0.0
        if self._life:
            self._date(self.on_hand)

    @property
    def position(self) -> float:
        """On hand, less backlog, plus open orders."""
        return self.on_hand - self.backlog + self.on_order

    def recorded(self, first: int = 0) -> dict[str, Array]:
        """Each figure of `RECORDED`, over the periods from `first` that have ended."""
        columns = np.array(self.records[first:]).reshape(-1, len(RECORDED)).T
        return dict(zip(RECORDED, columns, strict=True))

    def advance(self, now: int) -> None:
        """Let time pass, and close each period that has ended."""
        while now >= self._period_end:
            stay = (self._period_end - self._since) * self._per_tick
            self.records.append(
                (
                    self._demand,
                    self._held + self.on_hand * stay,
                    self._waiting + self.backlog * stay,
                    self._unmet,
                    self._cleared,
                    self._peak,
                    self.on_hand - self.backlog,
                    self._cycles,
                    self._short_cycles,
                )
            )
            self._demand = self._held = self._waiting = 0.0
            self._unmet = self._cleared = self._peak = 0.0
            self._cycles = self._short_cycles = 0.0
            if self._discards:
                self.on_hand = 0.0
            elif self._life:
                self._expire(len(self.records) - 1)
            self._since = self._period_end
            self._period_end = next(self._ends, sys.maxsize)
        if now > self._since:
            stay = (now - self._since) * self._per_tick
            self._held += self.on_hand * stay
            self._waiting += self.backlog * stay
            self._since = now

    def _date(self, units: float) -> None:
        """Note when units come in. Their life begins with the first period that they see whole."""
        self.arrived[-(-self._since // self._period)] += units
        self._young += units

    def _expire(self, period: int) -> None:
        """The oldest is sold first, so whatever exceeds the units still young is too old."""
        self._young -= self.arrived.get(period + 1 - self._life, 0.0)
        too_old = self.on_hand - max(self._young, 0.0)
        if too_old > SLACK * (1 + self.on_hand):
            self.expired[period] = too_old
            self.on_hand -= too_old

    def _add(self, units: float) -> float:
        """Serve the backlog first, and shelve the rest. Returns what the backlog took."""
        if self._life:
            self._date(units)
        if units < self.backlog * (1 - SLACK):
            self.backlog -= units
            return units
        served = self.backlog
        self.backlog = 0.0
        if units > served:
            self.on_hand += units - served
        return served

    def receive(self, usable: float) -> None:
        """Take in a delivery."""
        self._cleared += self._add(usable)

    def begin_cycle(self, placed: int) -> None:
        """Goods ordered at this tick have come. Further parts of one order begin no new cycle."""
        if placed != self._last_placed:
            self._last_placed = placed
            self._cycle = FRESH

    def sold_in(self, period: int) -> float:
        """Units that reached customers in a period that has ended."""
        record = dict(zip(RECORDED, self.records[period], strict=True))
        return max(0.0, record["demand"] - record["unmet"] + record["cleared"])

    def serve(self, units: float) -> None:
        """Meet a demand from stock as far as it goes. A negative demand is a return."""
        self._demand += units
        if self._cycle == FRESH:
            self._cycle = SERVING
            self._cycles += 1
        if units < 0:
            self._add(-units)
        elif units <= self.on_hand:
            self.on_hand -= units
        else:
            missing = units - self.on_hand
            self.on_hand = 0.0
            if missing > units * SLACK:
                self._unmet += missing
                if self._cycle != SHORT:
                    self._cycle = SHORT
                    self._short_cycles += 1
                if not self._loses:
                    self.backlog += missing
        if self.on_hand > self._peak:
            self._peak = self.on_hand
