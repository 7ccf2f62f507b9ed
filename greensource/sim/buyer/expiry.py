"""Closing stock that would expire before it could be sold, and so is worth nothing."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.sums import across, over_periods


def doomed(paths: Paths, flows: Flows, end_stock: Array) -> Array:
    """(replications, items): the closing units that demand would leave to expire or be discarded.

    After a warm-up the opening position holds such units too, of which nothing is said here. Over
    a long horizon that is negligible.

    Args:
        paths: What the engine met.
        flows: What it returned, by period and with the warm-up.
        end_stock: What is on hand once the last period's expiry is past.
    """
    units = np.zeros(end_stock.shape)
    for item, sales in paths.sales_ahead.items():
        life = paths.items[item].life
        on_hand = end_stock[:, item]
        backlog = np.maximum(-flows.closing[:, item, -1], 0)
        position = on_hand - backlog + flows.open_orders[:, item]
        units[:, item] = np.maximum(position - sales.sum(), 0)
        if life > 1:
            dated = np.maximum(on_hand - _just_arrived(paths, flows, item), 0)
            too_old = _expiring(flows.arrived[:, item], dated, life)
            unsold = too_old - np.cumsum(sales[: life - 1])
            units[:, item] = np.maximum(units[:, item], unsold.max(axis=1))
    return units


def _just_arrived(paths: Paths, flows: Flows, item: int) -> Array:
    """What came in after the last period had begun. Its life begins only with the next."""
    own = paths.offers.of_item(item)
    usable = flows.shipped[:, own] - flows.defective[:, own]
    stated = paths.items[item]
    opening = max(stated.initial_stock, 0) + sum(order.units for order in stated.open_orders)
    received = opening + across(over_periods(usable)) - flows.open_orders[:, item]
    return np.asarray(np.maximum(received - over_periods(flows.arrived[:, item]), 0))


def _expiring(arrived: Array, on_hand: Array, life: int) -> Array:
    """(replications, life - 1): how much of the stock is too old by the end of each later period.

    The oldest is sold first, so what is on hand is what came last.
    """
    rows, periods = arrived.shape
    recent = np.zeros((rows, life - 1))
    known = min(life - 1, periods)
    recent[:, life - 1 - known :] = arrived[:, periods - known :]
    younger = recent.sum(axis=1, keepdims=True) - np.cumsum(recent, axis=1)
    return np.asarray(np.clip(on_hand[:, None] - younger, 0, np.cumsum(recent, axis=1)))
