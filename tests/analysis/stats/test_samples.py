"""The short cuts for long columns, against sorting and against the definitions written out."""

import numpy as np
import pytest
from scipy import stats as peer

from greensource.analysis.stats import estimates, samples
from greensource.analysis.stats.estimates import Controls, Tail
from greensource.analysis.stats.samples import Ranks

COUNT = 40_000
DRAWS = np.random.default_rng(1)
COLUMNS = {
    "skewed": DRAWS.lognormal(size=COUNT),
    "mostly none": np.maximum(DRAWS.normal(size=COUNT) - 1.645, 0),
    "few values": DRAWS.poisson(2, COUNT).astype(float),
    "two values": np.arange(COUNT) % 2.0,
    "unlike its sketch": DRAWS.normal(size=COUNT) + 100 * (np.arange(COUNT) % 32 == 0),
    "huge": DRAWS.exponential(1e70, COUNT),
}
each_column = pytest.mark.parametrize("values", COLUMNS.values(), ids=COLUMNS)


def figures(estimate):
    return pytest.approx([estimate.value, estimate.error, estimate.skew], rel=1e-8, abs=1e-9)


@each_column
def test_picked_ranks_are_those_of_sorting(values):
    ordered = np.sort(values)
    wanted = [(0, 2100), (19_800, 20_200), (19_900, 20_300), (37_900, COUNT), (5, 6)]
    together = Ranks(values)
    together.prepare([range(*ends) for ends in wanted])
    for first, stop in wanted:
        assert np.array_equal(Ranks(values).between(first, stop), ordered[first:stop])
        assert np.array_equal(together.between(first, stop), ordered[first:stop])


@each_column
def test_moments_in_one_pass_are_scipys(values):
    mean, sd = estimates.mean_and_spread(values)
    skew = peer.skew(values / values.max()) / COUNT**0.5
    assert [values.mean(), peer.sem(values), skew] == figures(mean)
    assert sd.value == pytest.approx(values.std(ddof=1))
    squares = np.square((values - values.mean()) / values.std())
    of_squares = samples.moments(values).of_squares
    assert of_squares.squares == pytest.approx(squares.var() * COUNT, rel=1e-9, abs=1e-9)
    assert of_squares.skew == pytest.approx(estimates.mean(squares).skew, abs=1e-9)


@each_column
@pytest.mark.parametrize("higher_is_better", [False, True])
def test_a_tail_alone_gives_what_the_scores_of_all_runs_do(values, higher_is_better):
    tail = Tail(Ranks(values), higher_is_better)
    worst = np.sort(values)[: COUNT // 20] if higher_is_better else np.sort(values)[-COUNT // 20 :]
    whole = estimates.mean(tail.scores())
    assert [worst.mean(), whole.error, whole.skew] == figures(tail.cvar())

    other = Tail(Ranks(values * (1 + COLUMNS["skewed"] / 10)), higher_is_better)
    for controls in (None, Controls([COLUMNS["few values"] - 2])):
        gaps = [
            estimates.difference(tail.scores(side), other.scores(side), controls)
            for side in (1, -2, -1, 2)
        ]
        found = tail.less(other, controls)
        expected = [gaps[0].value, max(gap.error for gap in gaps)]
        assert [found.value, found.error] == pytest.approx(expected)


def test_controls_that_repeat_each_other_give_the_intercept_of_least_squares():
    first, second, noise = DRAWS.normal(size=(3, 500))
    values = 7 + 2 * first - second + noise
    design = np.column_stack([np.ones(500), first, second])
    intercept = np.linalg.lstsq(design, values)[0][0]
    found = Controls([first, 3 * first, second, first + second]).mean(values)
    assert (found.value, found.degrees) == (pytest.approx(intercept), 497)
