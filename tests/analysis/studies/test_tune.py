"""`tune` against the newsvendor's closed forms, and against cases worked out by hand."""

import numpy as np
import pytest
from scipy import stats

import greensource
from greensource import Compute, InputError
from greensource.scenarios.overrides import merge
from tests.analysis.studies.run.test_verdicts import finding_with
from tests.builders import case, shop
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
    assert ": lower, with a fill rate of 99." in finding_with(
        study, "Against the policy as written"
    )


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
    assert finding_with(study, "Against the policy as written").endswith("lower.")


def test_tuning_refuses_an_unknown_goal():
    with pytest.raises(InputError, match="Did you mean 'cvar'"):
        greensource.tune(NEWSVENDOR, goal="CVaR95")


def test_a_service_target_is_a_share_of_all_demand():
    study = greensource.tune(
        case("fill-rate-mean-of-ratios"), goal="service", target=0.95, compute=ALONE
    )
    demands = np.arange(1000)
    chances = stats.nbinom.pmf(demands, 1 / 15, 1 / 16)
    # Mean demand is 1. The fill rate's standard error on the tuning paths is 0.002.
    fill_rate = 1 - chances @ np.maximum(demands - chosen(study).level, 0)
    assert fill_rate == pytest.approx(0.95, abs=4 * 0.002)
    assert "- ±" not in " ".join(study.findings)
    assert "with a fill rate of 95% against 88.9%" in finding_with(
        study, "Against the policy as written"
    )


def test_a_range_that_was_not_named_widens():
    settings = {"policies.by-hand.level": 5}
    study = greensource.tune(
        case("tuned-level-stops-at-search-edge"), settings=settings, compute=ALONE
    )
    assert chosen(study).level == pytest.approx(100, abs=0.1)
    assert study.tables["curve"].level.max() > 120
    assert study.warnings == []


def test_the_ending_decides_what_is_tuned_for(tmp_path):
    # A unit costs 20, and owing it costs 9: only a season that ends is better off without it.
    item = NORMAL | {"demand": 100}
    tables = shop(1, item, {"purchase": {"cost": 20}}, {"rule": "order-up-to", "level": 50})

    def tuned(**time):
        return greensource.tune(merge(tables, {"time": time}), replications=2, compute=ALONE)

    continues = tuned(ending="continue")
    assert (chosen(continues).level, chosen(continues).net_cost) == (100, 2000)
    stops = tuned(ending="stop")
    assert chosen(stops).level == 0
    assert not any("time.ending" in finding for finding in stops.findings)
    unstated = tuned()
    assert chosen(unstated).level == 0
    assert "level = 100 instead, whose net cost is 900 lower" in finding_with(
        unstated, "Counting the stock"
    )
    assert "time.ending" in finding_with(unstated, "Counting the stock")
    assert_rebuilds(unstated, tmp_path)


def test_a_setting_that_keeps_the_store_is_preferred():
    item = NORMAL | {"demand": [100, 50], "max_stock": 25}
    tables = shop(2, item, policy={"rule": "order-up-to", "level": 100})
    study = greensource.tune(tables, replications=2, compute=ALONE)
    assert chosen(study).level == 75
    assert (
        "level = 100, with a fill rate of 100% against 83.3%, but there it overfills"
        in finding_with(study, "It would do better")
    )


def test_it_says_so_if_no_setting_keeps_the_limits():
    item = NORMAL | {"unmet": "lost", "shortage": {"cost": 9}}
    tables = shop(2, item, {"min_order": 500}, {"rule": "order-up-to", "level": 100})
    study = greensource.tune(tables, replications=50, compute=ALONE)
    assert study.findings[0].startswith("No setting of p was found that buys within")
    assert "orders less than a supplier's minimum in 100% of runs" in study.findings[0]
