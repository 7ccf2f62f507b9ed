"""The least cost that a buyer who knew the whole path could have had: the yardstick for regret.

That buyer may do all that the built-in rules can: order several times at one instant, hold a
release back, and overfill the store or order below a minimum, which are breaches and not costs.
So none of those rules can beat it on any path.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.purchasing import Supply, constrain, variables
from greensource.optimize.blocks.sampled_paths import Futures
from greensource.optimize.model import ScheduleOptions, SolverOptions
from greensource.optimize.solver.highs import solve
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts

_KNOWS_ALL = ScheduleOptions(use_lead_times=True, use_defect_rates=True)
_SOLVER = SolverOptions(time_limit=60, gap=1e-6)
_UNITS, _COUNTS = pyo.NonNegativeReals, pyo.NonNegativeIntegers


def check_applies(facts: Facts) -> None:
    if not isinstance(facts, Facts):
        raise InputError(
            "Regret needs one buyer who orders once a period; this scenario is a network."
        )
    reasons = {
        "has steps within a period": facts.time.steps > 1,
        "has a warm-up": facts.time.warm_up,
        "has demand at random instants": any(
            item.demand.distribution == "poisson-process" for item in facts.items.values()
        ),
        f"has {' and '.join(facts.loop_features)}": facts.loop_features,
    }
    if reason := next((text for text, holds in reasons.items() if holds), None):
        raise InputError(
            f"Regret needs one buyer who orders once a period; this scenario {reason}."
        )


def _buy(model: Any, supply: Supply, most: Array, stagger: list[int]) -> tuple[Any, ...]:
    """Orders, with the shipments, trucks and replenishments that they need."""
    _, suppliers, periods = shape = supply.capacity.shape
    orders = variables(model, "order", shape, _UNITS)
    sent = variables(model, "sent", (suppliers, periods), _COUNTS)
    placed = variables(model, "placed", (periods,), _COUNTS)
    useful = most[:, None, None] / np.where(supply.usable > 0, supply.usable, np.inf)
    constrain(model, "capacity", orders, np.minimum(supply.capacity, useful) * sent)
    # A replenishment pays for one shipment from each supplier, sent at once or a little later.
    for s, wait in enumerate(stagger):
        held = variables(model, f"held_{s}", (wait + 1, periods), _UNITS) if wait else placed[None]
        if wait:
            constrain(model, f"one_each_{s}", held.sum(axis=0), placed)
        released = [sum(held[k, t - k] for k in range(min(wait, t) + 1)) for t in range(periods)]
        constrain(model, f"paid_for_{s}", sent[s], released)
    trucks = np.zeros((suppliers, periods), dtype=object)
    if (charged := (supply.cost.truck + supply.emissions.truck).any(axis=1)).any():
        trucks[charged] = variables(model, "trucks", (int(charged.sum()), periods), _COUNTS)
        room = supply.truck_size[charged, None] * trucks[charged]
        constrain(model, "whole_trucks", orders.sum(axis=0)[charged], room)
    return orders, sent, trucks, placed


def _keep(block: Any, stock: Stocking, supply: Supply, usable: Any) -> dict[str, Any]:
    """One item's cost and emissions by period. `usable` is by supplier and period of dispatch."""
    item, periods = stock.item, len(stock.demand)
    wanted, returned = np.maximum(stock.demand, 0), np.maximum(-stock.demand, 0)
    held, owed, unmet, cleared, relieved = variables(block, "stock", (5, periods), _UNITS)
    arrived, early, sooner = np.zeros((3, periods + 1), dtype=object)
    # Goods that come between two demands can end a backlog early; the rest can be held back.
    ahead = supply.due - np.arange(periods) - np.minimum(supply.lead_time, periods)
    rushed = np.zeros(usable.shape, dtype=object)
    if (between := (ahead > 1e-9) & (supply.due <= periods)).any():
        rushed[between] = variables(block, "rushed", (int(between.sum()),), _UNITS)
        constrain(block, "rushed_within_order", rushed[between], usable[between])
    for place, due in np.ndenumerate(supply.due):
        if due <= periods:
            arrived[due] += usable[place] - rushed[place]
            early[due] += rushed[place]
            sooner[due] += rushed[place] * float(ahead[place])

    carried = np.append(max(item.initial_stock, 0.0), held[:-1] * float(item.leftover == "keep"))
    waiting = np.append(max(-item.initial_stock, 0.0), owed[:-1]) - early[:-1] - cleared - relieved
    supplied = carried + arrived[:-1] + returned - cleared - relieved
    constrain(block, "on_hand", held, supplied - wanted + unmet, equal=True)
    constrain(block, "backlog", owed, waiting + unmet * float(item.unmet == "backlog"), equal=True)
    constrain(block, "cleared_within_backlog", 0, waiting)
    constrain(block, "last_rush_within_backlog", early[-1:], owed[-1:])
    constrain(block, "unmet_within_demand", unmet, wanted)
    constrain(block, "relieved_by_returns", relieved, returned)

    short = cleared + unmet * float(item.unmet == "lost") + np.append(early[1:-1], owed[-1:])
    charges = {}
    for side in ("cost", "emissions"):
        holding, backlog, shortage = stock.rates(side)
        charges[side] = holding * held + backlog * (owed - sooner[1:]) + shortage * short
    return charges


def hindsight_costs(sampler: Sampler, planned: Facts) -> Array:
    """The hindsight optimum of each of the sampler's replications, on the scenario's basis."""
    facts, futures = sampler.facts, Futures(sampler)
    horizon, suppliers = facts.time.horizon, list(facts.suppliers)
    leads = np.array([s.lead_time.average(horizon) for s in planned.suppliers.values()])
    stagger = np.minimum(leads.max() - leads + 1e-6, horizon).astype(int).tolist()
    down = np.stack(
        [np.broadcast_to(sampler.down(s), (sampler.rows, horizon)) for s in suppliers], 1
    )
    costs = []
    for row in range(sampler.rows):
        read = futures.reader(row)
        supply = Supply.of(facts, suppliers, _KNOWS_ALL, read)
        supply.capacity[:, down[row]] = 0
        stocks = [
            Stocking(item, futures.demand(item.demand, row), np.zeros(horizon), read)
            for item in facts.items.values()
        ]
        model = pyo.ConcreteModel()
        decisions = _buy(model, supply, np.array([stock.needed[0] for stock in stocks]), stagger)
        totals: dict[str, Any] = {
            side: sum(getattr(supply, side).parts(*decisions).values())
            for side in ("cost", "emissions")
        }
        model.stock = pyo.Block(range(len(stocks)))
        for block, stock, usable in zip(
            model.stock.values(), stocks, supply.usable * decisions[0], strict=True
        ):
            for side, charge in _keep(block, stock, supply, usable).items():
                totals[side] = totals[side] + charge
        carbon = CarbonTerms.of(facts, read).add_to(model, totals["emissions"])
        model.objective = pyo.Objective(expr=totals["cost"].sum() + carbon + 0 * model.placed[0])
        solved = solve(model, _SOLVER)
        # The solver's bound holds even where it ran out of time.
        costs.append(solved.objective if solved.bound is None else solved.bound)
    return np.asarray(np.array(costs) / facts.time.divisor)
