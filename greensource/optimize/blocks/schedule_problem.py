"""One view of the future, in which a schedule of orders can be formulated and priced."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.deliveries import under_way
from greensource.optimize.blocks.ending import net_figures
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.predicted_totals import cost_components, on_basis
from greensource.optimize.blocks.supply import Supply
from greensource.scenarios.schema.buyer import Facts


class CostParts(NamedTuple):
    """A figure for each of the three parts of a schedule's cost: its total, or its weight."""

    ordering: float
    stock: float
    carbon: float


class Forecast(NamedTuple):
    """Each metric on the scenario's basis, and the parts of the cost."""

    values: dict[str, float]
    parts: CostParts


@dataclass(frozen=True)
class ScheduleProblem:
    """The suppliers, each item's stock and the carbon regime, with nothing left to chance.

    Supply and stock may go on for some periods after the horizon, with which the regime ends.
    """

    supply: Supply
    stocks: dict[str, Stocking]
    carbon: CarbonTerms

    @property
    def periods(self) -> int:
        """Those of the horizon, and any that follow it."""
        return self.supply.periods

    @cached_property
    def within_horizon(self) -> ScheduleProblem:
        """The problem without the periods that follow the horizon."""
        horizon = self.carbon.horizon
        stocks = {name: stock.first(horizon) for name, stock in self.stocks.items()}
        return replace(self, supply=self.supply.first(horizon), stocks=stocks)

    def as_of(self, now: Facts, carbon: CarbonTerms) -> ScheduleProblem:
        """The same problem within a run, from the stock and receipts of `now`, in this market."""
        stocks = {
            name: replace(stock, item=under_way(stock.item).as_of(under_way(now.items[name])))
            for name, stock in self.stocks.items()
        }
        return ScheduleProblem(self.supply.as_of(now), stocks, carbon)

    @property
    def needed(self) -> Array:
        """(item, period): the most that an order could usefully bring."""
        return np.array([np.full(self.periods, stock.needed) for stock in self.stocks.values()])

    @property
    def _has_limits(self) -> bool:
        return any(stock.item.max_stock is not None for stock in self.stocks.values())

    @cached_property
    def rooms(self) -> list[Array]:
        """By item and period, what the store may hold."""
        if not self._has_limits:
            return [stock.limit for stock in self.stocks.values()]
        unavoidable = self.supply.deliveries(np.zeros(self.supply.capacity.shape))
        pairs = zip(self.stocks.values(), unavoidable, strict=True)
        return [stock.room(deliveries) for stock, deliveries in pairs]

    def overfilled(self, orders: Array) -> list[str]:
        """The items whose store these orders overfill."""
        if not self._has_limits:
            return []
        each = zip(self.stocks.items(), self.supply.deliveries(orders), self.rooms, strict=True)
        return [name for (name, stock), brought, room in each if stock.overfills(brought, room)]

    def cost_of_surplus(self, weights: CostParts) -> Array:
        """(item, supplier, period): the least that ordering one more unit, to keep, can add.

        It is infinite where the unit would be thrown away before the end.
        """
        supply = self.supply
        carbon_price = self.carbon.least_price(self.periods)
        buying = weights.ordering * (supply.cost.per_unit - supply.best_discount)
        buying = buying + weights.carbon * carbon_price * supply.emissions.per_unit
        arrivals = np.arange(self.periods) + supply.lead_time
        keeping = []
        for stock, arrival in zip(self.stocks.values(), arrivals, strict=True):
            rate = stock.rates("cost").holding
            held = np.append(0, np.cumsum(weights.stock * rate))
            to_the_end = held[-1] - np.interp(arrival, np.arange(self.periods + 1), held)
            keeping.append(np.where(stock.discards & (arrival < self.periods), np.inf, to_the_end))
        return np.asarray(buying + np.where(supply.usable > 0, keeping, 0) * supply.usable)

    def most_emissions(self, largest_orders: Array) -> float:
        """A bound on one period's emissions, for the switches that a bank of allowances needs."""
        supply = self.supply
        bound = np.max(supply.emissions.total(supply.counts(largest_orders)))
        for stock, most in zip(self.stocks.values(), supply.bought(largest_orders), strict=True):
            # Neither stock nor backlog can pass this, margin included.
            units = most.sum() + 2 * stock.needed + abs(stock.item.initial_stock)
            units += np.maximum(-stock.demand, 0).sum() + supply.on_the_way.sum()
            bound += units * np.max(sum(stock.rates("emissions")))
        return float(bound)

    def forecast(self, orders: Array, facts: Facts) -> Forecast:
        """What these orders lead to within the horizon, with each period's stock at its worst."""
        problem = self.within_horizon
        supply = problem.supply
        orders = orders[..., : supply.periods]
        counts = supply.counts(orders)
        emissions = supply.emissions.total(counts)
        totals = defaultdict(float, cost_components(supply.cost.parts(counts)))
        ordering_cost = sum(totals.values())
        stock_cost = on_hand = demand = 0.0
        gains = []
        for stock, brought in zip(problem.stocks.values(), supply.deliveries(orders), strict=True):
            outlook = stock.outlook(brought)
            stock_cost += stock.charge(outlook, "cost").sum()
            emissions = emissions + stock.charge(outlook, "emissions")
            for name, total in stock.metrics(outlook).items():
                totals[name] += total
            on_hand += outlook.highest.mean()
            demand += stock.demand.sum()
            gains.append(stock.least_gain(outlook))
        totals["carbon_cost"] = self.carbon.cost(emissions)
        parts = CostParts(ordering_cost, stock_cost, totals["carbon_cost"])
        headline = {"cost": sum(parts), "emissions": emissions.sum()}
        metrics = {
            **headline,
            **net_figures(facts, headline, supply.bought(orders).sum(axis=1) + gains),
            **totals,
            "on_hand": on_hand,
            "fill_rate": _fill_rate(totals["units_short"], demand),
        }
        return Forecast(on_basis(facts, metrics), CostParts(*map(float, parts)))


def _fill_rate(units_short: float, demand: float) -> float:
    if demand > 0:
        return max(0.0, 1 - float(units_short / demand))
    return 0.0 if units_short > 0 else 1.0
