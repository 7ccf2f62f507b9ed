"""A run with the dynamic programme: the gaps to it, and its table stored and used again."""

import json

import pandas as pd
import pytest

import greensource
from tests.builders import shop

COMPUTE = greensource.Compute(workers=1)


def contest(optimum=(), **tables):
    item = {
        "demand": {"distribution": "poisson", "mean": 4},
        "holding": {"cost": 1},
        "backlog": {"cost": 9},
    }
    supplier = {"capacity": 30, "purchase": {"emissions": 1}}
    policies = {
        "high": {"rule": "order-up-to", "level": 12},
        "late": {"rule": "reorder-point", "reorder_point": 0, "quantities": {"a": 1}},
        "huge": {"rule": "standing-order", "quantities": {"a": 31}},
    }
    programme = {"model": "dynamic-programme", **dict(optimum)}
    worlds = {"busy": {"items": {"x": {"demand": {"mean": 8}}}}}
    return shop(5, item, supplier, programme, policies=policies, worlds=worlds, **tables)


def run(tables, **options):
    return greensource.run(tables, replications=200, compute=COMPUTE, **options)


def test_gaps_are_paired_and_only_given_where_they_are_fair(tmp_path):
    results = run(contest(), out=tmp_path / "out", worlds=["base"])
    gaps = results.gaps.set_index("policy")
    assert gaps.verdict.to_dict() == {
        "p": "optimum",
        "high": "higher",
        "late": "orders after seeing demand",
        "huge": "breaks a stated limit",
    }
    costs = results.replications().pivot(index="replication", columns="policy", values="cost")
    shares = (costs.high - costs.p) / costs.p.mean()
    high = gaps.loc["high"]
    assert high.gap == pytest.approx(shares.mean())
    # The optimum is the baseline too, so the usual comparison has the same paired interval.
    paired = results.comparisons.set_index(["policy", "metric"]).loc["high", "cost"]
    ends = ["ci_low", "ci_high"]
    assert list(high[ends]) == pytest.approx(list(paired[ends] / costs.p.mean()))
    assert gaps.gap[["late", "huge"]].isna().all()
    assert "No gap is given for late, since it orders after seeing demand." in results.findings
    assert "The gap to the optimum" in (tmp_path / "out" / "report.html").read_text()
    pd.testing.assert_frame_equal(greensource.load_results(tmp_path / "out").gaps, results.gaps)

    stored = json.loads((tmp_path / "out" / "policies.json").read_text())["policies"]["p"]
    again = run(contest() | {"policies": {"p": stored["policy"]}}, worlds=["base"])
    assert again.replications().cost.tolist() == costs.p.tolist()


def test_other_worlds_and_inexact_plans_have_no_gaps():
    assert set(run(contest(), policies=["p", "high"]).gaps.world) == {"base"}
    outages = {"o": {"suppliers": ["a"], "rate": 0.1, "length": 1}}
    assert run(contest(outages=outages), policies=["p", "high"], worlds=["base"]).gaps.empty


def test_a_limited_optimum_is_no_yardstick_for_a_policy_that_emits_more():
    # A limit that some table meets exactly, so that the plan is at its bound.
    cleaner = greensource.solve(contest({"max_emissions": 22}), policies=["p"])["p"]
    tables = contest({"max_emissions": cleaner["predicted"]["emissions"]})
    results = run(tables, policies=["p", "high"], worlds=["base"])
    assert results.gaps.verdict.tolist() == ["optimum", "passes the optimum's emission limit"]


def test_todays_order_comes_from_the_table():
    """The newsvendor's level: 7 is the first at which Poisson(4) reaches 90%."""
    sheet = greensource.orders(contest(items={"x": {"initial_stock": 2}}), policy="p")
    assert sheet.tables["orders"].units.tolist() == [5]


def against_the_long_run(supplier, orders):
    """Demand is 1 in each of 40 periods. The stock of 1 on hand lasts for the first."""
    item = {"demand": 1, "initial_stock": 1, "holding": {"cost": 1}, "backlog": {"cost": 50}}
    policies = {"short": {"rule": "schedule", "orders": {"a": orders}}}
    programme = {"model": "dynamic-programme", "long_run": True}
    return run(shop(40, item, {"lead_time": 1, **supplier}, programme, policies=policies))


def test_the_gap_to_a_long_run_optimum_is_on_net_cost():
    """By hand: 40 units at 10, against 39 units and 1 held, with 1 less left at the end."""
    results = against_the_long_run({"purchase": {"cost": 10}}, [2, 0, *[1] * 37, 0])
    short = results.gaps.set_index("policy").loc["short"]
    assert (short.metric, short.gap) == ("net_cost", pytest.approx(1 / 400))
    text = " ".join(results.findings)
    assert "They are on net cost" in text
    assert "The lead of short over p in cost comes from how the run begins or ends" in text


def test_no_gap_is_given_where_net_cost_misses_what_the_ending_saves():
    """The last delivery is saved, and a closing value leaves deliveries out."""
    results = against_the_long_run({"delivery": {"cost": 0.5}}, [*[1] * 39, 0])
    assert results.gaps.set_index("policy").gap.isna()["short"]
    assert any(text.startswith("No gap is given for short") for text in results.findings)
