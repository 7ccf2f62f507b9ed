"""An episode is a replication of `run`, whose accounts on the SimPy engine are the reference."""

import copy
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import vector
from hypothesis import given, settings
from hypothesis.strategies import sampled_from

import greensource
from greensource import Compute, InputError, make_env, make_vector_env
from greensource.policies.rules import FactoryRule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator
from tests.builders import figure, shop
from tests.networks import chain
from tests.sim.strategies import scenarios

ITEM = {
    "demand": {"distribution": "gamma", "mean": 10, "sd": 4},
    "holding": {"cost": 1},
    "backlog": {"cost": 9},
}
SHOP = shop(5, ITEM, {"lead_time": 1, "purchase": {"cost": 2}})
MARKET = {"cap": 4, "price": {"distribution": "gamma", "mean": 2, "sd": 1}}
REGIMES = [
    {"regime": "tax", "price": MARKET["price"]},
    {"regime": "penalty", "settle": "period", **MARKET},
    {"regime": "cap-and-trade", "settle": "horizon", "sell_price": 1, **MARKET},
    {"regime": "cap-and-trade", "settle": "period", "banking": True, **MARKET},
    {"regime": "penalty", "settle": "period", "banking": True, **MARKET},
]


def erratic(offers):
    """An agent whose every action depends on all that it sees."""
    return lambda seen: np.sin(seen.astype(float).sum(axis=-1, keepdims=True) + np.arange(offers))


def returns(env, agent, **reset):
    seen, _ = env.reset(**reset)
    total = 0
    ended = False
    while not np.all(ended):
        assert seen in env.observation_space
        seen, rewards, ended, _, info = env.step(agent(seen))
        total += rewards
    return total, info


@given(
    scenarios(),
    sampled_from(REGIMES),
    sampled_from([{}, {"ending": "stop"}, {"ending": "continue"}]),
    sampled_from(["total", "rate"]),
)
@settings(max_examples=30)
def test_rewards_add_up_to_minus_the_cost_that_is_judged(tables, carbon, ending, basis):
    tables["suppliers"]["a"].pop("sells", None)
    tables["suppliers"]["a"]["freight"] = {"emissions": 0.5}
    tables["carbon"] = carbon
    tables["time"] |= ending | {"basis": basis}
    envs = make_vector_env(tables, 2)
    agent = erratic(len(envs.offers))
    total, _ = returns(envs, agent, seed=5, options={"replication": 1})
    facts = greensource.load_scenario(tables).facts
    rule = FactoryRule.of(envs.as_policy(agent))
    metrics = BuyerSimulator(Sampler(facts, 5, 1, 3)).run(rule, facts, "simpy").metrics()
    judged = "net_cost" if facts.time.ending == "continue" else "cost"
    assert -total == pytest.approx(metrics[judged], abs=1e-8)
    assert envs.metrics()["fill_rate"] == pytest.approx(metrics["fill_rate"])
    assert not np.any(metrics.get("pack_breaches", 0) + metrics["min_order_breaches"])


def test_one_environment_replays_the_paths_of_run_only_when_asked():
    env = make_env(SHOP)
    agent = erratic(1)
    custom = {"agent": env.as_policy(agent)}
    results = greensource.run(SHOP, replications=3, policies=["agent"], custom_policies=custom)
    costs = results.replications().cost.tolist()
    for replication, cost in enumerate(costs):
        total, info = returns(env, agent, options={"replication": replication})
        assert [-total, info["cost"]] == pytest.approx([cost, cost])
    trained, _ = returns(make_vector_env(SHOP, 3), agent, seed=results.manifest["seed"])
    assert not np.isclose(-trained[:, None], costs).any()


def test_where_the_business_continues_stock_is_paid_for_as_it_is_used():
    """By hand: each period uses 10 units at 2, whether they come from stock or are bought."""
    item = {"initial_stock": 40}
    env = make_env(shop(4, item, {"purchase": {"cost": 2}}), settings={"time.ending": "continue"})
    env.reset()
    assert [env.step([action])[1] for action in (0, 1, 0, 0.3)] == pytest.approx([-20] * 4)


def test_an_order_is_the_nearest_that_the_terms_allow():
    supplier = {"pack_size": 6, "min_order": 10, "capacity": 40, "purchase": {"cost": 1}}
    envs = make_vector_env(shop(1, supplier=supplier), 6, largest_order=100)
    envs.reset()
    _, rewards, *_ = envs.step([-1, 0.05, 0.07, 0.2, 0.22, 7])
    assert (-rewards).tolist() == [0, 0, 12, 18, 24, 36]


def test_an_observation_by_hand():
    tables = shop(4, {"demand": [5, 15, 10, 10], "initial_stock": 8}, {"lead_time": 2})
    env = make_env(tables, largest_order=30)
    env.reset()
    seen = dict(zip(env.observation_names, env.step([1])[0].tolist(), strict=True))
    stock = {"x.position": 3.3, "x.on_hand": 0.3, "x.due_in_0": 0, "x.due_in_1": 3}
    demand = {"x.expected_in_0": 1.5, "x.expected_in_1": 1, "x.demand_1_ago": 0.5, "elapsed": 0.25}
    assert {name: seen[name] for name in stock | demand} == pytest.approx(stock | demand)


@pytest.mark.parametrize("scenario", ["phones", "closed-loop", shop(1), "lots-SIN1"])
def test_gymnasiums_checks_pass_without_warnings(scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make_env(scenario))


def test_the_vector_resets_on_the_next_step_and_takes_gymnasiums_wrappers():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        envs = vector.NormalizeObservation(vector.RecordEpisodeStatistics(make_vector_env(SHOP, 3)))
        envs.reset(seed=1)
        steps = [envs.step(np.full((3, 1), 0.2)) for _ in range(11)]
    assert [step[2].all() for step in steps] == [index in (4, 10) for index in range(11)]
    assert not steps[5][1].any()
    first, second = (steps[index][4]["episode"]["r"] for index in (4, 10))
    assert second == pytest.approx(-envs.unwrapped.metrics()["cost"])
    assert not np.isclose(first, second).any()


def test_a_copy_goes_on_as_the_original_does():
    env = make_env(SHOP)
    env.reset(seed=1)
    env.step([0.5])
    twin = copy.deepcopy(env)
    assert [twin.step([0.2])[1] for _ in range(4)] == [env.step([0.2])[1] for _ in range(4)]


def test_an_agent_goes_to_a_scenario_of_the_same_shape_and_to_no_other():
    custom = {"agent": make_env(SHOP, largest_order=10).as_policy(lambda seen: [0.5])}
    how = {"instances": ["lost-poisson-L2-p4"], "replications": 2, "compute": Compute(workers=1)}
    steady = {"rule": "standing-order", "options": {"quantities.only": 5}}
    own = greensource.testbed("lost-sales", custom_policies=custom, **how).tables["gaps"]
    assert own.cost[0] == greensource.testbed("lost-sales", **steady, **how).tables["gaps"].cost[0]
    more = shop(2, suppliers={"b": {}})
    results = greensource.run(more, replications=1, custom_policies=custom)
    assert figure(results, "units_shipped", "agent")["mean"] == 10
    with pytest.raises(InputError, match="learnt to order x from a"):
        greensource.run("phones", replications=1, policies=["agent"], custom_policies=custom)


def test_wrong_use_is_named(monkeypatch):
    with pytest.raises(InputError, match="is a network"):
        make_env(chain())
    with pytest.raises(InputError, match="count must be"):
        make_vector_env(SHOP, 0)
    with pytest.raises(InputError, match="largest_order must be"):
        make_env(SHOP, largest_order=[1, 2])
    env = make_env(shop(1))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])
    with pytest.raises(InputError, match="'replication'"):
        env.reset(options={"replicate": 1})
    env.reset()
    with pytest.raises(InputError, match=r"shape \(1,\)"):
        env.step([0, 1])
    with pytest.raises(InputError, match="NaN"):
        env.step([np.nan])
    env.step([0])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(InputError, match=r"pip install .*\[rl\]"):
        make_env(SHOP)
