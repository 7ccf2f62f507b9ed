"""One price on emissions at which items that are tuned by themselves keep a limit together."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from greensource.analysis.execution.backends import Backend
from greensource.analysis.models.adaptive.bench import ERRORS_OF_MARGIN
from greensource.analysis.models.adaptive.portfolio import MOST_TUNED_ALONE, Portfolio
from greensource.analysis.models.adaptive.task import Sources, Tuned

Rules: TypeAlias = dict[str, Tuned]

_MOST_ROUNDS = 9
# The first price is a guess: that all emissions are worth this share of the cost.
_FIRST_SHARE_OF_COST = 0.1
# It is raised to these multiples until the limit is kept. At the last, cost no longer counts.
_RISES = (1, 3, 9, 80, 3000)
# The search ends once mixing two rounds' rules can be at most this share above the best mix.
_CLOSE_ENOUGH = 0.0005
# Among many items, one is tuned again if more than this share of the limit is left unused.
_ROOM_TO_FILL = 0.002
_LAST_DIGITS = 1e-8


class Limited(NamedTuple):
    """The rules for a limit. If it cannot be kept, they are those that emit least."""

    rules: Rules
    shadow_price: float

    @property
    def emissions(self) -> float:
        """What the rules emit, as `emissions_of` counts it."""
        return emissions_of(self.rules)


def emissions_of(rules: Mapping[str, Tuned]) -> float:
    """What they emit together, with the margin for the paths on which that was measured."""
    error = math.sqrt(sum(each.emissions_error**2 for each in rules.values()))
    return sum(each.emissions for each in rules.values()) + ERRORS_OF_MARGIN * error


def _cost_of(rules: Mapping[str, Tuned], shadow_price: float = 0.0) -> float:
    return sum(each.priced(shadow_price) for each in rules.values())


def _slope(loose: Rules, tight: Rules) -> float:
    """The price at which the two would cost the same."""
    dearer = _cost_of(tight) - _cost_of(loose)
    saved = _cost_of(loose, 1.0) - _cost_of(tight, 1.0) + dearer
    return max(dearer / saved, 0.0) if saved > 0 else 0.0


def _first_price(rules: Rules) -> float:
    emissions = emissions_of(rules)
    cost = abs(_cost_of(rules))
    return _FIRST_SHARE_OF_COST * cost / emissions if cost and emissions > 0 else 1.0


def _differing(loose: Rules, tight: Rules) -> list[str]:
    return [item for item in loose if loose[item].emissions != tight[item].emissions]


def _by_saving(loose: Rules, tight: Rules) -> list[str]:
    """The items whose loose rule is dirtier and cheaper, the most saved for its emissions first."""
    savings = {
        item: (tight[item].cost - rule.cost) / (rule.emissions - tight[item].emissions)
        for item, rule in loose.items()
        if rule.emissions > tight[item].emissions and rule.cost < tight[item].cost
    }
    return sorted(savings, key=savings.__getitem__, reverse=True)


def _mixed(loose: Rules, tight: Rules, limit: float) -> Rules:
    """The tight rules, with loose ones wherever the limit leaves room."""
    mixed = dict(tight)
    room = limit - emissions_of(tight)
    for item in _by_saving(loose, tight):
        more = loose[item].emissions - tight[item].emissions
        if more <= room:
            mixed[item] = loose[item]
            room -= more
    return mixed


def _without_lists(sources: Sources) -> Sources:
    """Lists hold for one price only, and a search makes its own."""
    dropped = {"reorder_points": None, "levels": None}
    return {name: each.model_copy(update=dropped) for name, each in sources.items()}


def _starts(loose: Sources, tight: Sources) -> list[Sources]:
    """The tight rule and, if the loose one has other suppliers, a rule with all of them.

    The loose rule's own suppliers then get a pace, which sets the mix.
    """
    loose = _without_lists(loose)
    tight = _without_lists(tight)
    if loose.keys() <= tight.keys():
        return [tight]
    paced = {"pace": 0.0, "surcharge": None}
    both = {name: each.model_copy(update=paced) for name, each in loose.items()}
    both |= {name: each.model_copy(update={"surcharge": None}) for name, each in tight.items()}
    return [tight, both]


def _within_allowances(
    portfolio: Portfolio, backend: Backend, limited: Limited, loose: Rules, limit: float
) -> Limited:
    """Choosing among rules leaves room. The items of `loose` share it, and are tuned to fill it."""
    rules = limited.rules
    room = limit - limited.emissions
    wishes = {item: max(0.0, loose[item].emissions - rules[item].emissions) for item in loose}
    all_wishes = sum(wishes.values()) or 1.0
    allowances = {
        item: emissions_of({item: rules[item]}) + room * wish / all_wishes
        for item, wish in wishes.items()
    }
    starts = {item: _starts(loose[item].sources, rules[item].sources) for item in loose}
    # A search takes a miss in the last digits for none, so it aims just inside.
    aims = {item: most - _LAST_DIGITS * abs(most) for item, most in allowances.items()}
    tuned = portfolio.tuned_within(backend, limited.shadow_price, aims, starts)
    better = {
        item: rule
        for item, rule in tuned.items()
        if emissions_of({item: rule}) <= allowances[item] and rule.cost < rules[item].cost
    }
    return limited._replace(rules=rules | better)


class PriceSearch:
    """Tunes the items at one price after another, and keeps every rule that it has found.

    Attributes:
        unlimited: The rules at no price.
    """

    def __init__(self, portfolio: Portfolio, backend: Backend) -> None:
        self._portfolio = portfolio
        self._backend = backend
        self._are_few = len(portfolio.facts.items) <= MOST_TUNED_ALONE
        self._rounds = portfolio
        if self._are_few:
            self._rounds = replace(portfolio, effort=portfolio.effort.for_a_first_look())
        self.unlimited = self._rounds.tuned(backend)
        self._found = {item: [rule] for item, rule in self.unlimited.items()}
        self._prices = [0.0]

    def _at(self, price: float) -> Rules:
        """Each item's best rule so far at this price."""
        return {
            item: min(found, key=lambda each: each.priced(price))
            for item, found in self._found.items()
        }

    def _tune(self, price: float, items: Collection[str] | None = None) -> Rules:
        for item, rule in self._rounds.tuned(self._backend, price, items).items():
            self._found[item].append(rule)
        self._prices.append(price)
        return self._at(price)

    def _lowest_price_within(self, limit: float) -> float | None:
        """Of the prices tried, raised as far as need be. None if no price keeps the limit."""
        for price in sorted(self._prices):
            if emissions_of(self._at(price)) <= limit:
                return price
        first = _first_price(self.unlimited)
        for times in _RISES:
            price = times * first
            if price > max(self._prices) and emissions_of(self._tune(price)) <= limit:
                return price
        return None

    def _unbound(self, limit: float) -> Limited:
        """Where the limit does not bind, a few items are still due their full search."""
        rules = self._portfolio.tuned(self._backend) if self._are_few else self._at(0.0)
        return Limited(rules if emissions_of(rules) <= limit else self._at(0.0), 0.0)

    def within(self, limit: float) -> Limited:
        """The cheapest rules found whose emissions over the horizon stay within the limit."""
        price = self._lowest_price_within(limit)
        if price is None:
            return Limited(self._at(max(self._prices)), max(self._prices))
        if price == 0:
            return self._unbound(limit)
        tight = self._at(price)
        loose = self._at(max(each for each in self._prices if each < price))
        while len(self._prices) < _MOST_ROUNDS and emissions_of(loose) > limit:
            price = _slope(loose, tight)
            found = self._tune(price, set(_differing(loose, tight)))
            gain = _cost_of(tight, price) - _cost_of(found, price)
            if emissions_of(found) <= limit:
                tight = found
            else:
                loose = found
            if gain <= _CLOSE_ENOUGH * abs(_cost_of(tight)):
                break
        limited = Limited(_mixed(loose, tight, limit), _slope(loose, tight) or price)
        portfolio = self._portfolio
        if not self._are_few:
            next_in_line = _by_saving(loose, limited.rules)[:1]
            if not next_in_line or limited.emissions >= (1 - _ROOM_TO_FILL) * limit:
                return limited
            loose = {item: loose[item] for item in next_in_line}
            portfolio = replace(portfolio, effort=portfolio.effort.made_ample())
        return _within_allowances(portfolio, self._backend, limited, loose, limit)
