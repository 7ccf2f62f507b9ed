"""From known arrivals and demands to the totals that the simulator reports."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.deliveries import Deliveries
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.shelf_life import ShelfLife
from greensource.optimize.blocks.supply import at_means
from greensource.policies.metrics import component, metric_named
from greensource.scenarios.schema.buyer import Facts

# These are averages on either basis.
_NOT_TOTALS = ("fill_rate", "on_hand")


class Totals(NamedTuple):
    """Metrics over the horizon, and the emissions by period that carbon is settled on."""

    metrics: dict[str, float]
    emissions: Array

    def with_buying(self, costs: Mapping[str, Array], emissions: Array) -> Totals:
        """These totals with each activity's cost, and the emissions, of buying."""
        return Totals(self.metrics | cost_components(costs), self.emissions + emissions)

    def settled(self, carbon_cost: float) -> dict[str, float]:
        """Every metric, led by the total cost and emissions, once carbon is paid for."""
        metrics = self.metrics | {"carbon_cost": carbon_cost}
        return {"cost": total_cost(metrics), "emissions": self.emissions.sum(), **metrics}


def plain_stocks(facts: Facts, demand: Array) -> list[Stocking]:
    """Each item against its row of `demand`, with no margin or shelf life, and at mean rates."""
    return [
        Stocking(item, row, np.zeros(facts.time.horizon), at_means(facts))
        for item, row in zip(facts.items.values(), demand, strict=True)
    ]


def ageing_stocks(facts: Facts, demand: Array) -> list[Stocking]:
    """The `plain_stocks`, each with its shelf life."""
    stocks = zip(facts.items, plain_stocks(facts, demand), strict=True)
    return [replace(stock, shelf_life=ShelfLife.of(facts, name)) for name, stock in stocks]


def stock_totals(stocks: Iterable[Stocking], arrivals: Array) -> Totals:
    """The totals that come from stock, given what is there for each item's demand by period."""
    return delivered_totals(stocks, [Deliveries.on_time(units) for units in arrivals])


def delivered_totals(stocks: Iterable[Stocking], deliveries: Sequence[Deliveries]) -> Totals:
    """The totals that come from stock, given each item's deliveries."""
    metrics: dict[str, float] = defaultdict(float)
    emissions = np.zeros(len(deliveries[0].at_start))
    demand = 0.0
    for stock, arrived in zip(stocks, deliveries, strict=True):
        outlook = stock.outlook(arrived)
        for name, total in stock.metrics(outlook).items():
            metrics[name] += total
        metrics["on_hand"] += outlook.highest.mean()
        emissions += stock.charge(outlook, "emissions")
        demand += stock.demand.sum()
    metrics["fill_rate"] = max(0, 1 - metrics["units_short"] / demand) if demand else 1.0
    return Totals(dict(metrics), emissions)


def cost_components(costs: Mapping[str, Array]) -> dict[str, float]:
    """Each activity's cost over the horizon, under the name of its metric."""
    return {component(activity, "cost").name: cost.sum() for activity, cost in costs.items()}


def total_cost(metrics: Mapping[str, float]) -> float:
    """The sum of those metrics that are components of cost."""
    costs = (total for name, total in metrics.items() if metric_named(name).part_of == "cost")
    return float(sum(costs))


def on_basis(facts: Facts, metrics: Mapping[str, float]) -> dict[str, float]:
    """Totals over the horizon as the scenario reports them: whole, or for a period."""
    return {
        name: float(value if name in _NOT_TOTALS else value / facts.time.divisor)
        for name, value in metrics.items()
    }
