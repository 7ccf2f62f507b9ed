"""An assembly centre in the SimPy network: it waits for parts, and works through its orders."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import NamedTuple, Protocol

import simpy

from greensource.arrays import SLACK
from greensource.sim.clock import CHECKS, TICKS_PER_STEP
from greensource.sim.events import Event, Moment
from greensource.sim.network.layout import Layout

# What is left in a bin is rounding error if it is below this share of what was just taken.
DUST = 1e-3 * SLACK


class Surroundings(Protocol):
    """What a centre needs of its network."""

    env: simpy.Environment
    layout: Layout
    trace: list[Event] | None
    # By bin.
    parts: list[float]
    # By period and line.
    assembly_orders: list[list[float]]

    @property
    def now(self) -> int:
        """The present tick."""

    def send(self, line: int, period: int, units: float) -> None:
        """Share out what a line has assembled for a period among its deliveries."""

    def note_parts(self, event: str, bin_: int, origin: str, units: float) -> None:
        """Add a change in a bin to the trace."""


class _Order(NamedTuple):
    """A period's order, with the units that each line has yet to assemble."""

    period: int
    to_do: dict[int, float]


class Centre:
    """Assembles its oldest order first, as far as whole bills of materials are at hand.

    Args:
        network: Where it stands.
        position: Its place among the layout's centres. At one instant, they work in that order.
        down: By step, whether it is stopped.
    """

    def __init__(self, network: Surroundings, position: int, down: list[bool]) -> None:
        site = network.layout.centres[position]
        self._network = network
        self._phase = CHECKS + position
        self._lines = site.lines
        self._bins = site.bins
        self._down = down
        self._parts = network.parts
        self._bills = {line: network.layout.lines[line].bill for line in site.lines}
        self._queue: deque[_Order] = deque()
        self._awake = False

    def accept(self, period: int) -> None:
        """Take on a period's order."""
        units = self._network.assembly_orders[period]
        self._queue.append(
            _Order(period, {line: units[line] for line in self._lines if units[line]})
        )
        if any(self._parts[bin_] for bin_ in self._bins):
            self.wake()

    def cancel(self, period: int) -> None:
        """Drop what is left of a period's order, as the period is over."""
        if self._queue and self._queue[0].period == period:
            self._queue.popleft()
            if self._queue:
                self.wake()

    def wake(self) -> None:
        """Look at the parts once everything due at this instant has come, or when work resumes."""
        if self._awake:
            return
        now = self._network.now
        step = first = now // TICKS_PER_STEP
        while 0 <= step < len(self._down) and self._down[step]:
            step += 1
        delay = 0 if step == first else step * TICKS_PER_STEP - now
        self._awake = True
        Moment(self._network.env, delay, self._phase).callbacks.append(self._work)

    def _work(self, _: simpy.Event) -> None:
        self._awake = False
        reserved: list[tuple[int, float]] = []
        for order in self._queue:
            self._assemble(order)
            if len(self._queue) > 1:
                reserved += self._reserve(order)
        for bin_, units in reserved:
            self._parts[bin_] += units
        while self._queue and not self._queue[0].to_do:
            self._queue.popleft()

    def _reserve(self, order: _Order) -> list[tuple[int, float]]:
        """Keep what an order still needs from the newer ones. Returns each bin and what it gave."""
        reserved = []
        for line, units in order.to_do.items():
            for bin_, each in self._bills[line]:
                kept = min(self._parts[bin_], each * units)
                self._parts[bin_] -= kept
                reserved.append((bin_, kept))
        return reserved

    def _fair_amounts(self, to_do: dict[int, float]) -> dict[int, float]:
        """What each line that has all its parts can build, sharing scarce ones in proportion."""
        parts = self._parts
        bills = self._bills
        ready = [line for line in to_do if all(parts[bin_] > 0 for bin_, _ in bills[line])]
        wanted: dict[int, float] = defaultdict(float)
        for line in ready:
            for bin_, each in bills[line]:
                wanted[bin_] += each * to_do[line]
        amounts = {}
        for line in ready:
            covered = [parts[bin_] / wanted[bin_] for bin_, _ in bills[line]]
            amounts[line] = to_do[line] * min(1.0, *covered)
        return amounts

    def _assemble(self, order: _Order) -> None:
        """Each line takes its fair amount. What one cannot use then goes to the next."""
        period, to_do = order
        built = self._fair_amounts(to_do)
        for line, units in built.items():
            self._draw(line, units)
        for line, units in built.items():
            if units < to_do[line]:
                spare = min([self._parts[bin_] / each for bin_, each in self._bills[line]])
                extra = min(spare, to_do[line] - units)
                if extra > 0:
                    self._draw(line, extra)
                    units += extra
            to_do[line] -= units
            if to_do[line] <= SLACK * self._network.assembly_orders[period][line]:
                del to_do[line]
            self._network.send(line, period, units)

    def _draw(self, line: int, units: float) -> None:
        """Take the parts for so many units from the bins."""
        for bin_, each in self._bills[line]:
            taken = each * units
            left = self._parts[bin_] - taken
            self._parts[bin_] = left if left > DUST * taken else 0.0
            if self._network.trace is not None:
                self._network.note_parts("assembly", bin_, "", taken)
