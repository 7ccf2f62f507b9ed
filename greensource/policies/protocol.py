"""What a policy written in Python sees, and what it may do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from greensource.arrays import Array


@dataclass(frozen=True)
class Order:
    """Units to buy from a supplier, released after `delay` periods.

    `item` may be left out when the scenario has only one.
    """

    supplier: str
    units: float
    item: str | None = None
    delay: float = 0.0


@dataclass(frozen=True)
class OpenOrder:
    """An order that has not arrived. When it will is not known yet."""

    supplier: str
    item: str
    units: float
    placed: float


@dataclass(frozen=True)
class Past:
    """One entry for each measured period that has ended."""

    demand: Mapping[str, Array]
    emissions: Array
    allowances: Array
    carbon_price: Array


@dataclass(frozen=True)
class State:
    """The buyer's situation. Time and period count from 0, and are negative in the warm-up.

    Stock figures are by item; `position` is on hand, less backlog, plus open orders.
    `past()` gives the history, worked out only when asked for.
    """

    time: float
    period: int
    on_hand: Mapping[str, float]
    backlog: Mapping[str, float]
    position: Mapping[str, float]
    open_orders: tuple[OpenOrder, ...]
    past: Callable[[], Past]


@runtime_checkable
class Policy(Protocol):
    """A policy in Python. Each replication gets a new instance.

    For continuous review, also define `after_demand`, with the signature of `decide`.
    """

    def decide(self, state: State) -> Iterable[Order] | None:
        """Called as each period starts. The orders returned are one replenishment."""
