"""What a policy orders today: the SimPy engine's first instant, with no demand and no delivery."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from greensource.arrays import Ints
from greensource.errors import InputError
from greensource.policies.rules import (
    BuyerRule,
    CodeRule,
    OrderUpTo,
    ReorderPoint,
    Rule,
    Schedule,
    StandingOrder,
)
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import MOST_PERIODS
from greensource.sim.buyer.code_rules import follow_code
from greensource.sim.buyer.outside_rules import blaming
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays
from greensource.sim.buyer.simpy_engine import Buyer, Line, Pending
from greensource.sim.buyer.simpy_rules import follow_rule
from greensource.sim.buyer.supply import opening_pairs
from greensource.sim.clock import Clock
from greensource.sim.events import Process

# A decision takes longer the more offers the engine holds, so it holds only so many items.
_ITEMS_AT_ONCE = 64
# These order only where their options say, so the other offers need not be set up.
_NAME_THEIR_OFFERS = (OrderUpTo, ReorderPoint, Schedule, StandingOrder)


class Release(NamedTuple):
    """An order to place.

    Attributes:
        decided: When it is decided, in periods from today.
        delay: The periods for which it is then held back.
        units: Those of one batch.
        batches: How many equal orders it stands for.
        alone: Whether each batch is a replenishment and a shipment of its own, as those of a rule
            that decides after each demand are.
    """

    decided: float
    delay: float
    supplier: str
    item: str
    units: float
    batches: float
    alone: bool = False


class _OpenEndedClock(Clock):
    """A release keeps its date even if that lies beyond the horizon."""

    def ticks(self, periods: ArrayLike) -> Ints:
        ticks = np.minimum(periods, MOST_PERIODS) * float(self.period)
        return np.asarray(np.rint(ticks), dtype=np.int64)


class _Desk(Buyer):
    """A buyer who only writes orders down. No goods move, so no random draw has any effect."""

    def __init__(self, paths: Paths, all_periods: bool) -> None:
        spans = paths.clock.spans(by_period=True)
        super().__init__(paths, 0, paths.empty_flows(len(spans)), spans.tolist())
        self.releases: list[Release] = []
        self._until = self.end if all_periods else 1

    def demand(self, react: Callable[[int], None] | None = None) -> Process:
        """No customer comes, but a policy that looks after each demand gets its look."""
        if react:
            for item in range(len(self.stocks)):
                react(item)
        yield from ()

    def _shipment(self, order: Pending, lines: list[Line], delay: int, copies: float) -> Process:
        decided = order.placed / self.period
        for offer, units in lines:
            item, supplier = self.offers.pairs[offer]
            release = Release(decided, delay / self.period, supplier, item, units, copies)
            self.releases.append(release)
        yield from ()

    def _send(self, order: Pending, now: int, travel: int) -> None:
        self.open[id(order)] = order

    def advance(self) -> None:
        """Stock stays as it is today."""

    def run(self) -> None:
        self.env.run(until=self._until)


def orders_to_place(rule: Rule, facts: Facts, today_only: bool = False) -> list[Release]:
    """Today's orders, from the opening stock and open orders. A schedule gives every period's.

    With `today_only`, a schedule too gives only today's.

    Raises:
        GreensourceError: The rule fails, or is none for a single buyer.
    """
    today = facts.model_copy(update={"time": facts.time.model_copy(update={"warm_up": 0})})
    sampler = Sampler(today, seed=0, start=0, stop=1)
    if isinstance(rule, CodeRule):
        return _of_code(rule, sampler)
    if not isinstance(rule, BuyerRule):
        raise InputError(f"The rule {rule.rule} has no decision function, so it gives no orders.")
    with blaming(rule):
        return list(_of_rule(rule, sampler, isinstance(rule, Schedule) and not today_only))


def _paths(sampler: Sampler[Facts], offers: Offers) -> Paths:
    paths = Paths(sampler, sampler.facts, offers)
    paths.clock = _OpenEndedClock(sampler.facts.time)
    return paths


def _of_code(rule: CodeRule, sampler: Sampler[Facts]) -> list[Release]:
    facts = sampler.facts
    offers = Offers.of(facts, {*rule.pairs(facts), *opening_pairs(facts)})
    desk = _Desk(_paths(sampler, offers), all_periods=False)
    follow_code([desk], desk.paths, rule)
    return desk.releases


def _of_rule(rule: BuyerRule, sampler: Sampler[Facts], all_periods: bool) -> Iterator[Release]:
    facts = sampler.facts
    named = {*rule.pairs(facts), *opening_pairs(facts)}
    offers = Offers.of(facts, named)
    if type(rule) in _NAME_THEIR_OFFERS:
        offers = replace(offers, pairs=tuple(pair for pair in offers.pairs if pair in named))
    for first in range(0, len(offers.items), _ITEMS_AT_ONCE):
        paths = _paths(sampler, offers.part(slice(first, first + _ITEMS_AT_ONCE)))
        desk = _Desk(paths, all_periods)
        arrays = RuleArrays.of(rule, paths)
        follow_rule(desk, arrays)
        yield from (each._replace(alone=arrays.review is None) for each in desk.releases)
