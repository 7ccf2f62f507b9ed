"""Weeks of cover: every order by hand."""

import numpy as np
import pandas as pd
import pytest

from greensource import InputError, load_scenario, orders, solve
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator


def buyer(demand, offers=None, item=None, **options):
    return {
        "format": 1,
        "time": {"unit": "week", "horizon": 4, "start": "2024-02-05"},
        "items": {"bolt": {"demand": demand, **(item or {})}},
        "suppliers": offers or {"acme": {"lead_time": 1}},
        "policies": {"cover": {"rule": "weeks-of-cover", **options}},
    }


def sheet(scenario):
    lines = orders(scenario).tables["orders"]
    return dict(zip(lines.supplier, lines.units, strict=True))


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_the_average_moves_from_the_past_into_the_run(engine):
    """Averages of 5, 8, 15 and 25 give levels of 15, 24, 45 and 75."""
    scenario = load_scenario(buyer([10, 20, 30, 40], window=2, past_demand=[99, 4, 6]))
    simulator = BuyerSimulator(Sampler(scenario.facts, 0, 0, 1))
    flows = simulator.flows(scenario.policies["cover"], scenario.facts, engine)
    np.testing.assert_allclose(flows.ordered[0, 0], [15, 24 - 5, 45 - 4, 75 - 15])


def test_the_past_is_what_the_file_records_before_the_start(tmp_path):
    weeks = pd.date_range("2024-01-01", periods=7, freq="7D")
    sales = pd.DataFrame({"week": weeks, "units": [50, 50, 3, 4, 8, 900, 900]})
    sales.to_csv(tmp_path / "sales.csv", index=False)
    demand = {"distribution": "fitted", "file": str(tmp_path / "sales.csv"), "scale": 2}
    scenario = buyer(demand, item={"initial_stock": 7}, window=3, cover=2.5)
    assert sheet(scenario) == {"acme": 2.5 * 10 - 7}
    rule = solve(scenario)["cover"]["policy"]
    assert rule["past_demand"] == {"bolt": [6, 8, 16]}
    assert sheet(scenario | {"policies": {"pasted": rule}}) == {"acme": 18}
    longer = load_scenario(scenario).with_settings({"policies.cover.window": 4})
    assert sheet(longer) == {"acme": 2.5 * 32.5 - 7}


SUPPLIERS = {
    "dear": {"purchase": {"cost": 9}, "min_order": 20},
    "cheap": {"purchase": {"cost": 2}, "lead_time": 3, "capacity": 40, "pack_size": 12},
    "shut": {"purchase": {"cost": 1}, "capacity": 0},
}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        # Five weeks of 10: three packs fit the capacity, and the 14 left are raised to a minimum.
        ({}, {"cheap": 36, "dear": 20}),
        ({"margin": -1}, {"cheap": 24}),
        ({"suppliers": ["dear"], "review": 2}, {"dear": 30}),
        # The lead time is 1.5 on average, so each gets half of 55.
        ({"shares": {"cheap": 0.5, "dear": 0.5}, "margin": 4}, {"cheap": 36, "dear": 27.5}),
    ],
)
def test_several_suppliers_keep_their_terms(options, expected):
    assert sheet(buyer(10, SUPPLIERS, **options)) == expected


def test_an_item_that_seldom_sells_is_not_stocked():
    assert sheet(buyer(0.1, item={"whole_units": True})) == {}
    assert sheet(buyer(0.2, item={"whole_units": True})) == {"acme": 1}


def test_slips_are_named():
    with pytest.raises(InputError, match="both cover and margin"):
        load_scenario(buyer(10, cover=3, margin=1))
    with pytest.raises(InputError, match='write rule = "weeks-of-cover"'):
        load_scenario(buyer(10) | {"policies": {"cover": {"model": "weeks-of-cover"}}})
