"""Forecasts of series that were drawn from known laws, which give the expected values."""

import numpy as np
import pytest

from greensource.scenarios.forecasting.check import Check, check, seasonal_naive
from greensource.scenarios.forecasting.forecast import forecast
from greensource.scenarios.forecasting.life_cycle import Stage, without_pauses
from greensource.scenarios.forecasting.panel import NO_GROUP, Panel

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def random():
    return np.random.default_rng(0)


def panel(values, unit="month", *groupings):
    return Panel(np.atleast_2d(np.array(values, dtype=float)), unit, groupings)


def means(values, unit="month", ahead=3):
    return forecast(panel(values, unit), np.arange(ahead)).law.mean


def wave(periods, length, height):
    return 1 + height * np.sin(2 * np.pi * periods / length)


@pytest.mark.parametrize(
    ("unit", "periods", "truth", "tolerance"),
    [
        ("month", 36, lambda t: 100 + 25.0 * t, 0.05),
        ("month", 36, lambda t: 100 * 1.08**t, 0.1),
        ("month", 36, lambda t: 5000 * 0.92**t, 0.1),
        ("month", 36, lambda t: np.where(t < 28, 100.0, 300.0), 0.1),
        ("month", 60, lambda t: (100 + 5 * t) * wave(t, 12, 0.4), 0.06),
        ("quarter", 20, lambda t: 100 * wave(t, 4, 0.5), 0.06),
        ("week", 130, lambda t: 100 * wave(t, 365.25 / 7, 0.5), 0.06),
        ("day", 70, lambda t: 100 * wave(t, 7, 0.5), 0.06),
    ],
)
def test_one_series_is_followed(random, unit, periods, truth, tolerance):
    sales = truth(np.arange(periods)) * random.normal(1, 0.03, periods)
    assert means(sales, unit)[0] == pytest.approx(truth(periods + np.arange(3)), rel=tolerance)


def test_a_trend_is_damped():
    steps = np.diff(means(100 + 25 * np.arange(36), ahead=24)[0])
    assert 0 < steps[-1] < 0.75 * steps[0]


def test_closed_months_stay_closed_and_are_no_end(random):
    sales = random.poisson(400 * np.isin(np.arange(40) % 12, (5, 6, 7)))
    assert means(sales, ahead=5)[0] == pytest.approx([0, 400, 400, 400, 0], rel=0.1, abs=10)


def test_thin_series_take_the_season_of_their_group(random):
    """Two groups with opposite seasons. One item sells some 12 units a year, and one is new."""
    groups = np.arange(120) % 2
    truth = wave(np.arange(48) + 6 * groups[:, None], 12, 0.7)
    sales = random.poisson(truth[:, :36]).astype(float)
    sales[0, :30] = 0

    def error(*groupings):
        found = forecast(panel(sales, "month", *groupings), np.arange(12)).law.mean
        return np.abs(found / found.mean(axis=1, keepdims=True) - truth[:, 36:]).mean(axis=1)

    assert error(groups).mean() < min(0.1, error().mean() / 2)
    assert error(groups)[0] < 0.15


def test_intermittent_demand_has_its_mean_and_zeros(random):
    """The sd is some 5% above the sample's, since each series' own sizes are estimated."""
    sales = (random.random((100, 60)) < 0.25) * (1 + random.poisson(3, (100, 60)))
    found = forecast(panel(sales), np.arange(3))
    assert found.law.mean.mean() == pytest.approx(1, rel=0.08)
    assert found.law.zeros.mean() == pytest.approx(0.75, abs=0.02)
    assert found.law.sd.mean() == pytest.approx(sales.std(), rel=0.1)
    assert found.whole.all()


def test_errors_grow_and_persist_only_where_the_level_wanders(random):
    """A random walk's variance grows in step with the distance, and it keeps every surprise."""
    shocks = random.normal(0, 10, (40, 80))
    walks = forecast(panel(1000 + shocks.cumsum(axis=1)), np.arange(9))
    steady = forecast(panel(1000 + shocks), np.arange(9))
    assert walks.law.sd.mean(axis=0)[[0, 8]] == pytest.approx([10, 30], rel=0.2)
    assert steady.law.sd.mean(axis=0)[[0, 8]] == pytest.approx([10, 10], rel=0.1)
    assert walks.ties.persistence.mean() > 0.7
    assert steady.ties.persistence.mean() < 0.15
    assert steady.ties.shared.mean() < 0.03


def test_shocks_that_all_series_meet_are_shared(random):
    sales = 100 + random.normal(0, 5, (20, 200)) + random.normal(0, 5, 200)
    assert forecast(panel(sales, "year"), np.arange(1)).ties.shared == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("counts", [True, False])
def test_bands_hold_their_share_of_later_periods(random, counts):
    levels = np.exp(random.normal(1, 1.5, (80, 1)) + random.normal(0, 0.06, (80, 70)).cumsum(1))
    sales = levels * random.gamma(5, 1 / 5, levels.shape)
    found = check(panel(random.poisson(sales) if counts else sales, "week"), np.array([50, 60]), 10)
    assert found.inside(0.9).sum() / found.counts.sum() == pytest.approx(0.9, abs=0.03)
    assert found.inside(0.5).sum() / found.counts.sum() == pytest.approx(0.5, abs=0.05)
    assert found.errors(found.mean).sum() < found.errors(found.naive).sum()


def test_each_stage_of_life(random):
    sales = random.poisson(50, (8, 36)).astype(float)
    sales[1, :30] = 0
    sales[2, 24:] = 0
    sales[3, 24:] = np.nan
    sales[4:6] = np.nan
    sales[6, 20] = 5000
    sales[7] *= 10
    groups = np.array([0, 0, 0, 0, 0, NO_GROUP, 0, 1])
    found = forecast(panel(sales, "month", groups), np.arange(1))
    assert found.stage[2:6].tolist() == [Stage.STOPPED, Stage.UNRECORDED, Stage.NEW, Stage.UNKNOWN]
    assert found.law.mean[:6, 0] == pytest.approx([50, 50, 0, 0, 50, 0], rel=0.15)
    assert found.law.mean[6, 0] < 65
    assert found.law.sd[4, 0] > 3 * found.law.sd[0, 0]


def test_a_long_list_of_items_without_sales_is_not_all_new(random):
    sales = np.vstack([random.poisson(50, (3, 24)), np.full((500, 24), np.nan)])
    found = forecast(panel(sales, "month", np.zeros(503, dtype=int)), np.arange(1))
    assert found.law.mean[3:].sum() == pytest.approx(5 * 50, rel=0.15)


@pytest.mark.parametrize(
    ("sales", "mean"),
    [([5], 5), ([0, 0, 0], 0), ([10] * 30, 10), ([-3, 1e11, 1e11], 1e11), ([1e-7] * 9, 1e-7)],
)
def test_the_barest_histories(sales, mean):
    law = forecast(panel(sales), np.array([-1, 0, 500])).law
    assert law.mean[0] == pytest.approx(mean, rel=1e-3)
    assert np.isfinite(law.sd).all()


def test_a_check_sees_nothing_from_its_origin_on(random):
    sales = random.poisson(20, (3, 30))
    changed = np.where(np.arange(30) < 26, sales, 900)
    first, second = (check(panel(each), np.array([26]), 6) for each in (sales, changed))
    assert (first.mean == second.mean).all()
    assert first.counts.tolist() == [4, 4, 4]


def test_the_naive_forecast_and_the_ranks_by_hand():
    sales = [1, 2, 3, 4, 5, np.nan, 7, 8, np.nan]
    assert seasonal_naive(panel(sales, "day"), 8).tolist() == [[3, 4, 5, 8, 7, 8, 8, 3]]
    assert seasonal_naive(panel(sales), 2).tolist() == [[8, 8]]
    below = np.array([[[0.0, 0.5, 0.97]]])
    up_to = np.array([[[0.2, 0.5, 0.99]]])
    ranks = Check(below >= 0, below, below, below, below, up_to)
    assert ranks.inside(0.9) == pytest.approx([0.75 + 1 + 0])


def test_a_steady_item_that_is_back_from_a_pause_is_steady(random):
    sales = random.poisson(30, 120)
    sales[-33:-3] = 0
    law = forecast(panel(sales, "week"), np.arange(3)).law
    assert law.mean[0] == pytest.approx(30, rel=0.2)
    assert law.zeros.max() < 0.05


def test_a_stray_sale_or_a_second_summer_ends_no_pause(random):
    stray = np.append(random.poisson(30, 80), [0] * 38 + [1, 1])
    summers = random.poisson(30 * (np.arange(120) % 52 < 26)) * (np.arange(120) >= 52)
    both = panel([stray, summers], "week")
    assert not np.isnan(without_pauses(both).values).any()


def test_a_plain_season_is_kept_among_series_without_one(random):
    truth = 100 * wave(np.arange(169), 365.25 / 7, 0.5)
    found = means(random.poisson([truth[:156], *np.full((30, 156), 50)]), "week", ahead=13)
    assert found[0] == pytest.approx(truth[156:], rel=0.1)
    assert found[1:].mean(axis=0) == pytest.approx(50, rel=0.05)
