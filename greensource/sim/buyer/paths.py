"""Sample paths: every random number that the engines meet, drawn before they run."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from greensource.arrays import Array
from greensource.policies.item_state import ExpectedFacts
from greensource.scenarios.closing_values import ClosingValue, closing_values
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.demands import Demands
from greensource.sim.buyer.flows import Flows, Owners
from greensource.sim.buyer.returns import Recovery, ReturnShares
from greensource.sim.buyer.sheet import Layout
from greensource.sim.buyer.shelves import Shelves, sales_ahead
from greensource.sim.buyer.supply import OpeningOrders, Supply
from greensource.sim.buyer.tariff import Tariff
from greensource.sim.carbon import Market
from greensource.sim.clock import Clock


class Paths:
    """What some or all of a buyer's items meet in a block of replications.

    Args:
        sampler: The world, and the block.
        planned: What the planner was told.
        offers: The items to cover, and where they can be ordered.
        with_shared: Whether these paths answer for what items share: orders, shipments and trucks.
            Of the parts of a portfolio, only the last does.
    """

    def __init__(
        self, sampler: Sampler[Facts], planned: Facts, offers: Offers, with_shared: bool = True
    ) -> None:
        self.sampler = sampler
        self.planned = planned
        self.offers = offers
        self.with_shared = with_shared
        self.facts = sampler.facts
        self.rows = sampler.rows
        self.clock = Clock(self.facts.time)
        self.items = [self.facts.items[name] for name in offers.items]
        self.shelves = Shelves.of(self.items)
        self.opening_orders = OpeningOrders.drawn(sampler, offers)
        self.tariff = Tariff(sampler, offers, with_shared)

    @cached_property
    def owners(self) -> Owners:
        """How many have flows of each kind."""
        items = len(self.items)
        return Owners(
            suppliers=len(self.offers.suppliers) if self.with_shared else 0,
            items=items,
            perishables=items if self.shelves.life.any() else 0,
            offers=len(self.offers),
            price_breaks=len(self.supply.break_from),
        )

    @cached_property
    def has_fleets(self) -> bool:
        """Whether these paths answer for any supplier that has several types of truck."""
        fleets = (self.facts.haulage(supplier).trucks for supplier in self.facts.suppliers)
        return self.with_shared and any(fleets)

    @cached_property
    def layout(self) -> Layout:
        """Where the compiled loop writes those flows."""
        return Layout(self.owners, self.supply.impossible_flows())

    def empty_flows(self, periods: int) -> Flows:
        """Flows of the right shape for an engine to fill in."""
        return Flows.empty(self.owners, self.rows, periods)

    @cached_property
    def demands(self) -> Demands:
        """The customers."""
        return Demands.drawn(self.sampler, [item.demand for item in self.items])

    @cached_property
    def supply(self) -> Supply:
        """The suppliers."""
        return Supply.drawn(self.sampler, self.offers, self.planned)

    def forget_draws(self) -> None:
        """Let go of the large arrays. They are drawn again, the same, if they are asked for."""
        for name in ("demands", "returns", "recovery"):
            self.__dict__.pop(name, None)
        shapes = [np.shape(each) for each in self.supply]
        if any(len(shape) > 1 and shape[0] > 1 for shape in shapes):
            del self.supply

    @cached_property
    def market(self) -> Market:
        """The carbon market."""
        return Market.drawn(self.sampler)

    @cached_property
    def carbon_prices(self) -> Array:
        """(replications, periods), with the warm-up, and length 1 where nothing varies."""
        return np.require(self.sampler.per_period(self.facts.carbon.price), float, ["C", "W"])

    @cached_property
    def first_price(self) -> float:
        """The carbon price that the planner expects in period 0."""
        return float(self.planned.carbon.price.means(self.facts.time.horizon)[0])

    @cached_property
    def expected(self) -> ExpectedFacts:
        """The planner's facts, as arrays."""
        return ExpectedFacts.of(self.planned, self.offers)

    @cached_property
    def closing_values(self) -> list[ClosingValue]:
        """By item, what a unit left at the end stands for in this world."""
        return list(closing_values(self.facts, self.offers).values())

    @cached_property
    def sales_ahead(self) -> dict[int, Array]:
        """The demand that closing stock can still serve, for the items that do not keep."""
        return sales_ahead(self.facts, self.offers)

    @cached_property
    def returns(self) -> dict[int, ReturnShares]:
        """The shares that come back, by the position of each item that has returns."""
        return {
            index: ReturnShares.drawn(self.sampler, item.returns)
            for index, item in enumerate(self.items)
            if item.returns
        }

    @cached_property
    def recovery(self) -> Recovery:
        """The part of the returns that is sold again."""
        return Recovery.of(self.returns, len(self.items))
