"""Which breaches rule a policy out. The shares are counted by hand."""

import numpy as np
import pytest

import greensource
from greensource.analysis.stats.breaches import breaches, broken_limits
from greensource.policies.metrics import BREACHES
from tests.builders import shop


def runs(metric, broken):
    """A hundred runs, of which so many break a limit twice."""
    metrics = {name: np.zeros(100) for name in BREACHES}
    metrics[metric][:broken] = 2
    return metrics


def facts(min_order=20):
    return greensource.load_scenario(shop(supplier={"min_order": min_order})).facts


def names(found):
    return [breach.limit.name for breach in found]


@pytest.mark.parametrize(
    ("metric", "name"), [("min_order_breaches", "minimum order"), ("capacity_breaches", "capacity")]
)
def test_an_order_that_breaks_a_known_limit_rules_out_however_rare(metric, name):
    assert names(broken_limits(runs(metric, 1), facts())) == [name]
    assert broken_limits(runs(metric, 0), facts()) == []


@pytest.mark.parametrize(
    ("metric", "planned", "met", "name"),
    [
        ("stock_breaches", 20, 20, "store"),
        ("min_order_breaches", 20, 30, "raised minimum order"),
        (
            "min_order_breaches",
            20,
            {"distribution": "uniform", "mean": 20, "shift": 5},
            "random minimum order",
        ),
    ],
)
def test_a_limit_missed_by_chance_is_tolerated_in_five_runs_of_a_hundred(
    metric, planned, met, name
):
    [tolerated] = breaches(runs(metric, 5), facts(planned), facts(met))
    assert (tolerated.share, tolerated.rules_out) == (0.05, False)
    assert names(broken_limits(runs(metric, 6), facts(planned), facts(met))) == [name]
