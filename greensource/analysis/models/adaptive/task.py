"""What a worker is asked to tune, and what it finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from greensource.analysis.execution.tuning.sharing import Setting
from greensource.analysis.models.adaptive.effort import Effort
from greensource.policies.rules.adaptive import Source
from greensource.scenarios.schema.buyer import Facts

# One item's rule: by supplier.
Sources: TypeAlias = dict[str, Source]


@dataclass(frozen=True)
class Task:
    """A group of items, each of which is to do best by itself.

    Attributes:
        facts: Of these items alone, without returns.
        worlds: Their facts in any further worlds.
        sold_by: By item, the suppliers that it may use.
        setting: What stands in for whatever it shares with other items.
        review: The periods between decisions.
        pays_charges: Whether the only item pays for its orders, deliveries and trucks in full.
        settles: Whether its emissions are settled as if they were all that the buyer has.
        has_targets: Whether the buyer has a fill rate or an emission limit to keep.
        shadow_price: What a unit of emissions costs beyond that, for the sake of a limit.
        allowances: By item, a limit of its own on emissions over the horizon.
        starts: By item, rules to begin from beside the usual ones.
    """

    facts: Facts
    worlds: Sequence[Facts]
    sold_by: Mapping[str, Sequence[str]]
    setting: Setting
    review: float
    pays_charges: bool
    settles: bool
    effort: Effort
    seed: int
    fill_rate: float | None
    minds_the_tail: bool
    has_targets: bool
    shadow_price: float = 0.0
    allowances: Mapping[str, float] = field(default_factory=dict)
    starts: Mapping[str, Sequence[Sources]] = field(default_factory=dict)

    @cached_property
    def watches_the_price(self) -> bool:
        """Whether the carbon price moves, and the items pay it as it does."""
        carbon = self.facts.carbon
        if not self.settles or carbon.regime == "none":
            return False
        means = carbon.price.means(self.facts.time.horizon)
        return carbon.price.random or bool(means.min() < means.max())


class Tuned(NamedTuple):
    """One item's rule, and its figures over the horizon. With targets, those are of other paths.

    Attributes:
        cost: The objective, without the shadow price.
        unearned: What `emissions` is too low by, which a shadow price is paid on too.
        emissions_error: The standard error of `emissions`.
        fill_rate: In the worst of the worlds.
    """

    sources: Sources
    cost: float
    emissions: float
    unearned: float
    emissions_error: float
    fill_rate: float

    def priced(self, shadow_price: float) -> float:
        """The objective with this price on emissions."""
        return self.cost + shadow_price * (self.emissions + self.unearned)
