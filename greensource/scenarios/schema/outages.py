"""What ties sources together: outages that strike several sites, and correlations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from greensource.scenarios.distributions.registry import Amount
from greensource.scenarios.fields import (
    Number,
    Signed,
    SupplierName,
    Table,
    distinct,
    name_of,
)
from greensource.scenarios.schema.roles import Meaning, Role


class Outage(Table):
    """The named sites stop together: at `start`, and at random `rate` times a period."""

    suppliers: tuple[SupplierName, ...] = ()
    centres: tuple[Annotated[str, name_of("centres")], ...] = ()
    rate: Number = 0.0
    start: Number | None = None
    length: Annotated[Amount, Meaning(Role.DURATION)]

    @model_validator(mode="after")
    def _strikes_something(self) -> Self:
        if not self.suppliers and not self.centres:
            raise ValueError("must list the suppliers or centres that it stops")
        if not {"rate", "start"} & self.model_fields_set:
            raise ValueError("needs a rate, a start or both")
        return self


class Correlation(Table):
    """Every pair of the keys in `between` has normal drivers with this correlation."""

    between: Annotated[tuple[str, ...], Field(min_length=2), AfterValidator(distinct)]
    value: Annotated[Signed, Field(ge=-1, le=1)]


def mixing_weights(correlations: Iterable[Correlation]) -> dict[str, tuple[tuple[str, float], ...]]:
    """For each correlated key, the weights on independent streams that give the correlations."""
    stated = list(correlations)
    if not stated:
        return {}
    from scipy.sparse.csgraph import connected_components

    keys = sorted({key for correlation in stated for key in correlation.between})
    matrix = np.zeros((len(keys), len(keys)))
    for correlation in stated:
        places = [keys.index(key) for key in correlation.between]
        matrix[np.ix_(places, places)] = correlation.value
    np.fill_diagonal(matrix, 1)
    weights = {}
    count, labels = connected_components(matrix != 0)
    for group in (np.flatnonzero(labels == label) for label in range(count)):
        sizes, axes = np.linalg.eigh(matrix[np.ix_(group, group)])
        if sizes.min() < -1e-9:
            raise ValueError(f"cannot all hold at once among {', '.join(keys[k] for k in group)}")
        # The symmetric root stays closest to each source's own stream.
        root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
        for k, row in zip(group, root, strict=True):
            weights[keys[k]] = tuple((keys[j], float(w)) for j, w in zip(group, row, strict=True))
    return weights
