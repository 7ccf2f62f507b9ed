"""A forecast as a law: a mean and a spread for each period, and errors that persist."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.hurdle import Hurdle
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import split_amounts, split_units
from greensource.scenarios.fields import Flag, Fraction, Whole, number, numbers
from greensource.scenarios.randomness.streams import Noise

# The stream of the surprises that all forecasts have in common. No key is spelt like it.
_COMMON_SOURCE = "all forecasts"


def _one_or_more(value: object) -> tuple[float, ...]:
    return numbers(value) if isinstance(value, list | tuple | np.ndarray) else (number(value),)


# Unlike other lists by period, these may go on beyond the horizon.
_Path = Annotated[
    tuple[float, ...],
    PlainValidator(_one_or_more, json_schema_input_type=float | list[float]),
    PlainSerializer(list),
]


class Forecast(Quantity):
    """Demand that is never negative, with the stated mean and sd in each period.

    Attributes:
        mean: One for each period from the first, or one for all.
        sd: Likewise.
        zeros: Likewise, the chance that there is no demand.
        whole: Whether values are whole numbers, before `scale`, `plus` and `surges`.
        earlier: So many entries of the lists come before period 0, for a warm-up.
        repeat: So many entries at their end are repeated for later periods.
        persistence: The share of a period's surprise that is carried into the next.
        fading: The share of what is carried that is lost in each further period.
        shared: The share of a surprise's variance that is common to all forecasts.
    """

    distribution: Literal["forecast"]
    mean: _Path
    sd: _Path
    zeros: _Path | None = None
    whole: Flag = False
    earlier: Whole = 0
    repeat: Annotated[Whole, Field(ge=1)] = 1
    persistence: Fraction = 0.0
    fading: Fraction = 0.0
    shared: Fraction = 0.0

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        lists = {"mean": self.mean, "sd": self.sd, "zeros": self.zeros or (0.0,)}
        lengths = {name: len(values) for name, values in lists.items() if len(values) > 1}
        if len(set(lengths.values())) > 1:
            counts = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise ValueError(f"the lists must be equally long, but {counts}")
        if max(lists["zeros"]) > 1:
            raise ValueError("zeros are chances, and must not exceed 1")
        return self

    @property
    def memoryless(self) -> bool:
        return super().memoryless and not self.persistence

    @property
    def autocorrelated(self) -> bool:
        return super().autocorrelated or bool(self.persistence)

    @property
    def _least(self) -> float:
        """The smallest value that is not among the stated zeros."""
        return float(self.whole and self.zeros is not None)

    def _at(self, values: tuple[float, ...], periods: Ints) -> Array:
        repeat = min(self.repeat, len(values))
        repeated_from = len(values) - repeat
        place = np.maximum(periods + self.earlier, 0)
        wrapped = repeated_from + (place - repeated_from) % repeat
        return np.asarray(np.array(values)[np.minimum(place, wrapped)])

    def _mean(self, periods: Ints) -> Array:
        return self._moved(self._at(self.mean, periods), periods)

    def _law(self, periods: Ints) -> Hurdle:
        """`spread` widens the sizes and the odds of a zero alike."""
        sd = self._at(self.sd, periods) * self._season(periods) * self.spread
        zeros = self._at(self.zeros or (0.0,), periods)
        if self.spread != 1:
            widened = zeros * self.spread**2
            zeros = np.where(zeros < 1, widened / np.maximum(widened + 1 - zeros, 1e-300), 1.0)
        mean = self._mean(periods)
        return Hurdle.with_moments(mean, np.where(mean > 0, sd, 0.0), zeros, self._least)

    def _sd(self, periods: Ints) -> Array:
        return self._law(periods).sd

    def _surprises(self, noise: Noise, periods: Ints) -> Array:
        """Standard normals. A stated correlation with another quantity replaces `shared`."""
        own = self._driver(noise, periods)
        if not self.shared or noise.partners:
            return own
        common = self._driver(replace(noise, source=_COMMON_SOURCE), periods)
        return np.asarray(np.sqrt(1 - self.shared) * own + np.sqrt(self.shared) * common)

    def _errors(self, noise: Noise, periods: Ints) -> Array:
        """Standard normals, each of which carries a part of the surprises since period 0."""
        from greensource.scenarios.randomness.kernels import accumulate

        if not self.persistence or self.draw == "once" or periods.max() <= 0:
            return self._surprises(noise, periods)
        first = min(int(periods.min()), 0)
        errors = np.array(self._surprises(noise, np.arange(first, periods.max() + 1)))
        carried = self.persistence * errors[:, -first:-1]
        accumulate(carried, 1 - self.fading, 1.0, 0)
        errors[:, 1 - first :] += carried
        errors[:, 1 - first :] /= self._error_sds(carried.shape[1])
        return np.asarray(errors[:, periods - first])

    def _error_sds(self, count: int) -> Array:
        """Of a surprise plus what it carries, in the periods from 1 on."""
        kept = 1 - self.fading
        tie = self.autocorrelation
        ages = np.arange(count)
        # The covariance of what is carried with the next surprise, which only a tie gives.
        with_next = self.persistence * tie * np.cumsum((kept * tie) ** ages)
        added = self.persistence**2 + 2 * kept * self.persistence * np.append(0, with_next[:-1])
        carried = np.zeros(count)
        for age in ages:
            carried[age] = kept**2 * carried[age - 1] + added[age]
        return np.asarray(np.sqrt(1 + carried + 2 * with_next))

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        def rounding() -> Array:
            return noise.uniform(len(periods), "rounding")

        errors = self._errors(noise, periods)
        return self._law(periods).draw(errors, self._least, rounding if self.whole else None)

    def _split(self, totals: Array, noise: Noise, periods: Ints, steps: int) -> Array:
        law = self._law(periods)
        if self.whole:
            return split_units(totals, noise, law.mean, law.sd, steps)
        shape = np.where(law.sd > 0, law.mean / np.maximum(law.sd, 1e-100), 1e100) ** 2
        return split_amounts(totals, noise, shape, steps)
