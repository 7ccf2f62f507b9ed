"""A limit on a schedule's emissions, and the floors that stop it being met by serving less."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array, Flags
from greensource.optimize.blocks.purchasing import Purchases
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.solver.arrays import constrain, variables
from greensource.optimize.solver.expressions import Block, Expression, Expressions
from greensource.scenarios.schema.buyer import Facts, Item

# Stock beyond so many sd of demand serves nobody, so a plan may drop it to order in smaller lots.
_AMPLE_IN_SD = 3.0
# A floor is lowered by this share, so that the plan it came from keeps it despite rounding.
_GIVE = 1e-9
# Emissions that pass their limit by less than this share are the solver's noise.
_NOISE = 1e-7


def is_within(emitted: float, limit: float) -> bool:
    return emitted <= limit + _NOISE * (1 + abs(limit))


class Credit(NamedTuple):
    """What the closing position takes off net emissions, as under the plan without a limit.

    A lower position loses credit, but a higher one earns no more. Otherwise a plan could meet
    any limit by hoarding clean units, which are credited with the cheapest offer's emissions.

    Attributes:
        total: The credit of that plan, on average over the futures.
        changes: By future and item, its change of position.
        embodied: By item, the emissions that a unit stands for.
    """

    total: float
    changes: Array
    embodied: Array

    def add_to(self, block: Block, changes: Sequence[Expressions]) -> Expression:
        """The mean credit, given each future's change of position by item."""
        lower = variables(block, "position_lower", self.changes.shape, pyo.NonNegativeReals)
        constrain(block, "position_lower_covers", self.changes - np.array(changes), lower)
        return self.total - (lower @ self.embodied).sum() / len(changes)


def _counted(arrivals: Expressions, carries_over: Flags) -> Expressions:
    """(item, period): all that has come by then or, where leftovers go, what comes just then."""
    return np.where(carries_over[:, None], np.cumsum(arrivals, axis=1), arrivals)


def _ample(item: Item, horizon: int) -> Array:
    """By period, arrivals beyond which hardly any more demand would be met."""
    means = item.demand.means(horizon)
    sds = item.demand.sds(horizon)
    if item.leftover == "discard":
        return means + _AMPLE_IN_SD * sds
    spread = np.sqrt(np.cumsum(sds**2)) if item.demand.memoryless else np.cumsum(sds)
    return np.asarray(np.cumsum(means) + _AMPLE_IN_SD * spread - item.initial_stock)


@dataclass(frozen=True)
class ServiceFloor:
    """Goods arrive no later than under another plan, so that stock is no lower on any demand path.

    Attributes:
        carries_over: By item, whether stock stays from one period to the next.
        arrived: By item and period of the horizon, the least that must have come for its demand.
        bought: By item, the least that the horizon's orders must bring, whenever they come.
    """

    carries_over: Flags
    arrived: Array
    bought: Array

    @classmethod
    def of(cls, facts: Facts, supply: Supply, orders: Array, extra_cover: float) -> ServiceFloor:
        """The floor that these orders set, moved by so many periods of mean demand.

        `supply` and `orders` cover the horizon alone.
        """
        horizon = facts.time.horizon
        items = facts.items.values()
        carries_over = np.array([item.leftover != "discard" for item in items])
        ample = np.array([_ample(item, horizon) for item in items])
        arrived = np.minimum(_counted(supply.arrivals(orders), carries_over), ample)
        a_period = np.array([[item.demand.average(horizon)] for item in items])
        bought = supply.bought(orders).sum(axis=1)
        if facts.time.ending == "stop":
            bought = np.zeros_like(bought)
        return cls(carries_over, arrived + extra_cover * a_period, bought)

    def add_to(self, block: Block, purchases: Purchases) -> None:
        """No floor is higher than the largest orders can reach."""
        _, horizon = self.arrived.shape
        supply = purchases.supply.first(horizon)
        orders = purchases.orders[..., :horizon]
        most = _counted(supply.arrivals(purchases.largest[..., :horizon]), self.carries_over)
        least = np.minimum(self.arrived, most) * (1 - _GIVE)
        arrived = _counted(supply.arrivals(orders), self.carries_over)
        constrain(block, "arrived_in_time", least[least > 0], arrived[least > 0])
        constrain(
            block, "bought_as_much", self.bought * (1 - _GIVE), supply.bought(orders).sum(axis=1)
        )


class EmissionLimit(NamedTuple):
    """The most that a plan may emit over the horizon, on average over its futures.

    Attributes:
        most: None only to find the least that can be had.
        credit: Where the business continues, so that the limit is on net emissions.
        floor: Where service must be kept.
    """

    most: float | None
    credit: Credit | None
    floor: ServiceFloor | None
