"""One view of the future, in which a schedule of orders can be formulated and priced."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.predicted_totals import cost_components, on_basis
from greensource.optimize.blocks.purchasing import Purchases
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.solver.expressions import Block, Expression, Row
from greensource.scenarios.schema.buyer import Facts


class CostParts(NamedTuple):
    """The three parts of a schedule's cost over the horizon, as numbers or as expressions."""

    ordering: Expression
    stock: Expression
    carbon: Expression


class Forecast(NamedTuple):
    """Each metric on the scenario's basis, and the parts of the cost."""

    values: dict[str, float]
    parts: CostParts


@dataclass(frozen=True)
class ScheduleProblem:
    """The suppliers, each item's stock and the carbon regime, with nothing left to chance."""

    supply: Supply
    stocks: dict[str, Stocking]
    carbon: CarbonTerms

    @property
    def needed(self) -> Array:
        """(item, period): the most that an order could usefully bring."""
        stocks = self.stocks.values()
        return np.array([np.full(len(stock.demand), stock.needed) for stock in stocks])

    def add_to(self, block: Block, purchases: Purchases) -> CostParts:
        """Add each item's stock and the carbon settlement to a block. Returns what all costs."""
        ordering_cost = np.sum(self.supply.cost.total(purchases.counts))
        emissions = self.supply.emissions.total(purchases.counts)
        arrivals = self.supply.arrivals(purchases.orders)
        stock_cost = 0
        block.stock = pyo.Block(range(len(self.stocks)))
        for index, stock in enumerate(self.stocks.values()):
            charges = stock.add_to(block.stock[index], arrivals[index])
            stock_cost += charges["cost"].sum()
            emissions = emissions + charges["emissions"]
        carbon_cost = self.carbon.add_to(block, emissions, self._most_emissions(purchases.largest))
        return CostParts(ordering_cost, stock_cost, carbon_cost)

    def _most_emissions(self, largest_orders: Array) -> float:
        """A bound on one period's emissions, for the switches that a bank of allowances needs."""
        bound = np.max(self.supply.emissions.total(self.supply.counts(largest_orders)))
        for stock, largest in zip(self.stocks.values(), largest_orders, strict=True):
            # Neither stock nor backlog can pass this, margin included.
            units = largest.sum() + 2 * stock.needed + abs(stock.item.initial_stock)
            bound += units * np.max(sum(stock.rates("emissions")))
        return float(bound)

    def limits(self, block: Block) -> dict[str, list[Row]]:
        """The constraints that `add_to` put on this block and that can conflict."""
        limits: dict[str, list[Row]] = {}
        for index, (name, stock) in enumerate(self.stocks.items()):
            limits |= stock.limits(name, block.stock[index])
        return limits

    def forecast(self, orders: Array, facts: Facts) -> Forecast:
        """What these orders lead to, with each period's stock charged at its worst."""
        supply = self.supply
        counts = supply.counts(orders)
        emissions = supply.emissions.total(counts)
        totals = defaultdict(float, cost_components(supply.cost.parts(counts)))
        ordering_cost = sum(totals.values())
        stock_cost = on_hand = demand = 0.0
        for stock, arrivals in zip(self.stocks.values(), supply.arrivals(orders), strict=True):
            outlook = stock.outlook(arrivals)
            stock_cost += stock.charge(outlook, "cost").sum()
            emissions = emissions + stock.charge(outlook, "emissions")
            for name, total in stock.metrics(outlook).items():
                totals[name] += total
            on_hand += outlook.highest.mean()
            demand += stock.demand.sum()
        totals["carbon_cost"] = self.carbon.cost(emissions)
        parts = CostParts(ordering_cost, stock_cost, totals["carbon_cost"])
        metrics = {
            "cost": sum(parts),
            "emissions": emissions.sum(),
            **totals,
            "on_hand": on_hand,
            "fill_rate": _fill_rate(totals["units_short"], demand),
        }
        return Forecast(on_basis(facts, metrics), CostParts(*map(float, parts)))


def _fill_rate(units_short: float, demand: float) -> float:
    if demand > 0:
        return max(0.0, 1 - float(units_short / demand))
    return 0.0 if units_short > 0 else 1.0
