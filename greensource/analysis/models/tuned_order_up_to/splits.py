"""The ways to share each item's orders among suppliers that are worth a search."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from greensource.analysis.execution.tuning.sellers import cheapest_first
from greensource.scenarios.schema.buyer import Facts

# By item, each supplier's share of an order.
Split: TypeAlias = dict[str, dict[str, float]]

# Each way to share an order takes a search of its own, so only the cheapest suppliers are tried.
_MOST_SUPPLIERS = 6


def given_split(shares: Mapping[str, float], sold_by: Mapping[str, Sequence[str]]) -> Split:
    """These shares for every item, but among those suppliers alone who sell it."""
    split = {}
    for item, names in sold_by.items():
        own = {name: share for name, share in shares.items() if name in names}
        is_whole = len(own) == len(shares)
        split[item] = dict(shares) if is_whole or not own else _in_proportion(own)
    return split


def splits_to_try(
    facts: Facts, candidates: Sequence[str], sold_by: Mapping[str, Sequence[str]]
) -> list[Split]:
    """Each of the cheapest suppliers alone, and the cheapest few by their capacities.

    "Cheapest" is taken over all items, which lets them share deliveries, and then item by item.
    An item that those suppliers do not sell comes from its own cheapest seller.
    """
    overall = cheapest_first(facts, candidates, list(facts.items))
    splits: list[Split] = []
    for rankings in (dict.fromkeys(facts.items, overall), sold_by):
        for places in _places():
            split = {}
            for item, sold in sold_by.items():
                chosen = [name for name in rankings[item][places] if name in sold]
                split[item] = _by_capacity(facts, item, chosen or sold[:1] or overall[:1])
            if split not in splits:
                splits.append(split)
    return splits


def own_splits(facts: Facts, item: str, suppliers: Sequence[str]) -> list[Split]:
    """Each of an item's cheapest suppliers alone; and the first few, if one may fall short."""
    cheapest = suppliers[:_MOST_SUPPLIERS]
    splits = [{item: {name: 1.0}} for name in cheapest]
    if facts.outages or any(facts.terms(name, item).capacity for name in cheapest):
        for count in range(2, len(cheapest) + 1):
            splits.append({item: _by_capacity(facts, item, cheapest[:count])})
    return splits


def _places() -> Iterator[slice]:
    """The first, the second, the first two, the third, the first three, and so on."""
    for place in range(_MOST_SUPPLIERS):
        yield slice(place, place + 1)
        yield slice(place + 1)


def _by_capacity(facts: Facts, item: str, suppliers: Sequence[str]) -> dict[str, float]:
    """Shares in proportion to capacity. Where there is no limit, the peak demand stands in."""
    horizon = facts.time.horizon
    peak = float(facts.items[item].demand.means(horizon).max())
    limits = {name: facts.terms(name, item).capacity for name in suppliers}
    return _in_proportion(
        {name: limit.average(horizon) if limit else peak for name, limit in limits.items()}
    )


def _in_proportion(weights: Mapping[str, float]) -> dict[str, float]:
    total = sum(weights.values())
    if not total:
        return {next(iter(weights)): 1.0}
    return {name: weight / total for name, weight in weights.items()}
