"""One future: what each activity costs and emits in it, and what comes back to be sold again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.deliveries import Deliveries
from greensource.optimize.blocks.supply import SIDES, Counts, Supply, at_means, by_offer
from greensource.optimize.models.closed_loop.fleet import trip_rates
from greensource.optimize.models.closed_loop.options import LoopOptions
from greensource.optimize.solver.expressions import Expressions
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts, Returns


class Decisions(NamedTuple):
    """What is bought, and the trips that carry it by fleet and period: numbers or variables."""

    counts: Counts
    trips: Expressions

    @property
    def orders(self) -> Expressions:
        return self.counts.orders

    def first(self, periods: int) -> Decisions:
        """Those of the first so many periods."""
        counts = Counts(*(each[..., :periods] for each in self.counts))
        return Decisions(counts, self.trips[..., :periods])


@dataclass(frozen=True)
class ReturnFlows:
    """What comes back of each item. Arrays are by item and period.

    The shares are of the units exposed to return: for some items this period's purchases, and
    for the others the sales of an earlier period.

    Attributes:
        with_purchases: 1 for an item whose returns come with its purchases, and else 0.
        earlier_sales: For the other items, the sales that each period's returns come from.
        rejected: The share that customers reject.
        returned: The share that is rejected or collected, all of which is taken apart.
        recovered: The share that is remanufactured and can be sold again.
    """

    with_purchases: Array
    earlier_sales: Array
    rejected: Array
    returned: Array
    recovered: Array

    @classmethod
    def of(cls, facts: Facts, demand: Array, always_with_purchases: bool) -> ReturnFlows:
        horizon = facts.time.horizon
        loops = _returns_of(facts)

        def share(pick: Callable[[Returns], Quantity]) -> Array:
            return np.array([np.minimum(pick(loop).means(horizon), 1) for loop in loops])

        with_purchases = np.zeros((len(loops), 1))
        earlier_sales = np.zeros(demand.shape)
        for index, loop in enumerate(loops):
            if always_with_purchases or loop.follow == "purchases":
                with_purchases[index] = 1.0
            else:
                earlier_sales[index] = np.pad(demand[index], (loop.lag, 0))[:horizon]
        rejected = share(lambda loop: loop.rejected)
        collected = share(lambda loop: loop.collected)
        from_rejected = rejected * share(lambda loop: loop.rejected_usable)
        from_collected = collected * share(lambda loop: loop.collected_usable)
        return cls(
            with_purchases,
            earlier_sales,
            rejected,
            returned=rejected + collected,
            recovered=from_rejected + from_collected,
        )

    def exposed(self, orders: Expressions) -> Expressions:
        """The units of which the shares come back."""
        return self.with_purchases * orders.sum(axis=1) + self.earlier_sales


@dataclass(frozen=True)
class LoopRates:
    """The cost, or the emissions, of the activities that only a closed loop has.

    Attributes:
        per_order: By activity, for a unit ordered: by item, supplier and period.
        per_exposed: By activity, for a unit exposed to return: by item and period.
        per_trip: By fleet and period.
    """

    per_order: dict[str, Array]
    per_exposed: dict[str, Array]
    per_trip: Array

    @classmethod
    def of(cls, facts: Facts, suppliers: list[str], returns: ReturnFlows, side: str) -> LoopRates:
        mean = at_means(facts)

        def handling(activity: str) -> Array:
            rates = [getattr(loop, activity) for loop in _returns_of(facts)]
            return np.array([mean(getattr(rate, side)) for rate in rates])

        lateness = by_offer(facts, suppliers, lambda offer: mean(getattr(offer.lateness, side)))
        rejection = by_offer(facts, suppliers, lambda offer: mean(getattr(offer.rejection, side)))
        return cls(
            per_order={
                "lateness": _delays(facts, suppliers) * lateness,
                "rejection": returns.rejected[:, None] * rejection,
            },
            per_exposed={
                "disassembly": returns.returned * handling("disassembly"),
                "remanufacturing": returns.recovered * handling("remanufacturing"),
                "disposal": (returns.returned - returns.recovered) * handling("disposal"),
            },
            per_trip=trip_rates(facts, suppliers, side),
        )


@dataclass(frozen=True)
class Future:
    """One of the paper's scenarios. `demand` is by item and period, and `rates` by side."""

    probability: float
    facts: Facts
    supply: Supply
    demand: Array
    carbon: CarbonTerms
    returns: ReturnFlows
    rates: dict[str, LoopRates]

    @classmethod
    def of(cls, probability: float, facts: Facts, options: LoopOptions, horizon: int) -> Future:
        """Read facts in which nothing is left to chance. They may go on after the `horizon`."""
        mean = at_means(facts)
        suppliers = options.candidates(facts)
        supply = Supply.of(facts, suppliers, options, mean)
        if options.use_lead_times:
            really_late = np.array([[facts.haulage(name).delays == "real"] for name in suppliers])
            held_up = np.where(really_late, _delays(facts, suppliers), 0.0)
            supply = replace(supply, lead_time=supply.lead_time + held_up)
        demand = np.array([mean(item.demand) for item in facts.items.values()])
        returns = ReturnFlows.of(facts, demand, always_with_purchases=options.as_published)
        rates = {side: LoopRates.of(facts, suppliers, returns, side) for side in SIDES}
        carbon = CarbonTerms.of(until(facts, horizon))
        return cls(probability, facts, supply, demand, carbon, returns, rates)

    def as_of(self, probability: float, now: Facts, horizon: int) -> Future:
        """The same future within a run, for facts that differ in stock, receipts and carbon."""
        supply = self.supply.as_of(now)
        carbon = CarbonTerms.of(until(now, horizon))
        return replace(self, probability=probability, facts=now, supply=supply, carbon=carbon)

    def parts(self, side: str, decisions: Decisions) -> dict[str, Expressions]:
        """By activity and period, what buying and returns add to cost (15) or emissions (16)."""
        rates = self.rates[side]
        parts = self.supply.tariff(side).parts(decisions.counts)
        parts["transport"] = parts["transport"] + (rates.per_trip * decisions.trips).sum(axis=0)
        for activity, rate in rates.per_order.items():
            if rate.any():
                parts[activity] = (rate * decisions.orders).sum(axis=(0, 1))
        for activity, rate in rates.per_exposed.items():
            if rate.any():
                parts[activity] = (rate * self.returns.exposed(decisions.orders)).sum(axis=0)
        return parts

    def total(self, side: str, decisions: Decisions) -> Expressions:
        """The sum of the `parts` in each period."""
        return sum(self.parts(side, decisions).values())

    def per_unit(self, side: str) -> Array:
        """(item, supplier, period): what one more unit ordered adds."""
        tariff = self.supply.tariff(side)
        rates = self.rates[side]
        handling = self.returns.with_purchases * sum(rates.per_exposed.values())
        return np.asarray(tariff.per_unit + sum(rates.per_order.values()) + handling[:, None])

    @property
    def yields(self) -> Array:
        """(item, supplier, period): the usable units that a unit ordered brings, with returns."""
        returns = self.returns
        return self.supply.usable + (returns.with_purchases * returns.recovered)[:, None]

    @property
    def _from_earlier_sales(self) -> Array:
        return self.returns.recovered * self.returns.earlier_sales

    def deliveries(self, orders: Expressions) -> list[Deliveries]:
        """By item: usable purchases and what is remanufactured, each at its own time."""
        bought = replace(self.supply, usable=self.yields).deliveries(orders)
        return [
            replace(each, at_start=each.at_start + returned)
            for each, returned in zip(bought, self._from_earlier_sales, strict=True)
        ]

    def arrivals(self, orders: Expressions) -> Expressions:
        """(item, period): those that are in time for each demand, the supply side of (26)."""
        return np.array([each.by_next_demand for each in self.deliveries(orders)])

    def acquired(self, orders: Expressions) -> Expressions:
        """(item, period): what each period's orders and returns add to the position."""
        return (self.yields * orders).sum(axis=1) + self._from_earlier_sales


def until(facts: Facts, horizon: int) -> Facts:
    """The facts over their first so many periods."""
    return facts.model_copy(update={"time": facts.time.model_copy(update={"horizon": horizon})})


def _returns_of(facts: Facts) -> list[Returns]:
    return [item.returns or Returns() for item in facts.items.values()]


def _delays(facts: Facts, suppliers: list[str]) -> Array:
    return np.array([facts.suppliers[name].delay.means(facts.time.horizon) for name in suppliers])
