"""What the compiled loop works on, with a name for every field."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import Array, Flags, Ints
from greensource.policies.item_state import ExpectedFacts
from greensource.sim.buyer.demands import Demands
from greensource.sim.buyer.history import CarbonSoFar
from greensource.sim.buyer.returns import Recovery
from greensource.sim.buyer.sheet import Extract, Sheet
from greensource.sim.buyer.shelves import Shelves
from greensource.sim.buyer.supply import OpeningOrders, Supply

# One item in one replication. The loop keeps it in registers, and stores it only to pause.
SHELF = np.dtype(
    [
        # Which it is, and the column of the flows that is being filled in.
        ("row", np.int64),
        ("item", np.int64),
        ("span", np.int64),
        # Where that column begins on the item's sheet, and on the sheet of what items share.
        ("column", np.int64),
        ("shared_column", np.int64),
        # Facts of the item and the span that every event needs, kept at hand.
        ("span_end", np.int64),
        ("first_offer", np.int64),
        ("stop_offer", np.int64),
        ("loses", np.bool_),
        ("perishes", np.bool_),
        ("recovers_with_purchases", np.bool_),
        ("terms_vary", np.bool_),
        ("on_hand", np.float64),
        ("backlog", np.float64),
        ("on_order", np.float64),
        # With a shelf life: all the units that came in and would not yet be too old.
        ("young", np.float64),
        # The tick up to which holding and waiting have been counted.
        ("since", np.int64),
        # This span's figures so far. `Flows` says what each is.
        ("demand", np.float64),
        ("held", np.float64),
        ("waiting", np.float64),
        ("unmet", np.float64),
        ("cleared", np.float64),
        ("peak_stock", np.float64),
        ("cycles", np.float64),
        ("short_cycles", np.float64),
        # How far the replenishment cycle has come, and when its order was placed.
        ("cycle", np.int64),
        ("last_placed", np.int64),
        # The reviews so far, and the tick of the next.
        ("reviews", np.int64),
        ("next_review", np.int64),
        # The column of the next demand, and its tick.
        ("customer", np.int64),
        ("next_demand", np.int64),
        # The tick at which sales next come back.
        ("next_return", np.int64),
        # Its open orders are those of the queue from `head` until before `tail`.
        ("head", np.int64),
        ("tail", np.int64),
        ("next_key", np.int64),
    ],
    align=True,
)

# An open order. A queue of them is sorted by `key`, which is twice the tick of the order's next
# event, plus one if that is its delivery: at one instant, releases come before deliveries.
OPEN_ORDER = np.dtype(
    [
        ("key", np.int64),
        ("offer", np.int64),
        ("placed", np.int64),
        # It stands for `copies` equal orders of `units`.
        ("units", np.float64),
        ("copies", np.float64),
        # All that will arrive in good order, which is known once it has been shipped.
        ("usable", np.float64),
    ],
    align=True,
)

# In place of the first span to play: set the opening stock, and play from span 0.
BEGINNING = -1

# The key of the next event where there is none.
NEVER = np.iinfo(np.int64).max

# Numba reads a record's fields as attributes, which no type describes.
Shelf: TypeAlias = Any
OpenOrder: TypeAlias = Shelf
Queue: TypeAlias = NDArray[np.void]


class Times(NamedTuple):
    """The clock, and when the rule decides. Times are in ticks.

    Attributes:
        period: A period's length.
        per_tick: A tick's length in periods.
        end: When the run ends.
        spans: When each column of the flows ends.
        warm_up: In periods.
        after_demand: Whether the rule decides after each demand, and not at reviews.
        review: The time between reviews.
        in_step: Whether each period has one review and then one demand, both as it starts.
        delay: By offer, the time from a decision after a demand to the order's release.
    """

    period: int
    per_tick: float
    end: int
    spans: Ints
    warm_up: int
    after_demand: bool
    review: int
    in_step: bool
    delay: Ints


class Sight(NamedTuple):
    """What a decision is shown beyond the stock. The `open_` arrays are filled in for each.

    `prices` are the carbon prices of the whole run, of which a decision sees the last one only.
    `past_demand` is (replications, items, horizon), and is filled in as periods end.
    """

    reads_open_orders: bool
    reads_history: bool
    open_units: Array
    open_offers: Ints
    open_ages: Array
    past_demand: Array
    carbon: CarbonSoFar
    prices: Array
    first_price: float
    expected: ExpectedFacts


class Workspace(NamedTuple):
    """Memory for the loop, which allocates none.

    Attributes:
        pauses: Whether the run is played a part at a time. Each replication and item then has a
            shelf and a queue of its own. Otherwise one of each serves them in turn.
        shelves: (replications, items).
        queues: (replications, items, room).
        orders: (replications, offers): where decisions are written.
        loads: (replications, reviews, suppliers): what several items add to one shipment. With a
            single item there are no reviews here, and its loads are dispatched at once.
        replenished: (replications, reviews): whether any item was ordered.
        dispatches: Whether these are the last items, after which the loads are complete.
    """

    pauses: bool
    shelves: NDArray[np.void]
    queues: NDArray[np.void]
    orders: Array
    loads: Array
    replenished: Flags
    dispatches: bool


class Run(NamedTuple):
    """Everything that the loop reads and writes.

    Attributes:
        sheet: Takes the flows of the items and their offers.
        shared: Takes those of the suppliers. It is the same sheet, unless the items are a part of
            a portfolio.
        extract: What to copy from a sheet that is reused.
        open_orders: As in `Flows`.
    """

    times: Times
    items: Shelves
    opening_orders: OpeningOrders
    demands: Demands
    supply: Supply
    recovery: Recovery
    sight: Sight
    workspace: Workspace
    sheet: Sheet
    shared: Sheet
    extract: Extract
    open_orders: Array


class State(NamedTuple):
    """An `ItemState`, which says what each field is. Fields that a rule ignores cost nothing."""

    item: int
    offers: range
    period: int
    time: float
    on_hand: float
    backlog: float
    position: float
    open_units: Array
    open_offers: Ints
    open_ages: Array
    past_demand: Array
    emissions: float
    allowances: float
    carbon_price: float
    expected: ExpectedFacts
