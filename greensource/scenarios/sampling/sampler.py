"""Joint samples of a scenario's facts, for a range of replications."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO
from greensource.scenarios.fields import dotted
from greensource.scenarios.randomness.streams import JUDGING, Noise
from greensource.scenarios.sampling.outages import stopped_steps
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.correlations import mixing_weights

FactsT = TypeVar("FactsT", bound=CommonFacts, covariant=True)


class SharedDraws:
    """The draws of those quantities that several worlds leave as they were planned.

    All worlds meet the same random numbers, so such a quantity need be drawn only once.
    """

    def __init__(self, planned: CommonFacts) -> None:
        self._planned = {id(quantity): quantity for quantity in planned.quantities().values()}
        self._drawn: dict[tuple[int, Hashable], Array] = {}

    def drawn(
        self, quantity: Quantity, circumstances: Hashable, draw: Callable[[], Array]
    ) -> Array:
        """What `draw` gives, or gave for this quantity in the same circumstances."""
        if id(quantity) not in self._planned:
            return draw()
        key = (id(quantity), circumstances)
        if key not in self._drawn:
            self._drawn[key] = draw()
        return self._drawn[key]


class Sampler(Generic[FactsT]):
    """Draws each quantity of `facts` once, from the stream that bears its key.

    Arrays cover the warm-up too. An axis along which nothing varies may have length 1. The
    methods know a quantity by its identity, so pass them those of `facts` themselves.

    Args:
        facts: What to draw.
        seed: With a quantity's key and the purpose, it fixes every number.
        start: The first replication.
        stop: The replication after the last.
        purpose: `JUDGING`, `TUNING` or `PLANNING`. Each has streams of its own.
        shared: Draws to share with the samplers of other worlds, for the same seed, purpose and
            replications.
    """

    def __init__(
        self,
        facts: FactsT,
        seed: int,
        start: int,
        stop: int,
        purpose: str = JUDGING,
        shared: SharedDraws | None = None,
    ) -> None:
        self.facts = facts
        self.seed = seed
        self.purpose = purpose
        self.start = start
        self.stop = stop
        self.rows = stop - start
        self.periods: Ints = np.arange(-facts.time.warm_up, facts.time.horizon)
        self.quantities = facts.quantities()
        self._keys = {id(quantity): key for key, quantity in self.quantities.items()}
        self._partners = mixing_weights(facts.correlations.values())
        self._drawn: dict[tuple[int, bool], Array] = {}
        self._shared = shared

    @cached_property
    def _period_of_step(self) -> Ints:
        return np.repeat(self.periods, self.facts.time.steps)

    @cached_property
    def _fresh_for_each_shipment(self) -> set[str]:
        """The keys of the quantities that belong to a shipment, and remember no earlier draw."""
        return {
            key
            for key, each in self.facts.declared().items()
            if each.drawn == "shipment" and each.quantity.memoryless
        }

    def _stream(self, key: str) -> Noise:
        partners = self._partners.get(key, ())
        return Noise(self.seed, key, self.start, self.stop, self.purpose, partners)

    def noise(self, quantity: Quantity) -> Noise:
        """The random numbers from which this quantity is drawn."""
        return self._stream(self._keys.get(id(quantity), ""))

    def _once_for_all_worlds(
        self, quantity: Quantity, kind: str, draw: Callable[[], Array]
    ) -> Array:
        if self._shared is None or not quantity.random:
            return draw()
        time = self.facts.time
        circumstances = (kind, self.noise(quantity), time.warm_up, time.horizon, time.steps)
        return self._shared.drawn(quantity, circumstances, draw)

    def _values(self, quantity: Quantity, by_step: bool) -> Array:
        if quantity is ZERO:
            return np.zeros((1, 1))
        key = (id(quantity), by_step)
        if key not in self._drawn:
            kind = "by step" if by_step else "by period"
            draw = partial(self._draw, quantity, by_step)
            self._drawn[key] = self._once_for_all_worlds(quantity, kind, draw)
        return self._drawn[key]

    def _draw(self, quantity: Quantity, by_step: bool) -> Array:
        if (steady := quantity.steady) is not None:
            return np.array([[steady]])
        if quantity.random:
            periods = self._period_of_step if by_step else self.periods
            values = quantity.sample(self.noise(quantity), periods)
            return np.maximum(values[:, :1] if _is_one_draw(values) else values, 0)
        means = quantity.means(self.facts.time.horizon, -self.facts.time.warm_up)[None]
        return means[:, :1] if means.min() == means.max() else means

    def _is_drawn_by_step(self, quantity: Quantity) -> bool:
        """Correlated quantities share their random numbers, so all or none are drawn by step."""
        if self.facts.time.steps == 1 or not quantity.random or not quantity.memoryless:
            return False
        partners = self.noise(quantity).partners
        return all(key in self._fresh_for_each_shipment for key, _ in partners)

    def per_period(self, quantity: Quantity) -> Array:
        """(replications, periods), cut at zero."""
        return self._values(quantity, by_step=False)

    def measured(self, quantity: Quantity) -> Array:
        """As `per_period`, without the warm-up."""
        values = self.per_period(quantity)
        return values if values.shape[1] == 1 else values[:, self.facts.time.warm_up :]

    def per_step(self, quantity: Quantity) -> Array:
        """(replications, steps): what a shipment sent in each step would meet."""
        if self._is_drawn_by_step(quantity):
            return self._values(quantity, by_step=True)
        steps = self.facts.time.steps
        values = self.per_period(quantity)
        if steps == 1 or values.shape[1] == 1:
            return values
        return np.repeat(values, steps, axis=1)

    def demand(self, quantity: Quantity, steps: int) -> Array:
        """(replications, periods * steps). Negative values are returns."""

        def draw() -> Array:
            values = quantity.sample_steps(self.noise(quantity), self.periods, steps)
            return values if quantity.signed else np.maximum(values, 0)

        return self._once_for_all_worlds(quantity, f"demand in {steps} steps", draw)

    @cached_property
    def _stopped_by_outage(self) -> dict[str, Flags]:
        stopped = {}
        for name, outage in self.facts.outages.items():
            noise = self._stream(dotted(["outages", name]))
            lengths = self.per_period(outage.length)
            stopped[name] = stopped_steps(outage, self.facts.time, noise, lengths)
        return stopped

    def down(self, site: str, kind: str = "suppliers") -> Flags:
        """(replications, steps): whether this one of the "suppliers" or "centres" is stopped."""
        stopped = np.zeros((1, 1), dtype=bool)
        for name, outage in self.facts.outages.items():
            if site in getattr(outage, kind):
                stopped = stopped | self._stopped_by_outage[name]
        return stopped


def _is_one_draw(values: Array) -> bool:
    """Whether a law made one column for each replication, and spread it over all the periods."""
    return values.shape[1] > 1 and values.strides[1] == 0
