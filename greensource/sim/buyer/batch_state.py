"""What a batch policy is shown, whichever engine plays: a `BatchState` that is read on demand."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from greensource.arrays import Array, Ints
from greensource.errors import InputError
from greensource.policies.item_state import ExpectedFacts
from greensource.scenarios.offers import Offers
from greensource.scenarios.randomness.streams import Noise
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.history import CarbonSoFar, History
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import read_only

# No quantity has this key, so a policy's random numbers are independent of all the facts.
_SOURCE_OF_POLICIES = "policy"
_NOT_PLACED = np.iinfo(np.int64).max


class OpenOrders(NamedTuple):
    """(replications, items, slots), oldest first. A slot that is not in use has the offer -1.

    `placed` is in ticks. The orders that were open as the run began count up to -1.
    """

    units: Array
    offers: Ints
    placed: Ints

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> OpenOrders:
        """With every slot unused."""
        return cls(np.zeros(shape), np.full(shape, -1, np.int64), np.full(shape, _NOT_PLACED))


class Batch(Protocol):
    """Replications that an engine has paused as a period starts."""

    @property
    def period(self) -> int: ...

    def stock(self, name: str) -> Array:
        """(replications, items): "on_hand", "backlog" or "on_order". The engine may change it."""

    def open_orders(self) -> OpenOrders: ...

    def demand(self) -> Array:
        """(replications, items, periods): with the warm-up, and zero from this period on."""

    def history(self) -> History:
        """With every period that has ended taken in."""


class Briefing:
    """What a planner knows of some paths before they are played."""

    def __init__(self, paths: Paths) -> None:
        self.paths = paths

    @cached_property
    def offers(self) -> Offers:
        return self.paths.offers.read_only()

    @cached_property
    def expected(self) -> ExpectedFacts:
        return read_only(self.paths.expected)

    @cached_property
    def waits(self) -> Array:
        """By offer, the mean periods from an order to its delivery, and last a 0 for no offer."""
        return np.append(self.paths.offers.mean_waits(self.paths.planned), 0.0)

    @cached_property
    def opening_waits(self) -> Array:
        """The periods until each order is due that is open as the run begins, item after item."""
        paths = self.paths
        time = paths.facts.time
        opening = paths.opening_orders
        waits = self.waits[opening.offer]
        for item, name in enumerate(paths.offers.items):
            # A world may hold orders of which the planner was told nothing.
            own = range(opening.first[item], opening.first[item + 1])
            for index, order in zip(own, paths.planned.items[name].open_orders, strict=False):
                waits[index] = order.due.means(time.horizon, -time.warm_up)[0]
        return waits


class LiveBatchState:
    """A `BatchState`, which says what each field is. A decision pays only for what it reads."""

    def __init__(self, batch: Batch, briefing: Briefing, replications: range) -> None:
        self.period = batch.period
        self.replications = replications
        self._batch = batch
        self._briefing = briefing
        self._paths = briefing.paths
        self._draws = 0

    @property
    def _now(self) -> Batch:
        if self._batch.period != self.period:
            raise InputError(
                f"The state of period {self.period} was read after that period had been played. "
                "Keep the arrays that you need, and not the state."
            )
        return self._batch

    @cached_property
    def on_hand(self) -> Array:
        return self._now.stock("on_hand").copy()

    @cached_property
    def backlog(self) -> Array:
        return self._now.stock("backlog").copy()

    @cached_property
    def position(self) -> Array:
        stock = self._now.stock
        return stock("on_hand") - stock("backlog") + stock("on_order")

    @cached_property
    def _open(self) -> OpenOrders:
        return self._now.open_orders()

    @cached_property
    def open_units(self) -> Array:
        return self._open.units

    @cached_property
    def open_offers(self) -> Ints:
        return self._open.offers.copy()

    def _ages(self) -> Array:
        clock = self._paths.clock
        now = (self.period + clock.time.warm_up) * clock.period
        # Opening orders count as placed at the start, and an unused slot as placed now.
        return np.asarray((now - self._open.placed.clip(0, now)) / clock.period)

    @cached_property
    def open_ages(self) -> Array:
        return self._ages()

    @cached_property
    def open_waits(self) -> Array:
        _, offers, placed = self._open
        waits = self._briefing.waits[offers]
        if len(self._paths.opening_orders.offer):
            is_opening = placed < 0
            index = placed + self._paths.opening_orders.first[1:, None]
            waits[is_opening] = self._briefing.opening_waits[index[is_opening]]
        waits -= self._ages()
        return waits

    @cached_property
    def past_demand(self) -> Array:
        first = self._paths.facts.time.warm_up
        past = self._now.demand()[:, :, first : first + max(self.period, 0)]
        past.flags.writeable = False
        return past

    @cached_property
    def _carbon(self) -> CarbonSoFar:
        return CarbonSoFar._make(each.copy() for each in self._now.history().carbon)

    @property
    def emissions(self) -> Array:
        return self._carbon.emissions

    @property
    def allowances(self) -> Array:
        return self._carbon.allowances

    @property
    def carbon_price(self) -> Array:
        return self._carbon.price

    @property
    def offers(self) -> Offers:
        return self._briefing.offers

    @property
    def facts(self) -> Facts:
        return self._paths.planned

    @property
    def expected(self) -> ExpectedFacts:
        return self._briefing.expected

    def _noise(self, columns: int) -> Noise:
        if not isinstance(columns, int | np.integer) or columns < 1:
            raise InputError(f"columns must be a whole number, 1 or more, not {columns!r}.")
        sampler = self._paths.sampler
        rows = self.replications
        self._draws += 1
        return Noise(sampler.seed, _SOURCE_OF_POLICIES, rows.start, rows.stop, sampler.purpose)

    def uniform(self, columns: int = 1) -> Array:
        return self._noise(columns).uniform(int(columns), f"uniform {self.period} {self._draws}")

    def normal(self, columns: int = 1) -> Array:
        return self._noise(columns).normal(int(columns), f"normal {self.period} {self._draws}")
