"""Stepping from outside gives what a whole run of the SimPy engine gives."""

import numpy as np
import pytest
from hypothesis import given, settings

import greensource
from greensource import InputError
from greensource.policies.plan import Series
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.stepper import Stepper
from tests.builders import ledger, shop
from tests.sim.strategies import scenarios


def stepper_for(tables, rows=3):
    return Stepper(Sampler(greensource.load_scenario(tables).facts, 1, 0, rows))


@given(scenarios())
@settings(max_examples=80)
def test_stepping_an_order_up_to_level_gives_the_rules_costs_period_by_period(tables):
    for supplier in tables["suppliers"].values():
        supplier.pop("sells", None)
    shares = dict.fromkeys(tables["suppliers"], 1 / len(tables["suppliers"]))
    levels = dict.fromkeys(tables["items"], 30)
    tables["policies"] = {"p": {"rule": "order-up-to", "level": levels, "shares": shares}}
    stepper = stepper_for(tables)
    state = stepper.reset()
    costs = []
    while not stepper.done:
        gaps = np.where(state.position < 30 - 1e-7, 30 - state.position, 0)
        costs.append(stepper.step(gaps[:, stepper.offers.item] / len(shares)))
        state = stepper.state()
    whole = ledger(tables, 3, "simpy")
    warm_up = tables["time"]["warm_up"]
    assert not np.any(costs[:warm_up])
    assert np.transpose(costs[warm_up:]) == pytest.approx(whole.series(Series("cost")))
    assert state.emissions == pytest.approx(whole.metrics()["emissions"])
    for name, values in stepper.accounts().metrics().items():
        assert values == pytest.approx(whole.metrics()[name], abs=1e-9), name


def test_open_orders_are_listed_oldest_first_whichever_arrives_first():
    tables = shop(5, supplier={"lead_time": 4}, suppliers={"b": {"lead_time": 1.5}})
    stepper = stepper_for(tables, rows=2)
    stepper.step([[7, 0], [0, 0]])
    stepper.step([[0, 9], [0, 5]])
    state = stepper.state()
    assert state.open_units[:, 0].tolist() == [[7, 9], [5, 0]]
    assert state.open_offers[:, 0].tolist() == [[0, 1], [1, -1]]
    assert state.open_ages[:, 0].tolist() == [[2, 1], [1, 0]]
    assert state.past_demand[:, 0].tolist() == [[10, 10], [10, 10]]
    assert stepper.reset().position.tolist() == [[0], [0]]


def test_wrong_use_is_named():
    stepper = stepper_for(shop(1))
    with pytest.raises(InputError, match=r"shape \(3, 1\)"):
        stepper.step([1, 2])
    with pytest.raises(InputError, match="0 or more"):
        stepper.step([np.nan])
    with pytest.raises(InputError, match="has not ended"):
        stepper.accounts()
    stepper.step([1])
    with pytest.raises(InputError, match="has ended"):
        stepper.step([1])
