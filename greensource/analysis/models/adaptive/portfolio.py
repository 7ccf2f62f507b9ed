"""Divides a buyer's items into tasks, and says what stands in for whatever they share."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.item_groups import facts_of, share_a_cap, share_charges
from greensource.analysis.execution.tuning.sharing import Setting, settings_to_try
from greensource.analysis.models.adaptive.effort import Effort
from greensource.analysis.models.adaptive.options import AdaptiveOptions
from greensource.analysis.models.adaptive.search import tuned_group
from greensource.analysis.models.adaptive.task import Sources, Task, Tuned
from greensource.policies.rules.adaptive.outlook import net_share
from greensource.scenarios.closing_values import at_most_their_cost
from greensource.scenarios.offers import Offers, averages
from greensource.scenarios.schema.buyer import Facts

# Up to so many items are each tuned with the buyer's whole accounts, as if there were no other.
MOST_TUNED_ALONE = 8
# A trial has a cost of its own, which a group shares. Its paths should stay in the cache.
_MOST_IN_A_GROUP = 48
_MOST_STEPS_IN_A_GROUP = 2**21
# A step takes this much longer for each open order, and for each further supplier that is asked.
_WORK_OF_AN_OPEN_ORDER = 0.08
_WORK_OF_A_SUPPLIER = 0.85
_SUPPLIERS_IN_USE = 3
# An order shows its worth only if the run lasts this many times as long as it takes to come.
_LEAD_TIMES_TO_SEE = 2
# Under an emission limit, items are tuned several times over.
_SHARE_UNDER_A_LIMIT = 0.5
_USUAL_ROUNDS = 3


def _without_returns(facts: Facts) -> Facts:
    """The facts that the search sees: demand is lowered by what comes back for sale."""
    items = {}
    for name, item in facts.items.items():
        if item.returns:
            share = net_share(item, facts.time.horizon)
            scaled = {"scale": item.demand.scale * share, "plus": item.demand.plus * share}
            demand = item.demand.model_copy(update=scaled)
            items[name] = item.model_copy(update={"demand": demand, "returns": None})
    return facts.model_copy(update={"items": facts.items | items}) if items else facts


def _lead_times(facts: Facts) -> Sequence[float]:
    terms = Offers.of(facts).terms(facts)
    return averages((each.lead_time for each in terms), facts.time.horizon).tolist() or [0.0]


@dataclass(frozen=True)
class Portfolio:
    """All the items, and one way to tune each by itself.

    Attributes:
        facts: What the rule is tuned on.
        worlds: The further worlds, likewise.
        sold_by: By item, the suppliers that it may use.
        setting: What stands in for shared charges and a shared cap.
        pays_charges: Whether each item pays in full for its orders, deliveries and trucks.
        stated_horizon: The scenario's own, which `facts` may go beyond.
    """

    facts: Facts
    worlds: Sequence[Facts]
    options: AdaptiveOptions
    sold_by: Mapping[str, Sequence[str]]
    setting: Setting
    pays_charges: bool
    effort: Effort
    stated_horizon: int

    @property
    def review(self) -> float:
        """Items that wait for each other do so for whole periods. Others may order at any step."""
        return self.facts.time.step if self.pays_charges else float(self.setting.review)

    def _groups(self, chosen: Collection[str]) -> list[list[str]]:
        """Items of like demand go together, since their searches have like steps."""
        time = self.facts.time
        items = {name: item for name, item in self.facts.items.items() if name in chosen}
        if self.pays_charges:
            return [[name] for name in items]
        steps_an_item = (self.effort.paths + self.effort.check_paths) * time.periods * time.steps
        size = min(_MOST_IN_A_GROUP, max(1, _MOST_STEPS_IN_A_GROUP // steps_an_item))
        names = sorted(items, key=lambda name: items[name].demand.average(time.horizon))
        return [names[first : first + size] for first in range(0, len(names), size)]

    def _task(self, items: Sequence[str], shadow_price: float) -> Task:
        options = self.options
        also = options.candidates(self.facts)[:1]
        is_whole = len(self.facts.items) == 1 or not share_a_cap(self.facts)
        return Task(
            facts=facts_of(self.facts, items, also),
            worlds=[facts_of(world, items, also) for world in self.worlds],
            sold_by={item: self.sold_by[item] for item in items},
            setting=self.setting,
            review=self.review,
            pays_charges=self.pays_charges,
            settles=self.pays_charges and is_whole,
            effort=self.effort,
            seed=options.seed,
            fill_rate=options.fill_rate,
            minds_the_tail=options.objective == "cvar",
            has_targets=options.has_targets,
            shadow_price=shadow_price,
        )

    def _found(self, tasks: Sequence[Task], backend: Backend) -> dict[str, Tuned]:
        parts = backend.map(tuned_group, [(task,) for task in tasks])
        found = {item: each for part in parts for item, each in part.items()}
        return {item: found[item] for item in self.facts.items if item in found}

    def tuned(
        self, backend: Backend, shadow_price: float = 0.0, items: Collection[str] | None = None
    ) -> dict[str, Tuned]:
        """Each item's best rule, or that of some items, at this price on emissions."""
        groups = self._groups(self.facts.items if items is None else items)
        return self._found([self._task(group, shadow_price) for group in groups], backend)

    def tuned_within(
        self,
        backend: Backend,
        shadow_price: float,
        allowances: Mapping[str, float],
        starts: Mapping[str, Sequence[Sources]],
    ) -> dict[str, Tuned]:
        """The best rule of each item that has an allowance of emissions, from these starts."""
        tasks = [
            replace(
                self._task([item], shadow_price),
                allowances={item: allowance},
                starts={item: starts[item]},
            )
            for item, allowance in allowances.items()
        ]
        return self._found(tasks, backend)


def _periods_to_add(facts: Facts, options: AdaptiveOptions) -> int:
    """A business that continues also orders for what follows a short horizon.

    Targets are for the horizon as it is stated, so with them it stays as it is.
    """
    if facts.time.ending != "continue" or options.has_targets:
        return 0
    needed = _LEAD_TIMES_TO_SEE * (max(_lead_times(facts)) + 1)
    return max(0, math.ceil(needed) - facts.time.periods)


def _work_of_a_path(facts: Facts, sold_by: Mapping[str, Sequence[str]], worlds: int) -> float:
    """In steps of a rule with one supplier and no open orders."""
    time = facts.time
    lead_times = _lead_times(facts)
    open_orders = min(sum(lead_times) / len(lead_times), time.periods)
    suppliers = sum(min(len(names), _SUPPLIERS_IN_USE) for names in sold_by.values()) / len(sold_by)
    of_a_step = 1 + _WORK_OF_AN_OPEN_ORDER * open_orders
    of_a_step *= 1 + _WORK_OF_A_SUPPLIER * max(0, suppliers - 1)
    return worlds * time.periods * time.steps * of_a_step


def _ways_to_share(
    facts: Facts, sold_by: Mapping[str, Sequence[str]]
) -> Iterator[tuple[Setting, bool]]:
    """Each setting that is worth a try, and whether an item then pays its charges in full."""
    settings = settings_to_try(facts, sold_by)
    if len(facts.items) == 1:
        yield settings[0], True
        return
    are_few = len(facts.items) <= MOST_TUNED_ALONE
    for setting in settings:
        if are_few and setting.review == 1:
            yield setting, True
        if not are_few or share_charges(facts):
            yield setting, False


def _further_rounds(facts: Facts, options: AdaptiveOptions) -> int:
    """Under a limit, many items are tuned in full at each price, where a few get a first look."""
    has_rounds = options.max_emissions is not None and len(facts.items) > MOST_TUNED_ALONE
    return _USUAL_ROUNDS if has_rounds else 0


def portfolios(
    facts: Facts, options: AdaptiveOptions, sold_by: Mapping[str, Sequence[str]]
) -> list[Portfolio]:
    """The ways to tune these items. There is one only, where they share nothing."""
    added = _periods_to_add(facts, options)
    searched, *worlds = (
        at_most_their_cost(_without_returns(each)).extended(added)
        for each in (facts, *options.other_worlds(facts).values())
    )
    ways = list(_ways_to_share(searched, sold_by))
    effort = Effort.of(
        share=options.effort * (1.0 if options.max_emissions is None else _SHARE_UNDER_A_LIMIT),
        items=len(facts.items) * (len(ways) + _further_rounds(facts, options)),
        steps=_work_of_a_path(searched, sold_by, 1 + len(worlds)),
        needs_a_tail=options.objective == "cvar",
        has_targets=options.has_targets,
    )
    return [
        Portfolio(
            searched, worlds, options, sold_by, setting, pays_charges, effort, facts.time.horizon
        )
        for setting, pays_charges in ways
    ]
