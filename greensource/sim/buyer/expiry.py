"""Closing stock that would expire before it could be sold, and so is worth nothing."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.offers import averages
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths


def doomed(paths: Paths, flows: Flows, end_stock: Array) -> Array:
    """(replications, items): the closing units that mean demand would leave to expire.

    After a warm-up the opening position holds such units too, of which nothing is said here. Over
    a long horizon that is negligible.

    Args:
        paths: What the engine met.
        flows: What it returned, by period and with the warm-up.
        end_stock: What is on hand once the last period's expiry is past.
    """
    time = paths.facts.time
    terms = paths.offers.terms(paths.facts)
    lead_times = averages((each.lead_time for each in terms), time.horizon)
    units = np.zeros(end_stock.shape)
    for item in np.flatnonzero(paths.shelves.life).tolist():
        life = int(paths.shelves.life[item])
        wait = int(np.ceil(lead_times[paths.offers.of_item(item)].max(initial=0)))
        demand = paths.items[item].demand.means(time.horizon + life + wait, time.horizon)
        sales = np.cumsum(demand)
        on_hand = end_stock[:, item]
        unsold = _expiring(flows.arrived[:, item], on_hand, life) - sales[: life - 1]
        backlog = np.maximum(-flows.closing[:, item, -1], 0)
        beyond_any_use = on_hand - backlog + flows.open_orders[:, item] - sales[-1]
        units[:, item] = np.maximum(unsold.max(axis=1, initial=0), beyond_any_use)
    return units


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
