"""Correlations between quantities, and the mix of random streams that gives them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from greensource.arrays import Array
from greensource.errors import suggest
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.fields import Faults, Signed, Table, distinct
from greensource.scenarios.randomness.streams import Partners

# A matrix of perfect correlations has eigenvalues of zero, which rounding can push below it.
_LEAST_EIGENVALUE = -1e-9


class Correlation(Table):
    """Every pair of the keys in `between` has normal drivers with this correlation."""

    between: Annotated[tuple[str, ...], Field(min_length=2), AfterValidator(distinct)]
    value: Annotated[Signed, Field(ge=-1, le=1)]


def mixing_weights(correlations: Iterable[Correlation]) -> dict[str, Partners]:
    """For each correlated key, the weights on independent streams that give the correlations.

    Raises:
        ValueError: The correlations contradict one another.
    """
    stated = list(correlations)
    if not stated:
        return {}
    from scipy.sparse.csgraph import connected_components

    keys = sorted({key for correlation in stated for key in correlation.between})
    matrix = np.zeros((len(keys), len(keys)))
    for correlation in stated:
        members = [keys.index(key) for key in correlation.between]
        matrix[np.ix_(members, members)] = correlation.value
    np.fill_diagonal(matrix, 1)
    weights = {}
    count, labels = connected_components(matrix != 0)
    for label in range(count):
        group = np.flatnonzero(labels == label)
        names = [keys[index] for index in group]
        root = _symmetric_root(matrix[np.ix_(group, group)], names)
        for name, row in zip(names, root.tolist(), strict=True):
            weights[name] = tuple(zip(names, row, strict=True))
    return weights


def _symmetric_root(matrix: Array, names: list[str]) -> Array:
    """Of all square roots, this one keeps each source closest to its own stream."""
    eigenvalues, axes = np.linalg.eigh(matrix)
    if eigenvalues.min() < _LEAST_EIGENVALUE:
        raise ValueError(f"cannot all hold at once among {', '.join(names)}")
    return np.asarray(axes * np.sqrt(np.maximum(eigenvalues, 0)) @ axes.T)


def correlation_faults(
    correlations: Mapping[str, Correlation], quantities: Mapping[str, Quantity]
) -> Faults:
    """Keys that have no normal driver to correlate, and correlations that cannot all hold."""
    driven = {
        key: quantity
        for key, quantity in quantities.items()
        if not isinstance(quantity, Constant | PoissonProcess)
    }
    for name, correlation in correlations.items():
        for key in correlation.between:
            if key not in driven:
                message = (
                    f"{key!r} is not a quantity drawn from a distribution "
                    f"(other than poisson-process). {suggest(key, driven)}"
                )
                yield ["correlations", name, "between"], message
    try:
        mixing_weights(correlations.values())
    except ValueError as fault:
        yield ["correlations"], str(fault)
