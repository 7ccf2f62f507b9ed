"""When goods reach an item's shelf: those still to be ordered, and those already on their way."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.optimize.solver.expressions import Expression, Expressions
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts, Item

# A lead time or a number of trucks this close above a whole number is that number.
ROUNDING = 1e-9


class Receipt(NamedTuple):
    """Usable units, and the time at which they come: 0 is just before the first demand."""

    units: Expression
    due: float


class ItemUnderWay(Item):
    """An item in the middle of a run, as a model that plans again is told of it.

    Attributes:
        receipts: What has been paid for and has not come.
        old_backlog: The part of the backlog that arose before the run, and is never counted short.
    """

    receipts: tuple[Receipt, ...] = ()
    old_backlog: float = 0.0

    def as_of(self, now: ItemUnderWay) -> ItemUnderWay:
        """This item, with the stock and receipts of `now`."""
        state = {key: getattr(now, key) for key in ("initial_stock", "receipts", "old_backlog")}
        return self.model_copy(update=state)


def receipts_of(item: Item, read: Callable[[Quantity], Array], warm_up: int) -> tuple[Receipt, ...]:
    """The goods that are on their way as the plan begins, each due when `read` says.

    A `due` counts from the beginning of the warm-up, and a plan from its end. What has come by then
    is there for the first demand.
    """
    if isinstance(item, ItemUnderWay):
        return item.receipts
    return tuple(
        Receipt(order.units, max(0.0, float(read(order.due)[0]) - warm_up))
        for order in item.open_orders
    )


def under_way(item: Item) -> ItemUnderWay:
    """An item of the facts for a new plan within a run."""
    assert isinstance(item, ItemUnderWay)
    return item


def is_under_way(facts: Facts) -> bool:
    """Whether these are the facts of a new plan within a run, of which only the orders are used."""
    return any(isinstance(item, ItemUnderWay) for item in facts.items.values())


@dataclass(frozen=True)
class Deliveries:
    """One item's usable units, as numbers or as expressions.

    Demand comes as a period starts. Deliveries after it divide the period into spans, in each of
    which the stock stands still. A period with fewer spans than others ends with empty ones.

    Attributes:
        at_start: By period, the units that come just before its demand.
        since_demand: By span and period, the units that have come since that demand.
        durations: By span and period, in periods.
        later: The units that are still on their way at the end.
    """

    at_start: Expressions
    since_demand: Expressions
    durations: Array
    later: Expression = 0.0

    @classmethod
    def on_time(cls, units: Expressions) -> Deliveries:
        """These units, by period, each just before its period's demand."""
        shape = (1, len(units))
        return cls(units, np.zeros(shape), np.ones(shape))

    @classmethod
    def of(cls, receipts: Iterable[tuple[Expression, float]], at_start: Expressions) -> Deliveries:
        """The receipts, or such pairs, that come within the horizon, on top of `at_start`."""
        horizon = len(at_start)
        on_time = at_start.tolist()
        within: dict[int, dict[float, Expression]] = defaultdict(lambda: defaultdict(float))
        later = 0.0
        for units, due in receipts:
            period = math.floor(min(due, horizon) + ROUNDING)
            if period == horizon:
                later += units
            elif due - period > ROUNDING:
                within[period][due - period] += units
            else:
                on_time[period] += units
        shape = (1 + max(map(len, within.values()), default=0), horizon)
        since_demand = np.zeros(shape, dtype=at_start.dtype)
        durations = np.zeros(shape)
        durations[0] = 1.0
        for period, by_time in within.items():
            times = sorted(by_time)
            durations[: len(times) + 1, period] = np.diff([0.0, *times, 1.0])
            for span, time in enumerate(times, 1):
                since_demand[span:, period] = since_demand[span - 1, period] + by_time[time]
        return cls(np.array(on_time, at_start.dtype), since_demand, durations, later)

    @property
    def after_demand(self) -> Expressions:
        """By period, all that comes after its demand."""
        return self.since_demand[-1]

    @property
    def by_next_demand(self) -> Expressions:
        """By period, all that has come since the last demand, in time for its own."""
        return self.at_start + np.append(0, self.after_demand[:-1])

    @property
    def so_far(self) -> Expressions:
        """By period, all that has come by its end."""
        return np.cumsum(self.at_start + self.after_demand)
