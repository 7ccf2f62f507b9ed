"""What a policy written in Python sees, and what it may do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, runtime_checkable

from greensource.arrays import Array
from greensource.policies.batch import BatchPolicy
from greensource.scenarios.schema.buyer import Facts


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
    """An order that has not arrived. When it will is not known yet.

    It was `placed` at that time, which is `age` periods ago. An order that was already open as
    the run began counts as placed then, and has the time at which the planner was told it is `due`.
    """

    supplier: str
    item: str
    units: float
    placed: float
    age: float = 0.0
    due: float | None = None


@dataclass(frozen=True)
class Past:
    """One entry for each measured period that has ended.

    Attributes:
        demand: By item.
        emissions: What the buyer emitted.
        allowances: What the carbon regime granted.
        carbon_price: The price of an allowance, or the tax.
    """

    demand: Mapping[str, Array]
    emissions: Array
    allowances: Array
    carbon_price: Array


@dataclass(frozen=True)
class State:
    """The buyer's situation at the moment of a decision. It holds nothing of the future.

    Attributes:
        time: In periods, from 0. It is negative in the warm-up.
        period: The period that `time` lies in.
        on_hand: By item.
        backlog: By item.
        position: By item: on hand, less backlog, plus open orders.
        open_orders: Every order that has not arrived, oldest first.
        past: Call it for the demand, emissions, allowances and carbon price so far.
        facts: What the planner was told, whichever world is simulated. The simulator always gives
            them; they are None only in a state made by hand.
    """

    time: float
    period: int
    on_hand: Mapping[str, float]
    backlog: Mapping[str, float]
    position: Mapping[str, float]
    open_orders: tuple[OpenOrder, ...]
    past: Callable[[], Past]
    facts: Facts | None = field(default=None, repr=False, compare=False)


@runtime_checkable
class Policy(Protocol):
    """A policy in Python. Each replication gets a new instance.

    For continuous review, also define `after_demand`, with the signature of `decide`.
    """

    def decide(self, state: State) -> Iterable[Order] | None:
        """Called as each period starts. The orders returned are one replenishment."""


AnyPolicy: TypeAlias = Policy | BatchPolicy
