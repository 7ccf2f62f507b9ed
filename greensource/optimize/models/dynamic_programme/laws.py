"""A period's demand as values with their chances, and the same on a grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

import numpy as np
from scipy.special import ndtr

from greensource.arrays import SLACK, Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import Counts, PoissonProcess
from greensource.scenarios.randomness.streams import PLANNING, Noise, StratifiedNoise

# The normal values at which a law is read. One lies beyond them with a chance of 2e-9.
_NORMALS = np.linspace(-6.0, 6.0, 4097)
# A law that takes no more values than this there is taken to have steps, which are then sought.
_MOST_VALUES = 1024
# After so many halvings, the chance of each value is right to 1e-10.
_HALVINGS = 24
# For a law that is made of several draws. Its moments are then right to a thousandth of its sd.
_STRATIFIED_POINTS = 2**15
# Each round takes most of what is left of the excess variance.
_NARROWINGS = 6
# Sums of demands with long tails are worked out on no more points than this.
_MOST_POINTS_OF_SUM = 2**18


@dataclass(frozen=True, eq=False)
class Law:
    """Rising `values` with their `chances`. Unless it `is_exact`, they stand for a smoother law."""

    values: Array
    chances: Array
    is_exact: bool = False

    @classmethod
    def of(cls, values: Array, chances: Array, is_exact: bool = False) -> Law:
        """From values in any order, which may repeat."""
        distinct, which = np.unique(values, return_inverse=True)
        summed = np.bincount(which, chances).astype(float)
        return cls(distinct[summed > 0], summed[summed > 0], is_exact)

    @cached_property
    def mean(self) -> float:
        return float(self.values @ self.chances)

    @cached_property
    def variance(self) -> float:
        return float((self.values - self.mean) ** 2 @ self.chances)

    def excess_over(self, levels: Array) -> Array:
        """E[max(value - level, 0)] for each level.

        >>> Law(np.array([0.0, 4.0]), np.array([0.5, 0.5])).excess_over(np.array([-1.0, 1.0]))
        array([3. , 1.5])
        """
        first_above = np.searchsorted(self.values, levels, side="right")
        chance_above = _sums_from_each(self.chances)[first_above]
        mean_above = _sums_from_each(self.chances * self.values)[first_above]
        return np.asarray(mean_above - levels * chance_above)

    def in_steps(self, step: float) -> Law:
        """The law in whole steps, with the same mean and, if the step allows, the same variance.

        Sharing each value between its two neighbours keeps the mean but adds variance. So the
        values are first drawn towards the mean by as much as makes up for that.
        """
        centre = self.mean / step
        deviations = self.values / step - centre
        variance = self.variance / step**2
        for _ in range(_NARROWINGS):
            shared = _shared_out(centre + deviations, self.chances)
            if shared.variance <= variance * (1 + SLACK):
                break
            deviations = deviations * np.sqrt(variance / shared.variance)
        return shared


def _sums_from_each(terms: Array) -> Array:
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


def _shared_out(places: Array, chances: Array) -> Law:
    """Each place's chance, shared between the whole numbers either side so as to keep its mean."""
    below = np.floor(places + SLACK)
    share_above = np.where(places - below > SLACK, places - below, 0.0)
    # The places rise, so those with the same neighbours stand together.
    firsts = np.flatnonzero(np.diff(below, prepend=-np.inf))
    shares = [np.add.reduceat(chances * share, firsts) for share in (1 - share_above, share_above)]
    return Law.of(np.concatenate([below[firsts], below[firsts] + 1]), np.concatenate(shares))


def sum_of(laws: Sequence[Law], spacing: float) -> Law:
    """The law of a sum of independent values, at multiples of `spacing`. Of none, it is zero."""
    if len(laws) == 1:
        return laws[0]
    spacing = max(spacing, sum(float(np.ptp(law.values)) for law in laws) / _MOST_POINTS_OF_SUM)
    in_steps = {law: law.in_steps(spacing) for law in set(laws)}
    first = sum(in_steps[law].values[0] for law in laws)
    count = 1 + int(sum(np.ptp(in_steps[law].values) for law in laws))
    length = 1 << count.bit_length()
    spectrum = np.ones(length // 2 + 1, dtype=complex)
    for law, stepped in in_steps.items():
        dense = np.bincount((stepped.values - stepped.values[0]).astype(np.int64), stepped.chances)
        spectrum *= np.fft.rfft(dense, length) ** laws.count(law)
    values = np.asarray((first + np.arange(count)) * spacing)
    return Law(values, np.fft.irfft(spectrum, length)[:count])


class _SeveralDrawsError(Exception):
    """A value is made of more than one normal draw, so one line of them does not span its law."""


@dataclass(frozen=True)
class _GivenNoise(Noise):
    """Hands a law chosen normal values, and says whether there is a surge."""

    normals: Array = field(default_factory=lambda: _NORMALS)
    surging: bool = False

    def normal(self, columns: int, part: str = "") -> Array:
        if part or columns > 1:
            raise _SeveralDrawsError
        return self.normals[:, None].copy()

    def uniform(self, columns: int, part: str) -> Array:
        if part != "surges":
            raise _SeveralDrawsError
        return np.full((self.rows, columns), 0.0 if self.surging else 1.0)

    def _generator(self, part: str, block: int) -> NoReturn:
        raise _SeveralDrawsError


def _values(quantity: Quantity, noise: Noise, period: int) -> Array:
    values = quantity.sample(noise, np.array([period]))[:, 0]
    return values if quantity.signed else np.maximum(values, 0)


def _along_the_normal(value_at: Callable[[Array], Array]) -> Law:
    """The law of a rising function of a standard normal. Where it has steps, they are found."""
    normals = _NORMALS
    values = value_at(normals)
    has_steps = len(np.unique(values)) <= _MOST_VALUES
    for _ in range(_HALVINGS if has_steps else 0):
        after_step = np.flatnonzero(np.diff(values)) + 1
        if not 0 < len(after_step) <= 2 * _MOST_VALUES:
            has_steps = not len(after_step)
            break
        middles = (normals[after_step - 1] + normals[after_step]) / 2
        normals = np.insert(normals, after_step, middles)
        values = np.insert(values, after_step, value_at(middles))
    below = ndtr((normals[:-1] + normals[1:]) / 2)
    return Law.of(values, np.diff(below, prepend=0.0, append=1.0), has_steps)


def _given_surge(quantity: Quantity, period: int, surging: bool) -> Law:
    def value_at(normals: Array) -> Array:
        noise = _GivenNoise(0, "", 0, len(normals), normals=normals, surging=surging)
        return _values(quantity, noise, period)

    return _along_the_normal(value_at)


def stratified_law(quantity: Quantity, period: int) -> Law:
    """Equally likely points that span a quantity in one period, always the same ones."""
    noise = StratifiedNoise(0, "points", 0, _STRATIFIED_POINTS, PLANNING)
    return Law.of(_values(quantity, noise, period), np.full(noise.rows, 1 / noise.rows))


def law_of(quantity: Quantity, period: int) -> Law:
    """The law of a quantity in one period, read from the way in which it is drawn."""
    if isinstance(quantity, PoissonProcess):
        # A period's total has these two moments. Drawing every arrival would take seconds.
        name = "poisson" if quantity.sd is None else "negative-binomial"
        keys = dict(quantity)
        keys["distribution"] = name
        quantity = Counts.model_construct(**keys)
    try:
        calm = _given_surge(quantity, period, surging=False)
    except _SeveralDrawsError:
        return stratified_law(quantity, period)
    if quantity.surges is None:
        return calm
    surge = _given_surge(quantity, period, surging=True)
    chance = quantity.surges.probability
    return Law.of(
        np.concatenate([calm.values, surge.values]),
        np.concatenate([calm.chances * (1 - chance), surge.chances * chance]),
        calm.is_exact and surge.is_exact,
    )
