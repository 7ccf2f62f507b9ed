"""Runs a policy written in Python inside the SimPy engine, showing it only the past."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import TypeAlias

from greensource.errors import GreensourceError, InputError, suggest
from greensource.policies.batch import BatchState
from greensource.policies.protocol import Order, Policy, State
from greensource.sim.buyer.policy_state import state_of
from greensource.sim.buyer.simpy_engine import Buyer
from greensource.sim.clock import CHECKS, ORDERS
from greensource.sim.events import Moment, Process

Decision: TypeAlias = Callable[[State], Iterable[Order] | None]


def _hint(decide: Decision) -> str:
    """A policy for arrays that lacks its base class fails here, and nothing else would say why."""
    stated = getattr(decide, "__annotations__", {}).values()
    is_for_batches = any(each is BatchState or str(each).endswith("BatchState") for each in stated)
    return ". To get a BatchState, subclass greensource.BatchPolicy." if is_for_batches else ""


def _asked(decide: Decision, state: State) -> list[Order]:
    """The policy's orders. Whatever goes wrong in its code becomes an error that says when."""
    try:
        return list(decide(state) or ())
    except GreensourceError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        message = f"The policy failed at time {state.time:g}: {cause}{_hint(decide)}"
        raise GreensourceError(message) from error


def _is_amount(value: object) -> bool:
    # Asking an abstract class is slow, and is left until last.
    return isinstance(value, (float, int, Real)) and 0 <= float(value) < math.inf


def _checked_name(name: str | None, names: tuple[str, ...], kind: str) -> str:
    if name is None and len(names) == 1:
        return names[0]
    if name is None or name not in names:
        raise InputError(f"The policy ordered with {kind} = {name!r}. {suggest(str(name), names)}")
    return name


def _offer_of(order: object, buyer: Buyer) -> int:
    """The offer that an order is for. Raises InputError if it is no proper order."""
    if not isinstance(order, Order):
        raise InputError(
            f"A policy must return a list of greensource.Order, not of {order!r}. "
            "One that returns arrays must subclass greensource.BatchPolicy."
        )
    if not (_is_amount(order.units) and _is_amount(order.delay)):
        raise InputError(f"The policy returned {order}: units and delay must be 0 or more.")
    index = buyer.offers.index
    # Checking a name searches all the items, which is slow in a large portfolio.
    items = buyer.offers.items
    item = items[0] if order.item is None and len(items) == 1 else order.item
    if (
        isinstance(item, str)
        and isinstance(order.supplier, str)
        and (item, order.supplier) in index
    ):
        return index[item, order.supplier]
    supplier = _checked_name(order.supplier, buyer.offers.suppliers, "supplier")
    item = _checked_name(order.item, buyer.offers.items, "item")
    return index[item, supplier]


def _act(buyer: Buyer, decide: Decision) -> None:
    """Ask the policy. What it orders from one supplier with one delay is one shipment."""
    shipments: dict[tuple[int, int], dict[int, float]] = {}
    for order in _asked(decide, state_of(buyer)):
        offer = _offer_of(order, buyer)
        if order.units > 0:
            delay = int(buyer.clock.ticks(order.delay)) if order.delay else 0
            lines = shipments.setdefault((buyer.offers.supplier.item(offer), delay), {})
            lines[offer] = lines.get(offer, 0.0) + float(order.units)
    for (supplier, delay), lines in sorted(shipments.items()):
        buyer.order(supplier, sorted(lines.items()), delay)
    if shipments:
        buyer.count_replenishments()


def _each_period(buyer: Buyer, decide: Decision) -> Process:
    yield Moment(buyer.env, 0, ORDERS)
    while True:
        _act(buyer, decide)
        yield Moment(buyer.env, buyer.period, ORDERS)


def _after_demands(buyer: Buyer, decide: Decision) -> Process:
    """Customers come, and the policy has one look an instant, once all of its demands are in."""
    last_look = -1

    def look() -> Process:
        yield Moment(buyer.env, 0, CHECKS)
        _act(buyer, decide)

    def react(item: int) -> None:
        nonlocal last_look
        if buyer.now > last_look:
            last_look = buyer.now
            buyer.env.process(look())

    return buyer.demand(react)


def follow_policy(buyer: Buyer, policy: Policy) -> None:
    """Run one replication under a Python policy.

    Raises:
        GreensourceError: If the policy fails, or returns something that is no order.
    """
    buyer.env.process(_each_period(buyer, policy.decide))
    after_demand: Decision | None = getattr(policy, "after_demand", None)
    buyer.env.process(_after_demands(buyer, after_demand) if after_demand else buyer.demand())
    buyer.run()
