"""Which of a scenario's stated limits a policy breaks, and whether that rules it out.

An order that breaks a limit which the planner was told cannot be placed, however rarely it is
asked for. Other limits are met or missed partly by chance, and a few misses are tolerated.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array, is_constant
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts

# A limit that is missed by chance rules a policy out when it is missed in more than this share of
# runs: the same 5% that reports call the worst runs.
TOLERATED = 0.05
# What a table says that an allowed policy breaks.
NOTHING = "nothing"
_SEPARATOR = "; "


class StatedLimit(NamedTuple):
    """A kind of limit that the simulator counts breaches of, instead of enforcing it.

    Attributes:
        name: How tables spell it.
        metric: What counts its breaches.
        tolerated: The share of runs in which a policy may break it and still be allowed.
        deed: What a policy that breaks it does, to follow the policy's name in a sentence.
    """

    name: str
    metric: str
    tolerated: float
    deed: str


MINIMUM = StatedLimit(
    "minimum order", "min_order_breaches", 0.0, "orders less than a supplier's minimum"
)
RANDOM_MINIMUM = StatedLimit(
    "random minimum order",
    "min_order_breaches",
    TOLERATED,
    "falls short of a minimum order that varies at random",
)
RAISED_MINIMUM = StatedLimit(
    "raised minimum order",
    "min_order_breaches",
    TOLERATED,
    "falls short of a minimum order that was raised unannounced",
)
CAPACITY = StatedLimit(
    "capacity",
    "capacity_breaches",
    0.0,
    "orders more of an item than a supplier offers",
)
PACK = StatedLimit("pack size", "pack_breaches", 0.0, "orders part of a pack or of a unit")
STORE = StatedLimit("store", "stock_breaches", TOLERATED, "overfills the store")
LIMITS = {
    each.name: each for each in (MINIMUM, RANDOM_MINIMUM, RAISED_MINIMUM, CAPACITY, PACK, STORE)
}


class Breach(NamedTuple):
    """A limit that a policy broke, and the share of runs in which it did."""

    limit: StatedLimit
    share: float

    @property
    def rules_out(self) -> bool:
        """Whether it is too frequent for the policy to be called best."""
        return self.share > self.limit.tolerated


def _minimum_in(world: Facts, planned: Facts) -> StatedLimit:
    """What the minimum orders of a world are to a planner: known, random, or raised unseen."""
    offers = Offers.of(planned)
    horizon = world.time.horizon
    met = [terms.min_order for terms in offers.terms(world)]
    told = [terms.min_order for terms in offers.terms(planned)]
    if any(minimum.random for minimum in met):
        return RANDOM_MINIMUM
    for actual, stated in zip(met, told, strict=True):
        if actual is not stated and np.any(actual.means(horizon) > stated.means(horizon)):
            return RAISED_MINIMUM
    return MINIMUM


def breaches(
    metrics: Mapping[str, Array], planned: CommonFacts, world: CommonFacts | None = None
) -> list[Breach]:
    """Every stated limit that a policy broke in any run, tolerably or not.

    Args:
        metrics: The policy's value in each run, by metric, as in its `Outcome`.
        planned: The facts that it was told.
        world: The facts that it met, if they were others.
    """
    world = world or planned
    if not isinstance(planned, Facts) or not isinstance(world, Facts):
        return []
    found = []
    for limit in (MINIMUM, CAPACITY, PACK, STORE):
        # Broken packs are counted only where there are packs.
        counts = metrics.get(limit.metric)
        if counts is not None and (counts[0] or not is_constant(counts)):
            broken = _minimum_in(world, planned) if limit is MINIMUM else limit
            found.append(Breach(broken, float(np.mean(counts > 0))))
    return found


def broken_limits(
    metrics: Mapping[str, Array], planned: CommonFacts, world: CommonFacts | None = None
) -> list[Breach]:
    """The `breaches` that rule a policy out. A policy with none is allowed."""
    return [breach for breach in breaches(metrics, planned, world) if breach.rules_out]


def in_one_cell(limits: Iterable[str]) -> str:
    """The names of the limits that a policy breaks, as a table's column "breaks" holds them."""
    return _SEPARATOR.join(limits) or NOTHING


def limits_in(cell: str) -> list[str]:
    """The reverse of `in_one_cell`."""
    return [] if cell == NOTHING else cell.split(_SEPARATOR)
