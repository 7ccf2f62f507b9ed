"""Planner and simulator mean the same problem. The simulator gives every expected value."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greensource
from greensource.analysis.execution.planning import make_plans
from greensource.optimize.hindsight import hindsight_costs
from greensource.policies.metrics import as_judged
from greensource.policies.rules import Schedule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator
from tests.optimize.strategies import certain_scenarios

AWARE = {"use_lead_times": True, "use_defect_rates": True}
EXACT_MODELS = st.sampled_from(["robust-inventory", "sample-average"])
MODELS = EXACT_MODELS | st.sampled_from(["closed-loop", "best-single-supplier"])
BREACHES = ("stock_breaches", "min_order_breaches", "capacity_breaches", "pack_breaches")
SMALL = [(1, 2, 4), (2, 2, 3), (1, 1, 5)]
TINY = [(1, 1, 3), (1, 2, 2), (2, 1, 2)]


class Trial:
    def __init__(self, tables, model, **options):
        policies = {"p": {"model": model, **AWARE, **options}}
        scenario = greensource.load_scenario(tables | {"policies": policies})
        self.facts = scenario.facts
        self.plan = make_plans(scenario)["p"]
        self.judged = as_judged("cost", self.facts.time.ending).name
        self.shape = (len(self.facts.items), len(self.facts.suppliers), self.facts.time.horizon)
        self.sampler = Sampler(self.facts, 1, 0, 1)
        self.simulator = BuyerSimulator(self.sampler)

    @property
    def cannot_fit(self):
        """Whether the open orders alone overfill a store, of which the plan must warn."""
        nothing = self.schedule(np.zeros(self.shape))
        warned = {warning.name for warning in self.plan.prediction.warnings}
        return "overfills-store" in warned and self.outcome(nothing)["stock_breaches"] > 0

    def outcome(self, rule=None, engine="compiled"):
        metrics = self.simulator.run(rule or self.plan.rule, self.facts, engine).metrics()
        return {name: values[0] for name, values in metrics.items()}

    def schedule(self, orders):
        table = {
            item: dict(zip(self.facts.suppliers, map(tuple, rows), strict=True))
            for item, rows in zip(self.facts.items, orders.tolist(), strict=True)
        }
        return Schedule.model_construct(orders=table)

    def every_whole_schedule(self):
        shape = self.shape
        for units in itertools.product(range(7 - np.prod(shape)), repeat=np.prod(shape)):
            yield self.schedule(np.reshape(units, shape).astype(float))


def is_legal(outcome):
    return not any(outcome.get(name) for name in BREACHES)


@given(certain_scenarios(SMALL), MODELS)
@settings(max_examples=20)
def test_a_plan_keeps_every_limit_and_its_prediction_is_its_outcome(tables, model):
    trial = Trial(tables, model)
    outcome = trial.outcome()
    predicted = trial.plan.prediction.values
    assert {"net_cost", "net_emissions"} < predicted.keys()
    discards = any(item.get("leftover") == "discard" for item in tables["items"].values())
    if discards and outcome["end_open_orders"]:
        # A documented limit: a planner values all that is on its way, even if it will be discarded.
        assert outcome["net_cost"] >= predicted["net_cost"] - 1e-5
        predicted = {name: each for name, each in predicted.items() if not name.startswith("net_")}
    assert {name: outcome[name] for name in predicted} == pytest.approx(predicted, abs=1e-5)
    assert is_legal(outcome) or trial.cannot_fit


@given(certain_scenarios(SMALL), EXACT_MODELS, st.integers(1, 2))
@settings(max_examples=12)
def test_replanning_changes_nothing(tables, model, every):
    for item in tables["items"].values():
        # What a value above the cost counts for depends on the prices that are still to come.
        item.pop("closing_value", None)
        # A new plan is not told how old the stock is.
        item.pop("shelf_life", None)
    trial = Trial(tables, model, replan=every)
    predicted = trial.plan.prediction.values[trial.judged]
    outcome = trial.outcome(engine="simpy")
    assert outcome[trial.judged] == pytest.approx(predicted, abs=1e-4)
    assert is_legal(outcome) or trial.cannot_fit


@given(certain_scenarios(TINY), EXACT_MODELS)
@settings(max_examples=15)
def test_no_schedule_beats_an_optimal_plan_or_hindsight(tables, model):
    trial = Trial(tables, model)
    outcomes = [trial.outcome(), *map(trial.outcome, trial.every_whole_schedule())]
    prediction = trial.plan.prediction
    if prediction.status == "optimal":
        least = min(outcome[trial.judged] for outcome in outcomes if is_legal(outcome))
        assert prediction.values[trial.judged] == pytest.approx(least, abs=1e-4)
    else:
        reasons = {"orders-beyond-horizon", "closing-value-above-cost", "overfills-store"}
        assert {warning.name for warning in prediction.warnings} & reasons
    in_packs = [outcome for outcome in outcomes if not outcome.get("pack_breaches")]
    for rivals in [in_packs] if len(in_packs) == len(outcomes) else [in_packs, outcomes]:
        credit = np.array([max(outcome["cost"] - outcome["net_cost"] for outcome in rivals)])
        keep_packs = np.array([rivals is in_packs])
        [hindsight] = hindsight_costs(trial.sampler, trial.facts, credit, keep_packs)
        assert hindsight <= min(outcome[trial.judged] for outcome in rivals) + 1e-5
