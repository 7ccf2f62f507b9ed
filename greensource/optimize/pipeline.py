"""What a buyer in the middle of a run can count on: the shelf, and each open order in its time."""

from __future__ import annotations

import math
from collections.abc import Set

import numpy as np

from greensource.arrays import Array
from greensource.optimize import planned_facts as planned
from greensource.optimize.blocks.deliveries import ROUNDING, ItemUnderWay, Receipt
from greensource.policies.protocol import OpenOrder, Past, State
from greensource.scenarios.closing_values import closing_values
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts, Item, Returns

# Equally likely lead times, from which the wait that is left is worked out.
_LEAD_TIME_POINTS = 256


def _mean_wait(waits: Array) -> float:
    """The mean of those equally likely waits that are not yet past, or 0 if all are."""
    # Orders are decided just before the deliveries of the same instant.
    possible = waits[waits > -ROUNDING]
    return max(0.0, float(possible.mean())) if len(possible) else 0.0


class Pipeline:
    """Turns a run's state into items that a model can plan from.

    Args:
        facts: The planner's, for the whole horizon.
        planned_facts: Those that the model plans for. It is told of no others here either.
        reads_receipts: False for a model that knows only of stock, as which open orders then count.
    """

    def __init__(self, facts: Facts, planned_facts: Set[str], reads_receipts: bool) -> None:
        self._facts = facts
        self._planned = planned_facts
        self._reads_receipts = reads_receipts
        self._closing_values = closing_values(facts)
        self._lead_times: dict[tuple[str, str], Array] = {}

    def item_ahead(self, name: str, item: Item) -> Item:
        """The item as any run plans for it. A unit at the end is worth what it was at the start."""
        changes = {"closing_value": self._closing_values[name].cost, "open_orders": ()}
        if not self._reads_receipts:
            return item.model_copy(update=changes)
        return ItemUnderWay.model_construct(set(item.model_fields_set), **(dict(item) | changes))

    def item_now(self, name: str, item: Item, state: State, past: Past) -> Item:
        """An item from `item_ahead`, with today's stock."""
        if not self._reads_receipts:
            stock = state.position[name]
            # What is already on its way cannot be sent back, so it must fit.
            room = None if item.max_stock is None else max(item.max_stock, stock)
            return item.model_copy(update={"initial_stock": stock, "max_stock": room})
        backlog = state.backlog[name]
        # Backlog is served in turn, so what the run's own demand cannot account for is older.
        arisen = 0.0 if item.unmet == "lost" else np.maximum(past.demand[name], 0).sum()
        orders = [self._receipt(order) for order in state.open_orders if order.item == name]
        changes = {
            "initial_stock": state.on_hand[name] - backlog,
            "old_backlog": max(0.0, float(backlog - arisen)),
            "receipts": (*orders, *self._returns_to_come(name, past)),
        }
        return item.model_copy(update=changes)

    def _mean(self, quantity: Quantity, period: int) -> float:
        return float(quantity.means(period + 1, period)[0])

    def _receipt(self, order: OpenOrder) -> Receipt:
        """An open order's expected yield, and when it is expected."""
        if order.due is not None:
            return Receipt(order.units, self._wait_as_stated(order, order.due))
        facts = self._facts
        period = round(order.placed)
        usable = 1.0
        if self._planned >= planned.DEFECTS:
            defect_rate = facts.terms(order.supplier, order.item).defect_rate
            usable -= min(self._mean(defect_rate, period), 1.0)
        returns = facts.items[order.item].returns
        if returns and self._planned >= planned.RETURNS and not self._follow_sales(returns):
            usable += self._recovered(returns, period)
        return Receipt(order.units * usable, self._wait_left(order, max(period, 0)))

    def _wait_as_stated(self, order: OpenOrder, due: float) -> float:
        """The wait for an order that was open as the run began, and is `due` on average."""
        time = self._facts.time
        for stated in self._facts.items[order.item].open_orders:
            is_same = stated.supplier == order.supplier and stated.units == order.units
            on_average = self._mean(stated.due, -time.warm_up) - time.warm_up
            if is_same and stated.due.random and math.isclose(on_average, due):
                times = stated.due.scenario_points(_LEAD_TIME_POINTS, 1)[:, 0]
                return _mean_wait(np.maximum(times, 0) - order.age)
        return max(0.0, due - order.placed - order.age)

    def _wait_left(self, order: OpenOrder, period: int) -> float:
        """The wait for an order of this run, by the lead times that it may still have."""
        if not self._planned >= planned.LEAD_TIMES:
            return 0.0
        offer = (order.supplier, order.item)
        if offer not in self._lead_times:
            self._lead_times[offer] = self._possible_lead_times(*offer)
        return _mean_wait(self._lead_times[offer][:, period] - order.age)

    def _possible_lead_times(self, name: str, item: str) -> Array:
        """(point, period in which the order is placed): equally likely lead times."""
        facts = self._facts
        horizon = facts.time.horizon
        supplier = facts.suppliers[name]
        lead_time = facts.terms(name, item).lead_time
        lead_times = lead_time.means(horizon)[None]
        if lead_time.random:
            lead_times = np.maximum(lead_time.scenario_points(_LEAD_TIME_POINTS, horizon), 0)
        if self._planned >= planned.LATE_DELIVERIES and facts.haulage(name).delays == "real":
            return lead_times + supplier.delay.means(horizon)
        return lead_times

    def _follow_sales(self, returns: Returns) -> bool:
        return returns.follow == "sales" and self._planned >= planned.RETURN_LAG

    def _recovered(self, returns: Returns, period: int) -> float:
        """The share of what is exposed to return that is remanufactured."""
        rejected = self._mean(returns.rejected, period) * self._mean(
            returns.rejected_usable, period
        )
        collected = self._mean(returns.collected, period)
        return rejected + collected * self._mean(returns.collected_usable, period)

    def _returns_to_come(self, name: str, past: Past) -> list[Receipt]:
        """What will be remanufactured from the sales of the last few periods."""
        returns = self._facts.items[name].returns
        if returns is None or not self._follow_sales(returns):
            return []
        demand = np.maximum(past.demand[name], 0)
        now = len(demand)
        return [
            Receipt(
                demand[sold] * self._recovered(returns, sold + returns.lag),
                sold + returns.lag - now,
            )
            for sold in range(max(0, now - returns.lag), now)
        ]
