"""Sums whose rounding does not depend on which other replications are in the block.

NumPy picks its order of addition by an array's shape, so a block of one would differ in the last
digit from the same replication in a block of many.
"""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array, Ints

# Up to this many, a loop over the terms is quicker than a running sum.
_FEW = 8


def over_periods(flow: Array) -> Array:
    """The sum over the last axis."""
    if flow.shape[-1] == 1:
        return flow[..., 0].copy()
    return np.asarray(np.einsum("...p->...", flow))


def across(values: Array) -> Array:
    """The sum over the second axis, term after term."""
    rows, terms, *rest = values.shape
    if terms > _FEW:
        return np.cumsum(values, axis=1)[:, -1].copy()
    total = np.zeros((rows, *rest))
    for term in range(terms):
        total += values[:, term]
    return total


def by_period(flows: Array) -> Array:
    """(replications, periods): the sum over the middle axis."""
    _, _, periods = flows.shape
    # Along several periods, NumPy too adds term after term.
    return np.asarray(flows.sum(axis=1)) if periods > 1 else across(flows)


def by_owner(values: Array, owners: Ints, count: int) -> Array:
    """(replications, count): the columns of `values`, each added to that of its owner."""
    if count == 1:
        return across(values)[:, None]
    if len(owners) == count and np.array_equal(owners, np.arange(count)):
        return values
    rows = len(values)
    cells = np.arange(rows)[:, None] * count + owners
    sums = np.bincount(cells.ravel(), weights=values.ravel(), minlength=rows * count)
    return sums.reshape(rows, count).astype(float, copy=False)


def share_kept(failures: Array, trials: Array) -> Array:
    """One less the failures' share of the trials. With no trials, it is 1 unless any failed."""
    without_trials = np.where(failures > 0, 1.0, 0.0)
    failed = np.divide(failures, trials, out=without_trials, where=trials > 0)
    return np.asarray(np.maximum(1 - failed, 0))
