"""Verdicts that must hold. Nothing is random unless a test says so, and figures are by hand."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import greensource
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.run.tables import ranking_table
from tests.builders import case, shop

ALONE = greensource.Compute(workers=1)


def ordering(**quantities):
    return {"rule": "standing-order", "quantities": quantities}


def run(tables, replications=2, **options):
    return greensource.run(tables, replications=replications, compute=ALONE, **options)


def finding_with(results, words):
    [finding] = [each for each in results.findings if words in each]
    return finding


def two_suppliers(cheap, policies=4):
    """A demand of 10, which p buys at 2, "thrifty" at 1 from the supplier `cheap`, and so on."""
    tables = shop(1, supplier={"purchase": {"cost": 2}})
    tables["suppliers"]["cheap"] = {"purchase": {"cost": 1}} | cheap
    rivals = {"thrifty": ordering(cheap=10), "more": ordering(a=11), "most": ordering(a=12)}
    tables["policies"] |= dict(list(rivals.items())[: policies - 1])
    return tables


def unbought(ending=None):
    """The plan "late" ends with 10 units in backlog, which are worth 30; p pays 60 in all."""
    tables = shop(2, {"backlog": {"cost": 1}}, {"purchase": {"cost": 3, "emissions": 1}})
    tables["policies"]["late"] = {"rule": "schedule", "orders": {"a": [10, 0]}}
    if ending:
        tables["time"]["ending"] = ending
    return tables


def test_an_open_ending_gives_both_figures_where_they_disagree():
    finding = finding_with(run(case("ending-favours-unbought-backlog")), "49.9% lower cost")
    assert "800 more units unbought" in finding
    assert "16.6% higher cost (2,000, not -6,000)" in finding
    assert "no clear difference in emissions (0, not -800)" in finding
    assert "time.ending" in finding


@pytest.mark.parametrize(
    ("ending", "verdict"),
    [("continue", "16.7% higher net cost (10)"), ("stop", "lower cost (-20)")],
)
def test_a_stated_ending_gives_one_figure(ending, verdict):
    assert "time.ending" not in finding_with(run(unbought(ending)), verdict)


def test_a_winner_that_the_net_figure_would_unseat_is_told_with_both():
    tables = unbought()
    tables["items"]["x"]["holding"] = {"cost": 1}
    tables["policies"] |= {"more": ordering(a=11), "most": ordering(a=12)}
    finding = finding_with(run(tables), "the best cost is that of late")
    assert "p leads: the cost of late would be 70, not 40, and that of p 60 as before" in finding


@pytest.mark.parametrize(
    ("terms", "limit", "why"),
    [
        ({"min_order": 11}, "minimum order", "less than a supplier's minimum in 100% of runs"),
        ({"capacity": 9}, "capacity", "more of an item than a supplier offers"),
        ({"capacity": 0}, "capacity", "more of an item than a supplier offers"),
    ],
)
def test_a_policy_that_breaks_a_limit_is_never_best(terms, limit, why):
    results = run(two_suppliers(terms), regret=True)
    ranks = results.ranking.query("metric == 'cost'")
    assert ranks.policy.tolist() == ["p", "more", "most", "thrifty"]
    assert ranks.breaks.tolist() == ["nothing"] * 3 + [limit]
    assert results.ranking.query("policy == 'thrifty'").best_rank.min() == 4
    assert results.findings[0].startswith("Choose p. Against the next best that keeps the stated")
    assert finding_with(results, "keep the stated limits is that of p: 20")
    assert "; p has the least regret" in finding_with(results, "hindsight")
    assert why in finding_with(results, "thrifty is ruled out")


def test_no_winner_is_named_where_every_policy_breaks_a_limit():
    tables = two_suppliers({"min_order": 11}, policies=2)
    tables["worlds"] = {"strict": {"suppliers": {"a": {"min_order": 11}}}}
    results = run(tables)
    assert "no fair contest, as thrifty breaks" in finding_with(results, "50% lower cost")
    finding = finding_with(results, "strict world, every policy breaks a stated limit, so none is")
    assert "raised unannounced" in finding
    assert results.ranking.query("world == 'strict'").best_rank.min() == 2


def test_a_folder_from_before_the_table_of_breaches_names_an_allowed_winner(tmp_path):
    stored = Path(__file__).parents[3] / "formats" / "1" / "results"
    folder = shutil.copytree(stored, tmp_path / "results")
    first = pd.read_csv(folder / "ranking.csv").policy[0]
    summary = pd.read_csv(folder / "summary.csv")
    summary.loc[(summary.policy == first) & (summary.metric == "min_order_breaches"), "mean"] = 1
    summary.to_csv(folder / "summary.csv", index=False)
    results = greensource.load_results(folder)
    assert "minimum" in finding_with(results, f"{first} is ruled out")
    assert ranking_table(RunLookup(results), "base").policy.iloc[-1] == first


def test_a_saving_is_told_with_its_service():
    tables = shop(1, {"demand": 1000}, {"purchase": {"cost": 1}}, ordering(a=990))
    tables["policies"] |= {"lean": ordering(a=945), "close": ordering(a=989)}
    results = run(tables)
    assert "lean fills 94.5% of demand, against 99% for p" in finding_with(results, "gives lean")
    assert "fills" not in finding_with(results, "gives close")


def test_an_item_that_the_fill_rate_hides_is_named():
    finding = finding_with(run(case("fill-rate-hides-an-item")), "motor")
    assert "99.95% of all demand, but only 0% for motor" in finding


def test_many_badly_served_items_take_few_words():
    items = {f"part{number}": {"demand": 1} for number in range(40)}
    tables = shop(1, {"demand": 1000}, items=items)
    tables["policies"]["p"] = {
        "rule": "order-up-to",
        "level": dict.fromkeys(items, 0) | {"x": 1000},
    }
    finding = finding_with(run(tables), "40 items badly")
    assert finding.count("part") == 3


def test_no_winner_is_sure_without_an_interval():
    assert "p (which leads on too few runs to be sure)" in " ".join(
        run(two_suppliers({"min_order": 11}), replications=1).findings
    )


class Watchful:
    def decide(self, state):
        return {}

    def after_demand(self, state):
        return {}


@pytest.mark.parametrize(("step", "warned"), [(1, True), (0.01, False)])
def test_a_comparison_that_mixes_timings_says_so(step, warned):
    tables = shop(1, time={"step": step})
    tables["policies"]["watch"] = {
        "rule": "reorder-point",
        "reorder_point": 5,
        "quantities": {"a": 10},
    }
    warnings = " ".join(run(tables, custom_policies={"mine": Watchful}).warnings)
    assert ("after demand (watch and mine) with ordering before it (p)" in warnings) == warned


def test_the_robust_plan_of_phones_costs_the_same_only_by_leaving_phones_unbought():
    # The plans buy 463,874 and 455,280 phones, and each one unbought is worth about 6.7.
    results = run("phones", replications=500, worlds=["base"])
    finding = finding_with(results, "no clear difference in cost")
    assert "8,594 more units unbought" in finding
    assert "higher cost" in finding
    gaps = results.comparisons.set_index("metric").difference
    assert gaps["net_cost"] - gaps["cost"] == pytest.approx(8594 * 6.7, rel=0.01)
