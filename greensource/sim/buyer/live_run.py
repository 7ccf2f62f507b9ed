"""One replication that is played a period at a time, under orders that are decided outside it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.policies.protocol import Past
from greensource.sim.buyer.accounts import WholeAccounts
from greensource.sim.buyer.flows import Played
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.period_books import PeriodBooks, settled_books
from greensource.sim.buyer.simpy_engine import Buyer, Line
from greensource.sim.buyer.today import Release


class Awaited(NamedTuple):
    """An open order as the buyer knows it: neither when it will come, nor how much of it.

    Attributes:
        units: As they were ordered.
        age: The periods since it was released to the supplier; negative while it is held back.
        opening: For an order that was open as the run began, its position among its item's.
    """

    item: str
    supplier: str
    units: float
    age: float
    opening: int | None


class LiveRun:
    """The SimPy engine, paused as each period starts.

    Unlike `Stepper`, it takes orders that are held back or placed in several batches, and it
    simulates returns. For a single replication it is quick enough, and needs no compiling.

    Args:
        paths: What the run meets. Only their first replication is played.

    Attributes:
        played: The periods played, the warm-up included.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        spans = paths.clock.spans(by_period=True)
        self._flows = paths.empty_flows(len(spans))
        self._buyer = Buyer(paths, 0, self._flows, spans.tolist())
        self._buyer.env.process(self._buyer.demand())
        # By the tick at which an order was placed and its offer: the periods until its release.
        self._held_back: dict[tuple[int, int], float] = {}
        self.played = 0

    def net_stock(self) -> dict[str, float]:
        """By item: on hand, less backlog."""
        stocks = zip(self._paths.offers.items, self._buyer.stocks, strict=True)
        return {name: stock.on_hand - stock.backlog for name, stock in stocks}

    def positions(self) -> list[float]:
        """Each item's net stock and open orders together."""
        return [stock.position for stock in self._buyer.stocks]

    def awaited(self) -> list[Awaited]:
        """Every order that has not arrived, oldest first. The engine's order tells the future."""
        return sorted(self._awaited(), key=lambda each: (-each.age, each[:3]))

    def _awaited(self) -> Iterator[Awaited]:
        buyer = self._buyer
        for order in buyer.open.values():
            age = (buyer.now - max(order.placed, 0)) / buyer.period
            for offer, units in order.ordered:
                item, supplier = buyer.offers.pairs[offer]
                held_back = self._held_back.get((order.placed, offer), 0.0)
                yield Awaited(item, supplier, units, age - held_back, order.opening)

    def carbon_so_far(self) -> Past:
        """The emissions, allowances and carbon price of each measured period that has ended."""
        history = self._buyer.history()

        def ended(values: Array) -> Array:
            return np.array(values[0, : history.ended])

        market = history.market
        return Past({}, ended(history.emissions), ended(market.granted), ended(market.price))

    def play(self, releases: Iterable[Release]) -> None:
        """Place these orders as the period starts, and play it.

        Raises:
            InputError: An order is for an offer that the paths do not have.
        """
        self._place(releases)
        self.played += 1
        buyer = self._buyer
        if self.played == buyer.clock.time.periods:
            buyer.run()
        else:
            buyer.env.run(until=self.played * buyer.period)
            buyer.advance()

    def _place(self, releases: Iterable[Release]) -> None:
        """What one supplier is sent at one time is one shipment, but each batch travels alone."""
        buyer = self._buyer
        shipments: dict[tuple[int, int], list[Line]] = defaultdict(list)
        batches_by_item: dict[str, float] = {}
        for release in releases:
            offer = buyer.offers.index.get((release.item, release.supplier))
            if offer is None:
                raise InputError(f"{release.supplier} does not offer {release.item}.")
            supplier = buyer.offers.supplier.item(offer)
            delay = int(buyer.clock.ticks(release.delay)) if release.delay else 0
            if delay:
                self._held_back[buyer.now, offer] = release.delay
            if release.alone:
                buyer.order(supplier, [(offer, release.units)], delay, release.batches)
                batches_by_item[release.item] = release.batches
            else:
                shipments[supplier, delay].append((offer, release.units))
        for (supplier, delay), lines in sorted(shipments.items()):
            buyer.order(supplier, lines, delay)
        buyer.count_replenishments(sum(batches_by_item.values()) + (1 if shipments else 0))

    def accounts(self) -> WholeAccounts:
        """Every metric of the run, once its last period has been played."""
        return WholeAccounts(self._paths, Played.of(self._flows, self._paths.facts.time.warm_up))

    def books(self, accounts: WholeAccounts) -> PeriodBooks:
        """The same accounts by period."""
        return settled_books(self._paths, self._flows, accounts)
