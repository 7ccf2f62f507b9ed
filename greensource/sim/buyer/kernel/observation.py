"""The loop's step that shows a decision its state."""

from __future__ import annotations

import numpy as np

from greensource.sim.buyer.kernel.fields import Queue, Shelf, Sight, State, Times
from greensource.sim.buyer.kernel.stock import offers_of
from greensource.sim.compiling import index, step


@step
def _list_open_orders(shelf: Shelf, queue: Queue, sight: Sight, period: int) -> int:
    """List the open orders oldest first, and return how many there are.

    The queue's own order would give away which of them arrives first.
    """
    count = 0
    for position in range(shelf.head, shelf.tail):
        order = queue[position]
        age = (shelf.since - order.placed) / period
        units = order.units * order.copies
        rank = (-age, order.offer, units)
        slot = count
        while slot > 0:
            ahead = slot - 1
            if (-sight.open_ages[ahead], sight.open_offers[ahead], sight.open_units[ahead]) <= rank:
                break
            sight.open_ages[slot] = sight.open_ages[ahead]
            sight.open_offers[slot] = sight.open_offers[ahead]
            sight.open_units[slot] = sight.open_units[ahead]
            slot = ahead
        sight.open_ages[slot] = age
        sight.open_offers[slot] = order.offer
        sight.open_units[slot] = units
        count += 1
    return count


@step
def _last_price(sight: Sight, row: int, period: int, warm_up: int) -> float:
    if period <= 0:
        return sight.first_price
    prices = sight.prices
    column = min(warm_up + period - 1, prices.shape[1] - 1)
    price: float = prices[index(min(row, prices.shape[0] - 1)), index(column)]
    return price


@step
def observe(shelf: Shelf, queue: Queue, sight: Sight, times: Times) -> State:
    """The item's state now."""
    if times.review == times.period and not times.after_demand:
        # Where each period has one review, counting them spares a slow division.
        period = shelf.reviews - times.warm_up
    else:
        period = shelf.since // times.period - times.warm_up
    count = _list_open_orders(shelf, queue, sight, times.period) if sight.reads_open_orders else 0
    history = sight.reads_history
    ended = max(period, 0) if history else 0
    row = index(shelf.row)
    item = index(shelf.item)
    return State(
        item=shelf.item,
        offers=offers_of(shelf),
        period=period,
        time=shelf.since / times.period - times.warm_up,
        on_hand=shelf.on_hand,
        backlog=shelf.backlog,
        position=shelf.on_hand - shelf.backlog + shelf.on_order,
        open_units=sight.open_units[:count],
        open_offers=sight.open_offers[:count],
        open_ages=sight.open_ages[:count],
        past_demand=sight.past_demand[row, item, :ended],
        emissions=sight.carbon.emissions[row] if history else np.nan,
        allowances=sight.carbon.allowances[row] if history else np.nan,
        carbon_price=_last_price(sight, shelf.row, period, times.warm_up),
        expected=sight.expected,
    )
