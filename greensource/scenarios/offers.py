"""The item-supplier offers of a buyer, listed once so that its facts can be held as arrays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from greensource.arrays import Array, Ints
from greensource.formatting import first_few
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts, Supplier, Terms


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
    # By the identity of the facts, which are kept so that it stays theirs.
    _terms: dict[int, tuple[Facts, list[Terms]]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @classmethod
    def of(cls, facts: Facts, also: Collection[tuple[str, str]] = ()) -> Offers:
        """The offers that exist in these facts, and any (item, supplier) pairs in `also`.

        A supplier whose capacity for an item is always zero does not offer it.
        """
        sellers: dict[str, set[str]] = defaultdict(set)
        for name, supplier in facts.suppliers.items():
            for item in _items_sold(supplier, facts):
                sellers[item].add(name)
        for item, name in also:
            sellers[item].add(name)
        rank = {name: index for index, name in enumerate(facts.suppliers)}
        pairs = tuple(
            (item, supplier)
            for item in facts.items
            for supplier in sorted(sellers[item], key=rank.__getitem__)
        )
        return cls(tuple(facts.items), tuple(facts.suppliers), pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    def part(self, items: slice) -> Offers:
        """The offers of some items in a row. The suppliers keep their positions."""
        start, stop, _ = items.indices(len(self.items))
        pairs = self.pairs[self.first[start] : self.first[stop]]
        return Offers(self.items[items], self.suppliers, pairs)

    def only(self, items: Collection[str]) -> Offers:
        """As `part`, for the items with these names."""
        wanted = set(items)
        kept = tuple(item for item in self.items if item in wanted)
        return Offers(kept, self.suppliers, tuple(pair for pair in self.pairs if pair[0] in wanted))

    def read_only(self) -> Offers:
        """A copy to show to a user's code. The engines index by these arrays without checking."""
        shown = Offers(self.items, self.suppliers, self.pairs)
        for positions in (shown.item, shown.supplier, shown.first):
            positions.flags.writeable = False
        return shown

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

    def terms(self, facts: Facts) -> list[Terms]:
        """The terms of each offer in these facts, which may be another world's."""
        if id(facts) not in self._terms:
            terms = [facts.terms(supplier, item) for item, supplier in self.pairs]
            self._terms[id(facts)] = (facts, terms)
        _, terms = self._terms[id(facts)]
        return terms

    def mean_waits(self, facts: Facts) -> Array:
        """By offer: the mean periods from an order to its delivery, with the supplier's delay."""
        horizon = facts.time.horizon
        delays = [
            supplier.delay.average(horizon) if facts.haulage(name).delays == "real" else 0.0
            for name, supplier in facts.suppliers.items()
        ]
        lead_times = averages((terms.lead_time for terms in self.terms(facts)), horizon)
        return np.asarray(lead_times + np.array(delays)[self.supplier])

    def lots(self, facts: Facts) -> Array:
        """By offer: what an order must be a multiple of, or 0 where any amount will do."""
        pairs = zip(self.pairs, self.terms(facts), strict=True)
        return np.array([terms.lot(facts.items[item]) for (item, _), terms in pairs], dtype=float)


def in_words(offers: Offers) -> str:
    """The first few, each as "bolt from mill"."""
    return first_few([f"{item} from {supplier}" for item, supplier in offers.pairs])


def averages(quantities: Iterable[Quantity | None], horizon: int) -> Array:
    """Each quantity's mean over the horizon. None, which stands for no limit, is infinite."""
    found = [np.inf if each is None else each.average(horizon) for each in quantities]
    return np.array(found, dtype=float)


def _items_sold(supplier: Supplier, facts: Facts) -> Iterator[str]:
    horizon = facts.time.horizon
    in_general = _allows_orders(supplier.capacity, horizon)
    if in_general and supplier.sells == "all":
        yield from (item for item in facts.items if item not in supplier.items)
    for item, terms in supplier.items.items():
        has_own = "capacity" in terms.model_fields_set
        if _allows_orders(terms.capacity, horizon) if has_own else in_general:
            yield item


def _allows_orders(capacity: Quantity | None, horizon: int) -> bool:
    return capacity is None or capacity.random or capacity.average(horizon) > 0


def _positions(names: list[str], among: tuple[str, ...]) -> Ints:
    position = {name: index for index, name in enumerate(among)}
    return np.array([position[name] for name in names], dtype=np.int64)
