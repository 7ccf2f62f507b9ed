"""Everything that the closed-loop programme is built from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.predicted_totals import plain_stocks
from greensource.optimize.blocks.purchasing import Supply, Tariff
from greensource.optimize.models.closed_loop.options import LoopOptions
from greensource.optimize.models.closed_loop.scenario_set import (
    SIDES,
    Future,
    fleet_of,
    scenarios_of,
)
from greensource.optimize.ranking.supplier_scores import Scores
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Truck

PUBLISHED_IMBALANCE_PRICE = 50.0
# Supplying a unit cures a shortage in some scenarios and adds a surplus in others, so the price
# of imbalance must be a good multiple of what the unit costs.
_IMBALANCE_MULTIPLE = 10


@dataclass(frozen=True)
class Problem:
    """`supply`, `stocks` and `carbon` hold what all the scenarios share, or else their mean."""

    options: LoopOptions
    futures: dict[str, Future]
    supply: Supply
    fleet: list[tuple[int, str, Truck]]
    stocks: list[Stocking]
    carbon: CarbonTerms
    capped: bool
    scores: Scores
    green: Array | None

    @classmethod
    def of(cls, facts: Facts, options: LoopOptions) -> Problem:
        suppliers = options.candidates(facts)
        futures = {n: Future.of(*pair, options) for n, pair in scenarios_of(facts, options).items()}
        each = list(futures.values())

        def mean(read: Callable[[Future], Any]) -> Any:
            return sum(future.probability * read(future) for future in each)

        def tariff(side: str) -> Tariff:
            tables = [vars(getattr(future.supply, side)) for future in each]
            return Tariff(**{key: np.max([t[key] for t in tables], axis=0) for key in tables[0]})

        supply = replace(
            each[0].supply,
            cost=tariff("cost"),
            emissions=tariff("emissions"),
            capacity=np.stack([future.supply.capacity for future in each]).min(axis=0),
            min_order=np.stack([future.supply.min_order for future in each]).max(axis=0),
            usable=mean(lambda future: future.supply.usable),
            lead_time=mean(lambda future: future.supply.lead_time),
        )
        carbon = replace(
            each[0].carbon,
            offer=mean(lambda future: future.carbon.offer),
            bid=mean(lambda future: future.carbon.bid),
            granted=mean(lambda future: future.carbon.granted),
        )
        scores = Scores.of(facts, suppliers, options.scores)
        named = dict.fromkeys(
            scores.weights if options.green_scores is None else options.green_scores, 1.0
        )
        return cls(
            options,
            futures,
            supply,
            fleet_of(facts, suppliers),
            plain_stocks(facts, mean(lambda future: future.demand)),
            carbon,
            facts.carbon.regime not in ("none", "tax"),
            scores,
            scores.weighted(named, "The green score") if named else None,
        )

    @property
    def probabilities(self) -> Array:
        return np.array([future.probability for future in self.futures.values()])

    def deviation(self, values: Any) -> Any:
        """The mean absolute deviation of numbers that have the scenarios on their first axis."""
        mean = np.average(values, axis=0, weights=self.probabilities)
        return np.average(np.abs(values - mean), axis=0, weights=self.probabilities)

    def green_score(self, orders: Any) -> Any:
        """(17)."""
        return 0.0 if self.green is None else (self.green[..., None] * orders).sum()

    def expected_supply(self, orders: Any) -> Any:
        """By item: the usable units that these orders bring over the horizon, with returns."""
        return sum(f.probability * f.arrivals(orders).sum(axis=1) for f in self.futures.values())

    def most_of_use(self) -> Array:
        """By item: what the scenario with most demand needs, and one minimum order to spare."""
        demand = np.array([future.demand for future in self.futures.values()])
        opening = [
            min(stock.item.initial_stock, first if stock.item.leftover == "discard" else np.inf)
            for stock, first in zip(self.stocks, demand[:, :, 0].min(axis=0), strict=True)
        ]
        unasked = self.expected_supply(np.zeros(self.supply.capacity.shape))
        needed = np.maximum(demand.sum(axis=2).max(axis=0) - opening, unasked)
        return np.asarray(needed + self.supply.min_order.max(axis=(1, 2)))

    def watched_backlogs(self) -> list[tuple[int, Stocking]]:
        """The items to which `max_backlog` applies: those whose stock and backlog carry over."""
        if self.options.as_published and self.options.max_backlog is None:
            return []
        return [
            (place, stock)
            for place, stock in enumerate(self.stocks)
            if (stock.item.unmet, stock.item.leftover) == ("backlog", "keep")
        ]

    def overdue(self, orders: Array) -> float:
        """Expected backlog beyond `max_backlog`, summed over the periods."""
        arrivals = np.array([future.arrivals(orders) for future in self.futures.values()])
        expected, total = np.tensordot(self.probabilities, arrivals, axes=1), 0.0
        for place, stock in self.watched_backlogs():
            backlog = stock.outlook(expected[place]).backlog
            total += np.maximum(backlog - self.options.backlog_share * stock.demand, 0).sum()
        return float(total)

    def imbalance_price(self) -> float:
        """Omega: as stated, or far enough above the dearest unit that demand is served."""
        options, futures = self.options, self.futures.values()
        if options.imbalance_price is not None:
            return options.imbalance_price
        if options.as_published:
            return PUBLISHED_IMBALANCE_PRICE
        demand = np.array([stock.demand for stock in self.stocks])
        typical = demand[demand > 0].mean() if demand.any() else 1.0
        dearest = {}
        for side in SIDES:
            rates, tariff = (
                np.array([f.per_unit(side) for f in futures]),
                getattr(self.supply, side),
            )
            rates = rates + getattr(options.deviation_weights, side) * self.deviation(rates)
            trip = max(future.per_trip[side].max(initial=0) for future in futures)
            fixed = tariff.ordering.max() + tariff.delivery.max() + tariff.truck.max() + trip
            carried = (tariff.truck / self.supply.truck_size[:, None]).max()
            usable = self.supply.usable[self.supply.usable > 0].min(initial=1)
            dearest[side] = (rates.max() + carried + fixed / typical) / usable
        cost = dearest["cost"] + dearest["emissions"] * self.carbon.offer.max()
        return float(_IMBALANCE_MULTIPLE * max(cost, dearest["emissions"])) or 1.0

    def brackets(self) -> list[tuple[float, float]]:
        """For each of the fleet, its range of loads: from its owner's next smaller size, or 0."""
        return [
            (
                max(
                    (
                        t.size
                        for s, _, t in self.fleet
                        if (s, t.owner) == (place, truck.owner) and t.size < truck.size
                    ),
                    default=0.0,
                ),
                truck.size,
            )
            for place, _, truck in self.fleet
        ]
