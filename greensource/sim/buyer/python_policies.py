"""Runs a policy written in Python inside the SimPy engine, showing it only the past."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Real
from operator import attrgetter
from typing import TypeAlias

from greensource.errors import GreensourceError, InputError, suggest
from greensource.policies.protocol import OpenOrder, Order, Past, Policy, State
from greensource.sim.buyer.simpy_engine import Buyer, Pending
from greensource.sim.clock import CHECKS, ORDERS
from greensource.sim.events import Moment, Process

Decision: TypeAlias = Callable[[State], Iterable[Order] | None]


def _past(buyer: Buyer, ended: int) -> Past:
    """The first `ended` measured periods. The arrays are copies, which a policy may change."""
    history = buyer.history()
    first = buyer.clock.time.warm_up
    demand = buyer.flows.demand[:, first : first + ended].copy()
    return Past(
        demand=dict(zip(buyer.offers.items, demand, strict=True)),
        emissions=history.emissions[0, :ended].copy(),
        allowances=history.market.granted[0, :ended].copy(),
        carbon_price=history.market.price[0, :ended].copy(),
    )


def _stated_due(buyer: Buyer, order: Pending, item: str) -> float | None:
    """When the planner was told that an opening order is due, if it was told of it at all."""
    time = buyer.clock.time
    stated = buyer.paths.planned.items[item].open_orders
    if order.opening is None or order.opening >= len(stated):
        return None
    return float(stated[order.opening].due.means(time.horizon, -time.warm_up)[0]) - time.warm_up


def _open_orders(buyer: Buyer) -> tuple[OpenOrder, ...]:
    found = []
    for order in sorted(buyer.open.values(), key=attrgetter("placed")):
        tick = max(order.placed, 0)
        placed = buyer.clock.periods(tick)
        age = (buyer.now - tick) / buyer.period
        for offer, units in order.ordered:
            item, supplier = buyer.offers.pairs[offer]
            due = _stated_due(buyer, order, item)
            found.append(OpenOrder(supplier, item, units, placed, age, due))
    return tuple(found)


def _state(buyer: Buyer) -> State:
    buyer.advance()
    stocks = dict(zip(buyer.offers.items, buyer.stocks, strict=True))
    period = buyer.current_period
    return State(
        time=buyer.clock.periods(buyer.now),
        period=period,
        on_hand={name: stock.on_hand for name, stock in stocks.items()},
        backlog={name: stock.backlog for name, stock in stocks.items()},
        position={name: stock.position for name, stock in stocks.items()},
        open_orders=_open_orders(buyer),
        past=partial(_past, buyer, max(0, period)),
        facts=buyer.paths.planned,
    )


def _asked(decide: Decision, state: State) -> list[Order]:
    """The policy's orders. Whatever goes wrong in its code becomes an error that says when."""
    try:
        return list(decide(state) or ())
    except GreensourceError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise GreensourceError(f"The policy failed at time {state.time:g}: {cause}") from error


def _is_amount(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf


def _checked_name(name: str | None, names: tuple[str, ...], kind: str) -> str:
    if name is None and len(names) == 1:
        return names[0]
    if name is None or name not in names:
        raise InputError(f"The policy ordered with {kind} = {name!r}. {suggest(str(name), names)}")
    return name


def _offer_of(order: object, buyer: Buyer) -> int:
    """The offer that an order is for. Raises InputError if it is no proper order."""
    if not isinstance(order, Order):
        raise InputError(f"A policy must return a list of greensource.Order, not of {order!r}.")
    if not (_is_amount(order.units) and _is_amount(order.delay)):
        raise InputError(f"The policy returned {order}: units and delay must be 0 or more.")
    index = buyer.offers.index
    # Checking a name searches all the items, which is slow in a large portfolio.
    match order.item, order.supplier:
        case str(item), str(supplier) if (item, supplier) in index:
            return index[item, supplier]
    supplier = _checked_name(order.supplier, buyer.offers.suppliers, "supplier")
    item = _checked_name(order.item, buyer.offers.items, "item")
    return index[item, supplier]


def _act(buyer: Buyer, decide: Decision) -> None:
    """Ask the policy. What it orders from one supplier with one delay is one shipment."""
    shipments: dict[tuple[int, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for order in _asked(decide, _state(buyer)):
        offer = _offer_of(order, buyer)
        if order.units > 0:
            delay = int(buyer.clock.ticks(order.delay)) if order.delay else 0
            shipments[buyer.offers.supplier.item(offer), delay][offer] += float(order.units)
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
