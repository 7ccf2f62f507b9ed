"""Solving each path for a buyer who knows all of it.

That buyer may do all that the built-in rules can: order several times at one instant, hold a
release back, and overfill the store or order below a minimum, which are breaches and not costs.
So none of those rules can beat it on any path. For that reason this formulation is looser than
the planners' blocks, and shares only their inputs. It orders whole packs on a path where every
policy compared does.

Where the business continues, the cost is net of the change in position. A low price would then
pay for buying without limit, so the credit for that change has a ceiling: the most that any of
the policies compared earns on the path.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array, Flags
from greensource.errors import GreensourceError, InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ending import continues
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.order_sizes import whole_packs
from greensource.optimize.blocks.sampled_paths import SampledPaths
from greensource.optimize.blocks.supply import SIDES, Supply, by_offer, lots_of
from greensource.optimize.hindsight.buying import buy, lots_shipped
from greensource.optimize.hindsight.stock import Shelf, keep
from greensource.optimize.model import ScheduleOptions, SolverOptions
from greensource.optimize.solver.arrays import (
    as_expression,
    blocks,
    constrain,
    minimise,
    new_model,
    values_of,
    variables,
)
from greensource.optimize.solver.expressions import Block, Expressions
from greensource.optimize.solver.highs import BRIEF_SEARCH, MOST_SWITCHES, Solved, solve
from greensource.scenarios.closing_values import closing_values
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts

_KNOWS_ALL = ScheduleOptions(use_lead_times=True, use_defect_rates=True)
_SOLVER = SolverOptions(time_limit=60, gap=1e-6)
# Mean lead times that differ by almost a whole period are taken to differ by one.
_ALMOST_WHOLE = 1e-6
# Fewer units than this are the solver's noise.
_NO_UNITS = 1e-6


class _Closing(NamedTuple):
    """What a unit of each item's position is worth, and the most that is credited on one path."""

    values: Array
    most_credit: float


def check_applies(facts: CommonFacts) -> None:
    """Raise InputError unless the facts are those of one buyer who orders once a period."""
    if obstacle := _obstacle(facts):
        raise InputError(
            f"Regret needs one buyer who orders once a period; this scenario {obstacle}."
        )


def _obstacle(facts: CommonFacts) -> str | None:
    if not isinstance(facts, Facts):
        return f"is a {facts.kind}"
    if facts.time.steps > 1:
        return "has steps within a period"
    if facts.time.warm_up:
        return "has a warm-up"
    if any(item.demand.distribution == "poisson-process" for item in facts.items.values()):
        return "has demand at random instants"
    if facts.loop_features:
        return f"has {' and '.join(facts.loop_features)}"
    return None


def hindsight_costs(
    sampler: Sampler[Facts],
    planned: Facts,
    credits: Array | None = None,
    in_packs: Flags | None = None,
) -> Array:
    """The hindsight optimum of each of the sampler's replications, on the scenario's basis.

    Args:
        sampler: The paths of the world in which policies are judged.
        planned: The planner's facts, whose lead times set how long a rule may hold a release.
        credits: By replication, the most by which a policy's net cost is below its cost.
        in_packs: By replication, whether every policy orders whole packs. By default they do.
    """
    facts = sampler.facts
    horizon = facts.time.horizon
    paths = SampledPaths(sampler, facts)
    holds = _longest_holds(planned)
    lot = lots_of(planned, list(facts.suppliers))
    in_packs = np.ones(sampler.rows, dtype=bool) if in_packs is None else in_packs
    shape = (sampler.rows, horizon)
    down = np.stack([np.broadcast_to(sampler.down(name), shape) for name in facts.suppliers], 1)
    closings: Sequence[_Closing | None] = [None] * sampler.rows
    if continues(planned):
        closings = _closings(facts, np.zeros(sampler.rows) if credits is None else credits)
    costs = []
    for row, closing in enumerate(closings):
        supply = Supply.of(facts, list(facts.suppliers), _KNOWS_ALL, paths.reader(row))
        supply.capacity[:, down[row]] = 0
        supply = replace(supply, lot=np.where(supply.listed[..., None] & in_packs[row], lot, 0.0))
        costs.append(_least_cost(facts, paths, row, supply, holds, closing))
    return np.asarray(np.array(costs) / facts.time.divisor)


def _longest_holds(planned: Facts) -> list[int]:
    """By supplier, the most periods that a rule holds its part back, to come with the slowest."""
    horizon = planned.time.horizon
    lead_times = by_offer(
        planned, list(planned.suppliers), lambda offer: np.array(offer.lead_time.average(horizon))
    )
    head_starts = (lead_times.max(axis=1, keepdims=True) - lead_times).max(axis=0)
    return [int(min(periods + _ALMOST_WHOLE, horizon)) for periods in head_starts]


def _closings(facts: Facts, credits: Array) -> list[_Closing]:
    """Whatever the policies earn, there is credit for clearing the opening backlog."""
    values = np.array([value.cost for value in closing_values(facts).values()])
    owed = np.array([max(-item.initial_stock, 0.0) for item in facts.items.values()])
    ceilings = np.maximum(credits * facts.time.divisor, values @ owed)
    return [_Closing(values, ceiling) for ceiling in ceilings.tolist()]


def _least_cost(
    facts: Facts,
    paths: SampledPaths,
    row: int,
    supply: Supply,
    holds: list[int],
    closing: _Closing | None,
) -> float:
    """Minimise the cost of buying, stock and carbon on one path.

    `holds` is the most periods for which each supplier's part of a replenishment may be held back.
    """
    read = paths.reader(row)
    stocks = list(paths.stocks(row).values())

    model = new_model(is_one_of_many=True)
    counts = buy(model, supply, _of_use(stocks, supply, closing), holds)
    usable = supply.usable * counts.orders
    stores = blocks(model, "stock", len(stocks))
    shelves = [
        keep(stores[index], stock, supply, index, usable[index])
        for index, stock in enumerate(stocks)
    ]
    totals = {
        side: supply.tariff(side).total(counts) + sum(shelf.charges[side] for shelf in shelves)
        for side in SIDES
    }
    carbon_cost = CarbonTerms.of(facts, read).add_to(model, totals["emissions"])
    cost = totals["cost"].sum() + carbon_cost
    if closing:
        changes = usable.sum(axis=(1, 2)) + np.array([shelf.gain for shelf in shelves])
        [credit] = variables(model, "credit", (1,), pyo.Reals)
        constrain(model, "credit_earned", credit, [closing.values @ changes, closing.most_credit])
        cost -= credit
    minimise(model, as_expression(cost, counts.replenishments[0]))
    least = _bound(solve(model, _SOLVER))
    least = max(least, _served_in_turn(model, stocks, shelves))
    return max(least, _in_whole_packs(model, supply, counts.orders))


def _bound(solved: Solved) -> float:
    """The solver's bound holds even where it ran out of time."""
    return solved.objective if solved.bound is None else solved.bound


def _of_use(stocks: list[Stocking], supply: Supply, closing: _Closing | None) -> Array:
    """By item, the most that one shipment could usefully bring: for demand, or for credit."""
    needed = np.array([stock.needed for stock in stocks])
    if closing is None:
        return needed
    # What the other items' positions can lose, this one's may have to make up.
    losses = closing.values * needed
    losses += closing.values * [max(stock.item.initial_stock, 0.0) for stock in stocks]
    losses += closing.values * supply.on_the_way
    to_earn = closing.most_credit + losses.sum()
    return np.asarray(needed + to_earn / np.where(closing.values > 0, closing.values, np.inf))


def _served_in_turn(model: Block, stocks: list[Stocking], shelves: list[Shelf]) -> float:
    """A higher bound, if the solution escapes a shortage by serving new demand before old.

    Forbidding that takes a switch for each item and period, so it is done only when needed.
    """
    charged = [index for index, stock in enumerate(stocks) if stock.charges_waits_once]
    jumps_queue = any(
        np.any(np.minimum(values_of(shelf.waiting), values_of(shelf.served)) > _NO_UNITS)
        for shelf in (shelves[index] for index in charged)
    )
    if not jumps_queue or len(charged) * len(stocks[0].demand) > MOST_SWITCHES:
        return -np.inf
    for index in charged:
        block = shelves[index].block
        wanted = np.maximum(stocks[index].demand, 0)
        most_waiting = stocks[index].opening_backlog + np.cumsum(wanted) - wanted
        behind = variables(block, "behind", wanted.shape, pyo.Binary)
        constrain(block, "waiting_only_if_behind", shelves[index].waiting, most_waiting * behind)
        constrain(block, "served_only_if_not", shelves[index].served, wanted * (1 - behind))
    return _brief_bound(model)


def _in_whole_packs(model: Block, supply: Supply, orders: Expressions) -> float:
    """A higher bound, where orders come in packs."""
    if not supply.lot.any():
        return -np.inf
    return _brief_bound(model) if whole_packs(model, orders, lots_shipped(supply)) else -np.inf


def _brief_bound(model: Block) -> float:
    try:
        return _bound(solve(model, _SOLVER, highs_options=BRIEF_SEARCH))
    except GreensourceError:
        return -np.inf  # the search was given up, and the first bound stands
