"""What a Python policy is shown: a `State` whose costly parts are worked out only if they are read.

Each part stays as it was at the moment of the decision, however late it is read.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, TypeVar

from greensource.arrays import Array
from greensource.policies.protocol import OpenOrder, Past, State
from greensource.sim.buyer.simpy_engine import Buyer, Pending

_Record = TypeVar("_Record")


class _Live:
    """A record with the engine behind it. Listed, shown, compared or copied, it is a plain one."""

    _plain: ClassVar[type[Any]]

    def __getattr__(self, name: str) -> object:
        """Work out a field that is read for the first time, by the method named after it."""
        work_out = getattr(type(self), f"_work_out_{name}", None)
        if work_out is None:
            raise AttributeError(f"{self._plain.__name__!r} object has no attribute {name!r}")
        value = work_out(self)
        object.__setattr__(self, name, value)
        return value

    @property
    def __dict__(self) -> dict[str, object]:  # type: ignore[override]
        return {field.name: getattr(self, field.name) for field in fields(self._plain)}

    def __repr__(self) -> str:
        return repr(self._plain(**vars(self)))

    def __eq__(self, other: object) -> bool:
        return bool(self._plain(**vars(self)) == other)

    def __reduce__(self) -> tuple[type[Any], tuple[object, ...]]:
        return self._plain, tuple(vars(self).values())


def _holding(kind: type[_Record], values: dict[str, object]) -> _Record:
    """A frozen record with these attributes. Its own constructor would need every field."""
    record = object.__new__(kind)
    for name, value in values.items():
        object.__setattr__(record, name, value)
    return record


class _LivePast(_Live, Past):
    """The arrays are copies, which a policy may change."""

    _plain = Past
    _buyer: Buyer
    _ended: int

    def _work_out_emissions(self) -> Array:
        return self._buyer.history().emissions[0, : self._ended].copy()

    def _work_out_allowances(self) -> Array:
        return self._buyer.accounts_so_far.market.granted[0, : self._ended].copy()

    def _work_out_carbon_price(self) -> Array:
        return self._buyer.accounts_so_far.market.price[0, : self._ended].copy()


def _past(buyer: Buyer, ended: int) -> Past:
    """The first `ended` measured periods."""
    first = buyer.clock.time.warm_up
    demand = buyer.past_demand()[:, first : first + ended].copy()
    by_item = {name: demand[item] for item, name in enumerate(buyer.offers.items)}
    return _holding(_LivePast, {"demand": by_item, "_buyer": buyer, "_ended": ended})


def _stated_due(buyer: Buyer, order: Pending, item: str) -> float | None:
    """When the planner was told that an opening order is due, if it was told of it at all."""
    time = buyer.clock.time
    stated = buyer.paths.planned.items[item].open_orders
    if order.opening is None or order.opening >= len(stated):
        return None
    return float(stated[order.opening].due.means(time.horizon, -time.warm_up)[0]) - time.warm_up


class _LiveState(_Live, State):
    _plain = State
    _buyer: Buyer
    _now: int
    _open: Iterable[Pending]

    def _work_out_open_orders(self) -> tuple[OpenOrder, ...]:
        buyer = self._buyer
        found = []
        for order in sorted(self._open, key=attrgetter("placed")):
            tick = max(order.placed, 0)
            placed = buyer.clock.periods(tick)
            age = (self._now - tick) / buyer.period
            for offer, units in order.ordered:
                item, supplier = buyer.offers.pairs[offer]
                due = _stated_due(buyer, order, item)
                found.append(OpenOrder(supplier, item, units, placed, age, due))
        return tuple(found)


def state_of(buyer: Buyer) -> State:
    """The buyer's situation now."""
    now = buyer.now
    warm_up = buyer.clock.time.warm_up
    period = now // buyer.period - warm_up
    on_hand = {}
    backlog = {}
    position = {}
    buyer.advance()
    for name, stock in zip(buyer.offers.items, buyer.stocks, strict=True):
        on_hand[name] = stock.on_hand
        backlog[name] = stock.backlog
        position[name] = stock.position
    values = {
        "time": now / buyer.period - warm_up,
        "period": period,
        "on_hand": on_hand,
        "backlog": backlog,
        "position": position,
        "past": partial(_past, buyer, max(0, period)),
        "facts": buyer.paths.planned,
        "_buyer": buyer,
        "_now": now,
        "_open": tuple(buyer.open.values()),
    }
    return _holding(_LiveState, values)
