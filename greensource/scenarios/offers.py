"""The item-supplier offers of a buyer, listed once so that its facts can be held as arrays."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greensource.arrays import Ints
from greensource.scenarios.schema.buyer import Facts, Terms


@dataclass(frozen=True)
class Offers:
    """Who sells what. An array "by offer" has an entry for each of `pairs`, in that order.

    Attributes:
        items: The items' names, in the scenario's order.
        suppliers: The suppliers' names, likewise.
        pairs: Each offer as (item, supplier). An item's offers stand together.
    """

    items: tuple[str, ...]
    suppliers: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, facts: Facts, also: Collection[tuple[str, str]] = ()) -> Offers:
        """The offers that exist in these facts, and any (item, supplier) pairs in `also`.

        A supplier whose capacity for an item is always zero does not offer it.
        """
        pairs = tuple(
            (item, supplier)
            for item in facts.items
            for supplier in facts.suppliers
            if (item, supplier) in also or _is_sold(facts.terms(supplier, item), facts.time.horizon)
        )
        return cls(tuple(facts.items), tuple(facts.suppliers), pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    @cached_property
    def index(self) -> dict[tuple[str, str], int]:
        """The position of each (item, supplier) among the offers."""
        return {pair: offer for offer, pair in enumerate(self.pairs)}

    @cached_property
    def item(self) -> Ints:
        """By offer: the position of its item."""
        return _positions([item for item, _ in self.pairs], self.items)

    @cached_property
    def supplier(self) -> Ints:
        """By offer: the position of its supplier."""
        return _positions([supplier for _, supplier in self.pairs], self.suppliers)

    @cached_property
    def first(self) -> Ints:
        """By item, with one entry more: item i has the offers from first[i] to first[i + 1]."""
        return np.searchsorted(self.item, np.arange(len(self.items) + 1)).astype(np.int64)

    def of_item(self, item: int) -> range:
        """The offers of the item at this position."""
        return range(self.first[item], self.first[item + 1])

    def of_supplier(self, supplier: int) -> Ints:
        """The offers of the supplier at this position."""
        return np.flatnonzero(self.supplier == supplier)

    def terms(self, facts: Facts) -> Iterator[Terms]:
        """The terms of each offer in these facts, which may be another world's."""
        return (facts.terms(supplier, item) for item, supplier in self.pairs)


def _is_sold(terms: Terms, horizon: int) -> bool:
    capacity = terms.capacity
    return capacity is None or capacity.random or bool(capacity.means(horizon).any())


def _positions(names: list[str], among: tuple[str, ...]) -> Ints:
    position = {name: index for index, name in enumerate(among)}
    return np.array([position[name] for name in names], dtype=np.int64)
