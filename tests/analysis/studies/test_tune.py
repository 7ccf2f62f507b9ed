"""`tune` against the newsvendor's closed forms, and against cases worked out by hand."""

import pytest
from scipy import stats

import greensource
from greensource import Compute, InputError
from tests.builders import shop
from tests.rebuilding import assert_rebuilds

ALONE = Compute(workers=1)
NORMAL = {
    "demand": {"distribution": "normal", "mean": 100, "sd": 10},
    "holding": {"cost": 1},
    "backlog": {"cost": 9},
}
NEWSVENDOR = shop(1, NORMAL, policy={"rule": "order-up-to", "level": 100})


def chosen(study):
    return study.tables["curve"].query("chosen").iloc[0]


@pytest.mark.parametrize(
    ("goal", "level"),
    [
        ("cost", stats.norm.ppf(0.9, 100, 10)),
        # The CVaR newsvendor orders a weighted mean of two quantiles.
        ("cvar", 0.1 * stats.norm.ppf(0.045, 100, 10) + 0.9 * stats.norm.ppf(0.995, 100, 10)),
    ],
)
def test_tuning_finds_the_newsvendor_level(goal, level):
    study = greensource.tune(NEWSVENDOR, goal=goal, replications=40_000, compute=ALONE)
    # Four standard errors of the 99.5% quantile are 1.0, and the last grid has steps of 0.27.
    assert chosen(study).level == pytest.approx(level, abs=1.15)
    assert study.findings[-1].endswith("lower.")


def test_tuning_meets_a_service_target_at_least_cost(tmp_path):
    item = {"demand": 100, "holding": {"cost": 1}}
    rule = {"rule": "standing-order", "quantities": {"a": 100}}
    tables = shop(1, item, {"purchase": {"cost": 1}}, rule)
    aim = {"goal": "service", "target": 0.85, "replications": 2}
    assert chosen(greensource.tune(tables, **aim)).fill_rate == pytest.approx(0.85, abs=0.001)

    out_of_reach = greensource.tune(tables, vary={"quantities.a": (0, 50)}, **aim)
    names = [warning.partition(":")[0] for warning in out_of_reach.warnings]
    assert names == ["target-missed", "at-the-edge"]
    assert_rebuilds(out_of_reach, tmp_path)


def test_tuning_is_judged_on_paths_that_it_was_not_tuned_on():
    study = greensource.tune(NEWSVENDOR, replications=2)
    results = greensource.run(NEWSVENDOR, settings=study.settings["tuned"], replications=2)
    judged = results.replications()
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
