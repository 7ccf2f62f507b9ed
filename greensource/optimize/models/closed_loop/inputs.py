"""Everything that the closed-loop programme is built from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.deliveries import Deliveries
from greensource.optimize.blocks.ending import Worth, with_following_periods
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.predicted_totals import plain_stocks
from greensource.optimize.blocks.supply import Supply, Tariff
from greensource.optimize.models.closed_loop.fleet import Fleet
from greensource.optimize.models.closed_loop.future import Future, until
from greensource.optimize.models.closed_loop.options import LoopOptions
from greensource.optimize.models.closed_loop.scenario_set import Possibility, scenarios_of
from greensource.optimize.ranking.supplier_scores import Scores
from greensource.optimize.solver.expressions import Expression, Expressions
from greensource.scenarios.closing_values import closing_values
from greensource.scenarios.schema.buyer import Facts

PUBLISHED_IMBALANCE_PRICE = 50.0
# Supplying a unit cures a shortage in some futures and adds a surplus in others, so the price
# of imbalance must be a good multiple of what the unit costs.
_IMBALANCE_MULTIPLE = 10


@dataclass(frozen=True)
class Problem:
    """The futures, and what one plan must take as given in all of them.

    Where the business continues, the futures go on for some periods after the horizon.

    Attributes:
        facts: The planner's, over the horizon itself.
        supply: The tightest limits and highest rates of any future, with mean yields and times.
        stocks: Each item against its mean demand. One stock plan serves all the futures.
        carbon: At the mean prices and cap.
        capped: Whether emissions need allowances, as they do not under a tax.
        green: A unit's green score by item and supplier, or None if there are no scores.
    """

    facts: Facts
    options: LoopOptions
    futures: dict[str, Future]
    supply: Supply
    fleet: Fleet
    stocks: list[Stocking]
    carbon: CarbonTerms
    capped: bool
    scores: Scores
    green: Array | None

    @classmethod
    def of(cls, facts: Facts, options: LoopOptions) -> Problem:
        """Read the facts.

        Raises:
            InputError: The problem is too large, or a supplier lacks a score that is asked for.
        """
        ahead = with_following_periods(facts, options.candidates(facts), options)
        return cls._over(facts, ahead, options, scenarios_of(facts, options))

    def as_of(self, now: Facts) -> Problem:
        """The same problem within a run, from the stock, receipts and carbon market of `now`."""
        options = self.options
        futures = {
            name: self.futures[name].as_of(each.probability, each.facts, now.time.horizon)
            for name, each in scenarios_of(now, options).items()
        }
        ahead = with_following_periods(now, options.candidates(now), options)
        return self._with(now, ahead, options, futures)

    def within_horizon(self) -> Problem:
        """The same futures, without the periods that follow the horizon."""
        horizon = self.facts.time.horizon
        if self.supply.periods == horizon:
            return self
        scenarios = {
            name: Possibility(future.probability, until(future.facts, horizon))
            for name, future in self.futures.items()
        }
        return self._over(self.facts, self.facts, self.options, scenarios)

    @classmethod
    def _over(
        cls, facts: Facts, ahead: Facts, options: LoopOptions, scenarios: dict[str, Possibility]
    ) -> Problem:
        named = {
            name: Future.of(each.probability, each.facts, options, facts.time.horizon)
            for name, each in scenarios.items()
        }
        return cls._with(facts, ahead, options, named)

    @classmethod
    def _with(
        cls, facts: Facts, ahead: Facts, options: LoopOptions, named: dict[str, Future]
    ) -> Problem:
        suppliers = options.candidates(facts)
        futures = list(named.values())
        carbon = replace(
            futures[0].carbon,
            offer=_expected(futures, lambda future: future.carbon.offer),
            bid=_expected(futures, lambda future: future.carbon.bid),
            granted=_expected(futures, lambda future: future.carbon.granted),
        )
        scores = Scores.of(facts, suppliers, options.scores)
        counted = scores.weights if options.green_scores is None else options.green_scores
        weights = dict.fromkeys(counted, 1.0)
        return cls(
            facts=facts,
            options=options,
            futures=named,
            supply=_common_supply(futures),
            fleet=Fleet.of(facts, suppliers),
            stocks=plain_stocks(ahead, _expected(futures, lambda future: future.demand)),
            carbon=carbon,
            capped=facts.carbon.regime not in ("none", "tax"),
            scores=scores,
            green=scores.weighted(weights, "The green score") if weights else None,
        )

    def in_each_future(self, read: Callable[[Future], Expressions]) -> Expressions:
        """What `read` gives for each future, along a new first axis."""
        return np.array([read(future) for future in self.futures.values()])

    @property
    def probabilities(self) -> Array:
        return np.array([future.probability for future in self.futures.values()])

    @property
    def demand(self) -> Array:
        """By future, item and period."""
        return np.array([future.demand for future in self.futures.values()])

    @property
    def mean_demand(self) -> Array:
        """By item and period."""
        return np.array([stock.demand for stock in self.stocks])

    def arrivals(self, orders: Expressions) -> Expressions:
        """By future, item and period: the usable units that these orders bring, with returns."""
        return self.in_each_future(lambda future: future.arrivals(orders))

    def deviation(self, values: Array) -> Array:
        """The mean absolute deviation of numbers that have the futures on their first axis."""
        mean = np.average(values, axis=0, weights=self.probabilities)
        return np.asarray(np.average(np.abs(values - mean), axis=0, weights=self.probabilities))

    def green_score(self, orders: Expressions) -> Expression:
        """The sum of each order times its supplier's green score: (17)."""
        return 0.0 if self.green is None else (self.green[..., None] * orders).sum()

    def expected_supply(self, orders: Expressions) -> Expressions:
        """By item: the usable units that these orders bring over the horizon, with returns."""
        futures = list(self.futures.values())
        return _expected(futures, lambda future: future.arrivals(orders).sum(axis=1))

    def most_of_use(self) -> Array:
        """By item: what the future with most demand needs, and one least order to spare.

        That is an order of the minimum or at the last price break, and a pack.
        """
        demand = self.demand
        opening = []
        for stock, first_demand in zip(self.stocks, demand[:, :, 0].min(axis=0), strict=True):
            # Stock that is discarded serves the first period only.
            of_use = first_demand if stock.item.leftover == "discard" else np.inf
            opening.append(min(stock.item.initial_stock, of_use))
        from_returns_alone = self.expected_supply(np.zeros(self.supply.capacity.shape))
        needed = np.maximum(demand.sum(axis=2).max(axis=0) - opening, from_returns_alone)
        needed = np.maximum(needed, self._needed_beside_open_orders(np.array(opening)))
        supply = self.supply
        spare = np.maximum(supply.min_order, supply.last_break) + supply.lot
        return np.asarray(needed + spare.max(axis=(1, 2)))

    def _needed_beside_open_orders(self, opening: Array) -> Array:
        """By item with open orders: those, and the demand that they come too late for."""
        coming = self.arrivals(np.zeros(self.supply.capacity.shape))
        gaps = np.cumsum(self.demand - coming, axis=2).max(axis=2) - opening
        needed = (coming.sum(axis=2) + np.maximum(gaps, 0)).max(axis=0)
        return np.where([bool(stock.item.open_orders) for stock in self.stocks], needed, 0.0)

    def watched_backlogs(self) -> dict[int, Stocking]:
        """By index, the items that `max_backlog` applies to: their stock and backlog carry over."""
        if self.options.as_published and self.options.max_backlog is None:
            return {}
        return {
            index: stock
            for index, stock in enumerate(self.stocks)
            if stock.item.unmet == "backlog" and stock.item.leftover == "keep"
        }

    def overdue(self, orders: Array) -> float:
        """Expected backlog beyond `max_backlog`, summed over the periods."""
        expected = np.tensordot(self.probabilities, self.arrivals(orders), axes=1)
        total = 0.0
        for index, stock in self.watched_backlogs().items():
            backlog = stock.outlook(Deliveries.on_time(expected[index])).backlog
            total += np.maximum(backlog - self.options.backlog_share * stock.demand, 0).sum()
        return float(total)

    def worth(self, side: str) -> Worth:
        """What a unit of each item's closing position counts for, in cost or in emissions."""
        futures = list(self.futures.values())
        per_unit = _expected(futures, lambda future: future.per_unit(side))
        if side == "cost":
            emitted = _expected(futures, lambda future: future.per_unit("emissions"))
            per_unit = per_unit + self.carbon.least_price(self.supply.periods) * emitted
            per_unit = per_unit - _expected(futures, lambda future: future.supply.best_discount)
        yields = _expected(futures, lambda future: future.yields)
        values = np.array([getattr(value, side) for value in closing_values(self.facts).values()])
        return Worth.of(values, self.supply.least_cost(per_unit, yields))

    def imbalance_price(self) -> float:
        """Omega: as stated, or far enough above the dearest unit that demand is served."""
        if self.options.imbalance_price is not None:
            return self.options.imbalance_price
        if self.options.as_published:
            return PUBLISHED_IMBALANCE_PRICE
        emissions = self._dearest_unit("emissions")
        cost = self._dearest_unit("cost") + emissions * self.carbon.offer.max()
        return float(_IMBALANCE_MULTIPLE * max(cost, emissions)) or 1.0

    def _dearest_unit(self, side: str) -> float:
        """The most that a usable unit adds to an objective, with its share of fixed charges."""
        supply = self.supply
        tariff = supply.tariff(side)
        rates = self.in_each_future(lambda future: future.per_unit(side))
        rates = rates + self.options.deviation_weights.of(side) * self.deviation(rates)
        rates = rates + tariff.at_break.max(axis=0, initial=0)
        trip = max(future.rates[side].per_trip.max(initial=0) for future in self.futures.values())
        fixed = tariff.ordering.max() + tariff.delivery.max() + tariff.truck.max() + trip
        by_truck = (tariff.truck / supply.truck_size[:, None]).max()
        demand = self.mean_demand
        typical_order = demand[demand > 0].mean() if demand.any() else 1.0
        least_usable = supply.usable[supply.usable > 0].min(initial=1)
        return float((rates.max() + by_truck + fixed / typical_order) / least_usable)


def _expected(futures: Sequence[Future], read: Callable[[Future], Expressions]) -> Expressions:
    return sum(future.probability * read(future) for future in futures)


def _common_supply(futures: Sequence[Future]) -> Supply:
    supplies = [future.supply for future in futures]
    return replace(
        supplies[0],
        cost=_highest([supply.cost for supply in supplies]),
        emissions=_highest([supply.emissions for supply in supplies]),
        capacity=np.min([supply.capacity for supply in supplies], axis=0),
        min_order=np.max([supply.min_order for supply in supplies], axis=0),
        usable=_expected(futures, lambda future: future.supply.usable),
        lead_time=_expected(futures, lambda future: future.supply.lead_time),
    )


def _highest(tariffs: Sequence[Tariff]) -> Tariff:
    """A tariff that charges for an activity wherever any of these does."""
    rates = {}
    for activity in vars(tariffs[0]):
        rates[activity] = np.max([getattr(tariff, activity) for tariff in tariffs], axis=0)
    return Tariff(**rates)
