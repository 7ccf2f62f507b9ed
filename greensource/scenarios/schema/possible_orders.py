"""Checks that each offer leaves some order that can be placed, and that each item has an offer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from greensource.arrays import SLACK
from greensource.formatting import number
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Key
from greensource.scenarios.schema.buyer import Facts, Supplier, Terms

# Enough to show by how little two limits miss each other.
_DIGITS = 8


class Obstacle(NamedTuple):
    """Why an offer allows no order. One that has nothing to do with lots is `in_any_amount`."""

    key: Key
    message: str
    in_any_amount: bool = False


def obstacles(facts: Facts) -> Iterator[Obstacle]:
    """One for each offer whose pack, minimum and capacity cannot all be kept in any period."""
    # The items that take a supplier's general terms differ only in whether they are whole.
    by_wholeness: dict[bool, list[str]] = {False: [], True: []}
    for name, item in facts.items.items():
        by_wholeness[item.whole_units].append(name)
    for name, supplier in facts.suppliers.items():
        for item_name, own in supplier.items.items():
            yield from _obstacle(facts, ("suppliers", name, "items", item_name), own, item_name)
        for items in by_wholeness.values() if supplier.sells == "all" else ():
            if unlisted := next((each for each in items if each not in supplier.items), None):
                yield from _obstacle(facts, ("suppliers", name), supplier, unlisted)


def unsold(facts: Facts) -> list[str]:
    """The items that no supplier lists, where each sells only what it lists."""
    suppliers = facts.suppliers.values()
    if any(supplier.sells == "all" for supplier in suppliers):
        return []
    listed = set().union(*(supplier.items for supplier in suppliers))
    return [name for name in facts.items if name not in listed]


def _stating(term: str, own: Terms, general: Supplier) -> Terms:
    return own if term in own.model_fields_set else general


def _obstacle(facts: Facts, key: Key, own: Terms, item: str) -> Iterator[Obstacle]:
    general = facts.suppliers[str(key[1])]
    horizon = facts.time.horizon
    capacity = _stating("capacity", own, general).capacity
    most = math.inf if capacity is None else _extreme(capacity, horizon, sign=1)
    if not most:
        return  # this is how an item is marked as not sold
    pack = _stating("pack_size", own, general).pack_size
    whole = facts.items[item].whole_units
    if pack and whole and not pack.is_integer():
        message = f"is {_shown(pack)}, but {item!r} is ordered in whole units"
        yield Obstacle((*key, "pack_size"), message)
    elif pack and pack > most * (1 + SLACK):
        message = f"a pack of {_shown(pack)} is larger than the capacity of {_shown(most)}"
        yield Obstacle((*key, "pack_size"), message)
    elif most < math.inf:
        least = _extreme(_stating("min_order", own, general).min_order, horizon, sign=-1)
        yield from _between(key, least, most, pack or float(whole))


def _between(key: Key, least: float, most: float, lot: float) -> Iterator[Obstacle]:
    """An obstacle unless some multiple of the lot, if there is one, lies in this range."""
    limits = f"the minimum of {_shown(least)} and the capacity of {_shown(most)}"
    if least > most * (1 + SLACK):
        message = (
            f"{_shown(least)} is above the capacity of {_shown(most)}, so no order is possible"
        )
        yield Obstacle((*key, "min_order"), message, in_any_amount=not lot)
    elif lot and max(1, math.ceil(least / lot - SLACK)) * lot > most * (1 + SLACK):
        message = f"no multiple of {_shown(lot)} lies between {limits}, so no order is possible"
        yield Obstacle((*key, "min_order" if least else "capacity"), message)


def _extreme(limit: Quantity, horizon: int, sign: int) -> float:
    """The most that a limit can be in any period or, with a negative sign, the least."""
    if (steady := limit.steady) is not None:
        return steady
    reach = limit.half_widths(horizon) if limit.random else 0
    return max(0.0, sign * float((sign * limit.means(horizon) + reach).max()))


def _shown(value: float) -> str:
    return number(value, _DIGITS)
