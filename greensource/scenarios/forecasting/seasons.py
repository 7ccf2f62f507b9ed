"""Seasonal factors, learnt from all series first, then from each group, then from the series.

Each step corrects the factors by what is left over, and is trusted only as far as the other years
foretell a year that is held out. So a thin series keeps the season of its group, and noise gives
no season at all. The past is given the factors that were learnt without its own year, so that
forecasts of it are no better than those of the future will be.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.data.series.calendar_units import DAYS, YEAR
from greensource.scenarios.forecasting.panel import Cycle, Panel
from greensource.scenarios.forecasting.sums import TINY, Groups, centred, related

# A correction counts half when it rests on so many sales, in units of their noise. One is chosen.
_PRIOR_SALES = (0.1, 2, 16, 128)
_SWEEPS = 30
# The best of many corrections may lower the held-out chi-square by so many cells' worth by chance.
_GAIN_BY_CHANCE = 6.0
# A series has a season apart from all others if it foretells this share of the held-out
# chi-square, and so many times as much as chance would.
_SHARE_FORETOLD = 0.6
_TIMES_CHANCE = 4
# It must also sell so much a period, in units of its noise: a few lumps may well recur by chance.
_LEAST_SALES_APART = 2
# Bounds that keep nearly empty cells, and a nearly perfect fit, from deciding that.
_LEAST_EXPECTED = 0.1
_LEAST_DISPERSION = 0.02
# A closed day or month still has this factor, so that a sale in it can be divided by it.
_LEAST_FACTOR = 0.01
# Sales are taken to vary by at least this share of their mean, squared.
_LEAST_NOISE = 1e-4
# Season and level are each found from the other, so many times.
_ROUNDS = 2
# The level of a shorter window rests on that of the year by this share of its length.
_WEIGHT_OF_YEAR = 0.1
_SHORTEST_WINDOW = 7
# Beyond the middle of the last whole year, the level is carried on by about this share at most.
_STEEPEST = 0.25
# Seasons change, so a year counts half when it is so much older.
_HALF_LIFE_IN_DAYS = 3 * YEAR


class Season(NamedTuple):
    """Factors on each series' level: in the panel's periods, and in those that were asked for."""

    past: Array
    ahead: Array


class _Years:
    """Cuts time into years, or other cycles, that are counted back from the panel's end."""

    def __init__(self, cycle: Cycle, panel: Panel) -> None:
        self._length = cycle.length
        self._half_life = _HALF_LIFE_IN_DAYS / (cycle.length * DAYS[panel.unit])
        self.slots = int(cycle.length)
        past = np.arange(-panel.periods, 0)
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

    def of_others(self, folded: Array) -> Array:
        """For each year, and then for the next, a sum of the others in which near ones lead."""
        apart = np.abs(np.arange(self.count + 1)[:, None] - np.arange(self.count))
        weights = np.where(apart > 0, 0.5 ** ((apart - 1) / self._half_life), 0.0)
        return np.asarray(weights @ folded)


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

    def __init__(self, years: _Years, sales: Array, level: Array) -> None:
        self._sales = years.folded(sales)
        self._level = years.folded(level)
        self._other_sales = years.of_others(self._sales)
        self._other_level = years.of_others(self._level)
        self.factors = np.ones_like(self._other_sales)

    def _leftover(self, groups: Groups, widths: tuple[int, ...]) -> _Leftover:
        expected = groups.totals(self._level * self.factors[:, :-1])
        basis = groups.totals(self._other_level * self.factors)
        surplus = groups.totals(self._other_sales) - basis
        return _Leftover(
            expected=expected,
            errors=groups.totals(self._sales) - expected,
            surpluses=np.array([_blurred(surplus, width) for width in widths]),
            bases=np.array([_blurred(basis, width) for width in widths]),
        )

    def correct(self, groups: Groups, widths: tuple[int, ...]) -> None:
        """Multiply the factors by what the sales of each group show beyond them."""
        factors = self._leftover(groups, widths).factors()
        self.factors = np.maximum(self.factors * factors[groups.of_series], _LEAST_FACTOR)

    def correct_exceptions(self, widths: tuple[int, ...]) -> None:
        """Correct by itself each series whose own season is plain.

        `correct` trusts all series alike, and so hardly trusts one among many that have none.
        """
        leftover = self._leftover(Groups(np.arange(len(self.factors))), widths)
        for series in np.flatnonzero(leftover.is_plain()).tolist():
            [factors] = leftover.of(series).factors()
            self.factors[series] = np.maximum(self.factors[series] * factors, _LEAST_FACTOR)


class _Leftover(NamedTuple):
    """What the factors so far leave unexplained, by (group, year, slot).

    Attributes:
        expected: The sales of each year, by those factors.
        errors: The actual ones less these.
        surpluses: For each width of blur, the errors of the other years.
        bases: Likewise, their expected sales.
    """

    expected: Array
    errors: Array
    surpluses: Array
    bases: Array

    def of(self, group: int) -> _Leftover:
        own = slice(group, group + 1)
        return _Leftover(
            self.expected[own], self.errors[own], self.surpluses[:, own], self.bases[:, own]
        )

    def _chi_squares(self, errors: Array) -> Array:
        return np.asarray((errors**2 / (self.expected + _LEAST_EXPECTED)).sum(axis=(-2, -1)))

    def _cells(self) -> Array:
        return np.asarray((self.expected / (self.expected + _LEAST_EXPECTED)).sum(axis=(1, 2)))

    def factors(self) -> Array:
        """The correction, as far as it foretells the years held out in all groups together."""
        blends = [
            _blended(self.surpluses / (self.bases + prior), self.errors, self.expected)
            for prior in _PRIOR_SALES
        ]
        gain, change = max(blends, key=lambda blend: blend.gain)
        # Shocks that a whole group shares make its errors larger than its noise would.
        dispersion = (self._chi_squares(self.errors).sum() - gain) / (self._cells().sum() + TINY)
        by_chance = _GAIN_BY_CHANCE * max(dispersion, _LEAST_DISPERSION)
        if gain <= by_chance:
            return np.ones_like(change)
        return np.asarray(np.maximum(1 + (1 - (by_chance / gain) ** 2) * change, _LEAST_FACTOR))

    def is_plain(self) -> Flags:
        """By group: whether its other years foretell most of its errors, far beyond chance."""
        changes = (self.surpluses / (self.bases + _PRIOR_SALES[0]))[:, :, :-1]
        before = self._chi_squares(self.errors)
        after = self._chi_squares(self.errors - changes * self.expected).min(axis=0)
        gains = before - after
        dispersions = np.maximum(after / (self._cells() + TINY), _LEAST_DISPERSION)
        is_beyond_chance = gains > _TIMES_CHANCE * _GAIN_BY_CHANCE * dispersions
        is_thick = self.expected.sum(axis=(1, 2)) > _LEAST_SALES_APART * self._cells()
        return np.asarray(is_thick & is_beyond_chance & (gains > _SHARE_FORETOLD * before))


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


def _yearly_level(panel: Panel, exposure: Array, slots: int) -> Array:
    """The mean of the year around each period. Near either end, it goes on as it was going."""
    level = centred(panel.sales, slots) / (centred(exposure, slots) + TINY)
    half = slots // 2
    for view in (level, level[:, ::-1]):
        # It must have gone the same way in each of two half years, and the slower one counts.
        marks = np.log(view[:, np.minimum(half * np.arange(1, 4), panel.periods - 1)] + TINY)
        changes = -np.diff(marks)
        change = np.median(np.column_stack([changes, np.zeros(panel.count)]), axis=1)
        change = np.clip(change, -_STEEPEST, _STEEPEST)
        view[:, :half] *= np.exp(change[:, None] * np.arange(half, 0, -1) / half)
    return level


def _nearby_level(panel: Panel, exposure: Array, yearly: Array, slots: int) -> Array:
    """With the season roughly known, half a year can tell the level, unless it is off season."""
    window = max(slots // 2, _SHORTEST_WINDOW)
    prior = _WEIGHT_OF_YEAR * window * yearly + TINY
    expected = centred(exposure * yearly, window)
    return yearly * (centred(panel.sales, window) + prior) / (expected + prior)


def _of_cycle(panel: Panel, cycle: Cycle, shorter: Array, ahead: Ints) -> Season:
    """The factors of one cycle, given those of the shorter cycles."""
    years = _Years(cycle, panel)
    steps = [*related(panel), Groups(np.arange(panel.count))]
    exposure = panel.counted * shorter
    past = np.ones_like(exposure)
    for round_ in range(_ROUNDS):
        level = _yearly_level(panel, exposure * past, years.slots)
        if round_ == _ROUNDS - 1:
            level = _nearby_level(panel, exposure * past, level, years.slots)
        level *= exposure
        weights = _in_units_of_noise(panel, level * past)
        profiles = _Profiles(years, panel.sales * weights, level * weights)
        for groups in steps:
            profiles.correct(groups, cycle.widths)
        if panel.count > 1:
            profiles.correct_exceptions(cycle.widths)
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
