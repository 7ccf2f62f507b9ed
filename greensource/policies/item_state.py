"""What a rule's decision function sees: one item's state, and the planner's facts, as arrays."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from greensource.arrays import Array, Ints
from greensource.scenarios.offers import Offers, averages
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
        lot: By offer, what an order must be a multiple of; 0 where any amount will do.
    """

    demand: Array
    demand_sd: Array
    supplier: Ints
    unit_cost: Array
    unit_emissions: Array
    lead_time: Array
    capacity: Array
    min_order: Array
    lot: Array

    @classmethod
    def of(cls, facts: Facts, offers: Offers) -> ExpectedFacts:
        """These facts, over these offers."""
        horizon = facts.time.horizon
        demands = [facts.items[name].demand for name in offers.items]
        terms = offers.terms(facts)
        return cls(
            demand=np.array([each.means(horizon) for each in demands]).reshape(-1, horizon),
            demand_sd=np.array([each.sds(horizon) for each in demands]).reshape(-1, horizon),
            supplier=offers.supplier,
            unit_cost=averages((each.purchase.cost for each in terms), horizon),
            unit_emissions=averages((each.purchase.emissions for each in terms), horizon),
            lead_time=averages((each.lead_time for each in terms), horizon),
            capacity=averages((each.capacity for each in terms), horizon),
            min_order=averages((each.min_order for each in terms), horizon),
            lot=offers.lots(facts),
        )


class ItemState(Protocol):
    """One item in one replication, at the moment of a decision. It holds nothing of the future."""

    @property
    def item(self) -> int:
        """The item's position among those of `Offers`, and so in any array by item."""

    @property
    def offers(self) -> range:
        """The positions of the item's offers, in any array by offer."""

    @property
    def period(self) -> int:
        """Counts from 0, and is negative in the warm-up."""

    @property
    def time(self) -> float:
        """The periods since period 0 began, with their fraction."""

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
