"""Where the compiled loop writes its flows: one flat array, with a line for each flow and owner.

A run that is played in one go writes every replication on the same small sheet, which stays in
the processor's cache, and copies out only totals and the few flows that are wanted by period.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.sim.buyer.flows import (
    BY_ITEM,
    BY_OFFER,
    BY_SUPPLIER,
    OF_EXPIRY,
    Flows,
    Owners,
    Played,
    stretches,
)
from greensource.sim.sums import nothing, over_periods

# Where each flow lies among the lines of its item, offer or supplier.
DEMAND = BY_ITEM.index("demand")
HELD = BY_ITEM.index("held")
WAITING = BY_ITEM.index("waiting")
UNMET = BY_ITEM.index("unmet")
CLEARED = BY_ITEM.index("cleared")
PEAK_STOCK = BY_ITEM.index("peak_stock")
CLOSING = BY_ITEM.index("closing")
CYCLES = BY_ITEM.index("cycles")
SHORT_CYCLES = BY_ITEM.index("short_cycles")
ITEM_LINES = len(BY_ITEM)

ARRIVED = OF_EXPIRY.index("arrived")
EXPIRED = OF_EXPIRY.index("expired")
EXPIRY_LINES = len(OF_EXPIRY)

ORDERED = BY_OFFER.index("ordered")
SHIPPED = BY_OFFER.index("shipped")
DEFECTIVE = BY_OFFER.index("defective")
SMALL_ORDERS = BY_OFFER.index("small_orders")
LARGE_ORDERS = BY_OFFER.index("large_orders")
ODD_ORDERS = BY_OFFER.index("odd_orders")
OFFER_LINES = len(BY_OFFER)

SHIPMENTS = BY_SUPPLIER.index("shipments")
TRUCKS = BY_SUPPLIER.index("trucks")
SUPPLIER_LINES = len(BY_SUPPLIER)

# What items share comes first, so that it lies alike on the sheets of all a portfolio's parts.
REPLENISHMENTS = 0
SUPPLIERS_AT = 1

# Lines whose lengths are a power of two would all fall on the same few places in the cache.
_ROWS_THAT_COLLIDE = 256
_PADDING = 8


class Sheet(NamedTuple):
    """The cell of a line is at `row * row_stride + span * span_stride + line`.

    The fields that end in `_at` are the first lines of the items, of their expiry, of the offers
    and of the price breaks.
    """

    cells: Array
    row_stride: int
    span_stride: int
    items_at: int
    expiry_at: int
    offers_at: int
    breaks_at: int


class Extract(NamedTuple):
    """What is copied from a sheet after each replication. Replications are the last axis.

    Attributes:
        first_measured: The first span after the warm-up.
        summed_lines: Those that can be other than zero.
        totals: (columns, summed lines, replications): over any warm-up, and over the horizon.
        kept_lines: Those that are wanted by period.
        periods: (kept lines, spans, replications).
    """

    first_measured: int
    summed_lines: Ints
    totals: Array
    kept_lines: Ints
    periods: Array


_NO_LINES = np.empty(0, np.int64)
NO_EXTRACT = Extract(0, _NO_LINES, np.empty((0, 0, 0)), _NO_LINES, np.empty((0, 0, 0)))


class Layout:
    """The lines of a sheet.

    Args:
        owners: How many there are of each kind.
        impossible: The names of the flows that can only be zero.

    Attributes:
        size: How many lines there are.
    """

    def __init__(self, owners: Owners, impossible: Collection[str]) -> None:
        self.size = 0
        self._lines: dict[str, slice] = {}
        for names, count in owners.by_flows():
            stop = self.size + count * len(names)
            for place, name in enumerate(names):
                self._lines[name] = slice(self.size + place, stop, len(names))
            self.size = stop
        self._summed = self._lines.keys() - impossible

    def _sheet(self, cells: Array, row_stride: int, span_stride: int) -> Sheet:
        lines = self._lines
        return Sheet(
            cells=cells,
            row_stride=row_stride,
            span_stride=span_stride,
            items_at=lines[BY_ITEM[0]].start,
            expiry_at=lines[OF_EXPIRY[0]].start,
            offers_at=lines[BY_OFFER[0]].start,
            breaks_at=lines["discounted"].start,
        )

    def whole_sheet(self, rows: int, spans: int) -> Sheet:
        """A sheet with room for every replication."""
        return self._sheet(np.zeros(spans * rows * self.size), self.size, rows * self.size)

    def reused_sheet(self, spans: int) -> Sheet:
        """A sheet that serves one replication after another."""
        return self._sheet(np.zeros(spans * self.size), 0, self.size)

    def _lines_of(self, names: Collection[str]) -> Ints:
        every = range(self.size)
        lines = [line for name, own in self._lines.items() if name in names for line in every[own]]
        return np.array(lines, dtype=np.int64)

    def extract(self, rows: int, spans: int, first_measured: int, kept: Collection[str]) -> Extract:
        """Room for the totals, and for the flows of these names by span."""
        length = rows + _PADDING if rows >= _ROWS_THAT_COLLIDE else rows
        summed_lines = self._lines_of(self._summed)
        kept_lines = self._lines_of(kept)
        return Extract(
            first_measured=first_measured,
            summed_lines=summed_lines,
            totals=np.empty((2 if first_measured else 1, len(summed_lines), length)),
            kept_lines=kept_lines,
            periods=np.empty((len(kept_lines), spans, length)),
        )

    def _by_name(self, by_line: Array) -> dict[str, Array]:
        return {name: by_line[:, lines] for name, lines in self._lines.items()}

    def flows_on(self, whole: Sheet, open_orders: Array) -> Flows:
        """A view of a whole sheet."""
        by_line = whole.cells.reshape(-1, len(open_orders), self.size).transpose(1, 2, 0)
        return _flows(self._by_name(by_line), open_orders)

    def played_on(self, whole: Sheet, open_orders: Array, first_measured: int) -> Played:
        """What a whole sheet comes to, once it is full. Its spans may be periods or totals."""
        periods = self.flows_on(whole, open_orders)
        by_span = whole.cells.reshape(-1, len(open_orders), self.size)
        parts = stretches(first_measured)
        sums = np.stack([over_periods(by_span[each].transpose(1, 2, 0)) for each in parts], axis=-1)
        totals = _flows(self._by_name(sums), open_orders)
        return Played(totals._replace(**periods.not_summed(parts)), periods)

    def played_in(self, extract: Extract, kept: Collection[str], open_orders: Array) -> Played:
        """A view of an extract. The flows that it has only as totals have no periods."""
        rows = len(open_orders)
        zeros = nothing(rows, self.size, len(extract.totals))
        totals = self._among(extract.totals.T[:rows], self._summed, others=zeros)
        by_period = extract.periods.transpose(2, 0, 1)[:rows]
        periods = self._among(by_period, kept, others=nothing(rows, self.size, 0))
        return Played(_flows(totals, open_orders), _flows(periods, open_orders))

    def _among(self, by_line: Array, names: Collection[str], others: Array) -> dict[str, Array]:
        """Every flow: from `by_line`, which has the lines of these names, or else from `others`."""
        by_name = self._by_name(others)
        first = 0
        for name, flow in by_name.items():
            if name in names:
                by_name[name] = by_line[:, first : first + flow.shape[1]]
                first += flow.shape[1]
        return by_name


def _flows(by_name: Mapping[str, Array], open_orders: Array) -> Flows:
    flows = Flows(**by_name, open_orders=open_orders)
    return flows._replace(replenishments=flows.replenishments[:, 0])
