"""Demand whose last periods are unlike the rest. Expected values are the curves' own."""

import numpy as np
import pandas as pd
import pytest

MONTHS = np.arange(37)
SEASON = 1 + 0.4 * np.sin(2 * np.pi * MONTHS / 12 + 1)


def monthly(**columns):
    count = len(next(iter(columns.values())))
    return {"Month": pd.date_range("2021-01-01", periods=count, freq="MS"), **columns}


def warned(series):
    return {warning.name: warning.message for warning in series.warnings}


@pytest.mark.parametrize(
    ("curve", "tolerance"),
    [
        (5 + 25 * MONTHS, 0.05),
        (10 + 0.8 * MONTHS**2, 0.1),
        ((10 + 0.8 * MONTHS**2) * SEASON, 0.1),
        (np.maximum(0, 40 * (MONTHS - 23)), 0.1),
        (np.where(MONTHS < 20, 50, 500), 0.05),
        (np.where(MONTHS < 20, 500, 50), 0.05),
        (1000 / (1 + np.exp(5 - MONTHS / 3)), 0.1),
        # A line lags behind a curve that loses 8% a month.
        (1000 * 0.92**MONTHS, 0.2),
    ],
    ids=["line", "square", "seasonal", "launch", "step up", "step down", "plateau", "decay"],
)
def test_a_steep_change_is_followed_to_the_next_period(fitted, curve, tolerance):
    noise = np.random.default_rng(0).normal(1, 0.03, (9, 36))
    columns = {
        f"item {name}": curve[:36] * row for name, row in zip("abcdefghi", noise, strict=True)
    }
    laws = [series.fit for series in fitted("demand", monthly(**columns)).series.values()]
    following = [law.get("mean", 0) * law.get("season", [1])[0] for law in laws]
    assert np.median(np.abs(np.array(following) / curve[36] - 1)) < tolerance


@pytest.mark.parametrize(
    ("before", "after", "months"), [(100, 600, 6), (100, 400, 4), (600, 100, 4), (600, 100, 6)]
)
def test_a_late_step_is_a_new_level_and_no_trend(only, before, after, months):
    curve = np.where(MONTHS[:36] < 36 - months, before, after)
    law = only("demand", monthly(units=curve * np.random.default_rng(0).normal(1, 0.03, 36))).fit
    assert law["mean"] == pytest.approx(after, rel=0.05)
    assert "trend" not in law


def test_a_product_that_has_risen_and_fallen_is_fitted_to_its_end(only):
    curve = 50 + 900 * np.exp(-(((MONTHS - 14) / 6) ** 2))
    series = only("demand", monthly(units=curve[:36].round()))
    assert series.fit["mean"] == pytest.approx(curve[36], rel=0.2)


def test_a_low_season_that_came_last_year_too_is_no_step(only):
    year = [100] * 8 + [20] * 4
    series = only("demand", monthly(units=(year * 2)[2:]))
    assert "steep-change" not in warned(series)


def test_a_first_month_that_makes_a_trend_is_pointed_out(only):
    rising = 100 + MONTHS[:24] + np.random.default_rng(0).normal(0, 3, 24)
    assert "partial-period" not in warned(only("demand", monthly(units=rising)))
    series = only("demand", monthly(units=[12, *rising]))
    assert "first month has only 12" in warned(series)["partial-period"]


def test_a_decline_that_has_reached_zero_stays_there(only):
    series = only("demand", monthly(units=np.maximum(0, 1000 - 32 * MONTHS[:36])))
    assert (series.fit["distribution"], series.fit["mean"]) == ("constant", 0)


def test_steep_growth_keeps_its_closed_days(only):
    days = pd.date_range("2024-01-01", periods=280)
    growth = (1 + np.arange(280) / 28) ** 2 * np.random.default_rng(0).normal(10, 0.3, 280)
    law = only("demand", {"Day": days, "Units": growth * (days.day_of_week < 5)}).fit
    assert law["season"][5:] == [0, 0]
    assert law["mean"] * law["season"][0] == pytest.approx(10 * 11**2, rel=0.05)


@pytest.mark.parametrize(
    ("last", "words"),
    [([150] * 3, "last 3 months averaged 150"), ([0] * 3, "averaged 0"), ([30], "had not ended")],
)
def test_a_fit_that_misses_its_last_periods_says_so(only, last, words):
    steady = 100 + 5 * np.random.default_rng(0).normal(size=60)
    assert words in warned(only("demand", monthly(units=[*steady, *last])))["misses-recent"]


def test_chance_is_seldom_taken_for_a_miss_or_a_stop(fitted):
    random = np.random.default_rng(0)
    rows = [*random.gamma(2, 30, (100, 36)), *random.poisson(0.2, (100, 36))]
    series = fitted("demand", monthly(**{f"item {n}x": row for n, row in enumerate(rows)})).series
    doubts = {"misses-recent", "stopped", "steep-change"}
    assert sum(bool(doubts & warned(each).keys()) for each in series.values()) <= 4


def test_an_item_that_is_out_of_season_has_not_stopped(only):
    summer = np.tile([0, 0, 0, 0, 40, 50, 60, 50, 0, 0, 0, 0], 4)
    assert only("demand", monthly(units=summer[:40])).fit["mean"] > 0
    assert "stopped" not in warned(only("demand", monthly(units=summer[4:16])))
