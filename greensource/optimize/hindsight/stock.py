"""The hindsight buyer's stock of one item."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from greensource.optimize.blocks.deliveries import ROUNDING
from greensource.optimize.blocks.inventory import Stocking
from greensource.optimize.blocks.supply import SIDES, Supply
from greensource.optimize.solver.arrays import constrain, equate, variables, variables_where
from greensource.optimize.solver.expressions import Block, Expression, Expressions


class _Arrivals(NamedTuple):
    """Usable units by the period that they serve, with one entry for after the horizon.

    Attributes:
        on_time: Units that are there for the period's demand.
        early: Units that came since the last demand, and went straight to the backlog.
        wait_saved: Those, times the part of a period by which they shortened the wait.
        held_early: The rest of the open orders, times the part of a period for which it is held.
        dumped: Units that came since the last demand, and were discarded before this one.
    """

    on_time: Expressions
    early: Expressions
    wait_saved: Expressions
    held_early: Expressions
    dumped: Expressions


def _arrive(
    block: Block, stock: Stocking, supply: Supply, item: int, usable: Expressions
) -> _Arrivals:
    """Goods that come between two demands can end a backlog early; the rest wait for demand."""
    periods = supply.periods
    sellers = supply.listed[item]
    receipts = supply.receipts[item]
    ordered = np.arange(periods) + supply.lead_time[item, sellers]
    times = np.append(ordered, [receipt.due for receipt in receipts])
    units = np.append(usable[sellers], [receipt.units for receipt in receipts])
    due = np.ceil(np.minimum(times, periods + 1) - ROUNDING).astype(int)
    ahead = due - times
    between = (ahead > ROUNDING) & (due <= periods)
    rushed = variables_where(block, "rushed", between, pyo.NonNegativeReals)
    dumped = variables_where(block, "dumped", between & stock.discards, pyo.NonNegativeReals)
    constrain(block, "rushed_within_order", (rushed + dumped)[between], units[between])
    arrivals = _Arrivals(*np.zeros((len(_Arrivals._fields), periods + 1), dtype=object))
    for shipment in np.flatnonzero(due <= periods):
        period = due[shipment]
        part = float(ahead[shipment]) if between[shipment] else 0.0
        arrivals.on_time[period] += units[shipment] - rushed[shipment] - dumped[shipment]
        arrivals.early[period] += rushed[shipment]
        arrivals.wait_saved[period] += rushed[shipment] * part
        arrivals.dumped[period] += dumped[shipment]
        if shipment >= ordered.size:
            arrivals.held_early[period] += (units[shipment] - rushed[shipment]) * part
    return arrivals


def _expired(block: Block, stock: Stocking, held: Expressions, fresh: Expressions) -> Expressions:
    """By period, what expires: at least the stock that is too old, and at most all of that age.

    `fresh` are the units whose life begins with each period, but for the opening stock.
    """
    life = stock.item.life
    can_expire = np.arange(len(held)) >= (life - 1 if life else math.inf)
    expired = variables_where(block, "expired", can_expire, pyo.NonNegativeReals)
    fresh = np.append(fresh[0] + max(stock.item.initial_stock, 0.0), fresh[1:])
    periods = np.flatnonzero(can_expire)
    young = [fresh[period + 2 - life : period + 1].sum() for period in periods]
    constrain(block, "only_young_kept", (held - expired)[periods], young)
    constrain(block, "expired_of_one_age", expired[periods], fresh[: len(periods)])
    return expired


class Shelf(NamedTuple):
    """One item's stock.

    Attributes:
        block: Where its variables and constraints are.
        charges: Its cost and its emissions, each by period.
        gain: The change of its position over the horizon, but for what is bought.
        waiting: By period, the backlog that is still there as the demand comes.
        served: By period, the demand that is met at once.
    """

    block: Block
    charges: dict[str, Expressions]
    gain: Expression
    waiting: Expressions
    served: Expressions


def keep(block: Block, stock: Stocking, supply: Supply, index: int, usable: Expressions) -> Shelf:
    """Add the stock of the item at this index. `usable` is by supplier and period of dispatch.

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
    on_time, early, wait_saved, held_early, dumped = _arrive(block, stock, supply, index, usable)
    expired = _expired(block, stock, held, on_time[:-1] + returned)

    carried = np.append(max(item.initial_stock, 0.0), (held - expired)[:-1] * share_kept)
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
        in_store = held + held_early[1:]
        charges[side] = holding * in_store + backlog * (owed - wait_saved[1:]) + shortage * short
    thrown_away = held.sum() * (1 - share_kept) + dumped.sum() + expired.sum()
    gain = lost.sum() - stock.demand.sum() - thrown_away
    return Shelf(block, charges, gain, waiting, wanted - unmet)


def _old_backlog(block: Block, stock: Stocking, late: Expressions) -> Expressions:
    """By period, those of the units served late that were owed before the horizon began."""
    if not stock.opening_backlog:
        return 0
    old = variables(block, "old", late.shape, pyo.NonNegativeReals)
    constrain(block, "old_among_late", old, late)
    constrain(block, "old_within_opening", old.sum(keepdims=True), stock.opening_backlog)
    return old
