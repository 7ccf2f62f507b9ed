"""The law of a forecast. Expected values are the stated moments, SciPy's laws or closed forms."""

import pickle

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from greensource.scenarios.distributions.forecast import Forecast
from greensource.scenarios.distributions.hurdle import Hurdle
from greensource.scenarios.randomness.streams import Noise

ROWS = 40_000
THREE = np.arange(3)
COUNTS = {"mean": [2, 6, 0.4], "sd": [2.5, 5, 0.9], "zeros": [0.4, 0.1, 0.75], "whole": True}


def law(**keys):
    return Forecast.model_validate({"distribution": "forecast", **keys})


def drawn(quantity, periods=THREE, source="a", rows=ROWS):
    return quantity.sample(Noise(1, source, 0, rows), periods)


@pytest.mark.parametrize(
    "keys",
    [
        COUNTS,
        COUNTS | {"persistence": 0.6, "fading": 0.2, "shared": 0.3, "autocorrelation": 0.5},
        COUNTS | {"spread": 1.5, "trend": "10%", "season": [1, 2]},
        COUNTS | {"spread": 0.8, "scale": 3, "plus": 1},
        COUNTS | {"whole": False, "draw": "once", "persistence": 0.5},
        {"mean": [3, 100, 50_000], "sd": [2, 4, 20_000], "whole": True},
    ],
)
def test_samples_have_the_moments_that_planners_see(keys):
    quantity = law(**keys)
    values = drawn(quantity)
    sds = quantity.sds(3)
    assert np.all(np.abs(values.mean(axis=0) - quantity.means(3)) < 4 * sds / ROWS**0.5)
    assert values.std(axis=0) == pytest.approx(sds, rel=0.04)
    assert values.min() >= 0
    assert (values == values.round()).all() == keys["whole"]


def test_the_moments_and_zeros_are_the_stated_ones():
    quantity = law(**COUNTS)
    assert quantity.sds(3) == pytest.approx(COUNTS["sd"])
    assert law(**COUNTS, spread=2).sds(3)[:2] == pytest.approx([5, 10])
    assert (drawn(quantity) == 0).mean(axis=0) == pytest.approx(COUNTS["zeros"], abs=0.01)


def test_chances_are_those_of_scipy():
    hurdle = Hurdle(np.array(0.2), np.array(5.0), np.array(10.0))
    values = np.arange(1.0, 9)
    counts = 0.2 + 0.8 * stats.nbinom(4**2 / (10 - 4), 4 / 10).cdf(values - 1)
    amounts = 0.2 + 0.8 * stats.gamma(2.5, scale=2).cdf(values)
    assert hurdle.chance_up_to(values, np.True_) == pytest.approx(counts)
    assert hurdle.chance_up_to(values, np.False_) == pytest.approx(amounts)
    assert hurdle.chance_up_to(np.array([-1.0, 0.0]), np.True_) == pytest.approx([0, 0.2])


def test_errors_persist_and_are_shared_as_stated():
    """Nearly normal values, so these are the correlations of e0, e1 + e0/2 and e2 + e1/2 + e0/4."""
    quantity = law(mean=1000, sd=10, persistence=0.5, fading=0.5, shared=0.36)
    values = drawn(quantity)
    expected = [0.5 / 1.25**0.5, 0.25 / 1.3125**0.5]
    assert np.corrcoef(values.T)[0, 1:] == pytest.approx(expected, abs=0.02)
    other = drawn(quantity, source="b")
    assert np.corrcoef(values[:, 2], other[:, 2])[0, 1] == pytest.approx(0.36, abs=0.02)


def test_lists_reach_before_and_beyond_the_horizon():
    quantity = law(mean=[1, 2, 3, 4, 5], sd=0, earlier=1, repeat=2, persistence=0.5)
    assert quantity.means(8, -2).tolist() == [1, 1, 2, 3, 4, 5, 4, 5, 4, 5]
    assert drawn(quantity, np.arange(-2, 8), rows=1)[0] == pytest.approx(quantity.means(8, -2))
    later = pickle.loads(pickle.dumps(quantity.advanced(3)))
    assert drawn(later, rows=1)[0] == pytest.approx([5, 4, 5])


@pytest.mark.parametrize("whole", [True, False])
def test_steps_add_up_to_the_period(whole):
    quantity = law(**COUNTS | {"whole": whole})
    steps = quantity.sample_steps(Noise(1, "a", 0, 50), THREE, 4)
    assert steps.reshape(50, 3, 4).sum(axis=2) == pytest.approx(drawn(quantity, rows=50))
    assert (steps == steps.round()).all() == whole


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"sd": [1, 2]}, "mean has 3, sd has 2"), ({"zeros": 1.5}, "must not exceed 1")],
)
def test_faults_are_named(keys, message):
    with pytest.raises(ValidationError, match=message):
        law(**COUNTS | keys)
