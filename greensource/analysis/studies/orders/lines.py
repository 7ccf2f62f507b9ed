"""A policy's orders as the lines of a sheet, each with its due time, cost and emissions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from greensource.arrays import SLACK, Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts, Terms
from greensource.scenarios.schema.common import Rate
from greensource.scenarios.schema.purchasing import PriceBreak
from greensource.sim.buyer.supply import ROUNDING
from greensource.sim.buyer.today import Release

# Fewer units than this are a solver's rounding, and no order.
_DUST = 1e-9


class Price(NamedTuple):
    """What something costs and emits."""

    cost: float
    emissions: float


class Expected:
    """The mean of any quantity in a period. The last period's holds beyond the horizon."""

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        # By the identity of the quantity, which the facts keep alive.
        self._means: dict[int, Array] = {}

    def value(self, quantity: Quantity, period: int) -> float:
        steady = quantity.steady
        if steady is not None:
            return steady
        if id(quantity) not in self._means:
            self._means[id(quantity)] = quantity.means(self._horizon)
        return self._means[id(quantity)].item(min(period, self._horizon - 1))

    def price(self, rate: Rate, period: int, times: float) -> Price:
        return Price(
            times * self.value(rate.cost, period), times * self.value(rate.emissions, period)
        )

    def top(self, limit: Quantity | None, period: int) -> float:
        """The top of a limit's range. None stands for no limit."""
        if limit is None:
            return math.inf
        margin = float(limit.half_widths(self._horizon).max()) if limit.random else 0.0
        return self.value(limit, period) + margin


class Limits(NamedTuple):
    """What an order may be. `lot` is what it must be a multiple of, or 0."""

    minimum: float
    capacity: float
    lot: float


class Line(NamedTuple):
    """One item, ordered from one supplier at one time.

    Attributes:
        release: The policy's decision.
        time: When to place it, in periods from today.
        due: When it should arrive, likewise.
        units: All of them.
        usable: The units expected to be sound.
        price_break: The break that each order reaches, if any.
    """

    release: Release
    time: float
    due: float
    units: float
    usable: float
    terms: Terms
    limits: Limits
    price_break: PriceBreak | None
    price: Price

    @property
    def period(self) -> int:
        return math.floor(self.time)

    @property
    def orders(self) -> float:
        """How many equal orders the units are placed as: one a batch, as in the simulator."""
        return self.release.batches


def is_near(units: float, other: float) -> bool:
    """Whether two amounts differ by no more than a solver's rounding."""
    return math.isclose(units, other, rel_tol=ROUNDING, abs_tol=SLACK)


def in_whole_lots(units: float, lot: float) -> float:
    """The nearest multiple of the lot, if there is a lot."""
    return lot * round(units / lot) if lot else units


def lines_of(releases: Iterable[Release], facts: Facts) -> list[Line]:
    """The lines by time, then by supplier and item in the scenario's order."""
    pricer = _Pricer(facts)
    lines = [pricer.line(release) for release in releases if release.units > _DUST]
    suppliers = {name: index for index, name in enumerate(facts.suppliers)}
    items = {name: index for index, name in enumerate(facts.items)}
    return sorted(
        lines,
        key=lambda line: (line.time, suppliers[line.release.supplier], items[line.release.item]),
    )


class _Pricer:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._expected = Expected(facts.time.horizon)
        self._haulage = {name: facts.haulage(name) for name in facts.suppliers}
        self._terms: dict[tuple[str, str], Terms] = {}

    def line(self, release: Release) -> Line:
        pair = (release.supplier, release.item)
        if pair not in self._terms:
            self._terms[pair] = self._facts.terms(*pair)
        terms = self._terms[pair]
        time = release.decided + release.delay
        period = math.floor(time)
        limits = Limits(
            minimum=self._expected.value(terms.min_order, period),
            capacity=self._expected.top(terms.capacity, period),
            lot=terms.lot(self._facts.items[release.item]),
        )
        units = release.units * release.batches
        if is_near(units, in_whole_lots(units, limits.lot)):
            units = in_whole_lots(units, limits.lot)
        price_break = _break_reached(terms, units / release.batches)
        return Line(
            release=release,
            time=time,
            due=time + self._lead_time(release.supplier, terms, period),
            units=units,
            usable=units * (1 - min(self._expected.value(terms.defect_rate, period), 1.0)),
            terms=terms,
            limits=limits,
            price_break=price_break,
            price=self._price(release.supplier, terms, price_break, period, units),
        )

    def _lead_time(self, supplier: str, terms: Terms, period: int) -> float:
        lead_time = self._expected.value(terms.lead_time, period)
        if self._haulage[supplier].delays != "real":
            return lead_time
        return lead_time + self._expected.value(self._facts.suppliers[supplier].delay, period)

    def _price(
        self, supplier: str, terms: Terms, price_break: PriceBreak | None, period: int, units: float
    ) -> Price:
        expected = self._expected
        purchase = expected.price(terms.purchase, period, units)
        if price_break:
            purchase = Price(units * expected.value(price_break.cost, period), purchase.emissions)
        freight = expected.price(terms.freight, period, units)
        distance = self._facts.suppliers[supplier].distance
        haul = expected.price(self._haulage[supplier].per_unit_distance, period, units * distance)
        return Price(
            cost=purchase.cost + freight.cost + haul.cost,
            emissions=purchase.emissions + freight.emissions + haul.emissions,
        )


def _break_reached(terms: Terms, units: float) -> PriceBreak | None:
    reached = [step for step in terms.price_breaks if units >= step.from_units * (1 - ROUNDING)]
    return reached[-1] if reached else None
