"""A baseline: the one schedule with the least mean cost over sampled futures."""

from __future__ import annotations

from collections import defaultdict
from typing import Annotated, Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field

from greensource.errors import InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ignored_facts import ignored_facts
from greensource.optimize.blocks.inventory import Problem, Stocking
from greensource.optimize.blocks.purchasing import MOST_ORDERS, Purchases, Supply
from greensource.optimize.blocks.sampled_paths import Futures
from greensource.optimize.model import Model, ScheduleOptions, SolverOptions
from greensource.optimize.solver.highs import solve
from greensource.policies.plan import Plan, Prediction
from greensource.scenarios.fields import Fraction, Whole
from greensource.scenarios.randomness.streams import PLANNING
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts


class SampleAverage(Model, SolverOptions, ScheduleOptions):
    """Its `samples` come from the planners' streams, never from those that judge it."""

    samples: Annotated[Whole, Field(ge=1, le=2000)] = 100
    seed: Whole = 0
    gap: Fraction = 1e-6

    def _futures(self, facts: Facts) -> list[Problem]:
        drawn = Futures(Sampler(facts, self.seed, 0, self.samples, PLANNING))
        calm, futures = np.zeros(facts.time.horizon), []
        for row in range(self.samples):
            read = drawn.reader(row)
            stocks = {
                name: Stocking(item, drawn.demand(item.demand, row), calm, read)
                for name, item in facts.items.items()
            }
            supply = Supply.of(facts, self.candidates(facts), self, read)
            futures.append(Problem(supply, stocks, CarbonTerms.of(facts, read)))
        return futures

    def plan(self, facts: Facts) -> Plan:
        horizon = facts.time.horizon
        if (size := self.samples * len(facts.items) * horizon) > MOST_ORDERS:
            raise InputError(
                f"samples x items x periods is {size:,}; the limit is {MOST_ORDERS:,}."
            )
        futures = self._futures(facts)
        usual = Supply.of(facts, self.candidates(facts), self, lambda q: q.means(horizon))
        model = pyo.ConcreteModel()
        needed = np.array([[s.needed for s in f.stocks.values()] for f in futures]).max(axis=0)
        purchases = Purchases(model, usual, needed)
        model.future = pyo.Block(range(self.samples))
        total: Any = 0
        limits: dict[str, list[Any]] = defaultdict(list)
        for block, future in zip(model.future.values(), futures, strict=True):
            parts, own_limits = future.add_to(block, purchases)
            total += sum(parts.values())
            for label, rows in own_limits.items():
                limits[label] += rows
        model.objective = pyo.Objective(expr=total / self.samples + 0 * model.placed[0])
        solved = solve(model, self, limits)

        orders = purchases.solution()
        forecasts = [future.forecast(orders, facts.time)[0] for future in futures]
        ignored = ["random-capacity", "outages", "steps", "warm-up"]
        ignored += ["lead-times"] * (not self.use_lead_times) + ["defects"] * (
            not self.use_defect_rates
        )
        prediction = Prediction(
            {name: float(np.mean([f[name] for f in forecasts])) for name in forecasts[0]},
            warnings=(
                *ignored_facts(facts, usual.suppliers, ignored),
                *usual.warnings,
                *solved.warnings,
            ),
            status=solved.status,
            gap=solved.gap,
        )
        return Plan(usual.schedule(orders), prediction, self.model)
