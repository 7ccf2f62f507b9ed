"""Stress tests, against arithmetic, the normal law and Sobol indices in closed form."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import greensource
from greensource import Compute
from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.studies.stress.breaking_points import _RESOLUTION, breaking_points
from greensource.analysis.studies.stress.checks import Checks, UserLimit
from greensource.analysis.studies.stress.joint_sample import inputs_among, joint_sample
from greensource.analysis.studies.stress.sensitivity import sobol
from greensource.analysis.studies.stress.standard_shocks import StandardShocks
from greensource.analysis.studies.stress.trials import Trial, TrialRunner
from greensource.policies.metrics import KEY_METRICS
from tests.builders import shop
from tests.rebuilding import assert_folder_rebuilds

ALONE = Compute(workers=1)
NORMAL = {
    "demand": {"distribution": "normal", "mean": 100, "sd": 10},
    "holding": {"cost": 1},
    "backlog": {"cost": 9},
}
NEWSVENDOR = shop(1, NORMAL, policy={"rule": "order-up-to", "level": 100})


def runner_and_shocks(tables, replications):
    scenario = greensource.load_scenario(tables)
    case = Case(scenario.facts, scenario.facts, make_plans(scenario))
    runner = TrialRunner(case, replications, 1, Backend(ALONE), KEY_METRICS)
    return runner, {shock.name: shock for shock in StandardShocks(case.world).on_quantities()}


def breaking_point(tables, shock, replications, *limits):
    runner, shocks = runner_and_shocks(tables, replications)
    [unshocked] = evaluate([runner.case], replications, 1, runner.backend)
    checks = Checks(runner.case, unshocked, [UserLimit.parse(text) for text in limits], 0.05)
    return breaking_points(runner, [shocks[shock]], checks).iloc[-1]


def test_a_limit_breaks_where_arithmetic_says():
    tables = shop(1, {"demand": 100}, policy={"rule": "standing-order", "quantities": {"a": 120}})
    found = breaking_point(tables, "demand up", 2, "fill_rate >= 96%")
    assert found.ci_low <= 120 / 96 - 1 <= found.breaking_point <= 1.01 * 0.25
    assert found.fails == "fill_rate >= 0.96"
    assert math.isinf(breaking_point(tables, "demand down", 2, "fill_rate >= 96%").breaking_point)


def test_a_promise_breaks_where_the_normal_law_says():
    # 100 are ordered. Stock passes 30 when s * demand < 70: in 5% of runs at s = 70 / 83.55.
    found = breaking_point(
        shop(1, NORMAL | {"max_stock": 30}, policy={"model": "robust-inventory"}),
        "demand down",
        20_000,
    )
    assert (
        found.ci_low
        <= 1 - 70 / stats.norm.ppf(0.05, 100, 10)
        <= found.ci_high
        < found.ci_low + 0.02
    )


def test_sobol_indices_of_a_product_and_a_sum():
    # cost = 10 A + B C, with A and B uniform on [0.9, 1.1] and C on [0.5, 2], all times 10.
    tables = shop(
        1, supplier={"purchase": {"cost": 10, "emissions": 1}}, carbon={"regime": "tax", "price": 1}
    )
    runner, shocks = runner_and_shocks(tables, 1)
    names = ("purchase prices up", "emission factors up", "carbon price up", "demand up")
    found = sobol(joint_sample(runner, inputs_among([shocks[name] for name in names]), 256))
    narrow, wide = 0.2**2 / 12, 1.5**2 / 12
    alone, both = np.array([100 * narrow, narrow * 1.25**2, wide, 0]), narrow * wide
    variance = alone.sum() + both
    assert found.first_order.tolist() == pytest.approx(alone / variance, abs=0.01)
    assert found.total.tolist() == pytest.approx(
        (alone + both * np.array([0, 1, 1, 0])) / variance, abs=0.01
    )


def test_every_shock_is_no_change_at_size_zero_and_a_change_beyond():
    runner, shocks = runner_and_shocks("phones", 50)
    shocks["outage"] = StandardShocks(runner.case.world).outage(["wistron"])
    [unshocked] = runner.run([Trial({})])
    for name, shock in shocks.items():
        faint, strong = runner.run([Trial({shock: 1e-12}), Trial({shock: shock.largest})])
        assert faint["robust"].metrics["cost"] == pytest.approx(
            unshocked["robust"].metrics["cost"]
        ), name
        assert (
            strong["robust"].metrics["cost"].mean() > unshocked["robust"].metrics["cost"].mean()
        ), name


def search_roughly(monkeypatch):
    """Breaking points from the ends of the grid and one halving. Tests above check their places."""
    module = "greensource.analysis.studies.stress.breaking_points"
    monkeypatch.setattr(f"{module}._FIRST_SHARES", (1 / 4, 1.0))
    monkeypatch.setattr(f"{module}._RESOLUTION", dict.fromkeys(_RESOLUTION, 0.6))
    monkeypatch.setattr(f"{module}.FINEST_SHARE", 1 / 8)


@pytest.fixture
def rough_search(monkeypatch):
    search_roughly(monkeypatch)


def first_items(count, folder):
    """The settings that cut the example portfolio down to its first few items."""
    tables = greensource.load_scenario("portfolio").folder / "portfolio"
    kept = pd.read_csv(tables / "items.csv", dtype=str, comment="#").iloc[:count, 0]
    settings = {"policies.by-hand.level": dict.fromkeys(kept, 300)}
    for key, name in {"item": "items", "order": "open-orders"}.items():
        rows = pd.read_csv(tables / f"{name}.csv", dtype=str, comment="#")
        rows[rows[kept.name].isin(kept)].to_csv(folder / f"{name}.csv", index=False)
        settings[f"{key}_table.file"] = str(folder / f"{name}.csv")
    return settings


# The command line's test below takes phones, and phones-ahp has the same facts.
@pytest.mark.parametrize(
    "example", [each for each in greensource.list_examples() if not each.startswith("phones")]
)
@pytest.mark.slow
def test_stress_works_on_every_example(example, rough_search, tmp_path, monkeypatch):
    names = list(greensource.load_scenario(example).policies)
    brief = {
        "splitting": {"time.horizon": 2, "time.step": 0.001},
        "portfolio": {"time.horizon": 3},
        "limestone": {"time.horizon": 8},
    }.get(example, {})
    if example == "portfolio":
        brief |= first_items(6, tmp_path)
        # So few items must still be shocked in turn, as a large world is.
        monkeypatch.setattr("greensource.analysis.studies.stress.trials._MOST_QUANTITIES_SENT", 0)
    study = greensource.stress(
        example, policies=names[-1:], settings=brief, replications=4, samples=4, compute=ALONE
    )
    shocks = study.tables["shocks"]
    assert {"demand up", "purchase prices up"} < set(shocks.shock)
    assert np.isfinite(shocks.change).all()
    assert shocks.change.abs().max() > 0
    assert "nan" not in " ".join(study.findings).split()
    # One buyer's figures are drawn in the next test, and are slow.
    if example in ("network", "portfolio"):
        assert all(figure.axes for figure in study.figures.values())


@pytest.mark.slow
def test_a_stress_test_from_the_command_line(cli, tmp_path, rough_search):
    status, output, _ = cli(
        "stress",
        "phones",
        "--limit",
        "cost_cvar95<=3e6",
        "--samples",
        4,
        "--replications",
        20,
        "--out",
        "s",
    )
    assert status == 0
    assert 'With no shock at all, robust fails on "cost_cvar95 <= 3,000,000"' in output
    assert set(pd.read_csv("s/worst_runs.csv").query("policy == 'robust'").run) == {
        "median run",
        "worst sampled run",
        "worst case of its set",
    }
    assert_folder_rebuilds(tmp_path / "s")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stress phones --limit cost", "is not a limit"),
        ("stress phones --limit cots<=5", "Did you mean 'cost'?"),
        ("stress phones --samples 100", "power of two"),
        ("tune phones --for service", "needs a target"),
        ("tune phones --vary demand_radius=1", "LOW:HIGH"),
        ("tune phones --vary demand_radios=0:1", "Did you mean 'demand_radius'?"),
    ],
)
def test_bad_requests(cli, arguments, message):
    status, _, errors = cli(*arguments.split())
    assert status == 2
    assert message in errors


def test_ranks_that_cannot_be_told_apart():
    rules = {
        name: {"rule": "order-up-to", "level": level}
        for name, level in {"q": 113, "twin": 113, "far": 160}.items()
    }
    results = greensource.run(NEWSVENDOR | {"policies": NEWSVENDOR["policies"] | rules})
    ranks = results.ranking.query("metric == 'cost'")
    assert ranks[["policy", "best_rank", "worst_rank"]].to_numpy().tolist() == [
        ["q", 1, 2],
        ["twin", 1, 2],
        ["p", 3, 3],
        ["far", 4, 4],
    ]
    assert results.findings[0].startswith("No clear winner: q and twin tie.")
    assert "q and twin cannot be told apart on cost" in results.findings[0]


def test_a_shock_that_bites_at_once_has_its_share_of_the_variation():
    # Any delay loses the one period's sales: 1,000 half the time, against 10 +- 1 of purchases.
    item = {"unmet": "lost", "shortage": {"cost": 100}}
    runner, shocks = runner_and_shocks(shop(1, item, {"purchase": {"cost": 1}}), 1)
    [unshocked] = evaluate([runner.case], 1, 1, runner.backend)
    inputs = inputs_among([shocks["lead times longer"], shocks["purchase prices up"]])
    sample = joint_sample(runner, inputs, 32, Checks(runner.case, unshocked, [], 0.05))
    delay, prices = sobol(sample).total
    assert delay > 0.5 > 0.01 > prices
