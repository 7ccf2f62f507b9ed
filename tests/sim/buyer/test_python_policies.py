import pickle
from dataclasses import replace

import pytest

import greensource
from greensource import Compute, GreensourceError, InputError, Order
from tests.builders import figure, shop

RANDOM = {
    "demand": {"distribution": "gamma", "mean": 10, "sd": 6},
    "holding": {"cost": 1},
    "backlog": {"cost": 5},
}
SLOW = {"lead_time": {"distribution": "gamma", "mean": 1.5, "sd": 1}, "purchase": {"emissions": 2}}


class TopUp:
    def decide(self, state):
        return [Order("a", max(0, 30 - state.position["x"]))]


class Batches:
    def decide(self, state):
        return None

    def after_demand(self, state):
        return [Order("a", 500)] if state.position["x"] <= 15 else []


@pytest.mark.parametrize(
    ("policy", "rule"),
    [
        (TopUp, {"rule": "order-up-to", "level": 30}),
        (Batches, {"rule": "reorder-point", "reorder_point": 15, "quantities": {"a": 500}}),
    ],
)
def test_a_python_policy_matches_the_rule_that_it_imitates(policy, rule):
    results = greensource.run(
        shop(60, RANDOM, SLOW, rule), replications=20, custom_policies={"mine": policy}
    )
    assert figure(results, "cost", "mine")["mean"] == pytest.approx(figure(results, "cost")["mean"])
    assert results.manifest["engines"] == {"p": "compiled", "mine": "simpy"}
    assert any("calls Python code" in warning for warning in results.warnings)


def test_a_policy_sees_the_past_and_no_more():
    seen = []

    class Watcher:
        def decide(self, state):
            past = state.past()
            seen.append(
                (past.demand["x"].tolist(), past.emissions.tolist(), len(state.open_orders))
            )
            return [Order("a", 1 + state.period)]

    tables = shop(3, {"demand": [5, 6, 7]}, SLOW | {"lead_time": 1.5})
    greensource.run(tables, replications=1, custom_policies={"w": Watcher})
    assert seen == [([], [], 0), ([5], [2], 1), ([5, 6], [2, 4], 1)]


def test_a_state_that_is_read_after_the_run_shows_its_own_moment():
    states = []

    class Hoarder:
        def decide(self, state):
            states.append(state)
            return [Order("a", 1 + state.period)]

    tables = shop(3, {"demand": [5, 6, 7]}, SLOW | {"lead_time": 1.5})
    greensource.run(tables, replications=1, custom_policies={"h": Hoarder})
    state = replace(states[1], period=9)
    assert [(order.units, order.age) for order in state.open_orders] == [(1, 1)]
    past = pickle.loads(pickle.dumps(state.past()))
    assert (past.demand["x"].tolist(), past.emissions.tolist()) == ([5], [2])


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda self, state: [Order("b", 1)], "supplier = 'b'"),
        (lambda self, state: [Order("a", float("nan"))], "must be 0 or more"),
        (lambda self, state: {"a": 5}, "greensource.Order"),
        (lambda self, state: 1 / 0, "failed at time 0: ZeroDivisionError"),
    ],
)
def test_a_faulty_policy_is_named(decide, message):
    with pytest.raises(GreensourceError, match=message):
        greensource.run(
            shop(), replications=1, custom_policies={"bad": type("Bad", (), {"decide": decide})}
        )


def test_code_in_a_scenario_runs_only_when_allowed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beside_scenario.py").write_text(
        "from pathlib import Path\nfrom greensource import Order\nPath('ran').touch()\n"
        "class Steady:\n    def __init__(self, units): self.units = units\n"
        "    def decide(self, state): return [Order('a', self.units)]\n"
    )
    tables = shop(
        policy={"rule": "python", "python": "beside_scenario:Steady", "parameters": {"units": 7}}
    )
    with pytest.raises(InputError, match="--allow-code"):
        greensource.run(tables)
    with pytest.raises(InputError, match="--allow-code"):
        greensource.stress(tables)
    assert not (tmp_path / "ran").exists()
    with pytest.raises(InputError, match="cannot use the compiled engine"):
        greensource.run(tables, compute=Compute("compiled", allow_code=True))
    results = greensource.run(tables, replications=2, compute=Compute(allow_code=True))
    assert figure(results, "units_shipped")["mean"] == 28


def test_a_state_is_listed_shown_and_compared_as_the_plain_record_that_was_released():
    seen = []

    class Keeper:
        def decide(self, state):
            seen.append(state)
            return [Order("a", 4)]

    tables = shop(2, None, {"lead_time": 3, "purchase": {"emissions": 2}})
    greensource.run(tables, replications=1, custom_policies={"mine": Keeper})
    state = seen[1]
    plain = greensource.State(**vars(state))
    assert [order.units for order in plain.open_orders] == [4]
    assert plain == state == replace(state) != seen[0]
    assert repr(state) == repr(plain)
    past = vars(state.past())
    assert list(past) == ["demand", "emissions", "allowances", "carbon_price"]
    assert past["emissions"].tolist() == [4 * 2]
