"""Stress tests, sweeps and backtests judge as a run does. Figures are by hand."""

import math

import pandas as pd
import pytest

import greensource
from greensource.analysis.studies.stress.checks import Failing, UserLimit
from greensource.sim.outcome import Outcome
from tests.analysis.studies.run.test_verdicts import (
    ALONE,
    finding_with,
    ordering,
    two_suppliers,
    unbought,
)
from tests.analysis.studies.test_backtest import buyer, sales
from tests.analysis.studies.test_stress import breaking_point
from tests.builders import case, shop


def test_an_empty_promise_does_not_stand_in_for_one_that_is_set_aside():
    # 10% more demand adds about half to the cost, so 10% more cost comes well before that.
    found = breaking_point(case("stress-says-holds"), "demand up", 200)
    assert found.breaking_point < 0.1
    assert found.fails.startswith("cost <=")


@pytest.mark.parametrize(
    ("item", "check", "size"),
    [({"shortage": {"cost": 2}}, "cost <= 11", 0.05), ({}, "fill_rate >= 0.9", 1 / 9)],
)
def test_a_limit_that_nothing_breaks_is_backed_by_defaults(item, check, size):
    tables = shop(1, item, {"purchase": {"cost": 1}})
    found = breaking_point(tables, "demand up", 2, "fill_rate >= 0")
    assert found.fails == check
    assert found.breaking_point == pytest.approx(size, rel=0.011)


def test_a_limit_on_the_fill_rate_bounds_the_ratio():
    # The runs fill 100% of 10 and 50% of 90: 55% of all, though 75% on average.
    runs = {"fill_rate": [1, 0.5], "demand": [10, 90], "units_short": [0, 45]}
    outcome = Outcome(
        {name: pd.Series(each).to_numpy(float) for name, each in runs.items()}, (), None
    )
    assert UserLimit.parse("fill_rate >= 60%").failing(outcome) >= Failing.LIKELY


def test_stress_judges_net_figures_and_allowed_policies():
    tables = unbought("continue")
    tables["suppliers"]["cheap"] = {"purchase": {"cost": 2.9}, "min_order": 11}
    tables["policies"]["thrifty"] = ordering(cheap=10)
    study = greensource.stress(tables, replications=2, samples=4, compute=ALONE)
    shocks = study.tables["shocks"]
    assert set(shocks.metric) == {"net_cost"}
    assert shocks.query("shock == 'emission factors up' and among_best").policy.tolist() == ["p"]
    assert not shocks.query("policy == 'thrifty'").among_best.any()
    assert "minimum" in finding_with(study, "Ruled out for all")
    assert not math.isinf(study.tables["breaking_points"].breaking_point.min())


def test_a_sweep_names_only_allowed_winners():
    grid = {"suppliers.cheap.min_order": [0, 11]}
    study = greensource.sweep(two_suppliers({}, policies=2), grid, replications=2, compute=ALONE)
    best = study.tables["sweep"].query("metric == 'cost' and among_best")
    assert best.policy.tolist() == ["thrifty", "p"]
    assert "thrifty" in finding_with(study, "Ruled out at suppliers.cheap.min_order = 11")


def test_a_sweep_with_an_open_ending_gives_both_figures_and_the_service():
    grid = {"items.x.backlog.cost": [1]}
    study = greensource.sweep(unbought(), grid, replications=2, compute=ALONE)
    assert study.findings[0].startswith("No policy wins outright.")
    finding = finding_with(study, "On cost")
    assert "late fills 50% of demand, against 100% for p" in finding
    assert "the cost of late would be 70, not 40" in finding
    assert "time.ending" in finding


def test_a_backtest_pools_fill_rates_and_qualifies_a_win(tmp_path):
    # Two windows of one month, with demands of 10 and 90. Buying 10 fills 20 of the 100.
    scenario = buyer(sales(tmp_path, [10] * 11 + [90]), horizon=1)
    scenario["items"]["bolt"]["backlog"]["cost"] = 0.5
    scenario["suppliers"]["acme"]["min_order"] = 50
    scenario["policies"] = {"ample": ordering(acme=90), "lean": ordering(acme=10)}
    study = greensource.backtest(scenario, start="2020-11", replications=2, compute=ALONE)
    fill_rates = study.tables["summary"].query("metric == 'fill_rate'")
    assert fill_rates.outcome.tolist() == pytest.approx([1, 0.2])
    [gap] = study.tables["comparisons"].query("metric == 'fill_rate'").difference
    assert gap == pytest.approx(-0.8)
    finding = finding_with(study, "2 of 2 windows")
    assert "beat" not in finding
    assert "lean fills 20% of demand, against 100% for ample" in finding
    assert "80 more units unbought" in finding
    assert "minimum in 100% of runs" in finding_with(study, "lean is ruled out")


def test_a_sweep_calls_no_winner_clear_while_a_rare_outage_is_unseen():
    tables = two_suppliers({}, policies=2)
    tables["items"]["x"]["shortage"] = {"cost": 1e5}
    tables["outages"] = {"fire": {"suppliers": ["cheap"], "rate": 0.001, "length": 1}}
    tables["time"]["horizon"] = 3
    study = greensource.sweep(tables, {"items.x.demand": [10]}, replications=20, compute=ALONE)
    assert study.findings[0].startswith("No policy is clearly best.")
    assert study.warnings[0].startswith("rare-event")
