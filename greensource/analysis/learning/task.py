"""What an agent is to learn: a buyer in a world, with its observations and actions laid out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from greensource.analysis.learning.actions import (
    Ordering,
    stated_largest_orders,
    usual_largest_orders,
)
from greensource.analysis.learning.observations import Observer
from greensource.arrays import Array
from greensource.errors import InputError
from greensource.policies.item_state import ExpectedFacts
from greensource.scenarios.closing_values import ClosingValue, closing_values
from greensource.scenarios.offers import Offers
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.supply import opening_pairs


@dataclass(frozen=True, eq=False)
class Task:
    """The agent is told `planned`, and meets `world`.

    Attributes:
        seed: The scenario's own, on which `run` judges by default.
        largest_order: By offer, the units that an action of 1 orders.
    """

    planned: Facts
    world: Facts
    seed: int
    observer: Observer
    largest_order: Array

    @classmethod
    def of(cls, scenario: Scenario, world: str, largest_order: ArrayLike | None) -> Task:
        """That of a scenario in one of its worlds.

        Raises:
            InputError: It is a network, has no such world, or leaves nothing to order.
        """
        [world] = scenario.select("worlds", [world])
        planned = scenario.facts
        met = scenario.worlds[world]
        if not isinstance(planned, Facts) or not isinstance(met, Facts):
            raise InputError(
                f"An environment is for a single buyer, and {scenario.name} is a network."
            )
        offers = _offers(planned, met)
        if not len(offers):
            raise InputError(f"No supplier of {scenario.name} offers anything to order.")
        if largest_order is None:
            largest = usual_largest_orders(planned, offers)
        else:
            largest = stated_largest_orders(largest_order, offers)
        largest.flags.writeable = False
        return cls(planned, met, scenario.simulation.seed, Observer.of(planned, offers), largest)

    @cached_property
    def offers(self) -> Offers:
        """The order of the actions."""
        return _offers(self.planned, self.world)

    @cached_property
    def expected(self) -> ExpectedFacts:
        """The planner's facts as arrays, which are the same in every episode."""
        return ExpectedFacts.of(self.planned, self.offers)

    @cached_property
    def closing_values(self) -> list[ClosingValue]:
        """By item, what a unit left at the end stands for."""
        return list(closing_values(self.world, self.offers).values())

    @cached_property
    def ordering(self) -> Ordering:
        """What turns actions into orders."""
        return Ordering(self.planned, self.offers, self.largest_order)

    def __getstate__(self) -> dict[str, object]:
        """Offers know facts by their identity, which a copy does not keep."""
        return {name: value for name, value in vars(self).items() if name != "offers"}


def _offers(planned: Facts, world: Facts) -> Offers:
    """Those that a batch policy gets in `run`."""
    return Offers.of(planned, opening_pairs(world))
