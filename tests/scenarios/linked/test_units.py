"""A quantity's `unit` is converted to the scenario's periods."""

import numpy as np
import pytest

from greensource import InputError
from greensource.scenarios.randomness.streams import Noise

DEMAND = "items.bolt.demand"


def test_a_lead_time_in_days_becomes_weeks(load):
    law = {"distribution": "gamma", "mean": 21, "sd": 7, "unit": "days"}
    changes = {"suppliers.acme.lead_time": law, "worlds.slow.suppliers.acme.lead_time.scale": 2}
    scenario = load(changes, unit="week")
    lead_time = scenario.facts.suppliers["acme"].lead_time
    assert (lead_time.average(3), lead_time.sds(3)[0]) == pytest.approx((3, 1))
    assert scenario.worlds["slow"].suppliers["acme"].lead_time.average(3) == pytest.approx(6)


def test_a_yearly_holding_cost_becomes_monthly(load):
    facts = load({"items.bolt.holding.cost": {"mean": 6, "unit": "year"}}).facts
    assert facts.items["bolt"].holding.cost.average(3) == pytest.approx(0.5)


def test_demand_adds_up_in_mean_and_variance(load):
    law = {"distribution": "normal", "mean": 10, "sd": 2, "trend": 1, "unit": "day"}
    demand = load({DEMAND: law}, unit="week").facts.items["bolt"].demand
    assert demand.means(3) == pytest.approx([91, 140, 189])
    assert demand.sds(3) == pytest.approx([2 * 7**0.5] * 3)


def test_a_season_of_quarters_is_shared_among_months(load):
    law = {"distribution": "poisson", "mean": 30, "season": [1, 2], "unit": "quarter"}
    demand = load({DEMAND: law}, horizon=7).facts.items["bolt"].demand
    assert demand.distribution == "poisson"
    assert demand.means(7) == pytest.approx([10, 10, 10, 20, 20, 20, 10])


def test_memory_widens_the_sum_as_its_covariance_matrix_says(load):
    law = {"distribution": "normal", "mean": 50, "sd": 2, "autocorrelation": 0.6, "unit": "day"}
    demand = load({DEMAND: law}, unit="week").facts.items["bolt"].demand
    covariance = 4 * 0.6 ** np.abs(np.subtract.outer(range(14), range(14)))
    assert demand.sds(1)[0] ** 2 == pytest.approx(covariance[:7, :7].sum())
    assert demand.autocorrelation == pytest.approx(
        covariance[:7, 7:].sum() / covariance[:7, :7].sum()
    )


@pytest.mark.parametrize(
    "law",
    [
        {"distribution": "gbm", "drift": 0.1, "jumps": {"rate": 2, "mean": -0.1, "sd": 0.1}},
        {"distribution": "mean-reverting", "level": 60, "reversion": 2},
    ],
)
def test_a_price_after_twelve_months_is_that_after_one_year(load, law):
    changes = {"carbon": {"regime": "tax", "price": law | {"start": 80, "volatility": 0.4}}}
    yearly = load(changes, unit="year").facts.carbon.price
    monthly = load(changes | {"carbon.price.unit": "year"}).facts.carbon.price
    assert monthly.means(13)[12] == pytest.approx(yearly.means(2)[1])
    assert monthly.sds(13)[12] == pytest.approx(yearly.sds(2)[1])


def test_a_changed_law_is_announced(load):
    law = {"distribution": "empirical", "values": [0, 4], "unit": "day"}
    scenario = load({DEMAND: law}, unit="week")
    sample = scenario.facts.items["bolt"].demand.sample(Noise(1, "x", 0, 4000), np.arange(3))
    assert sample.mean() == pytest.approx(14, abs=4 * (28 / 12000) ** 0.5)
    assert "gamma" in scenario.notices[0].message


def test_a_notice_has_its_key_and_goes_when_a_setting_removes_its_cause(load):
    law = {"distribution": "empirical", "values": [0, 4], "unit": "day"}
    scenario = load({f"worlds.lumpy.{DEMAND}": law}, unit="week")
    [notice] = scenario.notices
    assert notice.key == ("worlds", "lumpy", "items", "bolt", "demand")
    assert scenario.with_settings({"worlds.lumpy": None}).notices == ()


@pytest.mark.parametrize(
    ("key", "law", "unit", "message"),
    [
        (DEMAND, {"mean": 1, "unit": "day"}, "period", "time.unit is 'period'"),
        (DEMAND, {"mean": 1, "unit": "moon"}, "week", "unit is 'moon'"),
        (DEMAND, {"mean": -1, "unit": "day"}, "week", "demand.mean = -1: must not be negative"),
        (DEMAND, {"mean": [1, 2], "unit": "day"}, "week", "the horizon needs 21"),
        (DEMAND, {"mean": 1, "unit": 7}, "week", "must be a unit of time"),
        ("suppliers.acme.purchase.cost", {"mean": 1, "unit": "day"}, "week", "nothing else"),
    ],
)
def test_what_cannot_be_converted_is_refused(load, key, law, unit, message):
    with pytest.raises(InputError, match=message):
        load({key: law}, unit=unit)
