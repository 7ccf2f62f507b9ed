"""Laws that draw runs of consecutive values from a history, which keeps its short memory."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.floor import Floored, Shape
from greensource.scenarios.fields import Numbers, Positive, Whole
from greensource.scenarios.randomness.streams import Noise


class Resample(Floored):
    """Blocks of `block` consecutive values, which wrap from the history's end to its beginning.

    With `start`, the values are ratios of each price to the last, and the price walks from there.
    """

    distribution: Literal["resample"]
    values: Numbers
    block: Annotated[Whole, Field(ge=1)] = 1
    start: Positive | None = None

    @model_validator(mode="after")
    def _blocks_fit(self) -> Self:
        self._refuse("autocorrelation", "draw")
        if self.block > len(self.values):
            raise ValueError(f"block is {self.block}, but there are {len(self.values)} values")
        if self.start is not None:
            self._refuse("trend", "season")
            if min(self.values) <= 0:
                raise ValueError("with start, the values are ratios and must be above 0")
        return self

    @property
    def memoryless(self) -> bool:
        return self.block == 1 and self.start is None and self.surges is None

    @property
    def bounded(self) -> bool:
        return self.start is None and self.surges is None

    def _terms(self) -> Array:
        """The values or, for a price, their logarithms; `spread` stretches them about the mean."""
        terms = np.array(self.values) if self.start is None else np.log(self.values)
        return np.asarray(terms.mean() + self.spread * (terms - terms.mean()))

    def _width(self, periods: Ints) -> Array:
        return self._season(periods)

    @property
    def _deepest(self) -> float:
        return float(-self._shape().deviations.min())

    def _shape(self) -> Shape:
        count = len(self.values)
        return Shape(self._terms() - np.mean(self.values), np.full(count, 1 / count))

    def _sums(self, length: int) -> Array:
        """The sum of the run of this length that begins at each term."""
        terms = self._terms()
        running = np.cumsum(np.concatenate([[0.0], terms, terms]))
        return np.asarray(running[length : length + len(terms)] - running[: len(terms)])

    def _price_moment(self, power: int, periods: Ints) -> Array:
        """E[price ** power]: a product over the whole blocks so far, and the one begun."""
        whole_blocks, rest = np.divmod(np.maximum(periods, 0), self.block)
        longest = min(self.block, max(0, int(periods.max())))
        growth = np.array(
            [np.exp(power * self._sums(length)).mean() for length in range(longest + 1)]
        )
        return np.asarray((self.start or 1) ** power * growth[-1] ** whole_blocks * growth[rest])

    def _mean(self, periods: Ints) -> Array:
        if self.start is not None:
            return self._price_moment(1, periods)
        return self._shaped(float(np.mean(self.values)), periods)

    def _sd(self, periods: Ints) -> Array:
        if self.start is not None:
            return np.sqrt(np.maximum(self._price_moment(2, periods) - self._mean(periods) ** 2, 0))
        return self._floored_sd(self._terms().std() * self._width(periods), periods)

    def factor_shifts(self, horizon: int) -> Array:
        if self.start is not None:
            return super().factor_shifts(horizon)
        return self._one_factor_shifts(horizon)

    def _positions(self, noise: Noise, columns: int, first: int) -> Ints:
        """Which term of the history each column takes, where a block begins in column `first`."""
        count = len(self.values)
        # Blocks are ranked by their sums, so that a correlation with another source holds.
        ranked = np.argsort(self._sums(self.block), kind="stable")
        chances = ndtr(noise.normal(columns))
        starts = ranked[np.minimum((chances * count).astype(int), count - 1)]
        into_block = (np.arange(columns) - first) % self.block
        opening_column = np.maximum(np.arange(columns) - into_block, 0)
        return np.asarray((starts[:, opening_column] + into_block) % count)

    def _draw(self, noise: Noise, periods: Ints) -> Array:
        if self.start is not None:
            return self._walk(noise, periods, self.start)
        terms = self._terms()
        first_measured = int(np.searchsorted(periods, 0))
        drawn = terms[self._positions(noise, len(periods), first_measured)]
        values = (drawn - terms.mean()) * self._width(periods) + self._mean(periods)
        return self._floored(values, periods)

    def _walk(self, noise: Noise, periods: Ints, start: float) -> Array:
        """Prices that leave `start` after period 0, even if only later periods are asked for."""
        earliest = min(0, int(periods[0]))
        first_move = 1 - earliest
        moves = self._terms()[self._positions(noise, int(periods[-1]) + first_move, first_move)]
        moves[:, :first_move] = 0
        return np.asarray(start * np.exp(np.cumsum(moves, axis=1))[:, periods - earliest])
