"""The stock side of a multi-period model, against one demand path and a margin around it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.formatting import number
from greensource.optimize.blocks.supply import SIDES, Reader
from greensource.optimize.solver.arrays import constrain, equate, variables
from greensource.optimize.solver.expressions import Block, Expressions, Row
from greensource.policies.plan import Limit, Promise, Series
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema.buyer import Facts, Item


def storage_promises(facts: Facts, risk: float = 0.0) -> list[Promise]:
    """Each `max_stock` holds throughout or, given a risk, in all but that share of periods."""
    return [
        Promise(
            f"stock of {name} stays within {number(item.max_stock, 10)}",
            (Limit({Series("peak_stock", name): 1.0}, item.max_stock),),
            risk,
            "period" if risk else "run",
        )
        for name, item in facts.items.items()
        if item.max_stock is not None
    ]


def as_written(name: str, item: Item, key: str) -> str:
    """One of an item's numbers as the user would write it, to name it in an error."""
    return f"{dotted(['items', name, key])} = {getattr(item, key):.10g}"


class StockRates(NamedTuple):
    """The cost or emissions, by period, of a unit held, a unit in backlog and a unit short."""

    holding: Array
    backlog: Array
    shortage: Array


@dataclass(frozen=True)
class StockOutlook:
    """One item's stock, backlog and units short by period, each at its own worst."""

    highest: Array
    backlog: Array
    short: Array


@dataclass(frozen=True)
class Stocking:
    """One item's stock, as constraints (`add_to`) and as a calculation (`outlook`).

    Attributes:
        item: Its opening stock, limit and charges.
        demand: By period.
        margin: By period, how far the stock after demand may be off, either way.
        read: Gives the values of its charges.
    """

    item: Item
    demand: Array
    margin: Array
    read: Reader

    def rates(self, side: str) -> StockRates:
        """The rates of one of the `SIDES`."""
        return StockRates(
            holding=self.read(getattr(self.item.holding, side)),
            backlog=self.read(getattr(self.item.backlog, side)),
            shortage=self.read(getattr(self.item.shortage, side)),
        )

    @property
    def opening_backlog(self) -> float:
        return max(0.0, -self.item.initial_stock)

    @property
    def needed(self) -> float:
        """The most that any one order could usefully bring."""
        return float(np.maximum(self.demand, 0).sum() + self.margin.max() + self.opening_backlog)

    def add_to(self, block: Block, arrivals: Expressions) -> dict[str, Expressions]:
        """Add the stock's variables and constraints to a block of its own.

        Returns:
            The stock's cost and its emissions, each by period.
        """
        # A variable, so that an opening stock above the limit can be named as the conflict.
        block.opening = pyo.Var()
        block.opening_stock = pyo.Constraint(expr=block.opening == self.item.initial_stock)
        net = variables(block, "net", self.demand.shape, pyo.Reals)
        lost = self._lost_sales(block, net)
        kept = self._kept(block, net)
        before = np.append(block.opening, kept[:-1])
        # Net stock is what was kept, plus arrivals, less the demand that is not lost.
        equate(block, "balance", net, before + arrivals - self.demand + lost)
        if self.item.max_stock is not None:
            # Even with demand at its lowest, stock fits in the store.
            constrain(block, "storage_limit", net + self.margin, self.item.max_stock)
        return {side: self._worst_charge(block, side, net, lost) for side in SIDES}

    def _lost_sales(self, block: Block, net: Expressions) -> Expressions:
        """Where unmet demand is lost, at most the demand is lost, and no backlog arises."""
        if self.item.unmet != "lost":
            return 0
        lost = variables(block, "lost", net.shape, pyo.NonNegativeReals)
        constrain(block, "lost_within_demand", lost, np.maximum(self.demand, 0))
        constrain(block, "no_new_backlog", min(0.0, self.item.initial_stock), net)
        return lost

    def _kept(self, block: Block, net: Expressions) -> Expressions:
        """What a period hands on: its net stock, or only its backlog if stock is discarded."""
        if self.item.leftover != "discard":
            return net
        kept = variables(block, "kept", net.shape, pyo.NonPositiveReals)
        constrain(block, "backlog_stays", kept, net)
        if self.item.unmet == "lost":
            constrain(block, "no_backlog_kept", min(0.0, self.item.initial_stock), kept)
        return kept

    def _worst_charge(
        self, block: Block, side: str, net: Expressions, lost: Expressions
    ) -> Expressions:
        """A period's charge is for its highest stock or its deepest backlog, whichever is more."""
        holding, backlog, shortage = self.rates(side)
        if not (holding.any() or backlog.any() or shortage.any()):
            return np.zeros(net.shape)
        worst = variables(block, f"worst_{side}", net.shape, pyo.NonNegativeReals)
        constrain(block, f"holding_{side}", holding * (net + self.margin), worst)
        # A unit is short once, but counting it in each period it waits keeps this linear.
        constrain(block, f"backlog_{side}", (backlog + shortage) * (self.margin - net), worst)
        return worst + shortage * lost

    def limits(self, name: str, block: Block) -> dict[str, list[Row]]:
        """The constraints of `add_to` that can conflict, in the user's words."""
        limits = {as_written(name, self.item, "initial_stock"): [block.opening_stock]}
        if self.item.max_stock is None:
            return limits
        for period, row in enumerate(block.storage_limit.values()):
            label = f"{as_written(name, self.item, 'max_stock')} after period {period + 1}"
            if margin := self.margin[period]:
                label += f", of which demand_radius keeps {margin:,.1f} free for low demand"
            limits[label] = [row]
        return limits

    def outlook(self, arrivals: Array) -> StockOutlook:
        """What these arrivals lead to. With no margin it is exact."""
        item = self.item
        level = item.initial_stock
        net = np.zeros(len(arrivals))
        lost = np.zeros(len(arrivals))
        for period, (arrived, demand) in enumerate(zip(arrivals, self.demand, strict=True)):
            level += arrived
            if item.unmet == "lost":
                lost[period] = max(0.0, demand - max(level, 0.0))
            level = level - demand + lost[period]
            net[period] = level
            if item.leftover == "discard":
                level = min(level, 0.0)
        backlog = np.maximum(self.margin - net, 0)
        if item.unmet == "lost":
            # What the margin would add to the backlog is lost as well.
            lost += backlog - np.maximum(-net, 0)
            backlog = np.maximum(-net, 0)
        # A unit in backlog counts as short when it is served, or else at the end.
        waiting = np.concatenate([[self.opening_backlog], backlog[:-1]])
        short = np.minimum(waiting, arrivals) + lost
        short[-1] += backlog[-1]
        return StockOutlook(np.maximum(net + self.margin, 0), backlog, short)

    def charge(self, outlook: StockOutlook, side: str) -> Array:
        """Cost or emissions by period. Stock cannot be high and short at once."""
        holding, backlog, shortage = self.rates(side)
        worst = np.maximum(holding * outlook.highest, backlog * outlook.backlog)
        return np.asarray(worst + shortage * outlook.short)

    def metrics(self, outlook: StockOutlook) -> dict[str, float]:
        """The item's components of cost, each at its own worst, and its units short."""
        rates = self.rates("cost")
        return {
            "holding_cost": float(rates.holding @ outlook.highest),
            "backlog_cost": float(rates.backlog @ outlook.backlog),
            "shortage_cost": float(rates.shortage @ outlook.short),
            "units_short": outlook.short.sum(),
        }
