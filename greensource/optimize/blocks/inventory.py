"""The stock side of a multi-period model, against one demand path and a margin around it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.purchasing import Purchases, Reader, Supply, constrain, variables
from greensource.policies.plan import Limit, Promise, Series
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema.buyer import Facts, Item
from greensource.scenarios.schema.common import Time


def storage_promises(facts: Facts, risk: float = 0.0) -> list[Promise]:
    """Each `max_stock` holds throughout or, given a risk, in all but that share of periods."""
    return [
        Promise(
            f"stock of {name} stays within {item.max_stock:,.10g}",
            (Limit({Series("peak_stock", name): 1.0}, item.max_stock),),
            risk,
            "period" if risk else "run",
        )
        for name, item in facts.items.items()
        if item.max_stock is not None
    ]


@dataclass(frozen=True)
class StockOutlook:
    """One item's stock by period, each figure at its own worst."""

    highest: Array
    backlog: Array
    short: Array


@dataclass(frozen=True)
class Stocking:
    """One item. Its stock after each period's demand may be off by `margin` either way."""

    item: Item
    demand: Array
    margin: Array
    read: Reader

    def rates(self, side: str) -> tuple[Array, Array, Array]:
        """The cost, or the emissions, of holding, of backlog and of a unit short."""
        holding, backlog, shortage = (
            self.read(getattr(rate, side))
            for rate in (self.item.holding, self.item.backlog, self.item.shortage)
        )
        return holding, backlog, shortage

    @property
    def needed(self) -> Array:
        """The most that an order in each period could usefully bring."""
        owed = max(0.0, -self.item.initial_stock)
        total = np.maximum(self.demand, 0).sum() + self.margin.max() + owed
        return np.full(len(self.demand), total)

    def add_to(self, block: Any, arrivals: Any) -> dict[str, Any]:
        """Add the balance to a Pyomo block. Returns cost and emissions, each by period."""
        item, shape = self.item, self.demand.shape
        loses = item.unmet == "lost"
        block.opening = pyo.Var()
        block.opening_stock = pyo.Constraint(expr=block.opening == item.initial_stock)
        net = kept = variables(block, "net", shape, pyo.Reals)
        lost = 0
        if loses:
            lost = variables(block, "lost", shape, pyo.NonNegativeReals)
            constrain(block, "lost_within_demand", lost, np.maximum(self.demand, 0))
            constrain(block, "no_new_backlog", min(0.0, item.initial_stock), net)
        if item.leftover == "discard":
            kept = variables(block, "kept", shape, pyo.NonPositiveReals)
            constrain(block, "backlog_stays", kept, net)
            if loses:
                constrain(block, "no_backlog_kept", min(0.0, item.initial_stock), kept)
        before = np.roll(kept, 1)
        before[0] = block.opening
        constrain(block, "balance", net, before + arrivals - self.demand + lost, equal=True)
        if item.max_stock is not None:
            constrain(block, "storage_limit", net + self.margin, item.max_stock)

        charges = {}
        for side in ("cost", "emissions"):
            holding, backlog, shortage = self.rates(side)
            if not (holding.any() or backlog.any() or shortage.any()):
                charges[side] = np.zeros(shape)
                continue
            worst = variables(block, f"worst_{side}", shape, pyo.NonNegativeReals)
            constrain(block, f"holding_{side}", holding * (net + self.margin), worst)
            # A unit is short once, but counting it in each period it waits keeps this linear.
            constrain(block, f"backlog_{side}", (backlog + shortage) * (self.margin - net), worst)
            charges[side] = worst + shortage * lost
        return charges

    def outlook(self, arrivals: Array) -> StockOutlook:
        """What these arrivals lead to. With no margin it is exact."""
        item, level = self.item, self.item.initial_stock
        net, lost = np.zeros((2, len(arrivals)))
        for period, (arrived, demand) in enumerate(zip(arrivals, self.demand, strict=True)):
            level += arrived
            if item.unmet == "lost":
                lost[period] = max(0.0, demand - max(level, 0.0))
            net[period] = level = level - demand + lost[period]
            if item.leftover == "discard":
                level = min(level, 0.0)
        backlog = np.maximum(self.margin - net, 0)
        if item.unmet == "lost":
            lost += backlog - np.maximum(-net, 0)
            backlog = np.maximum(-net, 0)
        waiting = np.concatenate([[max(0.0, -item.initial_stock)], backlog[:-1]])
        short = np.minimum(waiting, arrivals) + lost
        short[-1] += backlog[-1]
        return StockOutlook(np.maximum(net + self.margin, 0), backlog, short)

    def charge(self, outlook: StockOutlook, side: str) -> Array:
        """Cost or emissions by period. Stock cannot be high and short at once."""
        holding, backlog, shortage = self.rates(side)
        worst = np.maximum(holding * outlook.highest, backlog * outlook.backlog)
        return np.asarray(worst + shortage * outlook.short)

    def limits(self, name: str, block: Any) -> dict[str, list[Any]]:
        """The constraints of `add_to` that can conflict, in the user's words."""
        item, key = self.item, dotted(["items", name])
        limits = {f"{key}.initial_stock = {item.initial_stock:.10g}": [block.opening_stock]}
        if item.max_stock is not None:
            for period, row in enumerate(block.storage_limit.values()):
                label = f"{key}.max_stock = {item.max_stock:.10g} after period {period + 1}"
                if margin := self.margin[period]:
                    label += f", of which demand_radius keeps {margin:,.1f} free for low demand"
                limits[label] = [row]
        return limits


@dataclass(frozen=True)
class Problem:
    """One view of the future: its suppliers, each item's stock, and the carbon regime."""

    supply: Supply
    stocks: dict[str, Stocking]
    carbon: CarbonTerms

    def add_to(
        self, block: Any, purchases: Purchases
    ) -> tuple[dict[str, Any], dict[str, list[Any]]]:
        """The ordering, stock and carbon cost of these purchases, and the limits on them."""
        supply, decisions = self.supply, purchases.decisions
        parts = {"ordering": np.sum(sum(supply.cost.parts(*decisions).values())), "stock": 0}
        emissions: Any = sum(supply.emissions.parts(*decisions).values())
        most = np.max(sum(supply.emissions.parts(*supply.counts(purchases.largest)).values()))
        arrivals = supply.arrivals(purchases.orders)
        limits: dict[str, list[Any]] = {}
        block.stock = pyo.Block(range(len(self.stocks)))
        for place, (name, stock) in enumerate(self.stocks.items()):
            charges = stock.add_to(block.stock[place], arrivals[place])
            parts["stock"] += charges["cost"].sum()
            emissions = emissions + charges["emissions"]
            reach = (
                purchases.largest[place].sum() + 2 * stock.needed[0] + abs(stock.item.initial_stock)
            )
            most += reach * np.max(sum(stock.rates("emissions")))
            limits |= stock.limits(name, block.stock[place])
        return parts | {"carbon": self.carbon.add_to(block, emissions, float(most))}, limits

    def forecast(self, orders: Array, time: Time) -> tuple[dict[str, float], dict[str, float]]:
        """Each metric for these orders, and the totals of the three parts of the cost."""
        supply = self.supply
        costs = supply.cost.parts(*supply.counts(orders))
        emissions: Any = sum(supply.emissions.parts(*supply.counts(orders)).values())
        totals = defaultdict(float, {f"{name}_cost": part.sum() for name, part in costs.items()})
        parts, on_hand, demand = {"ordering": sum(totals.values()), "stock": 0.0}, 0.0, 0.0
        for stock, arrivals in zip(self.stocks.values(), supply.arrivals(orders), strict=True):
            outlook = stock.outlook(arrivals)
            parts["stock"] += stock.charge(outlook, "cost").sum()
            emissions = emissions + stock.charge(outlook, "emissions")
            holding, backlog, shortage = stock.rates("cost")
            totals["holding_cost"] += holding @ outlook.highest
            totals["backlog_cost"] += backlog @ outlook.backlog
            totals["shortage_cost"] += shortage @ outlook.short
            totals["units_short"] += outlook.short.sum()
            on_hand, demand = on_hand + outlook.highest.mean(), demand + stock.demand.sum()
        totals["carbon_cost"] = parts["carbon"] = self.carbon.cost(emissions)
        missed = totals["units_short"] / demand if demand > 0 else totals["units_short"] > 0
        whole = {"cost": sum(parts.values()), "emissions": emissions.sum(), **totals}
        values = {name: float(total) / time.divisor for name, total in whole.items()}
        values |= {"on_hand": float(on_hand), "fill_rate": max(0.0, 1 - float(missed))}
        return values, {name: float(part) for name, part in parts.items()}
