"""What a rule's decision function sees: one item's state, and the planner's facts, as arrays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts


class ExpectedFacts(NamedTuple):
    """What the planner expects, whichever world is simulated. Terms are means over the horizon.

    Attributes:
        demand: By item and period, the mean.
        demand_sd: By item and period, the standard deviation.
        supplier: By offer, the position of its supplier.
        unit_cost: By offer, the purchase cost of a unit.
        unit_emissions: By offer, the purchase emissions of a unit.
        lead_time: By offer, in periods.
        capacity: By offer, the most on one order; infinite where there is no limit.
        min_order: By offer.
    """

    demand: Array
    demand_sd: Array
    supplier: Ints
    unit_cost: Array
    unit_emissions: Array
    lead_time: Array
    capacity: Array
    min_order: Array

    @classmethod
    def of(cls, facts: Facts, offers: Offers) -> ExpectedFacts:
        """These facts, over these offers."""
        horizon = facts.time.horizon
        demands = [item.demand for item in facts.items.values()]
        terms = list(offers.terms(facts))

        def means(quantities: Iterable[Quantity | None]) -> Array:
            found = [np.inf if each is None else each.average(horizon) for each in quantities]
            return np.array(found, dtype=float)

        lead_times = means(supplier.lead_time for supplier in facts.suppliers.values())
        return cls(
            demand=np.array([demand.means(horizon) for demand in demands]),
            demand_sd=np.array([demand.sds(horizon) for demand in demands]),
            supplier=offers.supplier,
            unit_cost=means(each.purchase.cost for each in terms),
            unit_emissions=means(each.purchase.emissions for each in terms),
            lead_time=lead_times[offers.supplier],
            capacity=means(each.capacity for each in terms),
            min_order=means(each.min_order for each in terms),
        )


class ItemState(Protocol):
    """One item in one replication, at the moment of a decision. It holds nothing of the future."""

    @property
    def item(self) -> int:
        """The item's position in the scenario."""

    @property
    def offers(self) -> range:
        """The positions of the item's offers, in any array by offer."""

    @property
    def period(self) -> int:
        """Counts from 0, and is negative in the warm-up."""

    @property
    def on_hand(self) -> float:
        """Units on the shelf."""

    @property
    def backlog(self) -> float:
        """Units owed to customers."""

    @property
    def position(self) -> float:
        """On hand, less backlog, plus open orders."""

    @property
    def open_units(self) -> Array:
        """The units of each open order of this item, oldest first."""

    @property
    def open_offers(self) -> Ints:
        """The offer, and so the supplier, of each open order."""

    @property
    def open_ages(self) -> Array:
        """The periods since each open order was placed."""

    @property
    def past_demand(self) -> Array:
        """The item's demand in each measured period that has ended."""

    @property
    def emissions(self) -> float:
        """What the buyer emitted in those periods, over all items."""

    @property
    def allowances(self) -> float:
        """The allowances granted in those periods."""

    @property
    def carbon_price(self) -> float:
        """The price in the last of them. Before there is one, it is the planner's first."""

    @property
    def expected(self) -> ExpectedFacts:
        """The planner's facts."""
