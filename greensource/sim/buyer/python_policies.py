"""Runs a policy written in Python inside the SimPy engine, showing it only the past."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Real

import numpy as np

from greensource.arrays import Array
from greensource.errors import GreensourceError, InputError, suggest
from greensource.policies.protocol import OpenOrder, Order, Past, Policy, State
from greensource.sim.buyer.accounts import Accounts
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.simpy_engine import Buyer, Moment, Process
from greensource.sim.clock import CHECKS, ORDERS

Decision = Callable[[State], Iterable[Order] | None]


def _past(buyer: Buyer, ended: int) -> Past:
    buyer.record()
    paths, horizon = buyer.paths, buyer.paths.facts.time.horizon
    accounts = Accounts(paths.sampler, Flows(*(array[None] for array in buyer.flows)), buyer.row)

    def so_far(values: Array) -> Array:
        return np.broadcast_to(values[0], horizon)[:ended].copy()

    return Past(
        {name: so_far(accounts.flows.demand[:, place]) for place, name in enumerate(buyer.items)},
        so_far(accounts.emissions(final=False)),
        so_far(accounts.granted()),
        so_far(accounts.rate(paths.facts.carbon.price)),
    )


def _state(buyer: Buyer) -> State:
    buyer.advance()
    stocks = dict(zip(buyer.items, buyer.stocks, strict=True))
    period = buyer.now // buyer.period - buyer.clock.time.warm_up
    return State(
        buyer.clock.periods(buyer.now),
        period,
        {name: stock.on_hand for name, stock in stocks.items()},
        {name: stock.backlog for name, stock in stocks.items()},
        {name: stock.position for name, stock in stocks.items()},
        tuple(
            OpenOrder(
                buyer.suppliers[order.supplier],
                buyer.items[item],
                units,
                buyer.clock.periods(order.placed),
            )
            for order in buyer.open.values()
            for item, units in order.ordered
        ),
        partial(_past, buyer, max(0, period)),
    )


def _place_of(name: object, names: list[str], kind: str) -> int:
    if name is None and len(names) == 1:
        return 0
    if name not in names:
        raise InputError(f"The policy ordered with {kind} = {name!r}. {suggest(str(name), names)}")
    return names.index(str(name))


def _act(buyer: Buyer, decide: Decision) -> None:
    state = _state(buyer)
    try:
        orders = list(decide(state) or ())
    except GreensourceError:
        raise
    except Exception as error:
        raise GreensourceError(
            f"The policy failed at time {state.time:g}: {type(error).__name__}: {error}"
        ) from error
    shipments: dict[tuple[int, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for order in orders:
        if not isinstance(order, Order):
            raise InputError(f"A policy must return a list of greensource.Order, not of {order!r}.")
        if not all(isinstance(x, Real) and 0 <= x < math.inf for x in (order.units, order.delay)):
            raise InputError(f"The policy returned {order}: units and delay must be 0 or more.")
        supplier = _place_of(order.supplier, buyer.suppliers, "supplier")
        item = _place_of(order.item, buyer.items, "item")
        if order.units > 0:
            shipments[supplier, int(buyer.clock.ticks(order.delay))][item] += float(order.units)
    for (supplier, delay), lines in sorted(shipments.items()):
        buyer.order(supplier, sorted(lines.items()), delay)
    if shipments:
        buyer.count_replenishments()


def follow_policy(buyer: Buyer, policy: Policy) -> None:
    def each_period() -> Process:
        yield Moment(buyer.env, 0, ORDERS)
        while True:
            _act(buyer, policy.decide)
            yield Moment(buyer.env, buyer.period, ORDERS)

    checked = -1

    def check(after_demand: Decision) -> Process:
        yield Moment(buyer.env, 0, CHECKS)
        _act(buyer, after_demand)

    def react(item: int) -> None:
        # One look an instant, once all of its demands are in.
        nonlocal checked
        if buyer.now > checked:
            checked = buyer.now
            buyer.env.process(check(policy.after_demand))  # type: ignore[attr-defined]

    buyer.env.process(each_period())
    buyer.env.process(buyer.demand(react if hasattr(policy, "after_demand") else None))
    buyer.run()
