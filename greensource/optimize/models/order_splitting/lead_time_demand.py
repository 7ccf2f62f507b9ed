"""Demand over a lead time: its tail, density, loss function and quantiles (section 3.3)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from greensource.optimize.models.order_splitting.instance import Instance

Array = NDArray[Any]

# No reorder point is set higher than what demand exceeds this often, even if holding is free.
RAREST_SHORTAGE = 1e-9


class LeadTimeDemand:
    """Demand over each of `lead_times`, which broadcast against the stock levels (all >= 0)."""

    def __init__(self, instance: Instance, lead_times: Array) -> None:
        self._waits = lead_times > 0
        span = np.where(self._waits, lead_times, 1.0)
        self._mean = instance.demand_mean * span
        # A sliver of spread lets certain demand use the same formulas.
        self._sd = np.maximum(instance.demand_sd * np.sqrt(span), 1e-9 * self._mean)
        self._law = instance.distribution
        if self._law == "gamma":
            self._scale = self._sd**2 / self._mean
            self._shape = self._mean / self._scale
            if self._shape.min() > 1e9:
                self._law = "normal"

    def loss_and_tail(self, level: Array) -> tuple[Array, Array]:
        """E[(demand - level)+] and P(demand > level), which is minus its slope."""
        if self._law == "normal":
            z = (level - self._mean) / self._sd
            tail = special.ndtr(-z)
            loss = self._sd * (_bell(z) - z * tail)
        elif self._law == "gamma":
            tail = special.gammaincc(self._shape, level / self._scale)
            loss = self._mean * special.gammaincc(self._shape + 1, level / self._scale)
            loss = loss - level * tail
        else:
            whole = np.floor(level)
            tail = special.pdtrc(whole, self._mean)
            loss = (self._mean - level) * tail + self._mean * self._mass(whole)
        return np.maximum(loss, 0) * self._waits, tail * self._waits

    def density(self, level: Array) -> Array:
        if self._law == "normal":
            density = _bell((level - self._mean) / self._sd) / self._sd
        elif self._law == "gamma":
            x = np.maximum(level / self._scale, 1e-12)
            log = special.xlogy(self._shape - 1, x) - x - special.gammaln(self._shape)
            density = np.exp(log) / self._scale
        else:
            density = self._mass(np.floor(level))
        return np.asarray(density * self._waits)

    def level_exceeded(self, chance: Array | float) -> Array:
        """The lowest level, zero or more, that demand exceeds with at most this chance."""
        chance = np.clip(chance, RAREST_SHORTAGE, 1.0)
        if self._law == "normal":
            level = self._mean - self._sd * special.ndtri(chance)
        elif self._law == "gamma":
            level = self._scale * special.gammainccinv(self._shape, chance)
        else:
            level = self._poisson_level(chance)
        return np.asarray(np.maximum(level, 0) * self._waits)

    def _poisson_level(self, chance: Array | float) -> Array:
        # Bisection, as SciPy's own inverse is slow and loses the far tail.
        high = np.ceil(self._mean + 8 * np.sqrt(self._mean) + 10) + 0 * chance
        low = np.full_like(high, -1)
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            enough = special.pdtrc(middle, self._mean) <= chance
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.asarray(high)

    def _mass(self, count: Array) -> Array:
        log = special.xlogy(count, self._mean) - self._mean - special.gammaln(count + 1)
        return np.asarray(np.exp(log))


def _bell(z: Array) -> Array:
    return np.asarray(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))
