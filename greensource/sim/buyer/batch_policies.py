"""Runs a batch policy: on the stepper, or in the SimPy engine with batches of one replication."""

from __future__ import annotations

import numpy as np

from greensource.arrays import LARGEST, Array
from greensource.errors import GreensourceError, InputError
from greensource.policies.batch import BatchPolicy, BatchState
from greensource.policies.rules import CodeRule
from greensource.scenarios.offers import in_words
from greensource.sim.buyer.batch_state import Briefing, LiveBatchState, OpenOrders
from greensource.sim.buyer.flows import Played
from greensource.sim.buyer.history import History
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.simpy_engine import Buyer, Line
from greensource.sim.clock import ORDERS
from greensource.sim.events import Moment, Process


def _in_shape(returned: object, state: BatchState) -> Array:
    """What a policy returned, by replication and offer, or as a single row for all."""
    rows = len(state.replications)
    offers = len(state.offers)
    try:
        units = np.asarray(returned)
    except (TypeError, ValueError, RuntimeError):
        units = np.asarray(None)
    if units.dtype.kind not in "fiu":
        kind = units.dtype if isinstance(returned, np.ndarray) else type(returned).__name__
        raise InputError(
            f"In period {state.period} the policy returned {kind}. A BatchPolicy must return an "
            "array of numbers: the units by replication and offer, with 0 for no order."
        )
    shapes = ((rows, offers), (1, offers), (offers,))
    if units.shape in shapes or (offers == 1 and units.shape in ((rows,), ())):
        return np.asarray(units.reshape(-1, 1) if offers == 1 else np.atleast_2d(units), float)
    names = in_words(state.offers)
    raise InputError(
        f"In period {state.period} the policy returned the shape {units.shape}. It must be "
        f"{(rows, offers)}: a row for each replication, and a column for each offer ({names})."
    )


def _decided(policy: BatchPolicy, state: BatchState) -> Array:
    """The policy's orders, checked. Whatever goes wrong becomes an error that says when."""
    try:
        returned = policy.decide(state)
    except GreensourceError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise GreensourceError(f"The policy failed in period {state.period}: {cause}") from error
    units = _in_shape(returned, state)
    if units.size and not 0 <= units.min() <= units.max() <= LARGEST:
        row, offer = np.argwhere(~((units >= 0) & (units <= LARGEST)))[0]
        item, supplier = state.offers.pairs[offer]
        raise InputError(
            f"In period {state.period} of replication {state.replications[row]}, the policy "
            f"ordered {units[row, offer]:g} units of {item} from {supplier}. "
            f"An order must be a number from 0 to {LARGEST:g}."
        )
    return units


def _check_is_periodic(policy: BatchPolicy) -> None:
    if getattr(policy, "after_demand", None):
        raise InputError("A BatchPolicy decides as each period starts, so it has no after_demand.")


def step_through(paths: Paths, rule: CodeRule) -> Played:
    """The flows of all these replications under one policy, on the compiled engine.

    Raises:
        GreensourceError: If the policy fails, or returns something that is no array of orders.
    """
    from greensource.sim.buyer.stepper import Stepper

    stepper = Stepper(paths)
    with rule.running():
        policy = rule.build(paths.planned)
        if not isinstance(policy, BatchPolicy):
            raise InputError("Of Python policies, the compiled engine runs only a BatchPolicy.")
        _check_is_periodic(policy)
        while not stepper.done:
            stepper.step(_decided(policy, stepper.state()))
    return stepper.whole()


class _BatchOfOne:
    """A replication of the SimPy engine, seen as a `Batch`."""

    def __init__(self, buyer: Buyer) -> None:
        self._buyer = buyer

    @property
    def period(self) -> int:
        return self._buyer.current_period

    def stock(self, name: str) -> Array:
        return np.array([[getattr(stock, name) for stock in self._buyer.stocks]], dtype=float)

    def open_orders(self) -> OpenOrders:
        buyer = self._buyer
        by_item: list[list[tuple[int, int, float]]] = [[] for _ in buyer.stocks]
        for order in buyer.open.values():
            for offer, units in order.ordered:
                by_item[buyer.item_of[offer]].append((order.placed, offer, units))
        shape = (1, len(by_item), max(map(len, by_item)))
        found = OpenOrders.none(shape)
        for item, lines in enumerate(by_item):
            for slot, (placed, offer, units) in enumerate(sorted(lines)):
                found.units[0, item, slot] = units
                found.offers[0, item, slot] = offer
                found.placed[0, item, slot] = placed
        return found

    def demand(self) -> Array:
        return self._buyer.past_demand()[None]

    def history(self) -> History:
        return self._buyer.history()


def _each_period(buyer: Buyer, policy: BatchPolicy, briefing: Briefing) -> Process:
    """What goes to one supplier is one order."""
    batch = _BatchOfOne(buyer)
    replication = buyer.paths.sampler.start + buyer.row
    supplier_of = buyer.offers.supplier.tolist()
    yield Moment(buyer.env, 0, ORDERS)
    while True:
        buyer.advance()
        state = LiveBatchState(batch, briefing, range(replication, replication + 1))
        lines: dict[int, list[Line]] = {}
        for offer, units in enumerate(_decided(policy, state).ravel().tolist()):
            if units > 0:
                lines.setdefault(supplier_of[offer], []).append((offer, units))
        buyer.replenish(lines)
        yield Moment(buyer.env, buyer.period, ORDERS)


def follow_batch_policy(buyer: Buyer, policy: BatchPolicy, briefing: Briefing) -> None:
    """Run one replication under a batch policy. It raises as `step_through` does."""
    _check_is_periodic(policy)
    buyer.env.process(_each_period(buyer, policy, briefing))
    buyer.env.process(buyer.demand())
    buyer.run()
