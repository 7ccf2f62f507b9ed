"""The least cost that a buyer who knew the whole path could have had: the yardstick for regret.

That buyer may do all that the built-in rules can: order several times at one instant, hold a
release back, and overfill the store or order below a minimum, which are breaches and not costs.
So none of those rules can beat it on any path. For that reason this formulation is looser than
the planners' blocks, and shares only their inputs.

Where the business continues, the cost is net of the change in position. A low price would then
pay for buying without limit, so the credit for that change has a ceiling: the most that any of
the policies compared earns on the path.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array, Flags
from greensource.errors import GreensourceError, InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.deliveries import ROUNDING
from greensource.optimize.blocks.ending import continues
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.purchasing import whole_trucks
from greensource.optimize.blocks.sampled_paths import SampledPaths
from greensource.optimize.blocks.supply import SIDES, Counts, Supply
from greensource.optimize.model import ScheduleOptions, SolverOptions
from greensource.optimize.solver.arrays import (
    as_expression,
    constrain,
    equate,
    values_of,
    variables,
)
from greensource.optimize.solver.expressions import Block, Expression, Expressions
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


def hindsight_costs(sampler: Sampler[Facts], planned: Facts, credits: Array | None = None) -> Array:
    """The hindsight optimum of each of the sampler's replications, on the scenario's basis.

    Args:
        sampler: The paths of the world in which policies are judged.
        planned: The planner's facts, whose lead times set how long a rule may hold a release.
        credits: By replication, the most by which a policy's net cost is below its cost.
    """
    facts = sampler.facts
    horizon = facts.time.horizon
    paths = SampledPaths(sampler)
    lead_times = np.array([each.lead_time.average(horizon) for each in planned.suppliers.values()])
    holds = np.minimum(lead_times.max() - lead_times + _ALMOST_WHOLE, horizon).astype(int).tolist()
    shape = (sampler.rows, horizon)
    down = np.stack([np.broadcast_to(sampler.down(name), shape) for name in facts.suppliers], 1)
    closings: Sequence[_Closing | None] = [None] * sampler.rows
    if continues(planned):
        closings = _closings(facts, np.zeros(sampler.rows) if credits is None else credits)
    costs = [
        _least_cost(facts, paths, row, down[row], holds, closing)
        for row, closing in enumerate(closings)
    ]
    return np.asarray(np.array(costs) / facts.time.divisor)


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
    down: Flags,
    holds: list[int],
    closing: _Closing | None,
) -> float:
    """Minimise the cost of buying, stock and carbon on one path.

    `down` marks each supplier's outages by period. `holds` is the most periods for which each
    supplier's part of a replenishment may be held back.
    """
    read = paths.reader(row)
    supply = Supply.of(facts, list(facts.suppliers), _KNOWS_ALL, read)
    supply.capacity[:, down] = 0
    stocks = list(paths.stocks(row).values())

    model = pyo.ConcreteModel()
    counts = _buy(model, supply, _of_use(stocks, closing), holds)
    usable = supply.usable * counts.orders
    model.stock = pyo.Block(range(len(stocks)))
    shelves = [
        _keep(model.stock[index], stock, supply, usable[index])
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
        model.credit = pyo.Var(bounds=(None, closing.most_credit))
        model.credit_earned = pyo.Constraint(expr=model.credit <= closing.values @ changes)
        cost -= model.credit
    model.objective = pyo.Objective(expr=as_expression(cost, counts.replenishments[0]))
    least = _bound(solve(model, _SOLVER))
    return max(least, _served_in_turn(model, stocks, shelves))


def _bound(solved: Solved) -> float:
    """The solver's bound holds even where it ran out of time."""
    return solved.objective if solved.bound is None else solved.bound


def _of_use(stocks: list[Stocking], closing: _Closing | None) -> Array:
    """By item, the most that one shipment could usefully bring: for demand, or for credit."""
    needed = np.array([stock.needed for stock in stocks])
    if closing is None:
        return needed
    # What the other items' positions can lose, this one's may have to make up.
    losses = closing.values * needed
    losses += closing.values * [max(stock.item.initial_stock, 0.0) for stock in stocks]
    to_earn = closing.most_credit + losses.sum()
    return np.asarray(needed + to_earn / np.where(closing.values > 0, closing.values, np.inf))


def _served_in_turn(model: Block, stocks: list[Stocking], shelves: list[_Shelf]) -> float:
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
        block = model.stock[index]
        wanted = np.maximum(stocks[index].demand, 0)
        most_waiting = stocks[index].opening_backlog + np.cumsum(wanted) - wanted
        behind = variables(block, "behind", wanted.shape, pyo.Binary)
        constrain(block, "waiting_only_if_behind", shelves[index].waiting, most_waiting * behind)
        constrain(block, "served_only_if_not", shelves[index].served, wanted * (1 - behind))
    try:
        return _bound(solve(model, _SOLVER, highs_options=BRIEF_SEARCH))
    except GreensourceError:
        return -np.inf  # the search was given up, and the first bound stands


def _buy(model: Block, supply: Supply, needed: Array, holds: list[int]) -> Counts:
    """Orders, with any number of shipments and replenishments in a period to carry them."""
    _, suppliers, periods = shape = supply.capacity.shape
    orders = variables(model, "order", shape, pyo.NonNegativeReals)
    sent = variables(model, "sent", (suppliers, periods), pyo.NonNegativeIntegers)
    placed = variables(model, "placed", (periods,), pyo.NonNegativeIntegers)
    useful = needed[:, None, None] / np.where(supply.usable > 0, supply.usable, np.inf)
    constrain(model, "capacity", orders, np.minimum(supply.capacity, useful) * sent)
    for supplier, hold in enumerate(holds):
        released = _releases(model, supplier, placed, hold)
        constrain(model, f"paid_for_{supplier}", sent[supplier], released)
    return Counts(orders, sent, whole_trucks(model, supply, orders), placed)


def _releases(model: Block, supplier: int, placed: Expressions, hold: int) -> Expressions:
    """A replenishment pays for one shipment from the supplier, at once or up to `hold` later."""
    if not hold:
        return placed
    periods = len(placed)
    held = variables(model, f"held_{supplier}", (hold + 1, periods), pyo.NonNegativeReals)
    constrain(model, f"one_each_{supplier}", held.sum(axis=0), placed)

    def released_in(period: int) -> Expressions:
        return sum(held[wait, period - wait] for wait in range(min(hold, period) + 1))

    return [released_in(period) for period in range(periods)]


class _Arrivals(NamedTuple):
    """Usable units by the period that they serve, with one entry for after the horizon.

    Attributes:
        on_time: Units that are there for the period's demand.
        early: Units that came since the last demand, and went straight to the backlog.
        wait_saved: Those, times the part of a period by which they shortened the wait.
    """

    on_time: Expressions
    early: Expressions
    wait_saved: Expressions


def _arrive(block: Block, supply: Supply, usable: Expressions) -> _Arrivals:
    """Goods that come between two demands can end a backlog early; the rest wait for demand."""
    _, periods = usable.shape
    due = supply.due
    ahead = due - np.arange(periods) - np.minimum(supply.lead_time, periods)
    between_demands = (ahead > ROUNDING) & (due <= periods)
    rushed = np.zeros(usable.shape, dtype=object)
    if count := int(between_demands.sum()):
        rushed[between_demands] = variables(block, "rushed", (count,), pyo.NonNegativeReals)
        constrain(block, "rushed_within_order", rushed[between_demands], usable[between_demands])
    arrivals = _Arrivals(*np.zeros((3, periods + 1), dtype=object))
    for shipment, period in np.ndenumerate(due):
        if period <= periods:
            arrivals.on_time[period] += usable[shipment] - rushed[shipment]
            arrivals.early[period] += rushed[shipment]
            arrivals.wait_saved[period] += rushed[shipment] * float(ahead[shipment])
    return arrivals


class _Shelf(NamedTuple):
    """One item's stock.

    Attributes:
        charges: Its cost and its emissions, each by period.
        gain: The change of its position over the horizon, but for what is bought.
        waiting: By period, the backlog that is still there as the demand comes.
        served: By period, the demand that is met at once.
    """

    charges: dict[str, Expressions]
    gain: Expression
    waiting: Expressions
    served: Expressions


def _keep(block: Block, stock: Stocking, supply: Supply, usable: Expressions) -> _Shelf:
    """Add one item's stock to its block. `usable` is by supplier and period of dispatch.

    The variables are the stock held and the backlog owed after each period's demand, the demand
    that is unmet, and the backlog that is cleared by arrivals or relieved by customers' returns.
    """
    item = stock.item
    wanted = np.maximum(stock.demand, 0)
    returned = np.maximum(-stock.demand, 0)
    share_kept = 1.0 if item.leftover == "keep" else 0.0
    share_waiting = 1.0 if item.unmet == "backlog" else 0.0
    held, owed, unmet, cleared, relieved = variables(
        block, "stock", (5, len(wanted)), pyo.NonNegativeReals
    )
    on_time, early, wait_saved = _arrive(block, supply, usable)

    carried = np.append(max(item.initial_stock, 0.0), held[:-1] * share_kept)
    waiting = np.append(stock.opening_backlog, owed[:-1]) - early[:-1] - cleared - relieved
    supplied = carried + on_time[:-1] + returned - cleared - relieved
    equate(block, "on_hand", held, supplied - wanted + unmet)
    equate(block, "backlog", owed, waiting + unmet * share_waiting)
    constrain(block, "cleared_within_backlog", 0, waiting)
    constrain(block, "last_rush_within_backlog", early[-1:], owed[-1:])
    constrain(block, "unmet_within_demand", unmet, wanted)
    constrain(block, "relieved_by_returns", relieved, returned)

    # A unit counts as short when it is lost, when it is served late, or else at the end.
    late = cleared + np.append(early[1:-1], owed[-1:])
    lost = unmet * (1 - share_waiting)
    short = lost + late - _old_backlog(block, stock, late)
    charges = {}
    for side in SIDES:
        holding, backlog, shortage = stock.rates(side)
        charges[side] = holding * held + backlog * (owed - wait_saved[1:]) + shortage * short
    gain = lost.sum() - stock.demand.sum() - held.sum() * (1 - share_kept)
    return _Shelf(charges, gain, waiting, wanted - unmet)


def _old_backlog(block: Block, stock: Stocking, late: Expressions) -> Expressions:
    """By period, those of the units served late that were owed before the horizon began."""
    if not stock.opening_backlog:
        return 0
    old = variables(block, "old", late.shape, pyo.NonNegativeReals)
    constrain(block, "old_among_late", old, late)
    constrain(block, "old_within_opening", old.sum(keepdims=True), stock.opening_backlog)
    return old
