"""The block bootstrap, against a closed form and against series whose true mean is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from greensource.analysis.stats.block_bootstrap import BlockBootstrap


def test_the_error_of_a_total_follows_from_the_spread_of_all_blocks():
    """A resample is 6 independent draws from the 36 circular blocks, so variances add."""
    series = np.random.default_rng(0).gamma(2, size=36)
    blocks = [np.roll(series, -first)[:6].sum() for first in range(36)]
    estimate = BlockBootstrap(36, memory=1, seed=0).estimate(np.asarray, series)
    assert estimate.value == pytest.approx(series.sum())
    assert estimate.error == pytest.approx(np.sqrt(6 * np.var(blocks) * 6 / 5), rel=0.04)


def test_intervals_hold_the_true_mean_of_series_with_memory():
    """An interval that took these periods to be independent would hold it in about 74%."""
    noise = np.random.default_rng(1).normal(size=(600, 100))
    histories = lfilter([1], [1, -0.5], noise)[:, -43:]
    bootstrap = BlockBootstrap(43, memory=3, seed=0)
    estimates = [bootstrap.estimate(np.asarray, history) for history in histories]
    assert 0.91 < np.mean([each.low <= 0 <= each.high for each in estimates]) < 0.98


def test_a_history_of_under_three_blocks_has_no_interval():
    estimate = BlockBootstrap(8, memory=3, seed=0).estimate(np.asarray, np.arange(8.0))
    assert estimate.value == 28
    assert np.isnan(estimate.low)
