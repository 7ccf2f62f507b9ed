"""What an order would meet at each step of a block of replications: the suppliers' draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts, Terms
from greensource.scenarios.schema.common import Time
from greensource.sim.clock import Clock

# A solver's order may pass a capacity, or miss a whole number of packs, by this share.
ROUNDING = 1e-7
_NO_LIMIT = np.full((1, 1), np.inf)

# One offer's terms side by side, which the compiled loop reads in one go. `travel` is in ticks.
_FIRST_TERMS = np.dtype(
    [
        ("capacity", np.float64),
        ("stated_capacity", np.float64),
        ("defect_rate", np.float64),
        ("min_order", np.float64),
        ("lot", np.float64),
        ("travel", np.int64),
        ("supplier", np.int64),
        ("truck_size", np.float64),
    ],
    align=True,
)


class Supply(NamedTuple):
    """Drawn arrays are (replications, offers, steps), with length 1 where nothing varies.

    Attributes:
        capacity: Drawn. It is zero while the supplier is down.
        stated_capacity: The most that the planner was told an order may be. An outage or a
            poor draw cuts a shipment, but does not make its order too large.
        defect_rate: Drawn.
        min_order: Drawn.
        lead_time: Drawn, in periods.
        lot: By offer: what the planner was told an order must be a multiple of, or 0.
        break_from: The units from which each price break holds, offer after offer.
        first_break: By offer, with one entry more: where its breaks begin.
        truck_size: By supplier; infinite where trucks are not counted.
        first_offer: By item, as in `Offers`.
        has_terms: False if every order is shipped whole and sound, at one price, whatever its size.
        first_terms: By offer, the terms in the first step of the first replication.
        terms_vary: Whether any capacity, defect rate or minimum ever differs from those.
        lead_times_vary: Whether any lead time does.
    """

    capacity: Array
    stated_capacity: Array
    defect_rate: Array
    min_order: Array
    lead_time: Array
    lot: Array
    break_from: Array
    first_break: Ints
    truck_size: Array
    first_offer: Ints
    first_terms: NDArray[np.void]
    has_terms: bool = True
    terms_vary: bool = True
    lead_times_vary: bool = True

    @classmethod
    def drawn(cls, sampler: Sampler[Facts], offers: Offers, planned: Facts) -> Supply:
        """The supply of these offers in the sampler's replications, to a buyer told `planned`."""
        facts = sampler.facts
        terms = offers.terms(facts)
        sellers = [supplier for _, supplier in offers.pairs]
        stated = [_stated_capacity(each.capacity, facts.time) for each in offers.terms(planned)]
        defect_rates = _stacked([sampler.per_step(each.defect_rate) for each in terms])
        sizes = [facts.haulage(supplier).truck_size or np.inf for supplier in facts.suppliers]
        breaks = [step.from_units for each in terms for step in each.price_breaks]
        supply = cls(
            capacity=_capacities(sampler, sellers, terms),
            stated_capacity=_stacked(stated),
            defect_rate=np.minimum(defect_rates, 1.0),
            min_order=_stacked([sampler.per_step(each.min_order) for each in terms]),
            lead_time=_lead_times(sampler, sellers, terms),
            lot=offers.lots(planned),
            break_from=np.array(breaks, dtype=float),
            first_break=_starts([len(each.price_breaks) for each in terms]),
            truck_size=np.array(sizes),
            first_offer=offers.first,
            first_terms=np.empty(len(offers), _FIRST_TERMS),
        )
        supply._note_first_terms(offers, Clock(facts.time))
        limits = (supply.capacity, supply.stated_capacity)
        others = (supply.defect_rate, supply.min_order, supply.lot, supply.break_from)
        return supply._replace(
            has_terms=any(each.any() for each in (*map(np.isfinite, limits), *others)),
            terms_vary=any(map(_varies, (*limits, supply.defect_rate, supply.min_order))),
            lead_times_vary=_varies(supply.lead_time),
        )

    def impossible_flows(self) -> set[str]:
        """The names of the flows that are zero under these terms, whatever is ordered."""
        can_happen = {
            "defective": self.defect_rate.any(),
            "small_orders": self.min_order.any(),
            "large_orders": np.isfinite(self.stated_capacity).any(),
            "odd_orders": self.lot.any(),
            "trucks": np.isfinite(self.truck_size).any(),
        }
        return {name for name, is_possible in can_happen.items() if not is_possible}

    def _note_first_terms(self, offers: Offers, clock: Clock) -> None:
        first = self.first_terms
        first["capacity"] = self.capacity[0, :, 0]
        first["stated_capacity"] = self.stated_capacity[0, :, 0]
        first["defect_rate"] = self.defect_rate[0, :, 0]
        first["min_order"] = self.min_order[0, :, 0]
        first["lot"] = self.lot
        first["travel"] = clock.ticks(self.lead_time[0, :, 0])
        first["supplier"] = offers.supplier
        first["truck_size"] = self.truck_size[offers.supplier]


def _varies(draws: Array) -> bool:
    rows, _, steps = draws.shape
    return bool(rows > 1 or steps > 1)


class OpeningOrders(NamedTuple):
    """The orders that are on their way as the run begins, item after item.

    Attributes:
        first: By item, with one entry more: where its orders begin.
        offer: Whose each is.
        units: All of them usable.
        due: (replications, orders): the tick of arrival. The first axis may have length 1.
    """

    first: Ints
    offer: Ints
    units: Array
    due: Ints

    @classmethod
    def drawn(cls, sampler: Sampler[Facts], offers: Offers) -> OpeningOrders:
        """Those of these offers' items, in the sampler's replications."""
        by_item = {name: sampler.facts.items[name].open_orders for name in offers.items}
        orders = [(item, order) for item, stated in by_item.items() for order in stated]
        owners = [offers.index[item, order.supplier] for item, order in orders]
        due = _stacked([sampler.per_period(order.due)[:, :1] for _, order in orders])
        return cls(
            first=_starts([len(stated) for stated in by_item.values()]),
            offer=np.array(owners, dtype=np.int64),
            units=np.array([order.units for _, order in orders], dtype=float),
            due=np.ascontiguousarray(Clock(sampler.facts.time).ticks(due[:, :, 0])),
        )


def opening_pairs(facts: Facts) -> set[tuple[str, str]]:
    """Each (item, supplier) that has an order on its way, even if it is no longer on offer."""
    return {
        (name, each.supplier) for name, item in facts.items.items() for each in item.open_orders
    }


def _capacities(sampler: Sampler[Facts], sellers: list[str], terms: Sequence[Terms]) -> Array:
    """Each offer's capacity, which is nothing while its seller is down."""
    down = {name: sampler.down(name) for name in set(sellers)}
    capacities = []
    for seller, each in zip(sellers, terms, strict=True):
        working = _NO_LIMIT if each.capacity is None else sampler.per_step(each.capacity)
        capacities.append(
            np.where(down[seller], 0.0, working) if sampler.facts.outages else working
        )
    return _stacked(capacities)


def _lead_times(sampler: Sampler[Facts], sellers: list[str], terms: Sequence[Terms]) -> Array:
    """Each offer's lead time, with its seller's delay."""
    delays = {name: _delay(sampler, name) for name in set(sellers)}
    lead_times = []
    for seller, each in zip(sellers, terms, strict=True):
        lead_time = sampler.per_step(each.lead_time)
        lead_times.append(lead_time + delays[seller] if delays[seller].any() else lead_time)
    return _stacked(lead_times)


def _starts(counts: list[int]) -> Ints:
    return np.cumsum([0, *counts], dtype=np.int64)


def _stacked(draws: Sequence[Array]) -> Array:
    if len(draws) == 1:
        return np.require(draws[0], float, ["C", "W"])[:, None]
    rows = max((each.shape[0] for each in draws), default=1)
    steps = max((each.shape[1] for each in draws), default=1)
    stacked = np.empty((rows, len(draws), steps))
    for index, each in enumerate(draws):
        stacked[:, index] = each
    return stacked


def _stated_capacity(capacity: Quantity | None, time: Time) -> Array:
    """(1, steps): the top of the capacity's range."""
    if capacity is None:
        return _NO_LIMIT
    if capacity.steady is not None:
        return np.full((1, 1), capacity.steady * (1 + ROUNDING))
    top = capacity.means(time.horizon, -time.warm_up)
    if capacity.random:
        top = top + capacity.half_widths(time.horizon).max()
    top = top * (1 + ROUNDING)
    return top[None, :1] if top.min() == top.max() else np.repeat(top, time.steps)[None]


def _delay(sampler: Sampler[Facts], supplier: str) -> Array:
    """(replications, steps): what the supplier adds to its lead time, unless that is only fined."""
    facts = sampler.facts
    delay = sampler.per_period(facts.suppliers[supplier].delay)
    if not delay.any() or facts.haulage(supplier).delays != "real":
        return np.zeros((1, 1))
    return np.repeat(delay, facts.time.steps, axis=1) if delay.shape[1] > 1 else delay
