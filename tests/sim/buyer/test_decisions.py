"""What a rule's decision function sees, and what the engines do with rules that they don't know."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greensource
from greensource import BuyerRule, InputError, Rule, Timing
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator
from tests.builders import shop
from tests.sim.strategies import scenarios

ENGINES = ("simpy", "compiled")


class Notebook(NamedTuple):
    seen: np.ndarray
    count: np.ndarray


class Witness(BuyerRule):
    """Orders 1 more than the period's number at every offer, and writes down all that it sees."""

    rule: str = "witness"
    every: float | None = 1.0
    _notebook: Notebook

    def timing(self, facts, offers):
        return Timing(self.every)

    def parameters(self, facts, offers):
        self._notebook = Notebook(np.zeros((20_000, 12)), np.zeros(1, dtype=np.int64))
        # Only in a plain tuple can a rule write to its parameters, which no real one should.
        return (self._notebook,)

    @staticmethod
    def decide(state, parameters, orders):
        notebook = parameters[0]
        line = notebook.seen[notebook.count[0]]
        notebook.count[0] += 1
        line[0] = state.time
        line[1] = state.on_hand
        line[2] = state.backlog
        line[3] = state.position
        line[4] = state.emissions
        line[5] = state.allowances
        line[6] = state.carbon_price
        # Weighted by their places, so that the order counts too.
        for place, units in enumerate(state.past_demand):
            line[7] += (1 + place) * units
        for place in range(len(state.open_units)):
            line[8] += (1 + place) * state.open_units[place]
            line[9] += (1 + place) * state.open_ages[place]
            line[10] += (1 + place) * state.expected.supplier[state.open_offers[place]]
        line[11] = state.item
        for offer in state.offers:
            orders[offer] = abs(state.period) + 1.0
        return 1.0


def witnessed(tables, engine, rows=1, every=1.0):
    facts = greensource.load_scenario(tables).facts
    rule = Witness(every=every)
    BuyerSimulator(Sampler(facts, 3, 0, rows)).run(rule, facts, engine)
    return rule._notebook.seen[: rule._notebook.count[0]]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_decision_sees_the_whole_past_and_no_more(engine):
    carbon = {"regime": "cap-and-trade", "settle": "period", "cap": 4, "price": [7, 8, 9]}
    supplier = {"lead_time": 2, "purchase": {"emissions": 2}}
    tables = shop(3, {"demand": [5, 6, 7], "initial_stock": 8}, supplier, carbon=carbon)
    # By hand. The order of period 0 arrives just after the decision of period 2.
    assert witnessed(tables, engine).tolist() == [
        [0, 8, 0, 8, 0, 0, 7, 0, 0, 0, 0, 0],
        [1, 3, 0, 4, 2, 4, 7, 5, 1, 1, 0, 0],
        [2, 0, 3, 0, 6, 8, 8, 5 + 2 * 6, 1 + 2 * 2, 2 + 2 * 1, 0, 0],
    ]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rule_that_reads_no_history_still_sees_the_last_price(engine, monkeypatch):
    monkeypatch.setattr(Witness, "reads_history", False)
    carbon = {"regime": "tax", "price": [7, 8, 9]}
    tables = shop(3, carbon=carbon, time={"warm_up": 1, "step": 0.5})
    seen = witnessed(tables, engine, every=1.5)
    assert seen[:, [0, 6]].tolist() == [[-1, 7], [0.5, 7], [2, 8]]


@given(scenarios(), st.sampled_from([1.0, 1.5, None]))
@settings(max_examples=60)
def test_both_engines_show_the_same_state(tables, every):
    # The engines take replications and items in different orders.
    slow, fast = (sorted(witnessed(tables, engine, 2, every).tolist()) for engine in ENGINES)
    assert slow == fast


def test_a_supplier_with_no_capacity_for_an_item_makes_no_offer():
    suppliers = {"a": {"items": {"y": {"capacity": 0}}}, "b": {}}
    tables = shop(items={"y": {"demand": 1}}, suppliers=suppliers)
    tables["policies"] = {}
    offers = Offers.of(greensource.load_scenario(tables).facts)
    assert offers.pairs == (("x", "a"), ("x", "b"), ("y", "b"))
    assert offers.of_item(1) == range(2, 3)


def run(rule, engine):
    facts = greensource.load_scenario(shop()).facts
    return BuyerSimulator(Sampler(facts, 1, 0, 1)).run(rule, facts, engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rule_without_a_decision_function_is_an_error(engine):
    with pytest.raises(InputError, match="mystery cannot be run"):
        run(Rule(rule="mystery"), engine)


def test_a_rule_that_numba_cannot_compile_is_named():
    class Chatty(BuyerRule):
        rule: str = "chatty"

        def parameters(self, facts, offers):
            return ()

        @staticmethod
        def decide(state, parameters, orders):
            orders[0] = len(greensource.list_examples())
            return 1.0

    assert run(Chatty(), "simpy").metrics()["units_shipped"] > 0
    with pytest.raises(InputError, match="chatty cannot be compiled; --engine simpy"):
        run(Chatty(), "compiled")


class Mistake(NamedTuple):
    kind: int
    notes: np.ndarray


class Careless(BuyerRule):
    rule: str = "careless"
    kind: int

    def parameters(self, facts, offers):
        return Mistake(self.kind, np.zeros(1))

    @staticmethod
    def decide(state, parameters, orders):
        if parameters.kind == 0:
            orders[state.offers.start] = np.nan
        elif parameters.kind == 1:
            orders[0] = 10
        elif parameters.kind == 2:
            parameters.notes[0] += 1
        return None if parameters.kind == 3 else 1.0


@pytest.mark.parametrize(
    ("kind", "message"),
    list(enumerate(["not a finite", "only at state", "read-only", "must return"])),
)
def test_a_mistake_in_an_outside_rule_is_an_error_that_names_it(kind, message):
    facts = greensource.load_scenario(shop(items={"y": {"demand": 1}}) | {"policies": {}}).facts
    with pytest.raises(InputError, match=f"careless failed.*{message}"):
        BuyerSimulator(Sampler(facts, 1, 0, 1)).run(Careless(kind=kind), facts, "simpy")
