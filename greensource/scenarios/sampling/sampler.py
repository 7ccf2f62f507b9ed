"""Joint samples of a scenario's facts, for a range of replications."""

from __future__ import annotations

from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO
from greensource.scenarios.fields import dotted
from greensource.scenarios.randomness.streams import JUDGING, Noise
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.outages import Outage, mixing_weights

# These belong to a shipment, so they are drawn afresh at every step.
_PER_SHIPMENT = (".lead_time", ".capacity", ".defect_rate", ".min_order")


FactsT = TypeVar("FactsT", bound=CommonFacts, covariant=True)


class Sampler(Generic[FactsT]):
    """Draws each quantity of `facts` once, from the stream that bears its key.

    Arrays cover the warm-up too. An axis along which nothing varies may have length 1.
    """

    def __init__(self, facts: FactsT, seed: int, start: int, stop: int, purpose: str = JUDGING):
        self.facts, self.seed, self.purpose = facts, seed, purpose
        self.start, self.stop, self.rows = start, stop, stop - start
        self.periods: Ints = np.arange(-facts.time.warm_up, facts.time.horizon)
        self.quantities = facts.quantities()
        self._keys = {id(quantity): key for key, quantity in self.quantities.items()}
        self._partners = mixing_weights(facts.correlations.values())
        self._drawn: dict[tuple[int, bool], Array] = {}

    @cached_property
    def _period_of_step(self) -> Ints:
        return np.repeat(self.periods, self.facts.time.steps)

    def _stream(self, key: str) -> Noise:
        partners = self._partners.get(key, ())
        return Noise(self.seed, key, self.start, self.stop, self.purpose, partners)

    def noise(self, quantity: Quantity) -> Noise:
        return self._stream(self._keys.get(id(quantity), ""))

    def _values(self, quantity: Quantity, fine: bool) -> Array:
        if quantity is ZERO:
            return np.zeros((1, 1))
        if (id(quantity), fine) not in self._drawn:
            if quantity.random:
                periods = self._period_of_step if fine else self.periods
                values = np.maximum(quantity.sample(self.noise(quantity), periods), 0)
            else:
                values = quantity.means(self.facts.time.horizon, -self.facts.time.warm_up)[None]
                values = values[:, :1] if values.min() == values.max() else values
            self._drawn[id(quantity), fine] = values
        return self._drawn[id(quantity), fine]

    def per_period(self, quantity: Quantity) -> Array:
        """(replications, periods), cut at zero."""
        return self._values(quantity, fine=False)

    def measured(self, quantity: Quantity) -> Array:
        """As `per_period`, without the warm-up."""
        values = self.per_period(quantity)
        return values if values.shape[1] == 1 else values[:, self.facts.time.warm_up :]

    def per_step(self, quantity: Quantity) -> Array:
        """(replications, steps): what a shipment sent in each step would meet."""
        steps = self.facts.time.steps
        group = [key for key, _ in self.noise(quantity).partners]
        fine = (
            steps > 1
            and quantity.random
            and quantity.memoryless
            and all(
                key.endswith(_PER_SHIPMENT) and self.quantities[key].memoryless for key in group
            )
        )
        values = self._values(quantity, fine)
        if fine or steps == 1 or values.shape[1] == 1:
            return values
        return np.repeat(values, steps, axis=1)

    def demand(self, quantity: Quantity, steps: int) -> Array:
        """(replications, periods * steps). Negative values are returns."""
        values = quantity.sample_steps(self.noise(quantity), self.periods, steps)
        return values if quantity.signed else np.maximum(values, 0)

    def _stopped(self, name: str, outage: Outage) -> NDArray[np.bool_]:
        time = self.facts.time
        count = time.periods * time.steps
        chances = self._stream(dotted(["outages", name])).uniform(count, "onset")
        onset = chances < -np.expm1(-outage.rate * time.step)
        if outage.start is not None:
            first = int((outage.start + time.warm_up) * time.steps + 1e-6)
            onset[:, first : first + 1] = True
        lengths = self.per_period(outage.length)
        if lengths.shape[1] > 1:
            lengths = np.repeat(lengths, time.steps, axis=1)
        step = np.arange(count)
        ends = np.where(onset, step + np.ceil(lengths * time.steps - 1e-6), 0)
        return np.asarray(np.maximum.accumulate(ends, axis=1) > step)

    @cached_property
    def _outages(self) -> list[tuple[Outage, NDArray[np.bool_]]]:
        return [
            (outage, self._stopped(name, outage)) for name, outage in self.facts.outages.items()
        ]

    def down(self, site: str, kind: str = "suppliers") -> NDArray[np.bool_]:
        """(replications, steps): whether this supplier or centre is stopped."""
        stopped = np.zeros((1, 1), dtype=bool)
        for outage, struck in self._outages:
            if site in getattr(outage, kind):
                stopped = stopped | struck
        return stopped
