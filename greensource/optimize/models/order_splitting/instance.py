"""The numbers that define one order-splitting problem."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

from greensource.errors import InputError, suggest

# Under sequential splitting the parts of an order are released so as to arrive together. Under
# sequential delivery they are released together, and arrive one by one.
DeliverySchedule = Literal["sequential-splitting", "sequential-delivery"]
Distribution = Literal["normal", "gamma", "poisson"]

SPLITTING: DeliverySchedule = "sequential-splitting"
DELIVERY: DeliverySchedule = "sequential-delivery"
SCHEDULES = (SPLITTING, DELIVERY)


class Charge(NamedTuple):
    """What one unit of an activity costs and emits."""

    cost: float = 0.0
    emissions: float = 0.0


FREE = Charge()


@dataclass(frozen=True)
class Source:
    """A supplier.

    Attributes:
        name: What plans call it.
        lead_time: The time from the release of its part to its arrival (tau).
        capacity: The most that it ships in one order (w).
        per_unit: The charge for buying and carrying a unit (c + e).
        per_shipment: The charge for each order in which it has a part (a).
        min_order: The least that it ships, if it is used at all.
    """

    name: str
    lead_time: float
    capacity: float
    per_unit: Charge = FREE
    per_shipment: Charge = FREE
    min_order: float = 0.0

    def __post_init__(self) -> None:
        numbers = (self.lead_time, self.capacity, self.min_order)
        _check_figures(f"supplier {self.name!r}", (*numbers, *self.per_unit, *self.per_shipment))
        if self.capacity <= 0 or self.min_order > self.capacity:
            raise InputError(
                f"Supplier {self.name!r} can ship nothing: its capacity is {self.capacity:g} "
                f"and its smallest order {self.min_order:g}."
            )


@dataclass(frozen=True)
class Instance:
    """The buyer of one item, and its suppliers.

    Attributes:
        demand_mean: Mean demand a time unit (lambda).
        demand_sd: Its standard deviation (nu). Poisson demand ignores it.
        holding: The charge for holding a unit for a time unit (h).
        shortage: The charge for a unit short, however long it waits (p).
        ordering: The charge for an order, however it is split (A).
        suppliers: Those among whom an order may be split.
        distribution: The law of demand.

    Raises:
        InputError: A figure is negative or not finite, or nothing can be ordered.
    """

    demand_mean: float
    demand_sd: float
    holding: Charge
    shortage: Charge
    ordering: Charge
    suppliers: tuple[Source, ...]
    distribution: Distribution = "normal"

    def __post_init__(self) -> None:
        _check_figures("demand", (self.demand_mean, self.demand_sd))
        _check_figures("the buyer's charges", (*self.holding, *self.shortage, *self.ordering))
        if self.demand_mean == 0:
            raise InputError("Order splitting needs a mean demand above zero.")
        if self.distribution not in get_args(Distribution):
            hint = suggest(self.distribution, get_args(Distribution))
            raise InputError(f"Unknown demand distribution {self.distribution!r}. {hint}")
        names = [source.name for source in self.suppliers]
        if not names or len(set(names)) < len(names):
            raise InputError("Order splitting needs at least one supplier, each with its own name.")
        for source in self.suppliers:
            if self.whole_units and max(1, math.ceil(source.min_order)) > source.capacity:
                raise InputError(
                    f"Supplier {source.name!r} cannot ship a whole number of units, "
                    "which Poisson demand needs."
                )

    @property
    def whole_units(self) -> bool:
        """Whether the reorder point and the quantities must be whole numbers."""
        return self.distribution == "poisson"

    def only(self, names: Iterable[str]) -> Instance:
        """The same problem with just these suppliers."""
        kept = set(names)
        return replace(self, suppliers=tuple(s for s in self.suppliers if s.name in kept))


def _check_figures(what: str, numbers: Iterable[float]) -> None:
    for number in numbers:
        if not 0 <= number < math.inf:
            raise InputError(f"The figures of {what} must be finite and not negative: {number}.")
