"""Settling emissions under the carbon regime, for every replication at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.schema.common import Carbon


class Settlement(NamedTuple):
    """(replications, periods): money paid, and allowances bought and sold."""

    cost: Array
    bought: Array
    sold: Array


def settle(carbon: Carbon, emitted: Array, granted: Array, price: Array, bid: Array) -> Settlement:
    """Shortfalls are bought as they fall due. Banked allowances are sold only at the end."""
    nothing = np.zeros_like(emitted)
    if carbon.regime in ("none", "tax"):
        return Settlement(emitted * price if carbon.regime == "tax" else nothing, nothing, nothing)
    deficit = emitted - granted
    if carbon.settle == "horizon":
        total, deficit = deficit.sum(axis=1), nothing.copy()
        deficit[:, -1] = total
    if carbon.banking and carbon.settle == "period":
        running = np.cumsum(deficit, axis=1)
        covered = np.maximum.accumulate(np.maximum(running, 0), axis=1)
        bought, spare = np.diff(covered, axis=1, prepend=0), nothing.copy()
        spare[:, -1] = covered[:, -1] - running[:, -1]
    else:
        bought, spare = np.maximum(deficit, 0), np.maximum(-deficit, 0)
    sold = spare if carbon.regime == "cap-and-trade" else nothing
    return Settlement(bought * price - sold * np.minimum(bid, price), bought, sold)


def trade(planned: Array, price: Array, bid: Array) -> Array:
    """What planned trades cost at the prices of their periods. Sales are negative."""
    return np.asarray(planned * np.where(planned > 0, price, np.minimum(bid, price)))
