import numpy as np
import pytest
from scipy import stats as peer

import greensource
from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.summaries import describe
from greensource.policies.metrics import METRICS
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.control_variates import centred_totals
from tests.builders import figure, ledger, shop

# A newsvendor who stocks 110 against uniform demand on [50, 150]: 18 left over, 8 short.
NEWSVENDOR = shop(
    1,
    {
        "demand": {"distribution": "uniform", "mean": 100, "shift": 50},
        "holding": {"cost": 1},
        "backlog": {"cost": 10},
    },
    policy={"rule": "standing-order", "quantities": {"a": 110}},
)
TRUE_COST = 18 + 10 * 8


def about_95_per_cent(hits):
    return peer.binomtest(int(np.sum(hits)), len(hits), 0.95).pvalue > 0.001


def test_intervals_cover_a_known_mean_with_and_without_control_variates():
    runs, size = 1000, 400
    costs = ledger(NEWSVENDOR, runs * size).metrics()["cost"].reshape(runs, size)
    sampler = Sampler(greensource.load_scenario(NEWSVENDOR).facts, 1, 0, runs * size)
    controls = np.array(list(centred_totals(sampler).values())).reshape(-1, runs, size)
    plain = [stats.mean(run) for run in costs]
    narrowed = [stats.mean(run, stats.Controls(controls[:, k])) for k, run in enumerate(costs)]
    for estimates in (plain, narrowed):
        assert about_95_per_cent([e.low <= TRUE_COST <= e.high for e in estimates])
    assert np.mean([e.error for e in narrowed]) < 0.8 * np.mean([e.error for e in plain])


def test_intervals_of_the_other_figures_cover_too():
    rows = [
        describe(METRICS["cost"], run) for run in np.random.default_rng(1).normal(size=(600, 4000))
    ]
    edge = peer.norm.ppf(0.95)
    for name, truth in {
        "sd": 1,
        "p50": 0,
        "p95": edge,
        "cvar95": peer.norm.pdf(edge) / 0.05,
    }.items():
        assert about_95_per_cent([r[f"{name}_low"] <= truth <= r[f"{name}_high"] for r in rows]), (
            name
        )


@pytest.mark.parametrize("hits", [0, 1, 3, 39, 40])
def test_a_frequency_of_runs_is_clopper_and_pearsons_as_in_scipy(hits):
    expected = peer.binomtest(hits, 40).proportion_ci(method="exact")
    assert stats.frequency(1.0 * (np.arange(40) < hits)) == pytest.approx((hits / 40, *expected))


def test_small_breaks_do_not_rule_out_a_rare_run_that_breaks_throughout():
    # If 2% of runs break in every period, one sample of 100 in eight holds none of them.
    assert stats.frequency(np.repeat([0, 1 / 52], 50)).high > 0.02 + 0.98 * 0.5 / 52


def test_holm_by_hand():
    assert stats.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_the_tail_of_a_good_thing_is_its_lowest_values():
    values = np.arange(1.0, 101)
    assert describe(METRICS["cost"], values)["cvar95"] == pytest.approx(98)
    assert describe(METRICS["profit"], values)["cvar95"] == pytest.approx(3)


def test_precision_runs_until_it_is_reached_or_says_that_it_was_not():
    plain = greensource.run(NEWSVENDOR, precision=0.02)
    cost = figure(plain, "cost")
    assert 0.015 < (cost.ci_high - cost["mean"]) / cost["mean"] <= 0.02
    narrowed = greensource.run(NEWSVENDOR, precision=0.02, control_variates=True)
    assert narrowed.manifest["replications"] < 0.7 * plain.manifest["replications"]
    capped = greensource.run(NEWSVENDOR, precision=0.0001, max_replications=300)
    assert capped.manifest["replications"] == 300
    assert "precision-not-reached" in capped.warnings[0]


def test_a_tail_of_too_few_runs_gets_no_interval_and_no_verdict():
    rival = {"policies.q": {"rule": "standing-order", "quantities": {"a": 111}}}
    results = greensource.run(NEWSVENDOR, settings=rival, replications=19)
    assert np.isnan(figure(results, "cost").cvar95_high)
    [tail] = results.comparisons.query("metric == 'cost_cvar95'").itertuples()
    assert (tail.difference, tail.verdict) == (pytest.approx(-10), "no clear difference")
