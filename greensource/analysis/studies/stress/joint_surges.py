"""Surges that strike the demand for every item in the same periods."""

from __future__ import annotations

from dataclasses import replace

from greensource.arrays import Array
from greensource.scenarios.distributions.quantity import Surges
from greensource.scenarios.randomness.streams import Noise

# No quantity has this key, so the stream is nobody else's.
_SOURCE = "all demand"


class JointSurges(Surges):
    """Among many items, surges of their own would average out into a slightly higher level."""

    def draws(self, noise: Noise, periods: int) -> Array:
        return super().draws(replace(noise, source=_SOURCE, partners=()), periods)
