"""Demand over a lead time: its tail, density, loss function and quantiles (section 3.3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from greensource.arrays import Array
from greensource.optimize.models.order_splitting.instance import Instance

# No reorder point is set higher than what demand exceeds this often, even if holding is free.
RAREST_SHORTAGE = 1e-9

# Certain demand gets this share of its mean as spread, so that it can use the same formulas.
_LEAST_SPREAD = 1e-9
# Beyond this shape a gamma law is normal to every digit that matters.
_NORMAL_SHAPE = 1e9
# A gamma density may be infinite at zero, so it is taken this many scales above.
_NEAR_ZERO = 1e-12
# Poisson demand passes its mean by this many sds and units less often than `RAREST_SHORTAGE`.
_POISSON_REACH_SDS = 8
_POISSON_REACH_UNITS = 10


class Shortage(NamedTuple):
    """What a stock level leaves uncovered."""

    loss: Array  # the expected units short, E[(demand - level)+]
    tail: Array  # the chance of a shortage, P(demand > level), which is minus the loss's slope


class LeadTimeDemand:
    """Demand over each of `lead_times`, which broadcast against the stock levels (all >= 0)."""

    def __init__(self, instance: Instance, lead_times: Array) -> None:
        # A lead time of zero is worked out as one time unit, and its results multiplied by zero.
        self._exposed = np.where(lead_times > 0, 1.0, 0.0)
        span = np.where(lead_times > 0, lead_times, 1.0)
        self._mean = instance.demand_mean * span
        self._sd = np.maximum(instance.demand_sd * np.sqrt(span), _LEAST_SPREAD * self._mean)
        self._law = instance.distribution
        if self._law == "gamma":
            self._scale = self._sd**2 / self._mean
            self._shape = self._mean / self._scale
            if self._shape.min() > _NORMAL_SHAPE:
                self._law = "normal"

    def loss_and_tail(self, level: Array) -> Shortage:
        """The expected units by which demand exceeds `level`, and the chance that it does."""
        if self._law == "normal":
            z = (level - self._mean) / self._sd
            tail = special.ndtr(-z)
            loss = self._sd * (_standard_normal_density(z) - z * tail)
        elif self._law == "gamma":
            tail = special.gammaincc(self._shape, level / self._scale)
            demand_above = self._mean * special.gammaincc(self._shape + 1, level / self._scale)
            loss = demand_above - level * tail
        else:
            whole = np.floor(level)
            tail = special.pdtrc(whole, self._mean)
            loss = (self._mean - level) * tail + self._mean * self._poisson_mass(whole)
        return Shortage(np.maximum(loss, 0) * self._exposed, tail * self._exposed)

    def density(self, level: Array) -> Array:
        """The density of demand at `level`; for Poisson demand, the chance of its whole part."""
        if self._law == "normal":
            density = _standard_normal_density((level - self._mean) / self._sd) / self._sd
        elif self._law == "gamma":
            x = np.maximum(level / self._scale, _NEAR_ZERO)
            log = special.xlogy(self._shape - 1, x) - x - special.gammaln(self._shape)
            density = np.exp(log) / self._scale
        else:
            density = self._poisson_mass(np.floor(level))
        return np.asarray(density * self._exposed)

    def level_exceeded(self, chance: Array | float) -> Array:
        """The lowest level, zero or more, that demand exceeds with at most this chance."""
        chance = np.clip(chance, RAREST_SHORTAGE, 1.0)
        if self._law == "normal":
            level = self._mean - self._sd * special.ndtri(chance)
        elif self._law == "gamma":
            level = self._scale * special.gammainccinv(self._shape, chance)
        else:
            level = self._poisson_level(chance)
        return np.asarray(np.maximum(level, 0) * self._exposed)

    def _poisson_level(self, chance: Array | float) -> Array:
        # Bisection, as SciPy's own inverse is slow and loses the far tail.
        reach = self._mean + _POISSON_REACH_SDS * np.sqrt(self._mean) + _POISSON_REACH_UNITS
        high = np.ceil(reach) + np.zeros_like(chance)
        low = np.full_like(high, -1)
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            enough = special.pdtrc(middle, self._mean) <= chance
            low = np.where(enough, low, middle)
            high = np.where(enough, middle, high)
        return np.asarray(high)

    def _poisson_mass(self, count: Array) -> Array:
        log = special.xlogy(count, self._mean) - self._mean - special.gammaln(count + 1)
        return np.asarray(np.exp(log))


def _standard_normal_density(z: Array) -> Array:
    return np.asarray(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))
