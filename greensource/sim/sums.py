"""Sums whose rounding does not depend on which other replications are in the block.

NumPy picks its order of addition by an array's shape, so a block of one would differ in the last
digit from the same replication in a block of many.
"""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array, Ints


def total(flow: Array) -> Array:
    """Each replication's sum over all other axes."""
    sums = flow.sum(axis=-1).reshape(len(flow), -1)
    if not sums.size:
        return np.zeros(len(flow))
    return np.asarray(sum(sums.T[1:], sums[:, 0]))


def by_period(flows: Array) -> Array:
    """(replications, periods): the sum over the middle axis."""
    rows, _, periods = flows.shape
    return np.asarray(sum(flows.transpose(1, 0, 2), np.zeros((rows, periods))))


def by_owner(values: Array, owners: Ints, count: int) -> Array:
    """(replications, count): the columns of `values`, each added to that of its owner."""
    rows = len(values)
    cells = np.arange(rows)[:, None] * count + owners
    sums = np.bincount(cells.ravel(), weights=values.ravel(), minlength=rows * count)
    return sums.reshape(rows, count).astype(float, copy=False)


def share_kept(failures: Array, trials: Array) -> Array:
    """One less the failures' share of the trials. With no trials, it is 1 unless any failed."""
    without_trials = np.where(failures > 0, 1.0, 0.0)
    failed = np.divide(failures, trials, out=without_trials, where=trials > 0)
    return np.asarray(np.maximum(1 - failed, 0))
