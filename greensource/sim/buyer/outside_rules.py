"""Checks on a rule from another package, so that a mistake in it is an error and not a result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from greensource.arrays import Array
from greensource.errors import GreensourceError, InputError
from greensource.policies.item_state import ItemState
from greensource.policies.rules import BuyerRule

Decide: TypeAlias = Callable[[ItemState, tuple[object, ...], Array], float]


def is_built_in(decide: Decide) -> bool:
    """Whether this decision function is one of ours."""
    return (decide.__module__ or "").partition(".")[0] == __name__.partition(".")[0]


def guarded(decide: Decide) -> Decide:
    """The same function, with checks on what it orders. Numba can compile it too."""

    def checked(state: ItemState, parameters: tuple[object, ...], orders: Array) -> float:
        batches = decide(state, parameters, orders)
        if batches is None:
            raise TypeError("decide must return how many batches to order: 1, or 0 for none.")
        total = float(batches)
        for offer in range(len(orders)):
            total += orders[offer]
            if orders[offer] != 0 and not state.offers.start <= offer < state.offers.stop:
                raise IndexError("decide may order only at state.offers, which are its item's.")
        if not math.isfinite(total):
            raise ValueError("decide ordered an amount that is not a finite number.")
        if batches <= 0:
            # Engines wipe only what they place.
            orders[:] = 0.0
        return float(batches)

    return checked


@contextmanager
def blaming(rule: BuyerRule) -> Iterator[None]:
    """Names an outside rule in whatever error comes of running it."""
    try:
        yield
    except (GreensourceError, OSError, MemoryError):
        raise
    except Exception as error:
        if is_built_in(rule.decide):
            raise
        raise InputError(f"The rule {rule.rule} failed: {type(error).__name__}: {error}") from error
