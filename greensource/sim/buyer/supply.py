"""What an order would meet at each step of a block of replications: the suppliers' draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Time

_SOLVER_ROUNDING = 1e-7


class Supply(NamedTuple):
    """Drawn arrays are (replications, offers, steps), with length 1 where nothing varies.

    Attributes:
        capacity: Drawn. It is zero while the supplier is down.
        stated_capacity: The most that the planner was told an order may be. An outage or a
            poor draw cuts a shipment, but does not make its order too large.
        defect_rate: Drawn.
        min_order: Drawn.
        lead_time: Drawn, in periods. It is by supplier, as a shipment's items travel together.
        truck_size: By supplier; infinite where trucks are not counted.
        supplier: By offer, as in `Offers`.
        first_offer: By item, as in `Offers`.
    """

    capacity: Array
    stated_capacity: Array
    defect_rate: Array
    min_order: Array
    lead_time: Array
    truck_size: Array
    supplier: Ints
    first_offer: Ints

    @classmethod
    def drawn(cls, sampler: Sampler[Facts], offers: Offers, planned: Facts) -> Supply:
        """The supply of these offers in the sampler's replications, to a buyer told `planned`."""
        facts = sampler.facts
        terms = list(offers.terms(facts))
        capacities = [
            _capacity(sampler, supplier, each.capacity)
            for (_, supplier), each in zip(offers.pairs, terms, strict=True)
        ]
        defect_rates = _stacked([sampler.per_step(each.defect_rate) for each in terms])
        stated = [_stated_capacity(each.capacity, facts.time) for each in offers.terms(planned)]
        sizes = [facts.haulage(supplier).truck_size or np.inf for supplier in facts.suppliers]
        return cls(
            capacity=_stacked(capacities),
            stated_capacity=_stacked(stated),
            defect_rate=np.minimum(defect_rates, 1.0),
            min_order=_stacked([sampler.per_step(each.min_order) for each in terms]),
            lead_time=_stacked([_lead_time(sampler, supplier) for supplier in facts.suppliers]),
            truck_size=np.array(sizes),
            supplier=offers.supplier,
            first_offer=offers.first,
        )


def _stacked(draws: Sequence[Array]) -> Array:
    if not draws:
        return np.zeros((1, 0, 1))
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*draws), axis=1))


def _capacity(sampler: Sampler[Facts], supplier: str, capacity: Quantity | None) -> Array:
    working = np.full((1, 1), np.inf) if capacity is None else sampler.per_step(capacity)
    return np.where(sampler.down(supplier), 0.0, working)


def _stated_capacity(capacity: Quantity | None, time: Time) -> Array:
    """(1, steps): the top of the capacity's range, with room for a solver's rounding."""
    if capacity is None:
        return np.full((1, 1), np.inf)
    top = capacity.means(time.horizon, -time.warm_up)
    if capacity.random:
        top = top + capacity.half_widths(time.horizon).max()
    top = top * (1 + _SOLVER_ROUNDING)
    return top[None, :1] if top.min() == top.max() else np.repeat(top, time.steps)[None]


def _lead_time(sampler: Sampler[Facts], name: str) -> Array:
    """The supplier's lead time, with its delay unless that is only fined."""
    facts = sampler.facts
    supplier = facts.suppliers[name]
    lead_time = sampler.per_step(supplier.lead_time)
    delay = sampler.per_period(supplier.delay)
    if not delay.any() or facts.haulage(name).delays != "real":
        return lead_time
    if delay.shape[1] > 1:
        delay = np.repeat(delay, facts.time.steps, axis=1)
    return lead_time + delay
