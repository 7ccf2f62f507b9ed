"""Every rate that a buyer pays or emits at, listed once with what it is charged on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum, auto
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Rate
from greensource.sim.buyer.trucks import by_size

Side: TypeAlias = Literal["cost", "emissions"]

# The parts of buying, as against those of keeping stock or of returns.
BUYING = ("purchase", "freight", "transport", "delivery", "ordering")


class Driver(Enum):
    """What a rate is charged on."""

    REPLENISHMENTS = auto()
    # By item.
    HELD = auto()
    WAITING = auto()
    SHORT = auto()
    RETURNED = auto()
    REMANUFACTURED = auto()
    DISPOSED = auto()
    # By supplier.
    SHIPMENTS = auto()
    TRUCKS = auto()
    # By offer.
    SHIPPED = auto()
    LATE = auto()
    REJECTED = auto()
    # By price break, offer after offer.
    DISCOUNTED = auto()
    # By type of truck, supplier after supplier.
    TRIPS = auto()


class _Line(NamedTuple):
    """A stated rate.

    Attributes:
        owner: The position, along its driver, of what it belongs to.
        item: The item that causes it, or None if items share it.
        times: A distance, or -1 for a rate that is taken back.
    """

    component: str
    rate: Rate
    driver: Driver
    owner: int
    item: int | None
    times: float = 1.0


class Charge(NamedTuple):
    """Rates of one component on one driver, as drawn.

    Attributes:
        owners: Their positions along the driver.
        items: The item that causes each, or None if items share them.
        rates: (replications, owners, periods), with length 1 where nothing varies.
    """

    component: str
    driver: Driver
    owners: Ints | slice
    items: Ints | None
    rates: Array

    @property
    def is_steady(self) -> bool:
        """Whether each rate is the same in all the periods of a replication."""
        return bool(self.rates.shape[2] == 1)


class Tariff:
    """The charges of a block of replications. Rates that are always zero are left out.

    Args:
        sampler: The world, and the block.
        offers: The items and offers to cover.
        with_shared: Whether to cover orders, shipments and trucks too.
    """

    def __init__(self, sampler: Sampler[Facts], offers: Offers, with_shared: bool) -> None:
        self._sampler = sampler
        facts = sampler.facts
        self._lines = [*_item_lines(facts, offers), *_offer_lines(facts, offers)]
        if with_shared:
            self._lines += _shared_lines(facts)
        self._charges: dict[tuple[Side, bool], list[Charge]] = {}

    def charges(self, side: Side, centred: bool = False) -> list[Charge]:
        """The charges of "cost" or "emissions". With `centred`, each rate is less its mean."""
        if (side, centred) not in self._charges:
            self._charges[side, centred] = self._grouped(side, centred)
        return self._charges[side, centred]

    def _drawn(self, quantity: Quantity, centred: bool) -> Array:
        values = self._sampler.measured(quantity)
        return values - quantity.means(self._sampler.facts.time.horizon) if centred else values

    def _grouped(self, side: Side, centred: bool) -> list[Charge]:
        """Rates that vary alike go together, so that no steady one is spread over every path."""
        groups: dict[tuple[object, ...], list[tuple[_Line, Array]]] = defaultdict(list)
        for line in self._lines:
            quantity = line.rate.cost if side == "cost" else line.rate.emissions
            if line.times and quantity is not ZERO and quantity.steady != 0:
                values = self._drawn(quantity, centred)
                groups[line.component, line.driver, values.shape].append((line, values))
        return [_charge(group) for group in groups.values()]


def _charge(group: list[tuple[_Line, Array]]) -> Charge:
    lines = [line for line, _ in group]
    first = lines[0]
    owners = np.array([line.owner for line in lines])
    _, values = group[0]
    rows, periods = values.shape
    # As in the flows, replications lie side by side: NumPy is slow along a few periods.
    rates = np.empty((rows, len(lines), periods), order="F")
    for place, (line, values) in enumerate(group):
        np.multiply(values, line.times, out=rates[:, place])
    # A slice takes a view of the flows, where a list of positions would copy them.
    in_a_row = np.all(np.diff(owners) == 1)
    return Charge(
        component=first.component,
        driver=first.driver,
        owners=slice(first.owner, first.owner + len(lines)) if in_a_row else owners,
        items=None if first.item is None else np.array([line.item for line in lines]),
        rates=rates,
    )


def _item_lines(facts: Facts, offers: Offers) -> Iterator[_Line]:
    for index, name in enumerate(offers.items):
        item = facts.items[name]
        rates = [
            ("holding", item.holding, Driver.HELD),
            ("backlog", item.backlog, Driver.WAITING),
            ("shortage", item.shortage, Driver.SHORT),
        ]
        if item.returns:
            rates += [
                ("disassembly", item.returns.disassembly, Driver.RETURNED),
                ("remanufacturing", item.returns.remanufacturing, Driver.REMANUFACTURED),
                ("disposal", item.returns.disposal, Driver.DISPOSED),
            ]
        for component, rate, driver in rates:
            yield _Line(component, rate, driver, index, index)


def _offer_lines(facts: Facts, offers: Offers) -> Iterator[_Line]:
    sellers = {supplier for _, supplier in offers.pairs}
    haulage = {name: facts.haulage(name).per_unit_distance for name in sellers}
    delays = has_delays(facts)
    price_break = 0
    for offer, terms in enumerate(offers.terms(facts)):
        name, supplier = offers.pairs[offer]
        item = offers.item.item(offer)
        distance = facts.suppliers[supplier].distance
        yield _Line("purchase", terms.purchase, Driver.SHIPPED, offer, item)
        yield _Line("freight", terms.freight, Driver.SHIPPED, offer, item)
        yield _Line("transport", haulage[supplier], Driver.SHIPPED, offer, item, distance)
        for step in terms.price_breaks:
            # Units at a break pay its price in place of the usual one.
            for cost, times in ((step.cost, 1.0), (terms.purchase.cost, -1.0)):
                rate = Rate.model_construct(cost=cost, emissions=ZERO)
                yield _Line("purchase", rate, Driver.DISCOUNTED, price_break, item, times)
            price_break += 1
        if delays:
            yield _Line("lateness", terms.lateness, Driver.LATE, offer, item)
        if facts.items[name].returns:
            yield _Line("rejection", terms.rejection, Driver.REJECTED, offer, item)


def has_delays(facts: Facts) -> bool:
    """Whether any supplier is ever late."""
    delays = (supplier.delay for supplier in facts.suppliers.values())
    return any(delay is not ZERO and delay.average(facts.time.horizon) for delay in delays)


def _shared_lines(facts: Facts) -> Iterator[_Line]:
    yield _Line("ordering", facts.ordering, Driver.REPLENISHMENTS, 0, None)
    truck_type = 0
    for index, (name, supplier) in enumerate(facts.suppliers.items()):
        haulage = facts.haulage(name)
        distance = supplier.distance
        yield _Line("delivery", supplier.delivery, Driver.SHIPMENTS, index, None)
        yield _Line("transport", haulage.per_truck_distance, Driver.TRUCKS, index, None, distance)
        for truck in (haulage.trucks[kind] for kind in by_size(haulage.trucks)):
            for rate, times in ((truck.per_trip, 1.0), (truck.per_distance, distance)):
                if truck.owner == "supplier":
                    # The buyer pays for it, but does not answer for its emissions.
                    rate = Rate.model_construct(cost=rate.cost, emissions=ZERO)
                yield _Line("transport", rate, Driver.TRIPS, truck_type, None, times)
            truck_type += 1
