"""`rule = "table"`: for one item, the orders to place in each state on a grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from greensource.arrays import SLACK, Array, Ints
from greensource.errors import InputError
from greensource.policies.item_state import ItemState
from greensource.policies.rules.buyer_rule import BuyerRule
from greensource.policies.rules.order_terms import OrderTerms
from greensource.policies.rules.packed import Codes, unpacked
from greensource.policies.rules.table_lookup import (
    Lookup,
    nearest_entry,
    order_of,
    place_on_axis,
    size_at,
    units_on_axis,
)
from greensource.scenarios.fields import Number, Positive, Signed, SupplierName, Table, Whole
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import MOST_PERIODS

# Unpacked, so many take 100 MB in each worker.
MOST_ENTRIES = 50_000_000

_Count = Annotated[Whole, Field(ge=1)]
_Periods = Annotated[Whole, Field(le=MOST_PERIODS)]


class Column(Table):
    """One supplier's part of a table.

    Attributes:
        lead_time: In whole periods.
        usable: The share of an order that is not defective.
        sizes: The orders that occur, in units.
        choices: Packed: for each layer, point and price, a position in `sizes`.
    """

    lead_time: _Periods
    usable: Annotated[Positive, Field(le=1)] = 1.0
    sizes: Annotated[tuple[Number, ...], Field(min_length=1)]
    choices: str


def in_deciding_order(lead_times: Mapping[str, int]) -> list[str]:
    """The suppliers as a table takes them: the quickest first, and then by name."""
    return sorted(lead_times, key=lambda name: (lead_times[name], name))


class OrderTable(BuyerRule):
    """Looks its orders up, supplier by supplier. Each sees the state with the orders before it.

    The state's first axis is stock less backlog, with all that is due within `lookahead` periods.
    Each further axis is what comes one period later. Last comes the carbon price.

    Attributes:
        step: The usable units between two points of any axis.
        lowest: The first point of the stock axis.
        stock_points: The points of that axis.
        order_points: Those of each axis of open orders, from nothing.
        lookahead: In periods.
        carbon_prices: The points of the last price seen, rising. None if it does not matter.
        first_period: Where `layers` begins. None for the long run, in which that list repeats.
        layers: For each period, which layer of the entries serves it.
        suppliers: Each one's entries.
        places: Packed: for each layer, point and price, 0 where nothing is ordered from anybody.
    """

    reads_history: ClassVar[bool] = False
    helpers: ClassVar[tuple[Callable[..., object], ...]] = (
        units_on_axis,
        place_on_axis,
        nearest_entry,
        size_at,
        order_of,
    )

    rule: Literal["table"] = "table"
    step: Positive
    lowest: float
    stock_points: _Count
    order_points: _Count = 1
    lookahead: _Periods = 0
    carbon_prices: Annotated[tuple[Signed, ...], Field(min_length=1)] | None = None
    first_period: Annotated[int, Field(le=0, ge=-MOST_PERIODS)] | None = None
    layers: Annotated[tuple[Whole, ...], Field(min_length=1)] = (0,)
    suppliers: Annotated[dict[SupplierName, Column], Field(min_length=1)]
    places: str | None = None

    @model_validator(mode="after")
    def _entries_fit_the_grid(self) -> Self:
        if not math.isfinite(self.lowest):
            raise ValueError("lowest must be a finite number")
        if any(column.lead_time < self.lookahead for column in self.suppliers.values()):
            raise ValueError("lookahead must not exceed any supplier's lead_time")
        counts = self._counts()
        if sum(counts) > MOST_ENTRIES:
            raise ValueError(f"has more than {MOST_ENTRIES:,} entries")
        for name, count in zip(self._names(), counts, strict=True):
            column = self.suppliers[name]
            if _read(f"choices of {name}", column.choices, count).max() >= len(column.sizes):
                raise ValueError(f"choices of {name} names a size that sizes does not list")
        if self.places is not None:
            _read("places", self.places, counts[0])
        return self

    def _names(self) -> list[str]:
        return in_deciding_order({name: each.lead_time for name, each in self.suppliers.items()})

    def _points(self) -> Ints:
        """By column and axis. Only an order of today can be on the last axis of open orders."""
        waits = [self.suppliers[name].lead_time - self.lookahead for name in self._names()]
        longest = waits[-1]
        points = np.full((len(waits), longest + 1), min(self.order_points, MOST_ENTRIES + 1))
        points[: waits.index(longest) + 1, -1] = 1
        points[:, 0] = min(self.stock_points, MOST_ENTRIES + 1)
        return points

    def _counts(self) -> list[int]:
        """The entries of each column."""
        others = (max(self.layers) + 1) * len(self.carbon_prices or [0])
        return [others * math.prod(points) for points in self._points().tolist()]

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        self._check_serves(facts)
        return [(item, supplier) for item in facts.items for supplier in self.suppliers]

    def _check_serves(self, facts: Facts) -> None:
        if len(facts.items) != 1:
            raise InputError(f"A table is for one item, and there are {len(facts.items):,}.")
        if self.first_period is None:
            return
        stop = self.first_period + len(self.layers)
        if self.first_period > -facts.time.warm_up or stop < facts.time.horizon:
            raise InputError(
                f"The table covers periods {self.first_period} to {stop - 1}, but the run goes "
                f"from {-facts.time.warm_up} to {facts.time.horizon - 1}. Solve it again."
            )

    def parameters(self, facts: Facts, offers: Offers) -> Lookup:
        self._check_serves(facts)
        [(name, item)] = facts.items.items()
        names = self._names()
        columns = [self.suppliers[supplier] for supplier in names]
        offer = np.array([offers.index[name, supplier] for supplier in names], dtype=np.int64)
        lead_time = np.zeros(len(offers), dtype=np.int64)
        lead_time[offer] = [column.lead_time for column in columns]
        usable = np.ones(len(offers))
        usable[offer] = [column.usable for column in columns]
        counts = self._counts()
        prices = np.array(self.carbon_prices or [0.0])
        due = np.array([order.due.means(1).item(0) for order in item.open_orders])
        return Lookup(
            step=self.step,
            lowest=self.lowest,
            lookahead=self.lookahead,
            price_edges=(prices[:-1] + prices[1:]) / 2,
            layer=np.array(self.layers, dtype=np.int64),
            first_period=self.first_period or 0,
            warm_up=facts.time.warm_up,
            offer=offer,
            lead_time=lead_time,
            usable=usable,
            points=self._points(),
            first_code=np.cumsum([0, *counts]),
            first_size=np.cumsum([0, *(len(column.sizes) for column in columns)]),
            codes=_joined(tuple(column.choices for column in columns), tuple(counts)),
            sizes=np.concatenate([column.sizes for column in columns]),
            places=_joined((self.places,), (counts[0],)) if self.places else _joined((), ()),
            opening_units=np.array([order.units for order in item.open_orders], dtype=float),
            opening_due=np.ceil(due - SLACK).astype(np.int64),
            expects_opening=self.first_period == -facts.time.warm_up,
            terms=OrderTerms.of(facts, offers),
        )

    @staticmethod
    def decide(state: ItemState, parameters: Lookup, orders: Array) -> float:
        """Order what the table has for this state."""
        places = parameters.places
        if len(places) and not places[nearest_entry(state, parameters, orders, 0)]:
            return 0.0
        for column in range(len(parameters.offer)):
            orders[parameters.offer[column]] = order_of(state, parameters, orders, column)
        return 1.0


def _read(key: str, text: str, count: int) -> Codes:
    try:
        return unpacked(text, count)
    except ValueError as fault:
        raise ValueError(f"{key} {fault}") from None


# Every block of replications asks for the parameters, and unpacking may take longer than it runs.
@lru_cache(maxsize=6)
def _joined(texts: tuple[str, ...], counts: tuple[int, ...]) -> Codes:
    return np.concatenate([np.zeros(0, np.uint16), *map(unpacked, texts, counts)])
