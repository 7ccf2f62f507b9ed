"""The scenarios that the model plans against, and what each activity costs and emits in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.purchasing import Supply
from greensource.optimize.models.closed_loop.options import LoopOptions
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.randomness.streams import PLANNING, StratifiedNoise
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts, Returns
from greensource.scenarios.schema.common import Rate, Truck
from greensource.scenarios.schema.listed_futures import steady

SIDES = ("cost", "emissions")
DEFAULT_SAMPLES = 9


def _sampled(facts: Facts, count: int, seed: int) -> list[Facts]:
    """A Latin hypercube, so that few scenarios span each law; correlated laws are drawn jointly."""
    sampler, periods = Sampler(facts, seed, 0, count, PLANNING), np.arange(facts.time.horizon)
    drawn = {}
    for key, quantity in facts.quantities().items():
        if quantity.random:
            noise = sampler.noise(quantity)
            if not noise.partners:
                noise = StratifiedNoise(seed, key, 0, count, PLANNING)
            paths = np.maximum(quantity.sample(noise, periods), 0)
            if key == "carbon.cap":
                # What a cap grants depends on how it is written, so each path keeps its shape.
                shape = quantity.means(len(periods))
                paths = shape * paths.mean(axis=1, keepdims=True) / (shape.mean() or 1)
            drawn[key] = [steady(quantity, path) for path in paths]
    rows = range(count if drawn else 1)
    return [facts.fixed({key: paths[row] for key, paths in drawn.items()}) for row in rows]


def scenarios_of(facts: Facts, options: LoopOptions) -> dict[str, tuple[float, Facts]]:
    """Each scenario's probability, and its facts, in which nothing is left to chance."""
    if options.nominal:
        stated, horizon = facts.unlisted().quantities(), facts.time.horizon
        means = {key: steady(q, q.means(horizon)) for key, q in stated.items() if q.random}
        return {"mean": (1.0, facts.fixed(means))}
    if facts.scenarios and not options.samples:
        total = sum(listed.probability for listed in facts.scenarios.values())
        return {n: (s.probability / total, facts.listed(n)) for n, s in facts.scenarios.items()}
    drawn = _sampled(facts.unlisted(), options.samples or DEFAULT_SAMPLES, options.seed)
    return {f"sample {n}": (1 / len(drawn), each) for n, each in enumerate(drawn, 1)}


def fleet_of(facts: Facts, suppliers: Sequence[str]) -> list[tuple[int, str, Truck]]:
    """Every type of truck on every route: the supplier's place, the type's name and its terms."""
    return [
        (place, name, truck)
        for place, supplier in enumerate(suppliers)
        for name, truck in facts.haulage(supplier).trucks.items()
    ]


@dataclass(frozen=True)
class Decisions:
    """Numbers or variables. `counts` is as `Supply.counts`; `trips` is by fleet and period."""

    counts: tuple[Any, Any, Any, Any]
    trips: Any

    @property
    def orders(self) -> Any:
        return self.counts[0]


@dataclass(frozen=True)
class Future:
    """One scenario. Returns are a share of `bought` (1 or 0 by item) times purchases, plus `sold`.

    The rates of `per_order`, `per_return` and `per_trip` are keyed by side, then by component.
    """

    probability: float
    facts: Facts
    supply: Supply
    demand: Array
    carbon: CarbonTerms
    bought: Array
    sold: Array
    recovery: Array
    per_order: dict[str, dict[str, Array]]
    per_return: dict[str, dict[str, Array]]
    per_trip: dict[str, Array]

    @classmethod
    def of(cls, probability: float, facts: Facts, options: LoopOptions) -> Future:
        horizon, suppliers = facts.time.horizon, options.candidates(facts)

        def read(quantity: Quantity) -> Array:
            return quantity.means(horizon)

        def rates(activities: Sequence[Rate], side: str) -> Array:
            return np.array([read(getattr(rate, side)) for rate in activities]).reshape(-1, horizon)

        loops = [item.returns or Returns() for item in facts.items.values()]
        rejected, collected, rejected_usable, collected_usable = (
            np.array([np.minimum(read(getattr(loop, key)), 1) for loop in loops])
            for key in ("rejected", "collected", "rejected_usable", "collected_usable")
        )
        recovery = rejected * rejected_usable + collected * collected_usable
        handled = {
            "disassembly": rejected + collected,
            "remanufacturing": recovery,
            "disposal": rejected + collected - recovery,
        }
        demand = np.array([read(item.demand) for item in facts.items.values()])
        bought = np.array([[options.as_published or x.follow == "purchases"] for x in loops])
        sold = np.array(
            [np.pad(d, (x.lag, 0))[:horizon] for d, x in zip(demand, loops, strict=True)]
        )

        supply = Supply.of(facts, suppliers, options, read)
        delay = np.array([read(facts.suppliers[s].delay) for s in suppliers])
        late = np.array([[facts.haulage(s).delays == "real"] for s in suppliers])
        terms = [facts.terms(s, item) for item in facts.items for s in suppliers]
        incurred = {"lateness": delay, "rejection": rejected[:, None]}
        fleet = fleet_of(facts, suppliers)
        distance = np.array([facts.suppliers[suppliers[s]].distance for s, _, _ in fleet])
        own = np.array([truck.owner == "buyer" for _, _, truck in fleet])
        per_trip = {
            side: rates([truck.per_trip for _, _, truck in fleet], side)
            + rates([truck.per_distance for _, _, truck in fleet], side) * distance[:, None]
            for side in SIDES
        }
        return cls(
            probability,
            facts,
            replace(supply, lead_time=supply.lead_time + delay * late * options.use_lead_times),
            demand,
            CarbonTerms.of(facts),
            1.0 * bought,
            sold * ~bought,
            recovery,
            {
                side: {
                    key: amount
                    * rates([getattr(t, key) for t in terms], side).reshape(supply.capacity.shape)
                    for key, amount in incurred.items()
                }
                for side in SIDES
            },
            {
                side: {
                    key: share * rates([getattr(loop, key) for loop in loops], side)
                    for key, share in handled.items()
                }
                for side in SIDES
            },
            per_trip | {"emissions": per_trip["emissions"] * own[:, None]},
        )

    def parts(self, side: str, decisions: Decisions) -> dict[str, Any]:
        """The terms of (15) or (16) that come from buying and from returns, each by period."""
        orders = decisions.orders
        parts: dict[str, Any] = getattr(self.supply, side).parts(*decisions.counts)
        parts["transport"] = parts["transport"] + (self.per_trip[side] * decisions.trips).sum(
            axis=0
        )
        for name, rate in self.per_order[side].items():
            if rate.any():
                parts[name] = (rate * orders).sum(axis=(0, 1))
        for name, rate in self.per_return[side].items():
            if rate.any():
                parts[name] = (rate * (self.bought * orders.sum(axis=1) + self.sold)).sum(axis=0)
        return parts

    def per_unit(self, side: str) -> Array:
        """(item, supplier, period): what one more unit ordered adds."""
        tariff = getattr(self.supply, side)
        returns = self.bought * sum(self.per_return[side].values())
        direct = tariff.purchase + tariff.freight + tariff.carriage
        return np.asarray(direct + sum(self.per_order[side].values()) + returns[:, None])

    def arrivals(self, orders: Any) -> Any:
        """(item, period): the left of (26), usable purchases and what is remanufactured."""
        yields = self.supply.usable + (self.bought * self.recovery)[:, None]
        return replace(self.supply, usable=yields).arrivals(orders) + self.recovery * self.sold
