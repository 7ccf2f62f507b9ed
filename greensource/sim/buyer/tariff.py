"""Every rate that a buyer pays or emits at, listed once with what it is charged on."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from typing import Literal, NamedTuple, TypeAlias

from greensource.arrays import Array
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Rate
from greensource.sim.buyer.trucks import by_size

Side: TypeAlias = Literal["cost", "emissions"]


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
    # By type of truck, supplier after supplier.
    TRIPS = auto()


class _Line(NamedTuple):
    """A stated rate. `owner` is the item, supplier, offer or type of truck that it belongs to."""

    component: str
    rate: Rate
    driver: Driver
    owner: int
    distance: float = 1.0


class Charge(NamedTuple):
    """One side of a rate, as drawn. `rate` is (replications, periods), times any distance."""

    component: str
    driver: Driver
    owner: int
    rate: Array


class Tariff:
    """The charges of a block of replications. Rates that are always zero are left out."""

    def __init__(self, sampler: Sampler[Facts], offers: Offers) -> None:
        self._sampler = sampler
        facts = sampler.facts
        self._lines = [
            _Line("ordering", facts.ordering, Driver.REPLENISHMENTS, 0),
            *_stock_lines(facts),
            *_buying_lines(facts, offers),
            *_return_lines(facts),
            *_fleet_and_fine_lines(facts, offers),
        ]
        self._charges: dict[tuple[Side, bool], list[Charge]] = {}

    def charges(self, side: Side, centred: bool = False) -> list[Charge]:
        """The charges of "cost" or "emissions". With `centred`, each rate is less its mean."""
        if (side, centred) not in self._charges:
            self._charges[side, centred] = list(self._drawn(side, centred))
        return self._charges[side, centred]

    def _drawn(self, side: Side, centred: bool) -> Iterator[Charge]:
        for line in self._lines:
            quantity = line.rate.cost if side == "cost" else line.rate.emissions
            if not line.distance or _is_free(quantity):
                continue
            values = self._sampler.measured(quantity)
            if centred:
                values = values - quantity.means(self._sampler.facts.time.horizon)
            yield Charge(line.component, line.driver, line.owner, values * line.distance)


def _is_free(rate: Quantity) -> bool:
    return isinstance(rate, Constant) and not (rate.mean or rate.plus or rate.trend)


def _stock_lines(facts: Facts) -> Iterator[_Line]:
    for index, item in enumerate(facts.items.values()):
        yield _Line("holding", item.holding, Driver.HELD, index)
        yield _Line("backlog", item.backlog, Driver.WAITING, index)
        yield _Line("shortage", item.shortage, Driver.SHORT, index)


def _buying_lines(facts: Facts, offers: Offers) -> Iterator[_Line]:
    for index, (name, supplier) in enumerate(facts.suppliers.items()):
        haulage = facts.haulage(name)
        distance = supplier.distance
        yield _Line("delivery", supplier.delivery, Driver.SHIPMENTS, index)
        yield _Line("transport", haulage.per_truck_distance, Driver.TRUCKS, index, distance)
        for offer in offers.of_supplier(index):
            item, _ = offers.pairs[offer]
            terms = facts.terms(name, item)
            yield _Line("purchase", terms.purchase, Driver.SHIPPED, offer)
            yield _Line("freight", terms.freight, Driver.SHIPPED, offer)
            yield _Line("transport", haulage.per_unit_distance, Driver.SHIPPED, offer, distance)


def _return_lines(facts: Facts) -> Iterator[_Line]:
    for index, item in enumerate(facts.items.values()):
        if returns := item.returns:
            yield _Line("disassembly", returns.disassembly, Driver.RETURNED, index)
            yield _Line("remanufacturing", returns.remanufacturing, Driver.REMANUFACTURED, index)
            yield _Line("disposal", returns.disposal, Driver.DISPOSED, index)


def has_delays(facts: Facts) -> bool:
    """Whether any supplier is ever late."""
    delays = (supplier.delay for supplier in facts.suppliers.values())
    return any(not _is_free(delay) and delay.average(facts.time.horizon) for delay in delays)


def _fleet_and_fine_lines(facts: Facts, offers: Offers) -> Iterator[_Line]:
    """Each supplier's trips by type of truck, and its fines for late and rejected goods."""
    delays = has_delays(facts)
    truck_type = 0
    for index, (name, supplier) in enumerate(facts.suppliers.items()):
        fleet = facts.haulage(name).trucks
        for truck in (fleet[kind] for kind in by_size(fleet)):
            for rate, distance in ((truck.per_trip, 1.0), (truck.per_distance, supplier.distance)):
                if truck.owner == "supplier":
                    # The buyer pays for it, but does not answer for its emissions.
                    rate = Rate.model_construct(cost=rate.cost)
                yield _Line("transport", rate, Driver.TRIPS, truck_type, distance)
            truck_type += 1
        for offer in offers.of_supplier(index):
            item, _ = offers.pairs[offer]
            if delays:
                yield _Line("lateness", facts.terms(name, item).lateness, Driver.LATE, offer)
            if facts.items[item].returns:
                yield _Line("rejection", facts.terms(name, item).rejection, Driver.REJECTED, offer)
