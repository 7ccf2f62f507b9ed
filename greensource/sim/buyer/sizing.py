"""How much of a buyer's simulation is held in memory at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.flows import BY_ITEM, BY_OFFER, BY_SUPPLIER
from greensource.sim.footprint import PASS_SIZE, Footprint

# Fewer items than this are always simulated together.
_FEWEST_FOR_PARTS = 16
# A part has a cost of its own, whatever its size, so it gets at least this many items.
_FEWEST_IN_A_PART = 4
# Setting an item up takes as long as hundreds of its replications. So a pass takes many of them,
# as far as the figures that it keeps for every item allow.
_MOST_ROWS = 2048
_MOST_ITEM_ROWS = 2_600_000
# Most runs keep only totals, or never touch some of the flows, so a whole pass may be larger.
_SPARSE = 2
# A batch policy is called for so many replications at once, if they hold no more than 256 MB.
_ROWS_TO_STEP = 2048
_MOST_TO_STEP = 2**25
# An arrival has a tick, an item and its units.
_NUMBERS_AN_ARRIVAL = 3
# Returns have four shares drawn in each period, and as many that follow from them.
_NUMBERS_A_RETURN = 8


class Sizing(NamedTuple):
    """The footprint of a buyer, and how many items make a part if it is simulated in parts.

    `in_one_go` is for a compiled loop that never pauses, and so holds few of the flows.
    """

    whole: Footprint
    in_one_go: Footprint
    in_parts: Footprint
    items_at_once: int


def can_be_parted(facts: Facts) -> bool:
    """Whether the items are many, and meet in nothing that a portfolio's parts cannot add up."""
    if len(facts.items) < _FEWEST_FOR_PARTS:
        return False
    return not any(facts.haulage(supplier).trucks for supplier in facts.suppliers)


def for_stepping(whole: Footprint) -> Footprint:
    """With passes over which Python's own time for each period is spread thinly."""
    rows = max(whole.rows_at_once, min(_ROWS_TO_STEP, _MOST_TO_STEP // whole.size))
    return Footprint.of(whole.size, rows, fewest=min(rows, _ROWS_TO_STEP))


def _offers_at_most(facts: Facts) -> int:
    return sum(
        len(facts.items) if supplier.sells == "all" else len(supplier.items)
        for supplier in facts.suppliers.values()
    )


def _has_random_supply(facts: Facts) -> bool:
    declared = facts.declared().values()
    return bool(facts.outages) or any(
        each.quantity.random for each in declared if each.drawn == "shipment"
    )


def sizing(facts: Facts) -> Sizing:
    """Roughly, and from the facts alone, so that results do not depend on how work is shared."""
    time = facts.time
    items = len(facts.items)
    periods = np.arange(-time.warm_up, time.horizon)
    arrivals = sum(
        item.demand.arrival_rates(periods).sum()
        for item in facts.items.values()
        if isinstance(item.demand, PoissonProcess)
    )
    offers = _offers_at_most(facts)
    # Each step has a demand for every item, and may have a draw for every offer, and a review.
    by_step = items + offers if time.steps == 1 or _has_random_supply(facts) else items
    reviews = time.steps if items > 1 else 1
    of_items = len(BY_ITEM) * items + len(BY_OFFER) * offers + time.steps * by_step
    of_items += _NUMBERS_A_RETURN * sum(item.returns is not None for item in facts.items.values())
    shared = (len(BY_SUPPLIER) + reviews) * len(facts.suppliers)
    own_size = int(time.periods * of_items + _NUMBERS_AN_ARRIVAL * arrivals)
    size = own_size + time.periods * shared
    an_item = own_size // items
    rows = min(
        _MOST_ROWS,
        _MOST_ITEM_ROWS // items,
        PASS_SIZE // (an_item * _FEWEST_IN_A_PART),
        PASS_SIZE // (time.periods * shared),
    )
    in_parts = Footprint.of(size, rows, fewest=rows)
    items_at_once = max(_FEWEST_IN_A_PART, PASS_SIZE // (an_item * in_parts.rows_at_once))
    whole = Footprint.of(size, _SPARSE * PASS_SIZE // size)
    # With steps inside the periods, it is the draws that fill the memory, and they are all held.
    in_one_go = Footprint.of(size, 2 * whole.rows_at_once) if time.steps == 1 else whole
    return Sizing(whole, in_one_go, in_parts, items_at_once)
