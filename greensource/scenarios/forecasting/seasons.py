"""Seasonal factors, learnt from all series first, then from each group, then from the series.

Each step corrects the factors by what is left over, and is trusted only as far as the other years
foretell a year that is held out. So a thin series keeps the season of its group, and noise gives
no season at all. The past is given the factors that were learnt without its own year, so that
forecasts of it are no better than those of the future will be.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.forecasting.panel import Cycle, Panel
from greensource.scenarios.forecasting.sums import TINY, Groups, centred, related

# A correction counts half when it rests on so many sales, in units of their noise. One is chosen.
_PRIOR_SALES = (2, 16, 128)
_SWEEPS = 30
# A correction must lower the held-out chi-square by more than this, as Akaike's criterion asks.
_LEAST_GAIN = 2.0
# A closed day or month still has this factor, so that a sale in it can be divided by it.
_LEAST_FACTOR = 0.01
# Sales are taken to vary by at least this share of their mean, squared.
_LEAST_NOISE = 1e-4
_SHORTEST_WINDOW = 7


class Season(NamedTuple):
    """Factors on each series' level: in the panel's periods, and in those that were asked for."""

    past: Array
    ahead: Array


class _Years:
    """Cuts time into years, or other cycles, that are counted back from the panel's end."""

    def __init__(self, cycle: Cycle, periods: int) -> None:
        self._length = cycle.length
        self.slots = int(cycle.length)
        past = np.arange(-periods, 0)
        years = self._year(past)
        self.year_of_period = years - years[0]
        self.slot_of_period = self.slot(past)
        self.count = int(self.year_of_period[-1]) + 1

    def _year(self, periods: Ints) -> Ints:
        return np.floor((periods + 0.5) / self._length).astype(np.int64)

    def slot(self, periods: Ints) -> Ints:
        """The place of each period in its year. A 53rd week shares that of the 52nd."""
        opening = np.ceil(self._year(periods) * self._length - 0.5).astype(np.int64)
        return np.asarray(np.minimum(periods - opening, self.slots - 1))

    def folded(self, values: Array) -> Array:
        """(series, periods) as (series, years, slots)."""
        cells = self.year_of_period * self.slots + self.slot_of_period
        distinct, openings = np.unique(cells, return_index=True)
        folded = np.zeros((len(values), self.count * self.slots))
        folded[:, distinct] = np.add.reduceat(values, openings, axis=1)
        return folded.reshape(len(values), self.count, self.slots)


def _of_other_years(folded: Array) -> Array:
    """For each year, the sum of the others; and then that of all, which is for the future."""
    total = folded.sum(axis=1, keepdims=True)
    return np.concatenate([np.maximum(total - folded, 0), total], axis=1)


def _blurred(values: Array, width: int) -> Array:
    """Each slot with its neighbours, whose weights fall to nothing at this distance."""
    if width == 1:
        return values
    slots = np.arange(values.shape[-1])
    apart = np.abs(slots[:, None] - slots)
    weights = np.maximum(1 - np.minimum(apart, len(slots) - apart) / width, 0)
    return np.asarray((values.reshape(-1, len(slots)) @ weights).reshape(values.shape))


class _Profiles:
    """Factors by (series, year held out, slot). The last "year" holds nothing out."""

    def __init__(self, sales: Array, level: Array) -> None:
        self._sales = sales
        self._level = level
        self._other_sales = _of_other_years(sales)
        self._other_level = _of_other_years(level)
        self.factors = np.ones_like(self._other_sales)

    def correct(self, groups: Groups, widths: tuple[int, ...]) -> None:
        """Multiply the factors by what the sales of each group show beyond them."""
        expected = groups.totals(self._level * self.factors[:, :-1])
        errors = groups.totals(self._sales) - expected
        basis = groups.totals(self._other_level * self.factors)
        surplus = groups.totals(self._other_sales) - basis
        surpluses = np.array([_blurred(surplus, width) for width in widths])
        bases = np.array([_blurred(basis, width) for width in widths])
        blends = [_blended(surpluses / (bases + prior), errors, expected) for prior in _PRIOR_SALES]
        gain, change = max(blends, key=lambda blend: blend.gain)
        if gain > _LEAST_GAIN:
            factors = np.maximum(1 + (1 - _LEAST_GAIN / gain) * change, _LEAST_FACTOR)
            self.factors = np.maximum(self.factors * factors[groups.of_series], _LEAST_FACTOR)


class _Blend(NamedTuple):
    """A relative change of the factors, and by how much it lowers the held-out chi-square."""

    gain: float
    change: Array


def _blended(changes: Array, errors: Array, expected: Array) -> _Blend:
    """The mix of these changes that best foretells the errors. Its shares sum to 1 or less."""
    held_out = changes[:, :, :-1].reshape(len(changes), -1)
    products = (held_out * expected.ravel()) @ held_out.T
    agreements = held_out @ errors.ravel()
    shares = np.zeros(len(changes))
    # Least squares with no share below zero, one share at a time.
    for _ in range(_SWEEPS):
        for index, row in enumerate(products):
            step = (agreements[index] - row @ shares) / (row[index] + TINY)
            shares[index] = max(shares[index] + step, 0)
    shares /= max(shares.sum(), 1)
    gain = 2 * shares @ agreements - shares @ products @ shares
    return _Blend(float(gain), np.tensordot(shares, changes, 1))


def _in_units_of_noise(panel: Panel, expected: Array) -> Array:
    """(series, 1): the weights that make each series vary as Poisson counts would."""
    squares = ((panel.sales - expected) ** 2).sum(axis=1)
    mean = panel.sales.sum(axis=1) / panel.counted.sum(axis=1)
    noise = np.maximum(squares / (expected.sum(axis=1) + TINY), _LEAST_NOISE * mean)
    return np.asarray(1 / noise[:, None])


def _of_cycle(panel: Panel, cycle: Cycle, shorter: Array, ahead: Ints) -> Season:
    """The factors of one cycle, given those of the shorter cycles."""
    years = _Years(cycle, panel.periods)
    steps = [*related(panel), Groups(np.arange(panel.count))]
    exposure = panel.counted * shorter
    past = np.ones_like(exposure)
    # With the season roughly known, a shorter window can follow the level more closely.
    for window in (years.slots, max(years.slots // 2, _SHORTEST_WINDOW)):
        level = exposure * centred(panel.sales, window) / (centred(exposure * past, window) + TINY)
        weights = _in_units_of_noise(panel, level * past)
        profiles = _Profiles(years.folded(panel.sales * weights), years.folded(level * weights))
        for groups in steps:
            profiles.correct(groups, cycle.widths)
        past = profiles.factors[:, years.year_of_period, years.slot_of_period]
    return Season(past, profiles.factors[:, -1, years.slot(ahead)])


def learn_season(panel: Panel, ahead: Ints) -> Season:
    """The product of the factors of every cycle that the panel has seen more than once.

    Args:
        panel: Series that have all had a sale.
        ahead: Periods, of which 0 follows the panel's last.
    """
    season = Season(np.ones_like(panel.sales), np.ones((panel.count, len(ahead))))
    for cycle in panel.calendar.cycles:
        if panel.periods > cycle.length:
            own = _of_cycle(panel, cycle, season.past, ahead)
            season = Season(season.past * own.past, season.ahead * own.ahead)
    return season
