"""What a planner is told of a run under way: its stock, open orders and allowances, as facts."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.replanning import allowances_left
from greensource.policies.protocol import Past
from greensource.scenarios.distributions.bounded import Constant, Empirical
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Carbon
from greensource.scenarios.schema.purchasing import OpenOrder
from greensource.sim.buyer.live_run import Awaited, LiveRun

# Equally likely lead times, from which the wait that is left is worked out.
_LEAD_TIME_POINTS = 256


class Situations:
    """Puts any run's state into the facts of one period.

    Args:
        facts: What is known in that period.
        opening: The facts that the run began with, for the orders that were open then.
    """

    def __init__(self, facts: Facts, opening: Facts) -> None:
        self._facts = facts
        self._opening = opening
        # By the identity of the lead time, which the facts keep alive, the supplier and the age.
        self._waits: dict[tuple[int, str, float], Quantity] = {}

    def of(self, run: LiveRun) -> Facts:
        """The facts that a user would state, who had this run's stock and open orders."""
        orders: dict[str, list[OpenOrder]] = defaultdict(list)
        for each in run.awaited():
            stated = OpenOrder.model_construct(
                supplier=each.supplier, units=each.units, due=self._wait(each)
            )
            orders[each.item].append(stated)
        stock = run.net_stock()
        items = {
            name: item.model_copy(
                update={"initial_stock": stock[name], "open_orders": tuple(orders[name])}
            )
            for name, item in self._facts.items.items()
        }
        changes: dict[str, object] = {"items": items}
        if self._facts.carbon.regime in ("cap-and-trade", "penalty"):
            changes["carbon"] = self._carbon(run.carbon_so_far())
        return self._facts.model_copy(update=changes)

    def _wait(self, order: Awaited) -> Quantity:
        """What is left of the lead time, given only that the order has not come."""
        if order.opening is not None:
            due = self._opening.items[order.item].open_orders[order.opening].due
            return due if not order.age else _left_of(_points(due, 0), order.age)
        facts = self._facts
        lead_time = facts.terms(order.supplier, order.item).lead_time
        key = (id(lead_time), order.supplier, order.age)
        if key not in self._waits:
            released = -math.ceil(order.age)
            times = _points(lead_time, released)
            if facts.haulage(order.supplier).delays == "real":
                delays = _points(facts.suppliers[order.supplier].delay, released)
                times = _thinned(np.add.outer(times, delays).ravel())
            self._waits[key] = _left_of(times, order.age)
        wait = self._waits[key]
        # Samplers know a quantity by its identity, and each order takes its own time.
        return wait.model_copy() if wait.random else wait

    def _carbon(self, past: Past) -> Carbon:
        """The regime with the allowances that are left over, or overdrawn, in its first period."""
        carbon = self._facts.carbon
        if not len(past.emissions):
            return carbon
        terms = CarbonTerms.of(self._facts)
        granted = terms.granted * (1 - carbon.tightening) ** len(past.emissions)
        granted[0] += allowances_left(terms, past)
        cap = Constant.model_construct(mean=tuple(granted.tolist()))
        return carbon.model_copy(update={"cap": cap, "tightening": 0.0})


def _points(duration: Quantity, period: int) -> Array:
    """Equally likely values of a duration that is drawn in this period."""
    if not duration.random:
        return duration.means(period + 1, period)
    return duration.advanced(period).scenario_points(_LEAD_TIME_POINTS, 1)[:, 0].clip(0)


def _thinned(times: Array) -> Array:
    """No more than the usual number of points, evenly taken."""
    stride = math.ceil(len(times) / _LEAD_TIME_POINTS)
    return np.sort(times)[stride // 2 :: stride]


def _left_of(times: Array, age: float) -> Quantity:
    """The waits that are not yet past. An order that has outlasted them all is due at once."""
    # Orders are decided just before the deliveries of the same instant.
    waits = times[times >= age - SLACK] - age
    values, counts = np.unique(waits.clip(0), return_counts=True)
    if len(values) <= 1:
        return Constant.model_construct(mean=float(values.sum()))
    return Empirical(distribution="empirical", values=values.tolist(), weights=counts.tolist())
