"""The limestone example in the simulator, its report, and the paper's tables."""

import itertools

import numpy as np
import pytest
from scipy.stats import binomtest

import greensource
from greensource.analysis.models.goal_allocation import report
from greensource.analysis.models.goal_allocation.paper_tables import experiments
from greensource.analysis.models.goal_allocation.reproduce import compare
from greensource.optimize.models.goal_allocation.model import GoalAllocation
from tests.rebuilding import assert_rebuilds

INSIDE = ["base", "uniform", "two-point", "triangular"]
ROBUST = ["published", "as-formulated"]


@pytest.fixture(scope="module")
def results():
    return greensource.run("limestone", replications=250)


def test_how_often_the_published_plan_breaks_each_constraint():
    weeks = 2000 * 52
    run = greensource.run("limestone", policies=["published"], worlds=["base"], replications=2000)
    observed = run.promises.set_index("promise").observed
    # Demand passes 8,000 when all three factors are high, and 7,354 when their sum is 2 or more.
    all_high, two_high = 0.05**3, 0.05**3 + 3 * 0.05**2 * 0.9
    for promise, chance in {
        "orders cover the demand for limestone": all_high,
        "usable supply covers the demand for limestone": two_high,
        "defective limestone stays within 10% of demand": two_high,
        "all the chance constraints hold at once": all_high + two_high,
    }.items():
        assert binomtest(round(observed[promise] * weeks), weeks, chance).pvalue > 0.001
    assert observed["every order is within its capacity"] == 0


def test_promises_hold_inside_the_ambiguity_set(results):
    promises = results.promises.query("world in @INSIDE and policy in @ROBUST")
    assert set(promises.verdict) == {"kept"}
    risks = results.summary.query("world in @INSIDE and policy in @ROBUST")
    risks = risks[risks.metric.str.endswith("semi_deviation")]
    assert len(risks) == 16
    assert ((risks["mean"] > 0) & (risks.ci_high < risks.predicted)).all()


def test_the_measured_semi_deviation_is_the_exact_one(results):
    # Each of three suppliers has three factors, which move its emissions by this much.
    shifts = 5.5 * np.array([40 * 82.4, 93 * 74.3, 27 * 51.4])
    masses = np.polynomial.polynomial.polypow([0.05, 0.9, 0.05], 3)
    exact = sum(
        np.prod(masses[np.add(sums, 3)]) * max(0, shifts @ sums)
        for sums in itertools.product(range(-3, 4), repeat=3)
    )
    row = results.summary.set_index(["world", "policy", "metric"]).loc[
        "base", "published", "emissions_semi_deviation"
    ]
    assert row["mean"] == pytest.approx(exact, abs=4 * row.sd / np.sqrt(row.n))


def test_attainment_is_measured(results):
    means = results.summary.query("world == 'base' and policy == 'published'").set_index("metric")[
        "mean"
    ]
    assert means.social_shortfall == pytest.approx(156.73, abs=0.005)
    assert means.value_attained == pytest.approx(4500 - 397.9, abs=0.005)
    assert means.cost_attained == pytest.approx(means.cost)
    assert means.cost_excess == 0


def test_the_report_says_what_breaks_first_outside_the_set(results):
    said = report.findings(results)
    assert any(
        "published meets cost and emissions; it misses social by 156.7 and value by 397.9" in s
        for s in said
    )
    [first] = [s for s in said if s.startswith("The first limit of as-formulated")]
    assert "semi-deviation of emissions" in first
    assert "in the wider world" in first
    [section] = report.sections(results)
    risks = section.folded_tables["Risk limits, per week, in every world"].query(
        "policy in @ROBUST"
    )
    assert set(risks[risks.verdict == "broken"].world) == {"wider", "twice-as-wide"}


def test_capacity_and_minimum_orders_break_singly_and_jointly():
    coin = {"distribution": "two-point", "mean": 50, "shift": 10}
    tables = {
        "format": 1,
        "time": {"horizon": 20},
        "items": {"ore": {"demand": 100}},
        "suppliers": {name: {"capacity": coin, "min_order": coin} for name in "ab"},
        "policies": {"plan": {"model": "goal-allocation", "nominal": True}},
    }
    observed = greensource.run(tables, replications=500).promises.set_index("promise").observed
    for promise, chance in {
        "the order from a is within its capacity": 0.5,
        "the order from b reaches its minimum": 0.5,
        "every order is within its capacity": 0.75,
        "every order reaches its minimum": 0.75,
        "all the chance constraints hold at once": 15 / 16,
    }.items():
        assert binomtest(round(observed[promise] * 10_000), 10_000, chance).pvalue > 0.001


@pytest.mark.slow
def test_the_papers_tables(tmp_path):
    study = greensource.reproduce("goal-allocation")
    rows = study.tables["experiments"].set_index(["source", "case"]).sort_index()
    assert set(rows.loc[["Table 5", "Table 7", "Section 5.3.6"]].status) == {"matches"}
    assert list(rows.loc["Table 4"].status == "beaten") == [False, True, False, False, True, True]
    beaten = rows.loc["Table 4"].query("status == 'beaten'")
    assert list(beaten.computed_social) == pytest.approx([315.69, 79.06, 31.38], abs=0.005)
    assert "DIFFERS" not in set(rows.status)
    assert "DIFFERS" not in " ".join(study.findings)
    assert "4 are too small to be safe" in " ".join(study.findings)
    assert_rebuilds(study, tmp_path)


@pytest.mark.parametrize(
    "name", ["waste rate 0.06", "mean 0.05, semi-deviation 0.05", "waste rate 0.1"]
)
def test_a_wrong_result_is_not_put_down_to_the_paper(name, monkeypatch):
    solved = GoalAllocation.plan

    def too_good(model, facts):
        plan = solved(model, facts)
        plan.prediction.details["deviations"]["social"] = -999
        return plan

    monkeypatch.setattr(GoalAllocation, "plan", too_good)
    [experiment] = [each for each in experiments() if each.name == name]
    assert compare(experiment)["status"] == "DIFFERS"
