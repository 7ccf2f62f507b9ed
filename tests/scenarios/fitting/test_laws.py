"""Series drawn from known laws give those laws back, within four standard errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from greensource.scenarios.fitting.goodness_of_fit import distance, distribution_function, empirical
from greensource.scenarios.fitting.trend_season import rank_patterns


@pytest.fixture
def random():
    return np.random.default_rng(0)


def dated(values, freq="D"):
    return {"date": pd.date_range("1990-01-01", periods=len(values), freq=freq), "value": values}


def test_distribution_functions_match_scipy():
    x, variance = np.arange(-0.5, 20), np.log(1.25)
    for name, law in {
        "normal": stats.norm(6, 3),
        "gamma": stats.gamma(4, scale=1.5),
        "lognormal": stats.lognorm(np.sqrt(variance), scale=6 * np.exp(-variance / 2)),
        "poisson": stats.poisson(6),
        "negative-binomial": stats.nbinom(12, 2 / 3),
    }.items():
        np.testing.assert_allclose(distribution_function(name, x, 6.0, 3.0), law.cdf(x), atol=1e-12)


def test_the_distance_is_that_of_kolmogorov(random):
    shares = random.beta(2, 3, 500)
    assert distance(shares, shares) == pytest.approx(stats.kstest(shares, "uniform")[0], abs=0.01)
    # A coin that should be fair, and fell on one side three times in four.
    sides = np.array([0, 0.5]), np.array([0.5, 1])
    assert distance(*sides, np.array([3.0, 1])) == pytest.approx(0.25)


def test_trend_and_season_continue_from_the_end_of_the_data(only):
    season, months = np.array([0.5, 1.5, 1, 1, 1.2, 0.8] * 2), np.arange(40)
    fit = only("demand", dated((100 + 2 * months) * season[months % 12], "MS")).fit
    assert (fit["mean"], fit["trend"]) == pytest.approx((180, 2), rel=1e-4)
    np.testing.assert_allclose(fit["season"], np.roll(season, -40), atol=1e-4)
    assert fit["unit"] == "month"


def test_noise_is_seldom_taken_for_a_pattern(random):
    times = np.arange(-48, 0)
    names = [
        rank_patterns(random.normal(50, 5, 48), times, "month")[0].pattern.name for _ in range(200)
    ]
    assert names.count("level") >= 180


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("normal", stats.norm(100, 20)),
        ("gamma", stats.gamma(2, scale=10)),
        ("lognormal", stats.lognorm(0.7, scale=50)),
        ("negative-binomial", stats.nbinom(1, 0.4)),
    ],
)
def test_the_law_of_demand_is_recognised(only, random, name, law):
    series = only("demand", dated(law.rvs(4000, random_state=random)))
    assert series.fit["distribution"] == name
    assert series.fit["mean"] == pytest.approx(law.mean(), abs=4 * law.std() / 4000**0.5)


def test_lumpy_demand_keeps_its_zeros(only, random):
    values = (random.random(600) < 0.2) * random.normal(500, 20, 600).round()
    series = only("demand", dated(values))
    assert series.statistics["intermittent"]
    assert (series.fit["values"][0], series.fit["weights"][0]) == (0, (values == 0).sum())


def test_merging_many_values_keeps_their_mean_and_extremes(random):
    values = np.append(random.gamma(2, 10, 5000), 0)
    law = empirical(values)
    assert len(law["values"]) < 45
    assert np.average(law["values"], weights=law["weights"]) == pytest.approx(values.mean(), 1e-5)
    assert (law["values"][0], law["values"][-1]) == pytest.approx((0, values.max()), 1e-5)


def test_set_sizes_match_the_normal_quantile(only, random):
    sizes = only("demand", dated(random.normal(100, 10, 20000)), coverage=0.9).uncertainty
    assert sizes["half_width"] == pytest.approx(16.45, abs=0.45)
    assert sizes["demand_radius"] == pytest.approx(1.645 / 3, abs=0.04)


def test_zero_day_rows_do_not_break_a_gamma_law(only, random):
    days = random.gamma(1.5, 8, 2000).round()
    series = only("lead-times", {"lead time": days})
    assert series.statistics["zeros"] == (days == 0).sum() > 0
    assert series.fit["distribution"] in ("gamma", "negative-binomial")
    assert series.fit["mean"] == pytest.approx(days.mean(), 1e-5)
    assert (days <= series.uncertainty["at_most"]).mean() >= 0.95


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("D", 365), ("W", 52), ("ME", 12)])
def test_volatility_is_annualised_by_the_calendar_of_the_file(only, random, freq, per_year):
    returns = random.normal(0, 0.3 / per_year**0.5, 1500)
    series = only("prices", dated(50 * np.exp(returns.cumsum()), freq))
    assert series.statistics["volatility"] == pytest.approx(returns[1:].std(ddof=1) * per_year**0.5)


def test_drift_is_that_of_the_expected_price(only):
    logs = 0.1 * np.arange(49) / 12 + 0.05 * (np.arange(49) % 2)
    statistics = only("prices", dated(np.exp(logs), "MS")).statistics
    assert statistics["drift"] == pytest.approx(0.1 + 0.05**2 * 12 * 48 / 47 / 2)


def test_mean_reversion_is_recovered(only, random):
    kept, logs = np.exp(-3 / 52), [0.0]
    for shock in random.normal(0, 0.4 * np.sqrt((1 - kept**2) / 6), 5200):
        logs.append(kept * logs[-1] + shock)
    fit = only("prices", dated(60 * np.exp(logs), "W")).fit
    assert fit["distribution"] == "mean-reverting"
    assert fit["reversion"] == pytest.approx(3, abs=4 * (2 * 3 / 100) ** 0.5)
    assert fit["level"] == pytest.approx(60, rel=4 * 0.4 / 3 / 100**0.5)
    assert fit["volatility"] == pytest.approx(0.4, rel=4 / (2 * 5200) ** 0.5)


def test_a_break_is_named_and_the_fit_begins_after_it(only, random):
    prices = np.exp(random.normal(0, 0.01, 300).cumsum()) * np.where(np.arange(300) < 31, 1, 40)
    series = only("prices", dated(prices))
    assert series.statistics["breaks"] == ["1990-02-01"]
    assert series.warnings[0].name == "price-break"
    assert series.fit["volatility"] == pytest.approx(0.01 * 365**0.5, rel=4 / (2 * 268) ** 0.5)


@pytest.mark.parametrize("topic", ["demand", "prices"])
@pytest.mark.parametrize("count", [1, 2, 30])
def test_a_series_that_never_moves_is_constant(only, topic, count):
    fit = only(topic, dated([4.0] * count)).fit
    assert (fit["distribution"], fit["mean"]) == ("constant", 4)


def test_series_that_are_fitted_together_get_the_laws_that_each_gets_alone(fitted, random):
    months = np.arange(40)
    season = 1 + 0.6 * np.sin(2 * np.pi * months / 12)
    columns = {
        "seasonal": random.poisson(80 * season),
        "young": np.where(months < 25, np.nan, random.normal(10 + 5 * months, 3)),
        "flat": np.full(40, 7),
        "rare": random.poisson(0.3, 40),
        "packs": np.where(months % 7 == 3, np.nan, 50 * random.poisson(4, 40)),
    }
    columns["Date"] = pd.date_range("2020-01-01", periods=40, freq="MS")
    together = fitted("demand", columns).series
    assert len({each.statistics.get("pattern") for each in together.values()}) >= 4
    for name, series in together.items():
        assert series.fit == fitted("demand", columns, value=name).series[name].fit
