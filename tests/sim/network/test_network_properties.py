"""What must hold in any network."""

import numpy as np
import pytest
from hypothesis import given, settings

import greensource
from greensource import Compute
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.network.simulator import NetworkSimulator
from tests.networks import CHAIN
from tests.sim.network.strategies import networks


def simulator_of(scenario, start, stop):
    return NetworkSimulator(Sampler(scenario.facts, 3, start, stop))


def assert_identical_flows(scenario):
    simulator = simulator_of(scenario, 0, 3)
    slow, fast = (simulator.flows(scenario.policies["p"], each) for each in ("simpy", "compiled"))
    for name, ours, theirs in zip(slow._fields, slow, fast, strict=True):
        np.testing.assert_array_equal(ours, theirs, err_msg=name)


@given(networks())
@settings(max_examples=80)
def test_both_engines_return_identical_flows(tables):
    assert_identical_flows(greensource.load_scenario(tables))


@given(networks())
@settings(max_examples=25)
def test_products_are_conserved_and_a_replication_is_the_same_in_any_block(tables):
    tables["time"] |= {"warm_up": 0, "basis": "total"}
    scenario = greensource.load_scenario(tables)
    alone, among = (
        simulator_of(scenario, *block).run(scenario.policies["p"], scenario.facts, "compiled")
        for block in ((2, 3), (0, 9))
    )
    metrics = among.metrics()
    for ours, theirs in ((alone.metrics(), metrics), (alone.by_item(), among.by_item())):
        for name, values in theirs.items():
            np.testing.assert_array_equal(ours[name][0], values[2], err_msg=name)
    made = metrics["units_sold"] + metrics["units_unsold"] + metrics["end_in_transit"]
    assert metrics["units_assembled"] == pytest.approx(made, abs=1e-6)
    for name, by_item in among.by_item().items():
        assert by_item.sum(axis=1) == pytest.approx(metrics[name]), name


def test_more_batches_than_there_is_room_for_at_first():
    forges = {f"forge {n}": CHAIN["suppliers"]["forge"] | {"lead_time": n / 40} for n in range(20)}
    rule = {
        "rule": "network",
        "purchases": {name: {"plant": {"frame": {"standard": 0.5}}} for name in forges}
        | {"rims": {"plant": {"wheel": {"standard": 20}}}},
        "deliveries": {"plant": {"town": {"bike": {"standard": 10}}}},
    }
    tables = CHAIN | {
        "suppliers": CHAIN["suppliers"] | forges,
        "lanes": CHAIN["lanes"] | {name: {"plant": {}} for name in forges},
        "policies": {"p": rule},
    }
    scenario = greensource.load_scenario(tables)
    assert_identical_flows(scenario)
    results = greensource.run(scenario, replications=1, compute=Compute("compiled", workers=1))
    # Twenty batches of half a bike wait from n / 40 until the period ends.
    assert results.replications().on_hand[0] == pytest.approx(10 * (1 - 9.5 / 40), rel=1e-5)
    assert results.manifest["engines"] == {"p": "compiled"}
