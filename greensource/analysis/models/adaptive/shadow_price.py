"""One price on emissions at which items that are tuned by themselves keep a limit together."""

from __future__ import annotations

import math
from collections.abc import Mapping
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
# A price is raised by this factor until the limit is kept, and then by its square.
_RISE = 3.0
_RISES_BEFORE_A_LEAP = 2
# At this many times the first price, cost no longer counts: the rule emits as little as it can.
_HIGHEST_PRICE = 3000.0
# The search ends once mixing two rounds' rules can be at most this share above the best mix.
_CLOSE_ENOUGH = 0.0005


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


class _Pool:
    """Every rule that has been found for each item, from which to choose at any price."""

    def __init__(self, first: Rules) -> None:
        self._rules = {item: [rule] for item, rule in first.items()}

    def add(self, rules: Rules) -> None:
        for item, rule in rules.items():
            self._rules[item].append(rule)

    def at(self, price: float) -> Rules:
        """Each item's best at this price."""
        return {
            item: min(found, key=lambda each: each.priced(price))
            for item, found in self._rules.items()
        }


def _differing(loose: Rules, tight: Rules) -> list[str]:
    return [item for item in loose if loose[item].emissions != tight[item].emissions]


def _mixed(loose: Rules, tight: Rules, limit: float) -> Rules:
    """The tight rules, with loose ones wherever the limit leaves room: the best saving first."""

    def saving(item: str) -> float:
        more = loose[item].emissions - tight[item].emissions
        return (tight[item].cost - loose[item].cost) / more

    mixed = dict(tight)
    room = limit - emissions_of(tight)
    dirtier = [item for item in loose if loose[item].emissions > tight[item].emissions]
    for item in sorted(dirtier, key=saving, reverse=True):
        more = loose[item].emissions - tight[item].emissions
        if more <= room and saving(item) > 0:
            mixed[item] = loose[item]
            room -= more
    return mixed


def _starts(loose: Sources, tight: Sources) -> list[Sources]:
    """The tight rule and, if the loose one has other suppliers, a rule with all of them.

    The loose rule's own suppliers then get a pace, which sets the mix.
    """
    if any(source.levels for source in (*loose.values(), *tight.values())):
        return []
    if loose.keys() <= tight.keys():
        return [tight]
    paced = {"pace": 0.0, "surcharge": None}
    both = {name: each.model_copy(update=paced) for name, each in loose.items()}
    both |= {name: each.model_copy(update={"surcharge": None}) for name, each in tight.items()}
    return [tight, both]


def _within_allowances(
    portfolio: Portfolio, backend: Backend, limited: Limited, loose: Rules, limit: float
) -> Limited:
    """A few items cannot meet a limit by choosing among rules, so each is tuned to its part."""
    rules = limited.rules
    wishes = {item: max(0.0, loose[item].emissions - rules[item].emissions) for item in rules}
    room = limit - sum(each.emissions for each in rules.values())
    margins = {item: ERRORS_OF_MARGIN * each.emissions_error for item, each in rules.items()}
    # Each item keeps its own margin, and errors add up by their squares.
    room -= emissions_of(rules) - sum(each.emissions for each in rules.values())
    allowances = {
        item: rules[item].emissions
        + margins[item]
        + room * wishes[item] / (sum(wishes.values()) or 1)
        for item in rules
    }
    starts = {item: _starts(loose[item].sources, rule.sources) for item, rule in rules.items()}
    tuned = portfolio.tuned_within(backend, limited.shadow_price, allowances, starts)
    better = {
        item: rule
        for item, rule in tuned.items()
        if emissions_of({item: rule}) <= allowances[item] and rule.cost < rules[item].cost
    }
    return limited._replace(rules=rules | better)


def within_limit(portfolio: Portfolio, backend: Backend, limit: float) -> Limited:
    """The cheapest rules found whose emissions over the horizon stay within the limit."""
    are_few = len(portfolio.facts.items) <= MOST_TUNED_ALONE
    rounds = (
        replace(portfolio, effort=portfolio.effort.for_a_first_look()) if are_few else portfolio
    )
    loose = rounds.tuned(backend)
    if emissions_of(loose) <= limit:
        free = portfolio.tuned(backend) if are_few else loose
        return Limited(free if emissions_of(free) <= limit else loose, 0.0)
    pool = _Pool(loose)
    price = _first_price(loose)
    highest = _HIGHEST_PRICE * price
    rises = 0
    while True:
        pool.add(rounds.tuned(backend, price))
        tight = pool.at(price)
        if emissions_of(tight) <= limit:
            break
        if price >= highest:
            return Limited(tight, price)
        loose = tight
        rises += 1
        price *= _RISE if rises <= _RISES_BEFORE_A_LEAP else _RISE**2
    for _ in range(rises + 2, _MOST_ROUNDS):
        price = _slope(loose, tight)
        pool.add(rounds.tuned(backend, price, set(_differing(loose, tight))))
        found = pool.at(price)
        gain = _cost_of(tight, price) - _cost_of(found, price)
        if emissions_of(found) <= limit:
            tight = found
        else:
            loose = found
        if gain <= _CLOSE_ENOUGH * abs(_cost_of(tight)):
            break
    limited = Limited(_mixed(loose, tight, limit), _slope(loose, tight))
    return _within_allowances(portfolio, backend, limited, loose, limit) if are_few else limited
