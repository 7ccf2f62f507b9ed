import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import greensource
from greensource import Compute, InputError
from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.studies.stress.breaking_points import BreakingPoints, UserLimit
from greensource.analysis.studies.stress.sensitivity import sobol
from greensource.analysis.studies.stress.shocks import ShockedWorlds
from greensource.analysis.studies.stress.trials import Bench
from tests.builders import shop

ALONE = Compute(workers=1)
NORMAL = {
    "demand": {"distribution": "normal", "mean": 100, "sd": 10},
    "holding": {"cost": 1},
    "backlog": {"cost": 9},
}
NEWSVENDOR = shop(1, NORMAL, policy={"rule": "order-up-to", "level": 100})


def bench(tables, replications):
    scenario = greensource.load_scenario(tables)
    case = Case(scenario.facts, scenario.facts, make_plans(scenario))
    ready = Bench(
        case, ShockedWorlds(case.world), replications, 1, Backend(ALONE), ("cost", "fill_rate")
    )
    return ready, {shock.name: shock for shock in ready.worlds.standard()}


def breaking_point(tables, shock, replications, *limits):
    ready, shocks = bench(tables, replications)
    [calm] = evaluate([ready.case], replications, 1, ready.backend)
    return (
        BreakingPoints(ready, calm, [UserLimit.parse(x) for x in limits], 0.05)
        .search([shocks[shock]])
        .iloc[-1]
    )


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
    ready, shocks = bench(tables, 2)
    names = ("purchase prices up", "emission factors up", "carbon price up", "demand up")
    found = sobol(ready, [shocks[name] for name in names], 256, 1)
    narrow, wide = 0.2**2 / 12, 1.5**2 / 12
    alone, both = np.array([100 * narrow, narrow * 1.25**2, wide, 0]), narrow * wide
    variance = alone.sum() + both
    assert found.first_order.tolist() == pytest.approx(alone / variance, abs=0.01)
    assert found.total.tolist() == pytest.approx(
        (alone + both * np.array([0, 1, 1, 0])) / variance, abs=0.01
    )


def test_every_shock_is_no_change_at_size_zero_and_a_change_beyond():
    ready, shocks = bench("phones", 50)
    shocks["outage"] = ready.worlds.outage(["wistron"])
    [calm] = ready.run([({}, None)])
    for name, shock in shocks.items():
        faint, strong = ready.run([({shock: 1e-12}, None), ({shock: shock.most}, None)])
        assert faint["robust"].metrics["cost"] == pytest.approx(calm["robust"].metrics["cost"]), (
            name
        )
        assert strong["robust"].metrics["cost"].mean() > calm["robust"].metrics["cost"].mean(), name


@pytest.mark.parametrize("example", greensource.list_examples())
def test_stress_works_on_every_example(example):
    names = list(greensource.load_scenario(example).policies)
    brief = {"time.horizon": 2, "time.step": 0.001} if example == "splitting" else {}
    study = greensource.stress(
        example, policies=names[-1:], settings=brief, replications=4, samples=4, compute=ALONE
    )
    shocks = study.tables["shocks"]
    assert {"demand up", "purchase prices up"} < set(shocks.shock)
    assert np.isfinite(shocks.change).all()
    assert shocks.change.abs().max() > 0
    assert "nan" not in " ".join(study.findings).split()


def test_a_stress_test_from_the_command_line(cli):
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
    assert 'With no shock at all, it fails on "cost_cvar95 <= 3,000,000"' in output
    assert set(pd.read_csv("s/worst_runs.csv").query("policy == 'robust'").run) == {
        "median run",
        "worst sampled run",
        "worst case of its set",
    }


def test_a_sweep_of_the_cap_gives_table_15():
    table = greensource.sweep(
        "phones", {"carbon.cap": [29000, 35000]}, policies=["robust"], replications=5
    ).tables["sweep"]
    costs = table.query("metric == 'cost'")
    assert costs.predicted.tolist() == pytest.approx([3_830_510, 3_815_510], rel=5e-5)
    # On common random numbers, the cap is all that differs.
    assert costs["mean"].diff().iloc[-1] == pytest.approx(-6000 * 2.5)


@pytest.mark.parametrize(("hold", "costs"), [(False, [0, 0]), (True, [0, 45])])
def test_a_sweep_plans_again_or_holds_the_policy(hold, costs):
    tables = shop(1, NORMAL | {"demand": 10}, policy={"model": "robust-inventory"})
    table = greensource.sweep(
        tables, {"items.x.demand": [10, 15]}, hold=hold, replications=2
    ).tables["sweep"]
    assert table.query("metric == 'cost'")["mean"].tolist() == costs


def test_a_sweep_survives_an_infeasible_point(cli):
    status, _, errors = cli(
        "sweep",
        "phones",
        "--vary",
        "items.phone.initial_stock=0:90000:2",
        "--vary",
        "carbon.regime=tax,none",
        "--replications",
        5,
        "--out",
        "s",
    )
    assert status == 0
    assert "nominal has no plan at 2 points" in errors
    assert set(pd.read_csv("s/sweep.csv")["carbon.regime"]) == {"tax", "none"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep phones --vary carbon.cap=1:9:1e9 --vary carbon.price=1,2", "2,000,000,000 points"),
        ("sweep phones --vary carbon.cap=1:9:2000 --replications 10000", "40,000,000 runs"),
        ("sweep phones --vary carbon.cpa=1,2", "Did you mean 'cap'?"),
        ("sweep phones --vary carbon.cap", "equals sign"),
        ("sweep phones --vary policies.robust.emission_budget=1,2 --hold", "held fixed"),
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


def chosen(study):
    return study.tables["curve"].query("chosen").iloc[0]


@pytest.mark.parametrize(
    ("goal", "level"),
    [
        ({"goal": "cost"}, stats.norm.ppf(0.9, 100, 10)),
        # The CVaR newsvendor orders a weighted mean of two quantiles.
        (
            {"goal": "cvar"},
            0.1 * stats.norm.ppf(0.045, 100, 10) + 0.9 * stats.norm.ppf(0.995, 100, 10),
        ),
    ],
)
def test_tuning_finds_the_newsvendor_level(goal, level):
    study = greensource.tune(NEWSVENDOR, replications=40_000, compute=ALONE, **goal)
    # Four standard errors of the 99.5% quantile are 1.0, and the last grid has steps of 0.27.
    assert chosen(study).level == pytest.approx(level, abs=1.15)
    assert study.findings[-1].endswith("lower.")


def test_tuning_meets_a_service_target_at_least_cost():
    item = {"demand": 100, "holding": {"cost": 1}}
    tables = shop(
        1, item, {"purchase": {"cost": 1}}, {"rule": "standing-order", "quantities": {"a": 100}}
    )
    assert chosen(
        greensource.tune(tables, goal="service", target=0.85, replications=2)
    ).fill_rate == pytest.approx(0.85, abs=0.001)
    assert (
        "target-missed"
        in greensource.tune(
            tables, vary={"quantities.a": (0, 50)}, goal="service", target=0.85, replications=2
        ).warnings[0]
    )


def test_tuning_is_judged_on_paths_that_it_was_not_tuned_on():
    study = greensource.tune(NEWSVENDOR, replications=2)
    judged = greensource.run(
        NEWSVENDOR, settings=study.settings["tuned"], replications=2
    ).replications()
    assert chosen(study).cost == pytest.approx(judged.cost.mean())
    # Had it seen these two demands, it would have stocked the larger.
    assert abs(chosen(study).level - judged.demand.max()) > 1


def test_a_model_with_no_robustness_option_has_its_rule_tuned():
    item = NORMAL | {"shortage": {"cost": 20}}
    tables = shop(9, item, {"lead_time": 1}, {"model": "order-splitting"}, ordering={"cost": 99})
    study = greensource.tune(tables, replications=200)
    assert list(study.settings["tuned"]) == ["policies.p.reorder_point"]
    assert study.findings[-1].endswith("lower.")


def test_tuning_refuses_an_unknown_goal():
    with pytest.raises(InputError, match="Did you mean 'cvar'"):
        greensource.tune(NEWSVENDOR, goal="CVaR95")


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
    assert "q (which cannot be told apart from twin)" in results.findings[0]
