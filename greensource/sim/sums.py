"""Sums whose rounding does not depend on which other replications are in the block.

NumPy picks its order of addition by an array's shape, so a block of one would differ in the last
digit from the same replication in a block of many.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce

import numpy as np

from greensource.arrays import Array, Ints, is_repeated, repeated

# A loop over the terms is quicker than a running sum for so few terms, or terms so large.
_FEW = 8
_LARGE = 256


def _in_order(terms: Array) -> Array:
    """The sum over the first axis, term after term, whatever the array's order in memory.

    A single term is not copied: the sum is a view of it, which cannot be written to.
    """
    if len(terms) == 0 or is_nothing(terms):
        return nothing(*terms.shape[1:])
    if len(terms) == 1:
        only: Array = terms[0]
        only.flags.writeable = False
        return only
    if len(terms) > _FEW and terms[0].size < _LARGE:
        return np.array(np.cumsum(terms, axis=0)[-1])
    total: Array = terms[0] + terms[1]
    for term in terms[2:]:
        total += term
    return total


def over_periods(flow: Array) -> Array:
    """The sum over the last axis."""
    if flow.shape[-1] == 0:
        raise ValueError("This flow was kept only as a total.")
    return _in_order(flow.transpose(-1, *range(flow.ndim - 1)))


def across(values: Array) -> Array:
    """The sum over the second axis."""
    return _in_order(values.swapaxes(0, 1))


def by_period(flows: Array) -> Array:
    """(replications, periods): the sum over the middle axis."""
    return across(flows)


def nothing(*shape: int) -> Array:
    """Zeros that take no memory, and cannot be written to."""
    return repeated(0.0, *shape)


def is_nothing(values: Array) -> bool:
    """Whether these are known to be zeros without reading them."""
    return is_repeated(values) and values.size > 0 and not values.item(0)


def added(terms: Iterable[Array], *shape: int) -> Array:
    """The sum of these arrays of one shape, in their order. It may be one of them."""
    counted = [term for term in terms if not is_nothing(term)]
    return reduce(np.add, counted) if counted else nothing(*shape)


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
    if trials.size and trials.min() > 0:
        failed = failures / trials
    else:
        without_trials = np.where(failures > 0, 1.0, 0.0)
        failed = np.divide(failures, trials, out=without_trials, where=trials > 0)
    return np.asarray(np.maximum(1 - failed, 0))
