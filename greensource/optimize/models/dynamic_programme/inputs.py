"""The facts of one item as arrays by period. Periods count from the start of the warm-up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array, Flags
from greensource.errors import InputError
from greensource.optimize.models.dynamic_programme.laws import Law, law_of
from greensource.policies.rules.order_terms import OrderTerms
from greensource.policies.rules.table import in_deciding_order
from greensource.scenarios.closing_values import ClosingValue, closing_values
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts, Item
from greensource.scenarios.schema.common import MOST_PERIODS, Rate


class Charges(NamedTuple):
    """Money and emissions, each by period, by size of order or by point of stock."""

    cost: Array
    emissions: Array

    def at(self, period: int, amounts: Array) -> Charges:
        """What these amounts come to at one period's rates."""
        return Charges(self.cost[period] * amounts, self.emissions[period] * amounts)

    def priced(self, prices: Array) -> Array:
        """The cost with carbon, and a last axis for its prices."""
        return np.asarray(self.cost[..., None] + self.emissions[..., None] * prices)


def total(*parts: Charges) -> Charges:
    """The sum of charges of one shape."""
    return Charges._make(np.sum(parts, axis=0))


class Break(NamedTuple):
    """From so many units on, every unit costs `saving` less, by period."""

    from_units: float
    saving: Array


@dataclass(frozen=True, eq=False)
class Source:
    """A supplier of the item. Arrays are by period.

    Attributes:
        name: The supplier's.
        lead_time: The whole periods until an order can serve demand.
        usable: The share of an order that is not defective.
        lot: What an order must be a multiple of, or 0.
        min_order: The top of its range, if it is random.
        capacity: Infinite where there is no limit.
        unit: Purchase, freight and transport of a unit, at no price break.
        breaks: The smallest first.
        delivery: For each order.
        truck_size: Infinite where trucks are not counted.
        truck: For each truck.
    """

    name: str
    lead_time: int
    usable: float
    lot: float
    min_order: Array
    capacity: Array
    unit: Charges
    breaks: tuple[Break, ...]
    delivery: Charges
    truck_size: float
    truck: Charges

    def allows(self, period: int, sizes: Array) -> Flags:
        """Whether each size is nothing, or within this period's limits."""
        least = self.min_order[period] * (1 - SLACK)
        most = self.capacity[period] * (1 + SLACK)
        return np.asarray((sizes == 0) | ((sizes >= least) & (sizes <= most)))

    def charges(self, period: int, sizes: Array) -> Charges:
        """What an order of each size costs and emits."""
        saving = np.zeros(len(sizes))
        for step in self.breaks:
            saving[sizes >= step.from_units * (1 - SLACK)] = step.saving[period]
        return total(
            self.unit.at(period, sizes),
            Charges(-saving * sizes, np.zeros(len(sizes))),
            self.delivery.at(period, np.sign(sizes)),
            self.truck.at(period, np.ceil(sizes / self.truck_size * (1 - SLACK))),
        )

    @cached_property
    def in_bulk(self) -> Charges:
        """By period, a usable unit of a very large order."""
        saving = self.breaks[-1].saving if self.breaks else 0.0
        cost = self.unit.cost - saving + self.truck.cost / self.truck_size
        emissions = self.unit.emissions + self.truck.emissions / self.truck_size
        return Charges(cost / self.usable, emissions / self.usable)

    def by_period(self) -> Iterator[Array]:
        """Everything that may change over time."""
        yield from (self.min_order, self.capacity, *self.unit, *self.delivery, *self.truck)
        yield from (step.saving for step in self.breaks)


@dataclass(frozen=True, eq=False)
class Problem:
    """One item's problem. Arrays run on past the horizon until the last order has arrived.

    Attributes:
        facts: The planner's.
        item: The only one.
        sources: In the order in which a table decides them.
        demand_means: By period.
        demand_sds: By period.
        holding: For a unit left as a period ends.
        backlog: For a unit owed then.
        shortage: For a unit not served from stock.
        ordering: For a period in which anything is ordered.
        receipts: The units of the opening orders that can first serve each period's demand.
        closing: What a unit of the closing position stands for.
        long_run: Whether to solve for a business that never ends. Period 0 then stands for all.
    """

    facts: Facts
    item: Item
    sources: tuple[Source, ...]
    demand_means: Array
    demand_sds: Array
    holding: Charges
    backlog: Charges
    shortage: Charges
    ordering: Charges
    receipts: Array
    closing: ClosingValue
    long_run: bool = False
    _laws: dict[tuple[float, float], Law] = field(default_factory=dict, repr=False)

    @property
    def periods(self) -> int:
        """Those that each need a decision of their own."""
        return 1 if self.long_run else self.facts.time.periods

    @property
    def loses_sales(self) -> bool:
        return self.item.unmet == "lost"

    @property
    def continues(self) -> bool:
        return self.facts.time.ending == "continue"

    @property
    def lookahead(self) -> int:
        """The periods whose stock no order of today can change, if they need not be told apart.

        With backlog, only the sum of stock and of what arrives in those periods matters.
        """
        return 0 if self.loses_sales else self.sources[0].lead_time

    @property
    def depth(self) -> int:
        """The periods from the lookahead until the slowest order arrives."""
        return self.sources[-1].lead_time - self.lookahead

    def axis_of(self, source: Source) -> int:
        """The axis of the state to which an order from this supplier adds."""
        return source.lead_time - self.lookahead

    def stock_by(self, period: int) -> float:
        """The opening stock, with the opening orders that have come by this period."""
        return self.item.initial_stock + float(self.receipts[: period + 1].sum())

    def demand(self, period: int) -> Law:
        """The law of demand. Periods with the same mean and sd share one."""
        moments = (self.demand_means.item(period), self.demand_sds.item(period))
        if moments not in self._laws:
            self._laws[moments] = law_of(self.item.demand, period - self.facts.time.warm_up)
        return self._laws[moments]

    @cached_property
    def is_stationary(self) -> bool:
        """Whether demand, rates and terms are the same in every period."""
        rates = [*self.holding, *self.backlog, *self.shortage, *self.ordering]
        terms = [each for source in self.sources for each in source.by_period()]
        series = [self.demand_means, self.demand_sds, *rates, *terms]
        return all(np.allclose(each, each[0], rtol=SLACK, atol=0) for each in series)

    @cached_property
    def has_emissions(self) -> bool:
        rates = [self.holding, self.backlog, self.shortage, self.ordering]
        for source in self.sources:
            rates += [source.unit, source.delivery, source.truck]
        return any(rate.emissions.any() for rate in rates)


class _Reader(NamedTuple):
    """Reads quantities at their means, from the warm-up until so many periods `beyond` the end."""

    facts: Facts
    beyond: int

    def means(self, quantity: Quantity) -> Array:
        time = self.facts.time
        return quantity.means(time.horizon + self.beyond, -time.warm_up)

    def rate(self, rate: Rate, times: float = 1.0) -> Charges:
        return Charges(self.means(rate.cost) * times, self.means(rate.emissions) * times)


def _whole_periods(wait: float) -> int:
    """Demand comes as a period starts, so goods that come within one serve the next."""
    return math.ceil(min(wait, MOST_PERIODS) - SLACK)


def _source(facts: Facts, name: str, item: str) -> Source:
    read = _Reader(facts, beyond=0)
    time = facts.time
    supplier = facts.suppliers[name]
    terms = facts.terms(name, item)
    haulage = facts.haulage(name)
    limits = OrderTerms.of(facts, Offers((item,), (name,), ((item, name),)))
    price = read.means(terms.purchase.cost)
    no_limit = np.full(time.periods, np.inf)
    return Source(
        name=name,
        lead_time=_whole_periods(terms.lead_time.average(time.horizon)),
        usable=1 - terms.defect_rate.average(time.horizon),
        lot=limits.lot.item(0),
        min_order=np.broadcast_to(limits.min_order[0], time.periods),
        capacity=no_limit if terms.capacity is None else read.means(terms.capacity),
        unit=total(
            read.rate(terms.purchase),
            read.rate(terms.freight),
            read.rate(haulage.per_unit_distance, supplier.distance),
        ),
        breaks=tuple(
            Break(step.from_units, price - read.means(step.cost)) for step in terms.price_breaks
        ),
        delivery=read.rate(supplier.delivery),
        truck_size=haulage.truck_size or np.inf,
        truck=read.rate(haulage.per_truck_distance, supplier.distance),
    )


def _sources(facts: Facts, item: str, candidates: Sequence[str]) -> tuple[Source, ...]:
    sellers = [name for _, name in Offers.of(facts).pairs if name in candidates]
    sources = {name: _source(facts, name, item) for name in sellers}
    lead_times = {name: source.lead_time for name, source in sources.items() if source.usable > 0}
    if not lead_times:
        raise InputError(f"No supplier that it may use sells a usable unit of {item}.")
    return tuple(sources[name] for name in in_deciding_order(lead_times))


def problem_of(facts: Facts, candidates: Sequence[str]) -> Problem:
    """The problem over the horizon, with these suppliers.

    Raises:
        InputError: There are several items, or no supplier of the only one.
    """
    if len(facts.items) != 1:
        raise InputError(
            f"The dynamic programme is for one item, and there are {len(facts.items):,}. "
            "The state of several is too large."
        )
    [(name, item)] = facts.items.items()
    if item.unmet == "lost" and item.initial_stock < 0:
        raise InputError(f"Sales of {name} are lost, so its initial_stock cannot be negative here.")
    sources = _sources(facts, name, candidates)
    read = _Reader(facts, beyond=sources[-1].lead_time + 1)
    means = read.means(item.demand)
    receipts = np.zeros(len(means))
    for order in item.open_orders:
        due = _whole_periods(order.due.means(1).item(0))
        receipts[due : due + 1] += order.units
    return Problem(
        facts=facts,
        item=item,
        sources=sources,
        demand_means=means,
        demand_sds=item.demand.advanced(-facts.time.warm_up).sds(len(means)),
        holding=read.rate(item.holding),
        backlog=read.rate(item.backlog),
        shortage=read.rate(item.shortage),
        ordering=read.rate(facts.ordering),
        receipts=receipts,
        closing=closing_values(facts)[name],
    )
