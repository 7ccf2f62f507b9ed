"""Estimates with 95% intervals, from one value for each replication."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import betaincinv, stdtr, stdtrit

from greensource.analysis.stats import samples
from greensource.analysis.stats.samples import TAIL as TAIL
from greensource.analysis.stats.samples import Ranks
from greensource.arrays import Array, Flags, Ints, is_constant, is_repeated, repeated

_Values = TypeVar("_Values", float, Array)

# The confidence of every interval.
LEVEL = 0.95
# With fewer replications, the tail holds too few of them to say how sure a CVaR or an sd is.
FEWEST_FOR_TAIL = 100
# With fewer, a regression fits the bulk of a skewed cost and understates the error of its mean.
FEWEST_FOR_CONTROLS = 100
NO_CLEAR_DIFFERENCE = "no clear difference"
# A divisor is kept at least this large, so that zero gives a huge ratio instead of an error.
TINY = 1e-300

# The standard normal quantile that leaves 2.5% above it.
_Z = 1.959963984540054
# This many replications for each control variate keep the regression's own noise small.
_REPLICATIONS_PER_CONTROL = 20
# A singular value below this share of the largest marks controls that repeat each other.
_COLLINEAR = 1e-8
# Two values that differ by less than this share of their size differ by rounding alone.
_ROUNDING = 1e-11
# Two tails are compared at these edges, in standard errors of a tail's share beyond 5%.
_SIDES = (1, -2, -1, 2)
# The chance that an interval leaves out at each end.
_EACH_END = (1 - LEVEL) / 2

# A sample of a skewed law tends to lack its largest values, and then understates its mean and its
# error together. So an interval is stretched on the side of the skew, by gain * (s + 3 s^3), where
# s is the estimate's skewness beyond a slight one. The numbers were fitted to cover, on other laws
# than those on which benchmarks/coverage.py measures them.
_SLIGHT_SKEW = 0.05
_CUBIC_WEIGHT = 3
_GAIN_OF_MEAN = 3.0
_GAIN_OF_TAIL = 1.5
_GAIN_OF_VARIANCE = 5.0
# Failures within this many errors of none come from about four runs, or fewer.
FEW_FAILURES = 2


class Interval(NamedTuple):
    """A value with the ends of its interval, which need not be symmetric."""

    value: float
    low: float
    high: float

    def withheld(self) -> Interval:
        """The value alone, with no interval."""
        return Interval(self.value, math.nan, math.nan)


@dataclass(frozen=True)
class Estimate:
    """A value whose error follows Student's t, stretched on the side to which it is skewed.

    Attributes:
        value: The estimate itself.
        error: Its standard error, which is NaN when the replications are too few to give it.
        degrees: The degrees of freedom of that error.
        skew: The estimate's own skewness: that of the values, over the root of their number.
        gain: How strongly the skew stretches the interval.
        least: Where the interval is cut off below.
        most: Where it is cut off above.
    """

    value: float
    error: float
    degrees: int
    skew: float = 0.0
    gain: float = _GAIN_OF_MEAN
    least: float = -math.inf
    most: float = math.inf

    def _error_towards(self, side: float) -> float:
        """The error above the value if `side` is 1, and below it if -1."""
        skew = max(side * self.skew - _SLIGHT_SKEW, 0.0)
        return self.error * _stretch(skew, self.gain)

    def _end(self, side: float) -> float:
        end = self.value + side * _student(self.degrees) * self._error_towards(side)
        return end if math.isnan(end) else min(max(end, self.least), self.most)

    @property
    def low(self) -> float:
        return self._end(-1)

    @property
    def high(self) -> float:
        return self._end(1)

    @property
    def half_width(self) -> float:
        """The longer side of the interval, so that the value ± this contains it."""
        return max(self.high - self.value, self.value - self.low)

    @property
    def p_value(self) -> float:
        """The chance of a value this far from zero, were the truth zero.

        It is below 5% just where the interval leaves zero out.
        """
        if not self.value or math.isnan(self.error):
            return 1.0
        if not self.error:
            return 0.0
        error = self._error_towards(-math.copysign(1, self.value))
        return float(2 * stdtr(self.degrees, -abs(self.value) / error))

    def withheld(self) -> Estimate:
        """The value alone, with no interval and so no verdict."""
        return replace(self, error=math.nan)

    def negated(self) -> Estimate:
        """The estimate of minus the same thing."""
        return replace(
            self, value=0.0 - self.value, skew=-self.skew, least=-self.most, most=-self.least
        )


@lru_cache
def _student(degrees: int) -> float:
    return float(stdtrit(degrees, 1 - _EACH_END))


def _stretch(skew: _Values, gain: float) -> _Values:
    """The factor on an error, given the skew towards its side beyond a slight one."""
    return 1 + gain * (skew + _CUBIC_WEIGHT * skew**3)


def reaches(errors: Array, skews: Array, degrees: int) -> Array:
    """How far the intervals of many means reach on one side, given their skews towards it."""
    stretch = _stretch(np.maximum(skews - _SLIGHT_SKEW, 0.0), _GAIN_OF_MEAN)
    return _student(degrees) * (errors * stretch)


class Controls:
    """Control variates: sampled totals whose true mean is zero.

    Regressing a metric on them removes the luck that they share with it. The regression's
    intercept estimates the metric's mean, with a narrower interval than the plain average has.

    Args:
        columns: Each total, in each replication.
        strikes: Each rare event's strikes less their mean. As controls, they weigh the runs with
            and without the event by its known chance, which is to stratify on it.
    """

    def __init__(self, columns: Sequence[Array], strikes: Sequence[Array] = ()) -> None:
        offered = [*strikes, *columns]
        count = len(offered[0])
        if count < FEWEST_FOR_CONTROLS:
            offered = list(strikes)
        varying = [column for column in offered if np.ptp(column) > 0]
        used = varying[: count // _REPLICATIONS_PER_CONTROL]
        design = [np.ones(count), *(column / column.std() for column in used)]
        # One decomposition serves the regression of every metric.
        factors = samples.orthonormalised(design)
        turns, singular_values, directions = np.linalg.svd(factors.triangle)
        independent = singular_values > _COLLINEAR * singular_values[0]
        self._basis = np.einsum("kj,ki->ji", turns[:, independent], factors.basis, order="C")
        self._intercept_weights = directions[independent, 0] / singular_values[independent]
        self._run_weights = self._mixed(self._intercept_weights) if len(strikes) else None

    def _mixed(self, weights: Array) -> Array:
        return np.asarray(np.einsum("k,ki->i", weights, self._basis))

    def mean(self, values: Array) -> Estimate:
        """The mean of a metric, from the same replications as the controls."""
        weights = self._intercept_weights
        average = float(values.mean())
        centred = values - average
        coefficients = np.einsum("ki,i->k", self._basis, centred)
        degrees = len(values) - len(self._basis)
        explained = self._mixed(coefficients)
        residuals = centred - explained
        squares, skew = samples.scatter(residuals, 0.0)
        variance = squares / degrees * samples.dot(weights, weights)
        if self._run_weights is not None:
            # The struck runs scatter more than the rest, and weigh more if they were too few.
            variance = max(variance, np.square(self._run_weights * residuals).sum())
        # However well the line fits, it may fail in a run beyond those seen: one with a first
        # shortage, or with two strikes together.
        variance += np.square(explained).max() / len(values) ** 2
        value = average + samples.dot(weights, coefficients)
        return Estimate(value, math.sqrt(variance), degrees, skew)


def _with_error(value: float, scatter: samples.Scatter, count: int) -> Estimate:
    """A mean of `count` values that scatter like this."""
    if count < 2:
        return Estimate(value, math.nan, count - 1)
    error = math.sqrt(scatter.squares / (count - 1)) / math.sqrt(count)
    return Estimate(value, error, count - 1, scatter.skew)


def mean(values: Array, controls: Controls | None = None) -> Estimate:
    """The mean over replications, narrowed by control variates if there are any."""
    if is_constant(values):
        return _with_error(float(values[0]), samples.Scatter(0.0, 0.0), len(values))
    if controls:
        return controls.mean(values)
    average = float(values.mean())
    return _with_error(average, samples.scatter(values, average), len(values))


def _gaps(values: Array, others: Array) -> Array:
    gaps = np.empty(len(values))
    for chunk in samples.chunks(len(gaps)):
        some = np.subtract(values[chunk], others[chunk], out=gaps[chunk])
        rounding = np.abs(others[chunk])
        rounding *= _ROUNDING
        is_rounding = np.abs(some) <= rounding
        if is_rounding.any():
            # Leaving the many exact zeros alone is several times quicker.
            some[is_rounding & (some != 0)] = 0
    return gaps


def difference(values: Array, others: Array, controls: Controls | None = None) -> Estimate:
    """The paired difference on common random numbers. Rounding error counts as none."""
    if is_repeated(values) and is_repeated(others):
        return mean(repeated(_gaps(values[:1], others[:1])[0], len(values)))
    return mean(_gaps(values, others), controls)


def as_share(estimate: Estimate) -> Estimate:
    """The estimate of a share, which with its interval is kept within 0 and 1."""
    return replace(estimate, value=min(max(estimate.value, 0.0), 1.0), least=0.0, most=1.0)


def lowest_levels(levels: Array | float, count: int) -> Array:
    """The lower ends of service levels, if each of `count` runs serves all or nothing."""
    return np.asarray(betaincinv(count * levels, count * (1 - levels) + 1, _EACH_END))


def unseen_share(count: int) -> float:
    """The largest share of all runs that may do what none of `count` did."""
    return float(1 - _EACH_END ** (1 / count))


def service_level(estimate: Estimate, count: int, exact: bool = False) -> Estimate:
    """A fill rate or the like, from `count` runs, with an interval that holds near 100% too.

    Where hardly any run fell short, the sample cannot say how badly a run may fail. The interval
    then allows for runs that fail wholly, unless nothing is random, and the level is `exact`.
    """
    share = as_share(estimate)
    value = share.value
    if exact or not 1 - value <= FEW_FAILURES * estimate.error or not value:
        return share
    least = float(lowest_levels(value, count))
    if least >= share.low:
        return share
    return replace(share, error=(value - least) / _student(share.degrees), skew=0.0)


def never_failed(estimate: Estimate, count: int, whole: float) -> Estimate:
    """Units short, or the like, of which `count` random runs had none at all.

    As for a service level, the interval allows for a rare run that fails in the `whole` amount.
    """
    most = whole * unseen_share(count)
    return replace(estimate, error=most / _student(estimate.degrees), least=0.0)


class Tail:
    """The worst 5% of some values, whose mean is the CVaR.

    The CVaR is the value at risk plus the mean excess over it, divided by the tail's share. The
    value at risk is itself uncertain, so the error is that of the excess over a lower one, which
    is the wider tail.
    """

    def __init__(self, ranks: Ranks, higher_is_better: bool = False) -> None:
        self._values = ranks.values
        self._count = len(ranks.values)
        self._sign = -1.0 if higher_is_better else 1.0
        self._losses = ranks.worst(higher_is_better)
        value_at_risk = self._edge(side=0)
        self._mean_loss = value_at_risk + float(self._excess(value_at_risk).sum()) / self._count

    def _edge(self, side: int) -> float:
        """The loss at which a tail begins that is `side` errors wider than 5%."""
        share = max(TAIL + side * math.sqrt(TAIL * (1 - TAIL) / self._count), 0.0)
        rank = max(math.ceil(self._count * (1 - share) - 1), 0)
        return float(self._losses[rank - self._count])

    def _excess(self, edge: float) -> Array:
        return np.maximum(self._losses - edge, 0) / TAIL

    def _scores_of(self, values: Array, side: int) -> Array:
        edge = self._edge(side)
        outside_the_tail = self._mean_loss - float(self._excess(edge).sum()) / self._count
        beyond = np.maximum if self._sign > 0 else np.minimum
        scores: Array = values - self._sign * edge
        beyond(scores, 0, out=scores)
        scores *= 1 / TAIL
        scores += self._sign * outside_the_tail
        return scores

    def scores(self, side: int = 1) -> Array:
        """A value for each replication, whose mean is the CVaR; they also give its error.

        Args:
            side: How much wider a tail they vary with, from -2 to 2 standard errors of its share.
        """
        return self._scores_of(self._values, side)

    @property
    def _widest_edge(self) -> float:
        return self._sign * self._edge(max(_SIDES))

    @cached_property
    def _is_beyond(self) -> Flags:
        """By replication, whether it is in the widest tail. All the others score the same."""
        edge = self._widest_edge
        return self._values > edge if self._sign > 0 else self._values < edge

    def less(self, other: Tail, controls: Controls | None = None) -> Estimate:
        """The paired difference of two CVaRs.

        Two tails may move together on one side of the value at risk, and not on the other. So it
        has the largest error over the whole interval of the value at risk.
        """
        runs = np.flatnonzero(self._is_beyond | other._is_beyond)
        # The last value stands for all the other runs.
        ours = np.append(self._values[runs], self._widest_edge)
        theirs = np.append(other._values[runs], other._widest_edge)
        by_side = []
        for side in _SIDES:
            gaps = _gaps(self._scores_of(ours, side), other._scores_of(theirs, side))
            by_side.append(self._mean_with_usual(float(gaps[-1]), runs, gaps[:-1], controls))
        widest = max(by_side, key=lambda estimate: estimate.error)
        return replace(widest, value=by_side[0].value)

    def _mean_with_usual(
        self, usual: float, runs: Ints, values: Array, controls: Controls | None
    ) -> Estimate:
        """The mean of what has these values in these runs, and the usual one in all others."""
        if controls:
            whole = np.full(self._count, usual)
            whole[runs] = values
            return mean(whole, controls)
        beyond = values - usual
        centre = float(beyond.sum()) / self._count
        scatter = samples.scatter(beyond, centre, zeros=self._count - len(runs))
        return _with_error(usual + centre, scatter, self._count)

    def cvar(self, exact: bool = False) -> Estimate:
        """The mean of the `scores`, worked out from the tail alone."""
        excess = self._excess(self._edge(side=1))
        centre = float(excess.sum()) / self._count
        scatter = samples.scatter(excess, centre, zeros=self._count - len(excess))
        loss = _with_error(self._mean_loss, scatter, self._count)
        return of_tail(loss if self._sign > 0 else loss.negated(), self._count, exact)


def tail_scores(values: Array, higher_is_better: bool = False, side: int = 1) -> Array:
    """Values whose mean is the CVaR, the mean of the worst 5%: see `Tail.scores`."""
    return Tail(Ranks(values), higher_is_better).scores(side)


def of_tail(estimate: Estimate, count: int, exact: bool = False) -> Estimate:
    """An estimate made from `count` tail scores, without its error if they are too few.

    Where nothing is random the figure is `exact`, and needs no more runs.
    """
    if count >= FEWEST_FOR_TAIL or (exact and not estimate.error):
        return replace(estimate, gain=_GAIN_OF_TAIL)
    return estimate.withheld()


def cvar(values: Array, higher_is_better: bool = False, exact: bool = False) -> Estimate:
    """The mean of the worst 5% of the values."""
    return Tail(Ranks(values), higher_is_better).cvar(exact)


def mean_and_spread(values: Array, exact: bool = False) -> tuple[Estimate, Interval]:
    """The plain mean, and the standard deviation with an interval that assumes no law."""
    count = len(values)
    if count < 2:
        return mean(values), Interval(math.nan, math.nan, math.nan)
    if is_constant(values):
        sd = Interval(0.0, 0.0, 0.0)
        return mean(values), sd if exact or count >= FEWEST_FOR_TAIL else sd.withheld()
    moments = samples.moments(values)
    variance = moments.scatter.squares / (count - 1)
    factor = replace(_with_error(1.0, moments.of_squares, count), gain=_GAIN_OF_VARIANCE)
    sd = Interval(*(math.sqrt(variance * end) for end in (1, max(0, factor.low), factor.high)))
    average = _with_error(moments.mean, moments.scatter, count)
    return average, sd if count >= FEWEST_FOR_TAIL else sd.withheld()


def fewest_for_quantile(share: float) -> int:
    """The replications at which the sample is sure enough to have values on both sides of it.

    >>> fewest_for_quantile(0.95), fewest_for_quantile(0.5)
    (72, 6)
    """
    return math.ceil(math.log(_EACH_END) / math.log(max(share, 1 - share)))


def ranks_about(share: float, count: int) -> range:
    """The ranks in the interval of a quantile. The count below the true one is binomial."""
    position = share * (count - 1)
    margin = _Z * math.sqrt(count * share * (1 - share))
    return range(
        max(0, math.floor(position - margin)), min(count, math.ceil(position + margin) + 1)
    )


def quantile(ranks: Ranks, share: float, exact: bool = False) -> Interval:
    """A quantile, and the order statistics that bound it."""
    count = len(ranks.values)
    position = share * (count - 1)
    about = ranks_about(share, count)
    first = about.start
    nearby = ranks.between(first, about.stop)
    below = nearby[math.floor(position) - first]
    above = nearby[math.ceil(position) - first]
    value = below + (above - below) * (position % 1)
    bounded = Interval(float(value), float(nearby[0]), float(nearby[-1]))
    is_known = exact and count > 1 and is_constant(ranks.values)
    return bounded if is_known or count >= fewest_for_quantile(share) else bounded.withheld()


def frequency(shares: Array, exact: bool = False) -> Interval:
    """How often something happens, with an interval that assumes only that runs are independent.

    For values of 0 and 1 it is Clopper and Pearson's.

    Args:
        shares: For each run, 0 or 1, or the share of its periods in which it happened.
        exact: Whether nothing is random, so that runs which agree settle the matter.
    """
    count = len(shares)
    if is_constant(shares):
        share = float(shares[0])
        squares = 0.0
        if exact and count > 1:
            return Interval(share, share, share)
    else:
        share = float(shares.mean())
        squares = samples.scatter(shares, share).squares
    low = 1 - _highest_share(1 - share, squares, count)
    return Interval(share, low, _highest_share(share, squares, count))


def _highest_share(share: float, squares: float, count: int) -> float:
    """The upper end of a frequency: Gaffke's bound, with a beta law of the same two moments.

    It weighs the runs at random, together with one more in which the thing happened throughout.

    Args:
        share: The mean over the runs.
        squares: The sum of their squared deviations from it.
        count: How many there are.
    """
    runs = count + 1
    centre = (count * share + 1) / runs
    variance = (squares + (1 - share) ** 2 * count / runs) / runs / (runs + 1)
    if not variance or centre >= 1:
        return 1.0
    size = centre * (1 - centre) / variance - 1
    return float(betaincinv(centre * size, (1 - centre) * size, 1 - _EACH_END))


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values corrected for being many, so that any false finding has a chance under 5%."""
    order = np.argsort(p_values, kind="stable")
    tests_left = np.arange(len(order), 0, -1)
    corrected = np.maximum.accumulate(np.array(p_values)[order] * tests_left)
    in_given_order = np.minimum(corrected, 1)[np.argsort(order)]
    return [float(p_value) for p_value in in_given_order]


def verdicts(differences: Sequence[Estimate]) -> list[str]:
    """For a family of differences: "higher", "lower" or "no clear difference"."""

    def verdict(estimate: Estimate, p_value: float) -> str:
        if p_value >= 1 - LEVEL:
            return NO_CLEAR_DIFFERENCE
        return "higher" if estimate.value > 0 else "lower"

    corrected = holm([estimate.p_value for estimate in differences])
    return list(map(verdict, differences, corrected))


def promise_verdict(allowed: float, observed: float, low: float, high: float) -> str:
    """Whether a figure stays within what is allowed: "kept", "broken" or "unclear"."""
    if math.isnan(high):
        return "unclear"
    if low > allowed:
        return "broken"
    # No sample can prove "never", so an unbroken record keeps such a promise.
    never_broken = observed == allowed == 0
    return "kept" if high <= allowed or never_broken else "unclear"
