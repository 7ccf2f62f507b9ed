"""From known arrivals and demands to the totals that the simulator reports."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.inventory import Stocking
from greensource.scenarios.schema.buyer import Facts

# These are averages on either basis.
_NOT_TOTALS = ("fill_rate", "on_hand")


def plain_stocks(facts: Facts, demand: Array) -> list[Stocking]:
    """Each item against its row of `demand`, with no margin and at mean rates."""
    horizon = facts.time.horizon
    return [
        Stocking(item, row, np.zeros(horizon), lambda quantity: quantity.means(horizon))
        for item, row in zip(facts.items.values(), demand, strict=True)
    ]


def stock_totals(stocks: Iterable[Stocking], arrivals: Array) -> tuple[dict[str, float], Array]:
    """The metrics that come from stock, and its emissions by period."""
    totals: dict[str, float] = defaultdict(float)
    emissions, demand = np.zeros(arrivals.shape[1]), 0.0
    for stock, arrived in zip(stocks, arrivals, strict=True):
        outlook = stock.outlook(arrived)
        amounts = {
            "holding": outlook.highest,
            "backlog": outlook.backlog,
            "shortage": outlook.short,
        }
        for (name, amount), rate in zip(amounts.items(), stock.rates("cost"), strict=True):
            totals[f"{name}_cost"] += float(rate @ amount)
        totals["units_short"] += outlook.short.sum()
        totals["on_hand"] += outlook.highest.mean()
        emissions += stock.charge(outlook, "emissions")
        demand += stock.demand.sum()
    totals["fill_rate"] = max(0, 1 - totals["units_short"] / demand) if demand else 1.0
    return dict(totals), emissions


def total_cost(totals: Mapping[str, float]) -> float:
    return float(sum(total for name, total in totals.items() if name.endswith("_cost")))


def on_basis(facts: Facts, totals: Mapping[str, float]) -> dict[str, float]:
    """Totals over the horizon, as the scenario reports them."""
    divisor = facts.time.divisor
    return {name: float(x if name in _NOT_TOTALS else x / divisor) for name, x in totals.items()}
