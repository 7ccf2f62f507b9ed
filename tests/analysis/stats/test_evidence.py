"""Rare events that a scenario states. Expected values are worked out by hand."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats as peer

import greensource
from greensource.analysis.stats import estimates
from greensource.analysis.stats.items import item_estimates
from greensource.scenarios.sampling.rare_events import excess_strikes, rare_events
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.item_moments import ItemMoments
from tests.builders import case, figure, shop

FIRE = case("precision-misses-rare-outage")
# 1,230 + 0.0005 x (5,700 - 360 units lost over the 12 start times) x 399.
FIRE_COST = 2295
NORMAL = {"distribution": "normal", "mean": 100, "sd": 5}
TOP_UP = {"rule": "order-up-to", "level": 130}


def buyer(demand=NORMAL, horizon=12):
    item = {"demand": demand, "shortage": {"cost": 400}, "holding": {"cost": 1}, "unmet": "lost"}
    return shop(horizon, item, policy=TOP_UP)


def warnings_named(name, results):
    return [warning for warning in results.warnings if warning.startswith(name)]


@pytest.mark.parametrize("seed", [2, 3])
def test_a_precision_waits_for_a_rare_outage_and_stratifies_on_it(seed):
    results = greensource.run(FIRE, precision=0.05, seed=seed)
    cost = figure(results, "cost", policy="top-up")
    assert cost.ci_low <= FIRE_COST <= cost.ci_high < 1.05 * cost["mean"]
    # By hand the sd is 14,800, of which about 5,000 is left once the strikes are known.
    assert cost.ci_high - cost["mean"] < 0.6 * 1.96 * cost.sd / math.sqrt(cost.n)
    assert not results.warnings


def test_a_precision_that_may_not_wait_says_so():
    results = greensource.run(FIRE, precision=0.01, seed=2, max_replications=300)
    assert results.manifest["replications"] == 300
    assert warnings_named("precision-not-reached", results)
    assert math.isnan(figure(results, "cost", policy="top-up").ci_low)


def test_a_short_run_withholds_what_the_outage_can_move_and_nothing_else():
    rival = {"policies.more": {"rule": "order-up-to", "level": 400}}
    results = greensource.run(FIRE, settings=rival, replications=100, seed=2)
    [warning] = results.warnings
    assert "the outage fire: it strikes in 0.6% of runs" in warning
    summary = results.summary.query("policy == 'top-up'").set_index("metric")
    assert summary.loc["cost", "mean"] == pytest.approx(1229.9, abs=0.05)
    assert (
        summary.loc[["cost", "fill_rate"], ["ci_low", "sd_high", "cvar95_high"]]
        .isna()
        .all(axis=None)
    )
    assert summary.loc["demand"].drop("predicted").notna().all()
    items = results.items.query("policy == 'top-up'").set_index("metric").ci_low
    assert items.isna()[["demand", "units_short", "fill_rate"]].tolist() == [False, True, True]
    # In the sample the rival only buys more, though in truth it saves most of the losses.
    verdicts = results.comparisons.set_index("metric").verdict
    assert set(verdicts[["cost", "cost_cvar95"]]) == {"no clear difference"}


def test_the_replications_that_the_warning_asks_for_are_enough():
    [warning] = greensource.run(FIRE, replications=200).warnings
    needed = int(warning.partition("about ")[2].split()[0].replace(",", ""))
    assert 10 / 0.006 <= needed <= 100 / 0.006
    assert not greensource.run(FIRE, replications=needed).warnings


def test_an_outage_at_a_supplier_that_nobody_uses_raises_no_alarm():
    tables = buyer() | {"outages": {"fire": {"suppliers": ["idle"], "rate": 0.0005, "length": 6}}}
    tables["suppliers"] = tables["suppliers"] | {"idle": {"purchase": {"cost": 9}}}
    tables["policies"] = {"p": {"rule": "standing-order", "quantities": {"a": 130}}}
    results = greensource.run(tables, precision=0.05)
    assert results.manifest["replications"] == 100
    assert not results.warnings


@pytest.mark.parametrize(
    ("demand", "named"),
    [
        (NORMAL | {"surges": {"probability": 0.001, "size": 9}}, "a surge"),
        ({"distribution": "empirical", "values": [90, 99, 900], "weights": [500, 499, 1]}, "900"),
        ({"distribution": "resample", "values": [90, 99] * 499 + [95, 900]}, "900"),
        (
            {"distribution": "three-point", "mean": 99, "shift": 90, "semi_deviation": 5e-4},
            "extreme",
        ),
        ({"distribution": "poisson", "mean": 0.001}, "above zero"),
    ],
)
def test_each_kind_of_rare_demand_is_named_with_its_chance(demand, named):
    # 1 - 0.999^12 = 1.2%.
    [warning] = greensource.run(buyer(demand), replications=100).warnings
    assert named in warning
    assert "1.2% of runs" in warning


@pytest.mark.parametrize(
    "study",
    [
        partial(greensource.sweep, grid={"policies.top-up.level": [120, 130]}),
        partial(greensource.stress, samples=8),
        partial(greensource.tune, policy="top-up"),
    ],
)
def test_other_studies_warn_of_the_outage_too(study):
    [warning] = warnings_named("rare-event", study(FIRE, replications=30))
    assert "30 replications are too few for the outage fire" in warning


def test_a_surge_within_the_ordinary_noise_raises_no_alarm():
    demand = NORMAL | {"surges": {"probability": 0.001, "size": 1.02}}
    assert not greensource.run(buyer(demand), replications=100).warnings


def test_the_strikes_counted_are_those_that_the_sampler_draws():
    price = {"distribution": "gbm", "start": 1, "volatility": 0, "jumps": {"rate": 0.01, "mean": 1}}
    surging = {"mean": 1, "surges": {"probability": 0.005, "size": 2}}
    settings = {"suppliers.x.purchase.cost": price, "items.part.demand": surging}
    facts = greensource.load_scenario(FIRE, settings).facts
    sampler = Sampler(facts, 4, 0, 3000)
    fires, surges, jumps = (each > 0 for each in excess_strikes(rare_events(facts), 4, 3000))
    assert np.array_equal(fires, sampler.down("x").any(axis=1))
    assert np.array_equal(surges, sampler.per_period(facts.items["part"].demand).max(axis=1) > 1)
    jumped = sampler.per_period(facts.suppliers["x"].purchase.cost).max(axis=1) > 1
    # A jump that is drawn for the first period leaves the stated start as it is.
    assert jumps[jumped].all()
    assert jumped[jumps].mean() == pytest.approx(11 / 12, abs=0.05)


def test_a_few_runs_say_once_what_they_leave_out():
    results = greensource.run(buyer(), replications=20)
    [warning] = results.warnings
    assert "72 for the 5th and 95th percentiles and 100 for an sd or a CVaR" in warning
    cost = figure(results, "cost")
    assert cost[["p05_low", "p95_high", "sd_high", "cvar95_high"]].isna().all()
    assert cost[["ci_low", "p50_low"]].notna().all()
    # No shortage in 20 runs leaves room for one run in six to fail: 0.025^(1/20) = 0.83.
    served = figure(results, "fill_rate")
    assert (served.ci_low, served.ci_high) == pytest.approx((0.025 ** (1 / 20), 1))
    short = figure(results, "units_short")
    assert (short.ci_low, short.ci_high) == pytest.approx((0, 1200 * (1 - served.ci_low)), rel=0.01)


def test_with_nothing_random_two_runs_settle_everything():
    rival = {"policies.q": {"rule": "order-up-to", "level": 140}}
    results = greensource.run(buyer(100), settings=rival, replications=2)
    assert not results.warnings
    for low, high in [("ci_low", "ci_high"), ("sd_low", "sd_high"), ("p05_low", "p95_high")]:
        assert (results.summary[low] == results.summary[high]).all()
    verdicts = results.comparisons.set_index("metric").verdict
    assert set(verdicts[["cost", "cost_cvar95"]]) == {"higher"}


def test_a_verdict_is_given_just_where_a_lopsided_interval_leaves_zero_out():
    values = np.random.default_rng(1).lognormal(size=30)
    gaps = [estimates.mean(values - shift) for shift in np.linspace(0, 4, 200)]
    assert gaps[0].high - gaps[0].value > 1.2 * (gaps[0].value - gaps[0].low)
    assert [gap.p_value < 0.05 for gap in gaps] == [gap.low * gap.high > 0 for gap in gaps]


def test_a_sample_without_skew_has_students_interval_as_in_scipy():
    values = peer.norm.ppf(np.linspace(0.01, 0.99, 50))
    mean = estimates.mean(values)
    assert (mean.low, mean.high) == pytest.approx(peer.ttest_1samp(values, 0).confidence_interval())


def test_an_items_merged_moments_give_the_interval_of_its_values():
    values = np.random.default_rng(2).lognormal(size=(90, 1))
    first, rest = (
        ItemMoments.of({"demand": part + 1, "units_short": part}) for part in np.split(values, [20])
    )
    merged = item_estimates(first.merged(rest))["units_short"].of_item(0)
    whole = estimates.mean(values[:, 0])
    assert (merged.low, merged.high) == pytest.approx((whole.low, whole.high))
