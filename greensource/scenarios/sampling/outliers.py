"""The values of a law that are seldom drawn, and lie far from all its others."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.formatting import number
from greensource.scenarios.distributions.bootstrap import Resample
from greensource.scenarios.distributions.bounded import Bounded, Empirical
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import Counts

# A value is an outlier this many sd from the nearer ones. No sample of a normal law has any.
_FAR = 6
# Outliers together have less than this chance in a draw.
_MOST_CHANCE = 0.25
# Counts that are to be above zero in every draw get a mean of about three.
_HIGHEST_CHANCE = 0.95


class Outlier(NamedTuple):
    """Some values of a law, and their `chance` in one draw.

    `restate` takes another chance for them, and gives the fields of the law that has it.
    """

    name: str
    chance: float
    restate: Callable[[float], dict[str, object]]


def outliers(law: Quantity) -> Iterator[Outlier]:
    """The outliers of a law with separate values. A smooth law's tail shows in its samples."""
    if isinstance(law, Empirical | Resample):
        yield from _listed(law)
    elif isinstance(law, Bounded) and law.distribution == "three-point":
        per_unit = 2 * law.factors / (1 - law.factor_mean**2)
        chance = min(law.factor_semi_deviation * per_unit, 1.0)
        yield Outlier("an extreme value", chance, partial(_with_ends, per_unit))
    elif isinstance(law, Counts) and np.max(law.mean) > 0:
        chance = -math.expm1(-float(np.mean(law.mean)))
        yield Outlier("a value above zero", chance, partial(_with_counts, law))


def _with_ends(per_unit: float, chance: float) -> dict[str, object]:
    return {"semi_deviation": chance / per_unit}


def _with_counts(law: Counts, chance: float) -> dict[str, object]:
    mean = -math.log1p(-min(chance, _HIGHEST_CHANCE))
    if law.sd is None:
        return {"mean": mean}
    return {"mean": mean, "sd": float(np.mean(law.sd) * np.sqrt(mean / np.mean(law.mean)))}


def _listed(law: Empirical | Resample) -> Iterator[Outlier]:
    values = np.array(law.values)
    stated = law.weights if isinstance(law, Empirical) else None
    weights = np.array(stated or np.ones(len(values)))
    weights /= weights.sum()
    for far in _far_sets(values, weights):
        name = f"a value such as {number(values[far[-1]])}"
        if isinstance(law, Empirical):
            restate = partial(_reweighted, weights, far)
        else:
            restate = partial(_rewritten, values, far)
        yield Outlier(name, float(weights[far].sum()), restate)


def _far_sets(values: Array, weights: Array) -> list[Ints]:
    """The positions of all the outliers and, if some lie far beyond the others, of those too."""
    possible = np.flatnonzero(weights)
    rising = np.argsort(values)
    median = values[rising[np.searchsorted(np.cumsum(weights[rising]), 0.5)]]
    order = possible[np.argsort(np.abs(values[possible] - median), kind="stable")]
    offsets = values[order] - median
    # The chance, mean and variance of the values that are nearer than each next one.
    nearer = np.cumsum(weights[order])[:-1]
    mean = np.cumsum(weights[order] * offsets)[:-1] / nearer
    variance = np.cumsum(weights[order] * offsets**2)[:-1] / nearer - mean**2
    is_far = (offsets[1:] - mean) ** 2 > _FAR**2 * np.maximum(variance, 0)
    cuts = np.flatnonzero(is_far & (nearer > 1 - _MOST_CHANCE)) + 1
    return [order[cut:] for cut in sorted({*cuts[:1], *cuts[-1:]})]


def _reweighted(weights: Array, far: Ints, chance: float) -> dict[str, object]:
    stated = weights[far].sum()
    changed = weights * (1 - chance) / (1 - stated)
    changed[far] = weights[far] * chance / stated
    return {"weights": tuple(changed.tolist())}


def _rewritten(values: Array, far: Ints, chance: float) -> dict[str, object]:
    """A history has no weights, so the outliers are taken out, and put back at even distances."""
    changed = values.copy()
    changed[far] = np.median(values)
    count = math.ceil(chance * len(values))
    places = np.linspace(0, len(values), count, endpoint=False).astype(int)
    changed[places] = np.resize(values[far[::-1]], count)
    return {"values": tuple(changed.tolist())}
