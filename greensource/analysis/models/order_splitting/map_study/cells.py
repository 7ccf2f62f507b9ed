"""The cells of a map: the scenario with more or less randomness, and both plans for it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from greensource.analysis.execution.evaluation import Case
from greensource.analysis.models.order_splitting.comparison import Setup
from greensource.analysis.models.order_splitting.schedules import NAMES
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import Skewed
from greensource.scenarios.fields import dotted
from greensource.scenarios.schema.buyer import Facts


@dataclass(frozen=True)
class Cell:
    """One level of randomness in demand and in lead times.

    Attributes:
        case: The facts at that level, and the formulas' plan under each schedule, by its name.
        lead_time_demand_sd: The sd of demand over the longest lead time and one step. A reorder
            point may be out by roughly this much.
    """

    demand_sd: float
    lead_time_cv: float
    case: Case
    lead_time_demand_sd: float


def distinct_spreads(setup: Setup, spreads: Sequence[float]) -> list[float]:
    """The spreads that give different demand. A constant, say, cannot be stretched at all."""
    by_sd = {_demand_sd(setup, spread): spread for spread in spreads}
    return list(by_sd.values())


def plan_cell(setup: Setup, objective: str, spread: float, cv: float) -> Cell:
    """The cell whose demand has `spread` times its sd, and whose lead times have this cv."""
    market = setup.market
    planned = _varied(setup.facts, market.name, spread, cv)
    world = _varied(setup.world, market.name, spread, cv)
    plans = {}
    for schedule, name in NAMES.items():
        model = setup.model.model_copy(update={"schedule": schedule, "objective": objective})
        plans[name] = model.plan(planned)

    sd = _demand_sd(setup, spread)
    step = world.time.step
    from_demand = sd**2 * (market.longest_lead_time + step)
    from_timing = market.mean**2 * ((cv * market.longest_lead_time) ** 2 + step**2)
    return Cell(sd, cv, Case(world, planned, plans), math.sqrt(from_demand + from_timing))


def _varied(facts: Facts, item: str, spread: float, cv: float) -> Facts:
    demand = facts.items[item].demand
    stretched = demand.model_copy(update={"spread": demand.spread * spread})
    changes: dict[str, Quantity] = {dotted(["items", item, "demand"]): stretched}
    for name, supplier in facts.suppliers.items():
        mean = facts.terms(name, item).lead_time.average(facts.time.horizon)
        sd = cv * mean
        lead_time = Skewed(distribution="gamma", mean=mean, sd=sd) if sd else Constant(mean=mean)
        has_own = item in supplier.items and "lead_time" in supplier.items[item].model_fields_set
        table = ["suppliers", name, "items", item] if has_own else ["suppliers", name]
        changes[dotted([*table, "lead_time"])] = lead_time
    return facts.with_quantities(changes)


def _demand_sd(setup: Setup, spread: float) -> float:
    item = setup.market.name
    demand = _varied(setup.world, item, spread, cv=0).items[item].demand
    return math.sqrt((demand.sds(setup.facts.time.horizon) ** 2).mean())
