"""The closed-loop model as a scenario names it: options in, orders, trucks and trades out."""

from __future__ import annotations

from collections.abc import Callable, Set

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.optimize import planned_facts as planned
from greensource.optimize.blocks.predicted_totals import on_basis
from greensource.optimize.model import Robustness
from greensource.optimize.models.closed_loop.future import Decisions, until
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.optimize.models.closed_loop.options import LoopOptions
from greensource.optimize.models.closed_loop.scenario_set import scenarios_of
from greensource.policies.metrics import as_judged
from greensource.policies.plan import Measure, Plan, Prediction
from greensource.policies.rules import Schedule
from greensource.scenarios.schema.buyer import Facts

# A compromise takes several solves, each over several futures.
_REPLANNING_EFFORT = 16


class ClosedLoop(LoopOptions):
    """The schedule that best reconciles cost, emissions and a green score over a few scenarios."""

    plans_for = (
        planned.MULTI_PERIOD
        | planned.PURCHASING_TERMS
        | planned.ENDING
        | planned.RETURNS
        | planned.TRUCK_TYPES
        | planned.DELAYS
        | planned.AUTOCORRELATION
        | planned.CORRELATIONS
    )
    plans_for_open_orders = True
    claims_best_outcome = True
    robustness = Robustness("deviation_weights.cost", least=0.0, most=30.0)

    def planned_facts(self) -> Set[str]:
        facts = self.plans_for | self.facts_switched_on()
        if self.use_lead_times:
            facts |= planned.LATE_DELIVERIES
        if not self.nominal:
            facts |= planned.RANDOM_CAPACITY | planned.RANDOM_DEFECTS | planned.RANDOM_DUE
        if not self.as_published:
            facts |= planned.RETURN_LAG
        return facts

    def plan(self, facts: Facts) -> Plan:
        # Checking a scenario reads only the options, and need not wait for Pyomo.
        from greensource.optimize.models.closed_loop.cautions import cautions, doubts
        from greensource.optimize.models.closed_loop.compromise import find_compromise
        from greensource.optimize.models.closed_loop.formulation import Programme
        from greensource.optimize.models.closed_loop.prediction import (
            details,
            expected_totals,
            keep_books,
            promises,
        )

        problem = Problem.of(facts, self)
        if problem.green is None and not (self.weights.cost or self.weights.emissions):
            raise InputError("weights leaves only the green score, and no supplier has scores.")
        programme = Programme(problem)
        compromise = find_compromise(programme)
        decisions, planned_arrivals = programme.solution()
        warnings = list(cautions(facts, problem, decisions.orders))
        solved = compromise.solved
        for doubt in doubts(problem, decisions.orders):
            solved = solved.doubted(doubt)

        horizon = facts.time.horizon
        problem = problem.within_horizon()
        decisions = decisions.first(horizon)
        books, trades = keep_books(problem, decisions, planned_arrivals[:, :horizon])

        totals = expected_totals(problem, books)
        measures = {}
        if problem.green is not None:
            totals["green_score"] = problem.green_score(decisions.orders)
            measures["green_score"] = Measure(problem.scores.earned(problem.green))
        prediction = Prediction(
            on_basis(facts, totals),
            kind="nominal" if self.nominal else "expectation",
            promises=tuple(promises(facts, problem, trades)),
            measures=measures,
            warnings=(*warnings, *solved.warnings),
            status=solved.status,
            gap=solved.gap,
            details=details(problem, books, compromise, decisions.orders),
        )
        return Plan(_schedule(problem, decisions, trades), prediction, self.model)

    @property
    def replanning_effort(self) -> int:
        return _REPLANNING_EFFORT

    def prepared_for(self, later: Facts) -> Callable[[Facts], Schedule]:
        """What plans again within a run, with each future's terms read once."""
        from greensource.optimize.models.closed_loop.compromise import find_compromise
        from greensource.optimize.models.closed_loop.formulation import Programme

        prepared = Problem.of(later, self)

        def plan_again(now: Facts) -> Schedule:
            programme = Programme(prepared.as_of(now))
            find_compromise(programme)
            decisions, _ = programme.solution()
            return programme.problem.supply.schedule(decisions.orders[..., : now.time.horizon])

        return plan_again

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        """The future in which the plan costs most."""
        if self.nominal:
            return None
        books = plan.prediction.details["scenarios"]
        judged = as_judged("cost", facts.time.ending).name
        dearest = max(books, key=lambda name: books[name]["replayed"][judged])
        return until(scenarios_of(facts, self)[dearest].facts, facts.time.horizon)


def _schedule(problem: Problem, decisions: Decisions, trades: Array | None) -> Schedule:
    """The orders, with the type of truck for each shipment and the trades in each period."""
    fleet = problem.fleet
    trucks: dict[str, list[str]] = {}
    for name, index, trips in zip(fleet.names, fleet.supplier, decisions.trips, strict=True):
        supplier = problem.supply.suppliers[index]
        for period in np.flatnonzero(trips):
            trucks.setdefault(supplier, [""] * len(trips))[period] = name
    extras = {
        "trucks": {supplier: tuple(names) for supplier, names in trucks.items()} or None,
        "trades": None if trades is None else tuple(trades.tolist()),
    }
    return problem.supply.schedule(decisions.orders).model_copy(update=extras)
