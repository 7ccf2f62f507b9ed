"""The stock side of a multi-period model, against one demand path and a margin around it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.optimize.purchasing import Reader, constrain, variables
from greensource.scenarios.fields import Array
from greensource.scenarios.schema import Item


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
