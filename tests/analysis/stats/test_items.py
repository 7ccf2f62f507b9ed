"""The items' intervals, all at once, against those of `estimates` for one figure at a time."""

import numpy as np
import pytest

from greensource.analysis.stats import estimates
from greensource.analysis.stats.items import item_estimates
from greensource.sim.item_moments import ItemMoments

RUNS = 40


@pytest.mark.parametrize("short_runs", [0, 1, 3, 20])
def test_service_has_the_interval_of_a_single_item(short_runs):
    demand = np.full(RUNS, 10.0)
    short = np.zeros(RUNS)
    short[:short_runs] = 4
    found = item_estimates(
        ItemMoments.of({"demand": demand[:, None], "units_short": short[:, None]})
    )
    units = estimates.mean(short)
    expected = {
        "fill_rate": estimates.service_level(estimates.mean(1 - short / demand), RUNS),
        "units_short": units if short_runs else estimates.never_failed(units, RUNS, whole=10),
    }
    for name, each in expected.items():
        assert found[name].of_item(0) == pytest.approx((each.value, each.low, each.high))
