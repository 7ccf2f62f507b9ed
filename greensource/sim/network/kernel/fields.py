"""What the compiled loop works on, with a name for every field."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import Array, Flags, Ints

# Numba reads a record's fields as attributes, which no type describes.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[np.void]

# The tick of an event that is not coming.
NEVER = np.iinfo(np.int64).max
# In place of a batch's position, where there is no further one.
NO_BATCH = -1

# The layout's lists. Each refers to a run of another by its first position and that after its last.
CENTRE = np.dtype(
    [
        ("first_line", np.int64),
        ("stop_line", np.int64),
        ("first_bin", np.int64),
        ("stop_bin", np.int64),
        ("first_source", np.int64),
        ("stop_source", np.int64),
    ]
)
LINE = np.dtype(
    [
        ("first_need", np.int64),
        ("stop_need", np.int64),
        ("first_outlet", np.int64),
        ("stop_outlet", np.int64),
    ]
)
# So many parts of one bin: an entry of a bill, or what an order has reserved.
PARTS = np.dtype([("bin", np.int64), ("units", np.float64)])
# A purchase that feeds a centre, with the bins that it is unloaded into.
SOURCE = np.dtype([("purchase", np.int64), ("own_level", np.int64), ("any_level", np.int64)])
# A delivery that a line feeds.
OUTLET = np.dtype([("delivery", np.int64), ("market", np.int64)])

# One period's parts from a source, on their way to a centre.
LOAD = np.dtype([("due", np.int64), ("period", np.int64), ("source", np.int64)])
# Products on their way to a zone. Those for one market and period are chained as they arrive.
BATCH = np.dtype(
    [
        ("due", np.int64),
        ("sent", np.int64),
        ("delivery", np.int64),
        ("units", np.float64),
        ("next", np.int64),
    ]
)
# Where the loop is.
PROGRESS = np.dtype(
    [
        # The replication, and how many batches it has sent.
        ("row", np.int64),
        ("batches", np.int64),
        # The tick that the centre in hand has reached.
        ("now", np.int64),
        # Its open orders are those of the periods from `oldest` until before `accepted`.
        ("oldest", np.int64),
        ("accepted", np.int64),
        # How many entries of parts they have reserved.
        ("reserved", np.int64),
    ]
)


class Times(NamedTuple):
    """The clock, in ticks.

    Attributes:
        period: A period's length.
        periods: How many the run has, with the warm-up.
        advance: How many periods before it starts each is ordered.
    """

    period: int
    periods: int
    advance: int


class Inbound(NamedTuple):
    """How parts reach the centres. `Paths` says what the drawn arrays are.

    Attributes:
        loads: Room for all that one centre gets in a replication, and one more.
    """

    sources: Records
    usable: Array
    earmarked: Array
    lead_times: Array
    loads: Records


class Floor(NamedTuple):
    """The assembly lines, and the state of their work.

    Attributes:
        needs: The lines' bills, one after another.
        orders: Drawn: what each line sets out to assemble.
        parts: By bin.
        to_do: (periods, lines): what is left of each order.
        built: By line: its fair amount of the order in hand.
        wanted: By bin: what the lines that are ready would take for that order.
        reserved: What older orders keep from newer ones.
    """

    lines: Records
    needs: Records
    orders: Array
    parts: Array
    to_do: Array
    built: Array
    wanted: Array
    reserved: Records


class Outbound(NamedTuple):
    """How products reach the zones.

    Attributes:
        shares: (deliveries, periods): each one's share of what its line assembles.
        lead_times: Drawn.
        batches: Room for those of a replication.
        first_batch: (markets, periods): where each chain of batches begins.
        sent: That of the flows.
        in_transit: Likewise.
    """

    outlets: Records
    shares: Array
    lead_times: Array
    batches: Records
    first_batch: Ints
    sent: Array
    in_transit: Array


class Markets(NamedTuple):
    """The zones' shelves.

    Attributes:
        keeps: By market: whether what is unsold stays for the next period.
        demands: Drawn.
    """

    keeps: Flags
    demands: Array
