"""What every quantity has in common: its modifiers, its moments and its sampling."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from greensource.arrays import Array, Ints
from greensource.scenarios.fields import (
    Fraction,
    Number,
    Numbers,
    Signed,
    Table,
    at,
    number,
    percentage,
)
from greensource.scenarios.randomness.streams import PLANNING, Noise, StratifiedNoise

# A planner that needs a box around an unbounded law gets this many standard deviations.
BOX_WIDTH_IN_SD = 3.0
# Stratified points from which a moment is taken where the law has no formula for it.
_POINTS_FOR_MOMENTS = 4096
# A trend that leaves this share of the stated mean has reached zero, but for rounding.
_SPENT = 1e-12


def _trend(value: object) -> float | str:
    """A change per period: in units, or as a percentage of the mean."""
    if isinstance(value, str):
        percentage(value)
        return value
    return number(value, signed=True)


def _refuse_unit(unit: object) -> None:
    if unit is not None:
        raise ValueError('must be a unit of time such as "day", beside a mean or a distribution')


class Surges(Table):
    """In each period, with this probability, the value is multiplied by `size`."""

    probability: Fraction
    size: Number

    def moment(self, power: int) -> float:
        """The expected value of the multiplier raised to this power."""
        return 1 + self.probability * (self.size**power - 1)

    def draws(self, noise: Noise, periods: int) -> Array:
        """(replications, periods): uniform numbers. Those below the probability are surges."""
        return noise.uniform(periods, "surges")


class Quantity(Table):
    """A fact that may vary by period and at random.

    A law supplies `_mean`, `_sd` and `_draw`. Their argument holds period numbers, 0 being the
    first measured one, and they may return anything that broadcasts against it.

    Attributes:
        distribution: The name of the law.
        scale: Multiplies every value.
        plus: Is added to every value, after `scale`.
        spread: Stretches the deviations from the mean.
        draw: "once" keeps one draw for all the periods of a replication.
        trend: The change of the mean in a period, in units or as a percentage such as "2%".
        season: Factors on the mean and the spread, one a period, repeated.
        autocorrelation: That of the normal values from which successive periods are made.
        surges: Rare periods in which the value is multiplied.
    """

    # Whether negative values stand as returns when this is a demand. Others are cut at zero.
    signed: ClassVar[bool] = False

    distribution: str
    scale: Number = 1.0
    plus: Number = 0.0
    spread: Number = 1.0
    draw: Literal["period", "once"] = "period"
    trend: Annotated[float | str, PlainValidator(_trend, json_schema_input_type=float | str)] = 0.0
    season: Numbers = (1.0,)
    autocorrelation: Annotated[Signed, Field(gt=-1, lt=1)] = 0.0
    surges: Surges | None = None
    # A scenario converts the law and drops this key before the law is read.
    unit: Annotated[None, PlainValidator(_refuse_unit, json_schema_input_type=str)] = None
    _elapsed: int = PrivateAttr(0)

    @model_validator(mode="after")
    def _one_draw_has_no_memory(self) -> Self:
        if self.draw == "once" and self.autocorrelation:
            raise ValueError('autocorrelation cannot be combined with draw = "once"')
        return self

    def advanced(self, periods: int) -> Self:
        """This quantity as seen `periods` later: that period becomes the first."""
        later = self.model_copy()
        later._elapsed += periods
        return later

    def _periods(self, horizon: int, first: int = 0) -> Ints:
        """The period numbers from `first` to the horizon, as the law counts them."""
        return np.arange(first, horizon) + self._elapsed

    def _refuse(self, *keys: str) -> None:
        """Raise `ValueError` if one of these modifiers, which the law cannot take, is in use."""
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} does not apply to {self.distribution}")

    def _mean(self, periods: Ints) -> Array:
        """The mean before `scale`, `plus` and `surges`."""
        raise NotImplementedError

    def _sd(self, periods: Ints) -> Array:
        """The standard deviation before `scale` and `surges`."""
        raise NotImplementedError

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        """Values before `scale`, `plus` and `surges`, with a row for each replication."""
        raise NotImplementedError

    def _split(self, totals: Array, noise: Noise, periods: Ints, steps: int) -> Array:
        """Each period's total divided among its steps: (rows, periods, steps). Evenly, here."""
        return np.repeat(totals[..., None] / steps, steps, axis=2)

    def _season(self, periods: Ints) -> Array:
        """The seasonal factors; a single number where there is no season."""
        return at(self.season[0] if len(self.season) == 1 else self.season, periods)

    def _shaped(self, mean: float | tuple[float, ...], periods: Ints) -> Array:
        """The stated mean with its trend and season."""
        return self._moved(at(mean, periods), periods)

    def _moved(self, level: Array, periods: Ints) -> Array:
        """A mean for each of these periods, with the trend and season."""
        if self.trend:
            slope = level * percentage(self.trend) if isinstance(self.trend, str) else self.trend
            moved = level + slope * periods
            level = np.where(moved > _SPENT * level, moved, 0.0)
        return level * self._season(periods)

    def _driver(self, noise: Noise, periods: Ints) -> Array:
        """The standard normals that a law transforms, tied together over time as stated."""
        normals = noise.normal(len(periods))
        if self.draw == "once":
            return np.repeat(normals[:, :1], len(periods), axis=1)
        if self.autocorrelation:
            from greensource.scenarios.randomness.kernels import accumulate

            fresh_weight = (1 - self.autocorrelation**2) ** 0.5
            accumulate(normals, self.autocorrelation, fresh_weight, 0)
        return normals

    @property
    def _is_rescaled(self) -> bool:
        return self.scale != 1 or self.plus != 0 or self.surges is not None

    def _multiplier(self, noise: Noise, periods: Ints) -> Array:
        """`scale`, times the size of a surge wherever one strikes."""
        if self.surges is None:
            return np.asarray(self.scale)
        struck = self.surges.draws(noise, len(periods)) < self.surges.probability
        return self.scale * np.where(struck, self.surges.size, 1.0)

    def sample(self, noise: Noise, periods: Ints) -> Array:
        """A row of values for each replication, a column for each entry of `periods`."""
        values = self._draw(noise, periods + self._elapsed if self._elapsed else periods)
        if self._is_rescaled:
            values = values * self._multiplier(noise, periods) + self.plus
        return np.broadcast_to(values, (noise.rows, len(periods)))

    def sample_steps(self, noise: Noise, periods: Ints, steps: int) -> Array:
        """As `sample`, with each period's amount divided among `steps` columns."""
        if steps == 1:
            return self.sample(noise, periods)
        periods = periods + self._elapsed
        totals = np.broadcast_to(self._draw(noise, periods), (noise.rows, len(periods)))
        parts = self._split(totals, noise, periods, steps)
        if self._is_rescaled:
            parts = parts * self._multiplier(noise, periods)[..., None] + self.plus / steps
        return parts.reshape(noise.rows, -1)

    @property
    def random(self) -> bool:
        """False only where no random number is needed."""
        return True

    @property
    def steady(self) -> float | None:
        """The value, if this is a plain number. Much work can then be spared."""
        return None

    @property
    def bounded(self) -> bool:
        """Whether every value lies within `half_widths` of the mean."""
        return False

    @property
    def memoryless(self) -> bool:
        """Whether each draw stands alone, so that one may be made at every step."""
        return self.draw == "period" and not self.autocorrelation and self.surges is None

    @property
    def autocorrelated(self) -> bool:
        """Whether a high value makes the next period's likelier to be high, or low."""
        return bool(self.autocorrelation)

    @property
    def stated_by_period(self) -> bool:
        """Whether the mean is written as a list. A cap means something else if it is."""
        return isinstance(getattr(self, "mean", None), tuple)

    def means(self, horizon: int, first: int = 0) -> Array:
        """The expected value in each period from `first`, which is negative for a warm-up."""
        steady = self.steady
        if steady is not None:
            return np.full(horizon - first, steady, dtype=float)
        surge = self.surges.moment(1) if self.surges else 1.0
        mean = self._mean(self._periods(horizon, first)) * surge * self.scale + self.plus
        return np.broadcast_to(mean, horizon - first).astype(float)

    def average(self, horizon: int) -> float:
        """The expected value, averaged over the periods."""
        steady = self.steady
        return float(self.means(horizon).mean()) if steady is None else steady

    def sds(self, horizon: int) -> Array:
        """The standard deviation in each period."""
        periods = self._periods(horizon)
        variance = self._sd(periods) ** 2
        if self.surges:
            mean_square = self.surges.moment(2)
            surge_variance = max(0, mean_square - self.surges.moment(1) ** 2)
            variance = variance * mean_square + self._mean(periods) ** 2 * surge_variance
        return np.broadcast_to(np.sqrt(variance) * self.scale, horizon).astype(float)

    def factor_shifts(self, horizon: int) -> Array:
        """(periods, factors): how far each factor in [-1, 1] moves the value."""
        return BOX_WIDTH_IN_SD * self.sds(horizon)[:, None]

    def half_widths(self, horizon: int) -> Array:
        """The half-width of the box that a robust planner assumes in each period."""
        return np.asarray(self.factor_shifts(horizon).sum(axis=1))

    def scenario_points(self, count: int, horizon: int) -> Array:
        """(count, periods): equally likely paths that span the law, always the same ones."""
        noise = StratifiedNoise(seed=0, source="points", start=0, stop=count, purpose=PLANNING)
        points = self.sample(noise, np.arange(horizon))
        return np.array(points) if self.signed else np.maximum(points, 0)

    def semi_deviations(self, horizon: int) -> Array:
        """The expected excess over the mean in each period, from stratified points."""
        points = self.scenario_points(_POINTS_FOR_MOMENTS, horizon)
        return np.asarray(np.maximum(points - self.means(horizon), 0).mean(axis=0))
