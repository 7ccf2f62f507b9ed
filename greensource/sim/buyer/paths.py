"""Sample paths: every random number that the engines meet, drawn before they run."""

from __future__ import annotations

from functools import cached_property

from greensource.policies.item_state import ExpectedFacts
from greensource.scenarios.closing_values import ClosingValue, closing_values
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.demands import Demands
from greensource.sim.buyer.returns import ReturnShares
from greensource.sim.buyer.supply import Supply
from greensource.sim.buyer.tariff import Tariff
from greensource.sim.carbon import Market
from greensource.sim.clock import Clock


class Paths:
    """What a buyer meets in a block of replications, having been told `planned`.

    All rules that order from the same offers share them.
    """

    def __init__(
        self, sampler: Sampler[Facts], planned: Facts, offers: Offers, demands: Demands
    ) -> None:
        self.sampler = sampler
        self.planned = planned
        self.offers = offers
        self.demands = demands
        self.facts = sampler.facts
        self.rows = sampler.rows
        self.clock = Clock(self.facts.time)
        self.supply = Supply.drawn(sampler, offers, planned)
        self.tariff = Tariff(sampler, offers)

    @cached_property
    def market(self) -> Market:
        """The carbon market."""
        return Market.drawn(self.sampler)

    @cached_property
    def expected(self) -> ExpectedFacts:
        """The planner's facts, as arrays."""
        return ExpectedFacts.of(self.planned, self.offers)

    @cached_property
    def closing_values(self) -> list[ClosingValue]:
        """By item, what a unit left at the end stands for in this world."""
        return list(closing_values(self.facts).values())

    @cached_property
    def returns(self) -> dict[int, ReturnShares]:
        """The shares that come back, by the position of each item that has returns."""
        return {
            index: ReturnShares.drawn(self.sampler, item.returns)
            for index, item in enumerate(self.facts.items.values())
            if item.returns
        }
