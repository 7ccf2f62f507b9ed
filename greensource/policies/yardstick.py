"""A plan's claim that no other policy does better, which lets a run give the others' gaps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

_KEY = "optimum"


class Yardstick(NamedTuple):
    """No policy that orders as each period starts, and keeps the terms, has a lower mean cost.

    That holds in the base world only.

    Attributes:
        long_run: Whether the claim is about a business that never ends, and not the horizon.
        max_emissions: If stated, the claim is only about policies that keep this limit.
    """

    long_run: bool
    max_emissions: float | None = None

    def as_details(self) -> dict[str, object]:
        """The entry for `Prediction.details`, in which the claim is stored."""
        return {_KEY: self._asdict()}

    @classmethod
    def in_details(cls, details: Mapping[str, object]) -> Yardstick | None:
        """The claim that a prediction's details make, if any."""
        stored = details.get(_KEY)
        if not isinstance(stored, dict) or stored.keys() != set(cls._fields):
            return None
        return cls(**stored)
