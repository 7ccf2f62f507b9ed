"""Purchases, trucks and allowance trades for a closed loop, robust across a few scenarios.

Equations (15) to (43) of Mirzaee, Samarghandi and Willoughby, "A robust optimization model for
green supplier selection and order allocation in a closed-loop supply chain considering
cap-and-trade mechanism".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.optimize.blocks.ignored_facts import ignored_facts
from greensource.optimize.blocks.inventory import storage_promises
from greensource.optimize.blocks.predicted_totals import on_basis
from greensource.optimize.models.closed_loop.compromise import Compromise, find_compromise
from greensource.optimize.models.closed_loop.formulation import Programme
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.optimize.models.closed_loop.options import LoopOptions
from greensource.optimize.models.closed_loop.prediction import Books, keep_books
from greensource.optimize.models.closed_loop.scenario_set import SIDES, Decisions, scenarios_of
from greensource.policies.plan import Limit, Measure, Plan, Prediction, Promise, Series
from greensource.scenarios.schema.buyer import Facts

# A plan that supplies less than this share of the expected demand is flagged.
_SERVED = 0.9


def _signed(name: str, value: float) -> float:
    return -value if name == "green_score" else value


class ClosedLoop(LoopOptions):
    robustness: ClassVar = ("deviation_weights.cost", 0.0, 30.0)

    def _details(
        self, problem: Problem, books: dict[str, Books], found: Compromise, orders: Array
    ) -> dict[str, Any]:
        chances, price = problem.probabilities, problem.imbalance_price()
        imbalance = float(chances @ [each.imbalance for each in books.values()])
        objectives, deviations, overdue = {}, {}, problem.overdue(orders)
        for side in SIDES:
            totals = np.array([getattr(each, side) for each in books.values()])
            deviations[side] = float(problem.deviation(totals))
            spread = getattr(self.deviation_weights, side) * deviations[side]
            penalty = price * (imbalance + overdue) if side == "cost" or self.as_published else 0
            objectives[side] = float(chances @ totals + spread + penalty)
        objectives["green_score"] = float(problem.green_score(orders))
        distance = sum(
            getattr(self.weights, name)
            * (_signed(name, objectives[name]) - found.payoff[name][name])
            / scale
            for name, scale in found.scales.items()
        )
        return {
            "objectives": objectives,
            "compromise": float(distance),
            "payoff": {
                best: {name: _signed(name, value) for name, value in row.items()}
                for best, row in found.payoff.items()
            },
            "deviations": deviations,
            "imbalance": imbalance,
            "overdue": overdue,
            "imbalance_price": price,
            "scenarios": {
                name: {
                    "probability": problem.futures[name].probability,
                    "cost": each.cost,
                    "emissions": each.emissions,
                    "imbalance": each.imbalance,
                    "replayed": {k: each.outcome[k] for k in (*SIDES, "fill_rate")},
                }
                for name, each in books.items()
            },
        }

    def _promises(self, facts: Facts, problem: Problem, trades: Array | None) -> Iterator[Promise]:
        yield from storage_promises(facts)
        if trades is not None:
            limit = Limit({Series("uncovered"): 1.0}, 1e-7 * float(problem.carbon.granted.sum()))
            yield Promise("the planned trades cover the emissions", (limit,))

    def _warnings(self, facts: Facts, problem: Problem, orders: Array) -> Iterator[Notice]:
        supply, futures = problem.supply, problem.futures.values()
        ignored = ["random-lead-times" if self.use_lead_times else "lead-times"]
        ignored += [] if self.use_defect_rates else ["defects"]
        ignored += ["outages", "steps", "warm-up"] + ["random-capacity"] * self.nominal
        yield from ignored_facts(facts, supply.suppliers, ignored)
        needs = np.array([future.demand.sum(axis=1) for future in futures])
        opening = np.array([item.initial_stock for item in facts.items.values()])
        supplied = np.array([future.arrivals(orders).sum(axis=1) for future in futures]) + opening
        wanted, served = (
            problem.probabilities @ x.sum(axis=1) for x in (needs, np.minimum(supplied, needs))
        )
        if served < _SERVED * wanted:
            yield Notice(
                "demand-not-served",
                f"The plan supplies only {served / wanted:.0%} of the expected demand. Raise "
                "imbalance_price, set min_supply, or see whether capacity and trucks suffice.",
            )
        green = problem.green is not None and self.weights.green_score
        excess = problem.expected_supply(orders) > problem.most_of_use() * (1 + 1e-6)
        late = [
            name
            for name in supply.suppliers
            if facts.haulage(name).delays == "real"
            and facts.suppliers[name].delay.average(facts.time.horizon)
        ]
        found = {
            (
                "buys-for-the-score",
                "The green score drives purchases of {} above every scenario's demand.",
            ): [name for name, over in zip(supply.items, excess, strict=True) if over and green],
            (
                "ignores-delays",
                "The plan pays the fines of {}, but takes the goods to be on time.",
            ): [name for name in late if not self.use_lead_times],
            ("ignores-return-lag", "The plan takes returns of {} to come with each purchase."): [
                name
                for name, item in facts.items.items()
                if self.as_published and item.returns and item.returns.follow == "sales"
            ],
            ("rounded-lead-times", "The lead times of {} are rounded up to whole periods."): [
                name
                for name, lead in zip(supply.suppliers, supply.lead_time, strict=True)
                if np.any(np.abs(lead - lead.round()) > 1e-9)
            ],
            ("ignores-price-risk", "Trades are planned at the mean of {}."): [
                key
                for key, quantity in (("carbon.price", facts.carbon.price),)
                if problem.capped
                and (quantity.random or np.ptp([f.carbon.offer for f in futures], axis=0).any())
            ],
        }
        for (name, message), culprits in found.items():
            if culprits:
                yield Notice(name, message.format(", ".join(culprits)))

    def _trucks(self, problem: Problem, decisions: Decisions) -> dict[str, tuple[str, ...]] | None:
        names: dict[str, list[str]] = defaultdict(lambda: [""] * decisions.orders.shape[2])
        for (place, name, _), trips in zip(problem.fleet, decisions.trips, strict=True):
            for period in np.flatnonzero(trips):
                names[problem.supply.suppliers[place]][period] = name
        return {supplier: tuple(row) for supplier, row in names.items()} or None

    def plan(self, facts: Facts) -> Plan:
        problem = Problem.of(facts, self)
        if problem.green is None and not (self.weights.cost or self.weights.emissions):
            raise InputError("weights leaves only the green score, and no supplier has scores.")
        programme = Programme(problem)
        found = find_compromise(programme)
        decisions, planned = programme.solution()
        books, trades = keep_books(problem, decisions, planned)

        totals: dict[str, float] = defaultdict(float)
        for chance, each in zip(problem.probabilities, books.values(), strict=True):
            for name, value in each.outcome.items():
                totals[name] += chance * value
        measures = {}
        if problem.green is not None:
            totals["green_score"] = problem.green_score(decisions.orders)
            measures["green_score"] = Measure(problem.scores.earned(problem.green))
        prediction = Prediction(
            on_basis(facts, totals),
            "nominal" if self.nominal else "expectation",
            promises=tuple(self._promises(facts, problem, trades)),
            measures=measures,
            warnings=(*self._warnings(facts, problem, decisions.orders), *found.solved.warnings),
            status=found.solved.status,
            gap=found.solved.gap,
            details=self._details(problem, books, found, decisions.orders),
        )
        extras = {
            "trucks": self._trucks(problem, decisions),
            "trades": None if trades is None else tuple(trades.tolist()),
        }
        schedule = problem.supply.schedule(decisions.orders).model_copy(update=extras)
        return Plan(schedule, prediction, self.model)

    def worst_case(self, facts: Facts, plan: Plan) -> Facts | None:
        """The scenario in which the plan costs most."""
        if self.nominal:
            return None
        books = plan.prediction.details["scenarios"]
        worst = max(books, key=lambda name: books[name]["replayed"]["cost"])
        return scenarios_of(facts, self)[worst][1]
