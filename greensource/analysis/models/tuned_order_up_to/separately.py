"""Each item tuned for its own cost. A group's searches advance in step, and share every replay."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.item_groups import facts_of
from greensource.analysis.execution.tuning.sharing import Setting
from greensource.analysis.models.tuned_order_up_to.family import Choice, Family
from greensource.analysis.models.tuned_order_up_to.options import TunedOptions
from greensource.analysis.models.tuned_order_up_to.splits import given_split, own_splits
from greensource.analysis.models.tuned_order_up_to.stages import (
    Merit,
    Trial,
    best_rule,
    with_whole_demand,
)
from greensource.analysis.models.tuned_order_up_to.together import Proposal
from greensource.policies.rules import OrderUpTo
from greensource.policies.rules.by_item import levels_by_item, triggers_by_item
from greensource.policies.rules.order_up_to import TopUp
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.replays import Replays

# A replay has a cost of its own, which a group shares. But it lasts as long as its longest search.
ITEMS_IN_A_GROUP = 24
# A group's paths are kept throughout, so it has no more than this many demands in them.
_MOST_DEMANDS = 2**22


def tuned_separately(
    facts: Facts,
    options: TunedOptions,
    sold_by: Mapping[str, Sequence[str]],
    setting: Setting,
    backend: Backend,
) -> Proposal:
    """The rule in which each item does best by itself."""
    also = options.shares or options.candidates(facts)[:1]
    tasks = [
        (facts_of(facts, group, also), options, {item: sold_by[item] for item in group}, setting)
        for group in _groups(facts, options.replications)
    ]
    found = {item: each for part in backend.map(_tuned_group, tasks) for item, each in part.items()}
    return Proposal({item: found[item] for item in facts.items}, setting.review)


def _groups(facts: Facts, replications: int) -> list[list[str]]:
    """Items of like demand go together, since their searches are about as long."""
    time = facts.time
    demands_an_item = replications * time.periods * time.steps
    size = min(ITEMS_IN_A_GROUP, max(1, _MOST_DEMANDS // demands_an_item))
    names = sorted(facts.items, key=lambda name: facts.items[name].demand.average(time.horizon))
    return [names[first : first + size] for first in range(0, len(names), size)]


class _ItemSearch:
    """One item's search, taken a trial at a time.

    Attributes:
        choice: What to try next or, once the search `is_over`, the best.
    """

    def __init__(self, item: str, families: Sequence[Family]) -> None:
        self._item = item
        self._search = best_rule(families)
        self._trials: list[Trial] = next(self._search)
        self._merits: list[Merit] = []
        self.choice = self._trials[0].choices[item]
        self.is_over = False

    def record(self, merit: Merit) -> None:
        """Take the merit of the present choice, and go on to the next."""
        self._merits.append(merit)
        if len(self._merits) == len(self._trials):
            try:
                self._trials = self._search.send(self._merits)
            except StopIteration as end:
                self._trials = [end.value]
                self.is_over = True
            self._merits = []
        self.choice = self._trials[len(self._merits)].choices[self._item]


def _tuned_group(
    facts: Facts, options: TunedOptions, sold_by: Mapping[str, Sequence[str]], setting: Setting
) -> dict[str, Choice]:
    whole = with_whole_demand(facts, options.seed)
    searches = {}
    for item, names in sold_by.items():
        if options.shares:
            splits = [given_split(options.shares, {item: names})]
        else:
            splits = own_splits(facts, item, names or options.candidates(facts)[:1])
        plain = [
            Family(facts, split, review=setting.review, pays_charges=False, is_whole=item in whole)
            for split in splits
        ]
        families = [each for family in plain for each in family.with_price_breaks()]
        searches[item] = _ItemSearch(item, families)
    bench = _Bench(facts, options, setting)
    while going := {item: each.choice for item, each in searches.items() if not each.is_over}:
        for item, merit in bench.merits(going).items():
            searches[item].record(merit)
    return {item: search.choice for item, search in searches.items()}


class _Bench:
    """Tries a choice for each of a group's items at once, always on the same paths."""

    def __init__(self, facts: Facts, options: TunedOptions, setting: Setting) -> None:
        blank = OrderUpTo.model_construct(level={}, review=setting.review, round_to_terms=True)
        self._replays = Replays(facts, blank, options.seed, range(options.replications), TUNING)
        self._setting = setting
        self._is_net = facts.time.ending == "continue"
        horizon = facts.time.horizon
        self._demand = [horizon * item.demand.average(horizon) for item in facts.items.values()]

    def merits(self, choices: Mapping[str, Choice]) -> dict[str, Merit]:
        """How each item does with its choice. The others are not ordered."""
        totals = self._replays.totals(self._parameters(choices))
        costs = totals.cost.mean(axis=0) + self._setting.carbon_price * totals.emissions.mean(
            axis=0
        )
        if self._is_net:
            costs -= totals.closing_credit.mean(axis=0)
        breaches = totals.stock_breaches.mean(axis=0)
        merits = {}
        for index, item in enumerate(self._replays.offers.items):
            if item in choices:
                shared = self._demand[index] * self._surcharge(choices[item])
                merits[item] = Merit.of(breaches[index], costs[index] + shared)
        return merits

    def _surcharge(self, choice: Choice) -> float:
        surcharges = self._setting.surcharges
        return sum(share * surcharges.get(name, 0.0) for name, share in choice.shares.items())

    def _parameters(self, choices: Mapping[str, Choice]) -> TopUp:
        offers = self._replays.offers
        shares = [
            choices[item].shares.get(name, 0.0) if item in choices else 0.0
            for item, name in offers.pairs
        ]
        return cast(TopUp, self._replays.parameters)._replace(
            level=levels_by_item({item: each.level for item, each in choices.items()}, offers),
            trigger=triggers_by_item(
                {item: each.trigger for item, each in choices.items()}, offers
            ),
            share=np.array(shares, dtype=float),
        )
