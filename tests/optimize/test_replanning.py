"""Plans within a run, and hindsight, against the same made afresh with Pyomo and HiGHS."""

import pickle

import numpy as np
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greensource
from greensource.analysis.execution.evaluation import Case, Job, simulate
from greensource.analysis.execution.planning import make_plans
from greensource.optimize import replanning
from greensource.optimize.blocks import limited_search, schedule_programme
from greensource.optimize.hindsight import hindsight_costs, least_cost
from greensource.optimize.models.closed_loop import compromise, formulation
from greensource.scenarios.sampling.sampler import Sampler
from tests.builders import ledger, shop
from tests.optimize.strategies import uncertain_scenarios

SIZES = [(1, 2, 4), (2, 2, 3)]
MODELS = [
    {"model": "robust-inventory", "demand_radius": 0.5},
    {"model": "sample-average", "samples": 2},
    {"model": "best-single-supplier"},
    {"model": "closed-loop", "samples": 2, "weights": {"emissions": 0, "green_score": 0}},
]


def with_pyomo(patch):
    for module in (schedule_programme, formulation, least_cost):
        patch.setattr(module, "new_model", lambda *_, **__: pyo.ConcreteModel())


def objectives_of_both(tables, runs=2):
    """For each new plan of some runs, its objective, and that of a plan from nothing but facts."""
    reached = []
    pairs = []
    best_schedule = limited_search.best_schedule
    find_compromise = compromise.find_compromise
    stage_of = replanning._Planning._stage

    def noting_schedule(brief, options):
        found = best_schedule(brief, options)
        reached.append(found.solved.objective)
        return found

    def noting_compromise(programme):
        found = find_compromise(programme)
        reached.append(found.reached["cost"])
        return found

    def both_ways(planning, elapsed):
        stage = stage_of(planning, elapsed)

        def plan(now):
            schedule = stage.plan(now)
            with pytest.MonkeyPatch.context() as inner:
                with_pyomo(inner)
                planning._afresh(now)
            pairs.append(reached[-2:])
            return schedule

        planning._stages[elapsed] = stage._replace(plan=plan)
        return planning._stages[elapsed]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limited_search, "best_schedule", noting_schedule)
        patch.setattr(compromise, "find_compromise", noting_compromise)
        patch.setattr(replanning._Planning, "_stage", both_ways)
        ledger(tables, runs, "simpy")
    return np.reshape(pairs, (-1, 2)).T


@given(uncertain_scenarios(SIZES), st.sampled_from(MODELS))
@settings(max_examples=10)
def test_a_prepared_plan_is_as_good_as_one_made_afresh(tables, model):
    policy = model | {"replan": 2, "use_lead_times": True, "use_defect_rates": True}
    prepared, afresh = objectives_of_both(tables | {"policies": {"p": policy}})
    assert len(prepared) == 2
    assert prepared == pytest.approx(afresh, rel=1e-5, abs=1e-5)


@given(uncertain_scenarios(SIZES))
@settings(max_examples=6)
def test_hindsight_is_the_same_in_pyomo(tables):
    facts = greensource.load_scenario(tables).facts
    bare = hindsight_costs(Sampler(facts, 1, 0, 1), facts)
    with pytest.MonkeyPatch.context() as patch:
        with_pyomo(patch)
        expected = hindsight_costs(Sampler(facts, 1, 0, 1), facts)
    assert bare == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_kept_purchases_follow_a_backlog_that_calls_for_larger_orders():
    item = {"demand": {"distribution": "empirical", "values": [0, 30, 30]}, "backlog": {"cost": 9}}
    policy = {"model": "robust-inventory", "replan": 2}
    tables = shop(3, item | {"holding": {"cost": 1}}, {"purchase": {"cost": 1}}, policy)
    prepared, afresh = objectives_of_both(tables, runs=8)
    # By hand: after two high demands, 20 units are owed and 20 more expected.
    assert afresh[0] < max(afresh) == pytest.approx(40)
    assert prepared == pytest.approx(afresh)


def test_no_replication_depends_on_those_that_were_solved_before_it():
    scenario = greensource.load_scenario("tournament")
    plans = make_plans(scenario, ["replanned"])
    case = Case(scenario.worlds["port-strikes"], scenario.facts, plans)
    job = Job(case, {"replanned": "simpy"}, seed=1, with_regret=True)

    def figures(job, start, stop):
        metrics = simulate(job, start, stop).outcomes["replanned"].metrics
        return np.array([metrics["cost"], metrics["regret"]]).T.tolist()

    together = figures(job, 0, 4)
    elsewhere = pickle.loads(pickle.dumps(job))
    last_two = figures(elsewhere, 2, 4)
    assert figures(elsewhere, 0, 1) + figures(job, 1, 2) + last_two == together
