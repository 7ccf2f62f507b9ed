"""Quantities that stay in a known range: constants, sums of factors in [-1, 1], and samples."""

from __future__ import annotations

from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator
from scipy.special import ndtr, ndtri

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.floor import Floored, Shape
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import (
    ByPeriod,
    Fraction,
    Numbers,
    Positive,
    Signed,
    Whole,
    at,
    by_period,
    known,
    number,
    percentage,
)
from greensource.scenarios.randomness.streams import PLANNING, Noise, StratifiedNoise


class _Moments(NamedTuple):
    semi_deviation: float  # E[max(z, 0)]
    variance: float


# Each symmetric law of a factor z, when it fills [-1, 1].
_FULL_WIDTH = {
    "uniform": _Moments(1 / 4, 1 / 3),
    "triangular": _Moments(1 / 6, 1 / 6),
    "two-point": _Moments(1 / 2, 1.0),
}
# The semi-deviation at which -1, 0 and 1 are equally likely.
_EVEN_THREE_POINTS = 1 / 3
_ROUNDING = 1e-12
# Points of the midpoint rule, on each axis, for the covariance of two factors.
_QUADRATURE_POINTS = 1000
# Stratified draws that stand for a sum of factors. They give its moments to a thousandth of its sd.
_POINTS_OF_SUM = 2**16


class Constant(Quantity):
    """A number, or a list with one value a period."""

    distribution: Literal["constant"] = "constant"
    mean: ByPeriod

    @property
    def random(self) -> bool:
        return self.surges is not None

    @property
    def steady(self) -> float | None:
        if isinstance(self.mean, tuple) or self.trend or self.surges or self.season != (1.0,):
            return None
        return self.mean * self.scale + self.plus

    @property
    def bounded(self) -> bool:
        return self.surges is None

    def _mean(self, periods: Ints) -> Array:
        return self._shaped(self.mean, periods)

    def _sd(self, periods: Ints) -> Array:
        return np.zeros(())

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        return self._mean(periods)


def _read_shift(value: object, info: ValidationInfo) -> float | tuple[float, ...] | str:
    """A shift in units, by period if it is a list, or as a percentage of the mean."""
    if isinstance(value, str):
        number(percentage(value))
        return value
    return by_period(value, info)


class Bounded(Floored):
    """mean + shift * (z1 + ... + zL), for L factors in [-1, 1].

    `semi_deviation` is E[max(z - E z, 0)] of one factor. It sets the mass at the ends of the
    three-point law, and narrows the others.
    """

    distribution: Literal["uniform", "triangular", "two-point", "three-point"]
    mean: ByPeriod
    shift: Annotated[
        float | tuple[float, ...] | str,
        PlainValidator(_read_shift, json_schema_input_type=float | list[float] | str),
    ]
    factors: Annotated[Whole, Field(ge=1, le=100)] = 1
    semi_deviation: Positive | None = None
    factor_mean: Annotated[Signed, Field(gt=-1, lt=1)] = 0.0
    factor_correlation: Fraction = 0.0

    @model_validator(mode="after")
    def _law_exists(self, info: ValidationInfo) -> Self:
        if self.distribution != "three-point":
            self._refuse("factor_mean")
        largest = (1 - self.factor_mean**2) / 2
        if self.factor_semi_deviation > largest:
            raise ValueError(
                f"semi_deviation {self.factor_semi_deviation:g} is impossible: no law on [-1, 1] "
                f"with mean {self.factor_mean:g} has one above {largest:g}"
            )
        if self._reach > 1 + _ROUNDING:
            largest = _FULL_WIDTH[self.distribution].semi_deviation
            raise ValueError(
                f"semi_deviation is at most {largest:.4g} for a "
                f"{self.distribution} law on [-1, 1]; use three-point for more"
            )
        periods = np.arange(known(info).horizon or 1)
        reach = self.factors * self._stated_shift(periods)
        if np.any(reach > self._shaped(self.mean, periods) * (1 + _ROUNDING)):
            raise ValueError("can go negative: factors times shift must not exceed the mean")
        return self

    @property
    def factor_semi_deviation(self) -> float:
        """`semi_deviation`, or else that of the law at its full width."""
        if self.semi_deviation is not None:
            return self.semi_deviation
        if self.distribution == "three-point":
            return _EVEN_THREE_POINTS
        return _FULL_WIDTH[self.distribution].semi_deviation

    @property
    def _reach(self) -> float:
        """The largest value that a factor takes."""
        if self.distribution == "three-point":
            return 1.0
        return self.factor_semi_deviation / _FULL_WIDTH[self.distribution].semi_deviation

    @property
    def bounded(self) -> bool:
        return self.surges is None

    def _stated_shift(self, periods: Ints) -> Array:
        """The shift in units, with its season and before `spread`."""
        if isinstance(self.shift, str):
            return self._shaped(self.mean, periods) * percentage(self.shift)
        return at(self.shift, periods) * self._season(periods)

    def _width(self, periods: Ints) -> Array:
        return self._stated_shift(periods) * self.spread

    @property
    def _deepest(self) -> float:
        return self.factors * (self._reach + self.factor_mean)

    def _shape(self) -> Shape:
        return _shape_of_sum(
            self.distribution,
            self.factors,
            self.semi_deviation,
            self.factor_mean,
            self.factor_correlation,
        )

    def factor_shifts(self, horizon: int) -> Array:
        shift = np.broadcast_to(self._width(self._periods(horizon)) * self.scale, horizon)
        return np.repeat(shift[:, None], self.factors, axis=1)

    def _factor(self, chance: Array) -> Array:
        """The quantile function of one factor."""
        if self.distribution == "three-point":
            low = self.factor_semi_deviation / (1 + self.factor_mean)
            high = self.factor_semi_deviation / (1 - self.factor_mean)
            return np.where(chance < low, -1.0, np.where(chance > 1 - high, 1.0, self.factor_mean))
        factor = 2 * chance - 1
        if self.distribution == "triangular":
            factor = np.sign(factor) * (1 - np.sqrt(1 - np.abs(factor)))
        elif self.distribution == "two-point":
            factor = np.where(factor < 0, -1.0, 1.0)
        return factor * self._reach

    def _factor_variance(self) -> float:
        if self.distribution == "three-point":
            return 2 * self.factor_semi_deviation
        return _FULL_WIDTH[self.distribution].variance * self._reach**2

    def _factor_covariance(self) -> float:
        """That of two factors: the variance of a factor's mean, given the normal they share."""
        correlation = self.factor_correlation
        if not correlation:
            return 0.0
        grid = ndtri((np.arange(_QUADRATURE_POINTS) + 0.5) / _QUADRATURE_POINTS)
        normals = np.sqrt(correlation) * grid[:, None] + np.sqrt(1 - correlation) * grid
        return float(self._factor(ndtr(normals)).mean(axis=1).var())

    def _mean(self, periods: Ints) -> Array:
        drift = self.factors * self.factor_mean * self._width(periods)
        return np.maximum(self._shaped(self.mean, periods) + drift, self._floor)

    def _sd(self, periods: Ints) -> Array:
        others = (self.factors - 1) * self._factor_covariance()
        variance = self.factors * (self._factor_variance() + others)
        return self._floored_sd(self._width(periods) * np.sqrt(variance), periods)

    def _factor_normals(self, noise: Noise, periods: Ints) -> Array:
        """(rows, periods, factors), built around the driver, which then steers their sum.

        A law that is drawn once has a single period.
        """
        columns = 1 if self.draw == "once" else len(periods)
        driver = self._driver(noise, periods)[:, :columns, None]
        count = self.factors
        if count == 1:
            return driver
        own = noise.normal(columns * count, "factors").reshape(-1, columns, count)
        correlation = self.factor_correlation
        shared = driver * np.sqrt((1 + (count - 1) * correlation) / count)
        apart = np.sqrt(1 - correlation) * (own - own.mean(axis=2, keepdims=True))
        return np.asarray(shared + apart)

    def sum_of_factors(self, noise: Noise, periods: Ints) -> Array:
        """(rows, periods): draws of z1 + ... + zL, with one column if they are drawn once."""
        factors = self._factor(ndtr(self._factor_normals(noise, periods)))
        return factors[..., 0] if self.factors == 1 else np.asarray(factors.sum(axis=2))

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        total = self.sum_of_factors(noise, periods)
        values = self._shaped(self.mean, periods) + self._width(periods) * total
        return self._floored(values, periods)


@lru_cache(maxsize=16)
def _shape_of_sum(
    distribution: str,
    factors: int,
    semi_deviation: float | None,
    factor_mean: float,
    factor_correlation: float,
) -> Shape:
    """The sum of such factors, whose law has no formula once they are correlated."""
    law = Bounded.model_construct(
        distribution=distribution,
        factors=factors,
        semi_deviation=semi_deviation,
        factor_mean=factor_mean,
        factor_correlation=factor_correlation,
    )
    noise = StratifiedNoise(seed=0, source="sum", start=0, stop=_POINTS_OF_SUM, purpose=PLANNING)
    sums = law.sum_of_factors(noise, np.arange(1))[:, 0]
    return Shape(sums - sums.mean(), np.full(_POINTS_OF_SUM, 1 / _POINTS_OF_SUM))


class Empirical(Floored):
    """Draws from the listed values, equally likely unless `weights` says otherwise."""

    distribution: Literal["empirical"]
    values: Numbers
    weights: Numbers | None = None

    @model_validator(mode="after")
    def _weights_fit(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.values):
            raise ValueError(f"has {len(self.values)} values but {len(self.weights)} weights")
        if self.weights is not None and not sum(self.weights):
            raise ValueError("the weights are all zero")
        return self

    @property
    def bounded(self) -> bool:
        return self.surges is None

    @property
    def _centre(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    def _mean(self, periods: Ints) -> Array:
        return self._shaped(self._centre, periods)

    def _width(self, periods: Ints) -> Array:
        return self.spread * self._season(periods)

    @property
    def _deepest(self) -> float:
        shape = self._shape()
        return float(-shape.deviations[shape.chances > 0].min())

    def _shape(self) -> Shape:
        weights = np.array(self.weights or np.ones(len(self.values)))
        return Shape(np.array(self.values) - self._centre, weights / weights.sum())

    def _sd(self, periods: Ints) -> Array:
        variance = np.average((np.array(self.values) - self._centre) ** 2, weights=self.weights)
        return self._floored_sd(np.sqrt(variance) * self._width(periods), periods)

    def factor_shifts(self, horizon: int) -> Array:
        return self._one_factor_shifts(horizon)

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        order = np.argsort(self.values, kind="stable")
        weights = np.array(self.weights or np.ones(len(order)))[order]
        thresholds = ndtri(np.minimum(1, np.cumsum(weights)[:-1] / weights.sum()))
        ranks = np.searchsorted(thresholds, self._driver(noise, periods))
        values = np.array(self.values)[order][ranks]
        width = self._width(periods)
        return self._floored(values * width + (self._mean(periods) - self._centre * width), periods)
