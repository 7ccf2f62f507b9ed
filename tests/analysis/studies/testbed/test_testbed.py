import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import greensource
from greensource import InputError, Order
from greensource.analysis.studies.testbed.instances import instances
from greensource.analysis.studies.testbed.measuring import demand_controls
from tests.builders import near
from tests.rebuilding import assert_rebuilds

HERE = greensource.Compute(workers=1)
BY_NAME = {each.name: each for each in instances()}


def studied(*names, **arguments):
    return greensource.testbed("all", instances=names, compute=HERE, **arguments)


def agrees(row, expected):
    """Within two half-widths, which is four standard errors."""
    return abs(row.cost - expected) <= row.ci_high - row.ci_low


def test_the_families_hold_146_valid_scenarios():
    sizes = Counter(each.family for each in BY_NAME.values())
    assert list(sizes.values()) == [56, 48, 6, 24, 12]
    assert sum(not each.is_proven for each in BY_NAME.values()) == 24
    for each in BY_NAME.values():
        assert not greensource.load_scenario(each.tables).notices


@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [
        # The best base stocks, which Zipkin (2008) gives as 4.64 and 10.04.
        ("lost-poisson-L2-p4", {"level": 16}, 4.6386),
        ("lost-geometric-L1-p4", {"level": 12}, 10.0418),
        # The optimal (s, S).
        ("sS-poisson10", {"level": 40, "reorder_point": 6}, 35.0216),
        # By hand: two units bought at 5, and two left at 5.
        ("dual-u4-L2-c5-h5-b495", {"level": 4, "shares.fast": 1}, 20),
    ],
)
def test_rules_cost_what_is_known_of_them(name, options, cost):
    study = studied(name, rule="order-up-to", options=options, precision=0.001)
    [row] = study.tables["gaps"].itertuples()
    assert agrees(row, cost)
    assert row.ci_high - row.cost <= 0.001 * row.cost
    assert row.gap == pytest.approx(row.cost / BY_NAME[name].optimum - 1)


def test_lot_sizing_is_a_total_over_rounded_normal_demand():
    """One order of 170 at the start, against the convolution of SciPy's chances."""
    counts = np.arange(300)
    so_far = np.ones(1)
    expected = 100
    for mean in (20, 40, 60, 40):
        chances = np.diff(stats.norm.cdf(counts + 0.5, mean, mean / 4), prepend=0)
        so_far = np.convolve(so_far, chances)
        left = 170 - np.arange(len(so_far))
        expected += so_far @ np.maximum(left, -10 * left)
    options = {"orders.only": [170, 0, 0, 0]}
    study = studied("lots-scarf-normal", rule="schedule", options=options, replications=20_000)
    assert agrees(study.tables["gaps"].iloc[0], expected)


@pytest.mark.parametrize("name", ["lost-geometric-L4-p9", "dual-u8-L3-c5-h5-b95", "lots-RAND"])
def test_the_control_variates_have_mean_zero(name):
    facts = greensource.load_scenario(BY_NAME[name].tables).facts
    assert near(np.transpose(demand_controls(facts, 1, range(500))), 0)


def test_a_broken_limit_and_a_refusal_are_no_gaps_and_the_rest_goes_on(tmp_path):
    """The fast share of the mean demand of 2 emits 0.4: within 0.5, and beyond 0.25."""
    study = studied(
        "limit-L2-e0.5",
        "limit-L2-e0.25",
        "lost-poisson-L6-p4",
        "dual-u4-L2-c5-h5-b495",
        rule="order-up-to",
        options={"level": 11, "shares": {"slow": 0.8, "fast": 0.2}},
        replications=20,
    )
    gaps = study.tables["gaps"]
    assert list(gaps.status) == [
        "refused",
        "orders parts of units",
        "measured",
        "breaks the emission limit",
    ]
    assert list(gaps.gap.notna()) == [False, True, True, False]
    assert gaps.emissions[3] == pytest.approx(0.4, rel=0.03)
    assert gaps.reference[0] == "best_known"
    assert "slow" in gaps.reason[0]
    assert study.tables["families"].gap.iloc[-1] == gaps.gap[2]
    assert any("breaks the emission limit on limit-L2-e0.25" in each for each in study.findings)
    assert_rebuilds(study, tmp_path)


class FastUpToTheLimit:
    def __init__(self, max_emissions):
        self.limit = max_emissions

    def decide(self, state):
        return [Order("fast", self.limit), Order("slow", max(0, 10 - state.position["part"]))]


class Peeking:
    def decide(self, state):
        return []

    after_demand = decide


def test_a_class_is_given_the_limit_and_may_use_all_of_it():
    row = studied("limit-L2-e0.1", python=FastUpToTheLimit, replications=2).tables["gaps"].iloc[0]
    assert row.emissions == pytest.approx(0.1)
    assert math.isfinite(row.gap)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"python": Peeking}, "after seeing"),
        ({"rule": "order-up-to", "options": {"level": 9, "review": 1.5}}, "after seeing"),
        (
            {"rule": "reorder-point", "options": {"reorder_point": 6, "quantities.only": 30}},
            "after seeing",
        ),
        ({"model": "robust"}, "unknown model"),
        ({"model": "robust-inventory", "options": {"radius": 1}}, "unknown key"),
        ({"model": "robust-inventory", "python": Peeking}, "only one"),
        ({"python": "mine.py"}, "module:Class"),
        ({"python": "no_such_module:Mine"}, "Cannot find"),
        ({"python": Peeking, "instances": ["sS-poisson1"]}, "Did you mean"),
        ({"python": Peeking, "precision": 0}, "precision"),
    ],
)
def test_what_cannot_be_tested_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        greensource.testbed("fixed-cost", **{"instances": ["sS-poisson10"]} | arguments)


def test_the_command_plans_a_model_and_writes_its_gaps(cli):
    arguments = ["--model", "robust-inventory", "--instance", "*scarf", "--replications", 500]
    status, output, _ = cli("testbed", "lot-sizing", *arguments, "--out", "out")
    assert status == 0
    assert "the gap of robust-inventory to the optimum" in output
    gaps = pd.read_csv("out/gaps.csv")
    assert ",".join(gaps.columns[:8]) == "instance,policy,cost,ci_low,ci_high,optimum,gap,seconds"
    # By hand, at mean demand: two orders of 100, and 40 units held for a period after each.
    assert gaps.predicted[0] == pytest.approx(280)
    assert gaps.gap_low[0] > 0
