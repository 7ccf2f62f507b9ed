"""A batch policy gives the same on both engines and in any batch. SimPy is the reference."""

import numpy as np
import pytest
from hypothesis import given, settings

import greensource
from greensource import BatchPolicy, BatchState, Compute, GreensourceError
from greensource.policies.rules import FactoryRule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator
from tests.builders import figure, shop
from tests.sim.strategies import scenarios

FIELDS = [
    *("on_hand", "backlog", "position", "past_demand", "emissions", "allowances", "carbon_price"),
    *("open_units", "open_offers", "open_ages", "open_waits"),
]
RANDOM = {"demand": {"distribution": "gamma", "mean": 10, "sd": 6}, "holding": {"cost": 1}}


class TopUp(BatchPolicy):
    def decide(self, state):
        return np.maximum(30 - state.position, 0)


class Restless(BatchPolicy):
    """Keeps notes, draws random numbers, and writes down all that it sees."""

    def __init__(self, seen):
        self.seen = seen
        self.level = 20.0

    def decide(self, state):
        for row, replication in enumerate(state.replications):
            own = {name: getattr(state, name)[row] for name in FIELDS}
            in_use = own["open_offers"] >= 0
            self.seen[replication, state.period] = {
                name: (values[in_use] if name.startswith("open") else values).tolist()
                for name, values in own.items()
            }
        self.level = self.level + 3 * state.normal() + 0.1 * state.backlog
        gaps = np.maximum(self.level - state.position, 0)[:, state.offers.item]
        return gaps * (state.uniform(len(state.offers) + 1)[:, 1:] < 0.7)


def play(tables, start, stop, engine):
    facts = greensource.load_scenario(tables).facts
    seen = {}
    rule = FactoryRule.of(lambda: Restless(seen))
    simulator = BuyerSimulator(Sampler(facts, 1, start, stop))
    return seen, simulator.run(rule, facts, engine).metrics()


@given(scenarios())
@settings(max_examples=30)
def test_states_and_results_depend_on_neither_the_engine_nor_the_batch(tables):
    seen, metrics = play(tables, 0, 3, "compiled")
    seen_alone, metrics_alone = play(tables, 1, 3, "simpy")
    assert seen_alone == {key: state for key, state in seen.items() if key[0] > 0}
    for name, values in metrics.items():
        assert values[1:] == pytest.approx(metrics_alone[name], rel=1e-12, abs=1e-9), name


def test_it_matches_the_rule_that_it_imitates_on_the_compiled_engine():
    tables = shop(40, RANDOM, {"lead_time": 2}, {"rule": "order-up-to", "level": 30})
    results = greensource.run(tables, replications=20, custom_policies={"mine": TopUp})
    assert figure(results, "cost", "mine")["mean"] == pytest.approx(figure(results, "cost")["mean"])
    assert results.manifest["engines"]["mine"] == "compiled"
    assert not any("SimPy" in warning for warning in results.warnings)


def test_one_whose_rows_depend_on_each_other_gets_a_warning():
    class Herd(BatchPolicy):
        def decide(self, state):
            return np.maximum(30 - state.position.mean(axis=0), 0)

    class Seeded(BatchPolicy):
        def decide(self, state):
            return np.random.default_rng(state.period).uniform(0, 20, state.position.shape)

    custom = {"herd": Herd, "sound": lambda: Restless({}), "seeded": Seeded}
    results = greensource.run(shop(4, RANDOM), replications=4, custom_policies=custom)
    [warning] = [each for each in results.warnings if each.startswith("depends-on-batch")]
    assert warning.endswith("(policy herd, seeded)")


def test_open_orders_are_listed_oldest_first_with_the_wait_that_the_planner_expects():
    seen = {}

    class Watcher(BatchPolicy):
        def decide(self, state):
            seen[state.period] = {name: getattr(state, name)[0].tolist() for name in FIELDS}
            return [[7, 0], [0, 9], [0, 0]][state.period]

    item = {"open_orders": [{"supplier": "b", "units": 3, "due": 5}]}
    tables = shop(3, item, {"lead_time": 4}, suppliers={"b": {"lead_time": 1.5}})
    greensource.run(tables, replications=1, custom_policies={"w": Watcher})
    assert seen[2]["open_units"] == [[3, 7, 9]]
    assert seen[2]["open_offers"] == [[1, 0, 1]]
    assert seen[2]["open_ages"] == [[2, 2, 1]]
    assert seen[2]["open_waits"] == [[3, 2, 0.5]]
    assert seen[2]["past_demand"] == [[10, 10]]


def keeps_the_state(self, state):
    self.first = getattr(self, "first", state)
    return self.first.position if state.period else 0


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda self, state: np.ones((4, 2)), r"shape \(4, 2\).*x from a"),
        (lambda self, state: state.position - 1, "period 0 of replication 0.*-1 units of x from a"),
        (lambda self, state: [np.nan], "nan units"),
        (lambda self, state: None, "returned NoneType"),
        (lambda self, state: 1 / 0, "failed in period 0: ZeroDivisionError"),
        (keeps_the_state, "Keep the arrays"),
    ],
)
def test_a_faulty_policy_is_named(decide, message, engine):
    faulty = {"bad": type("Bad", (BatchPolicy,), {"decide": decide})}
    with pytest.raises(GreensourceError, match=message):
        greensource.run(shop(), replications=3, custom_policies=faulty, compute=Compute(engine))


def test_a_missing_base_class_is_pointed_out():
    class Forgetful:
        def decide(self, state: BatchState):
            return 30 - state.position

    with pytest.raises(GreensourceError, match=r"subclass greensource\.BatchPolicy"):
        greensource.run(shop(), replications=1, custom_policies={"mine": Forgetful})


def test_a_scenario_and_a_test_bed_can_name_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in_batches.py").write_text(
        "import greensource\nclass Level(greensource.BatchPolicy):\n"
        "    def __init__(self, level): self.level = level\n"
        "    def decide(self, state): return (self.level - state.position).clip(min=0)\n"
    )
    policy = {"rule": "python", "python": "in_batches:Level", "parameters": {"level": 10}}
    compute = Compute("compiled", workers=1, allow_code=True)
    results = greensource.run(shop(policy=policy), replications=2, compute=compute)
    assert figure(results, "units_shipped")["mean"] == 40
    how = {"instances": ["lost-poisson-L2-p4"], "options": {"level": 16}, "replications": 4}
    own = greensource.testbed("lost-sales", python="in_batches:Level", compute=compute, **how)
    built_in = greensource.testbed("lost-sales", rule="order-up-to", compute=compute, **how)
    assert own.tables["gaps"].cost[0] == pytest.approx(built_in.tables["gaps"].cost[0])


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_single_row_holds_for_all_and_no_array_of_the_state_reaches_the_engine(engine):
    class Scribbler(BatchPolicy):
        def decide(self, state):
            shown = [getattr(state, name) for name in FIELDS] + list(state.expected)
            for values in [*shown, state.offers.item, state.offers.supplier, state.offers.first]:
                if isinstance(values, np.ndarray) and values.flags.writeable:
                    values[...] = 0
            return np.array([[4, 6]])

    tables = shop(3, suppliers={"b": {"delivery": {"cost": 7}}})
    custom = {"mine": Scribbler}
    results = greensource.run(
        tables, replications=3, custom_policies=custom, compute=Compute(engine)
    )
    mine = results.replications().query("policy == 'mine'")
    assert mine.units_shipped.tolist() == [3 * (4 + 6)] * 3
    assert mine.delivery_cost.tolist() == [3 * 7] * 3
    assert mine.end_backlog.tolist() == [0] * 3
