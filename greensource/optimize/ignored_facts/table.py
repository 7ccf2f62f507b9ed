"""The warnings that say what follows from ignoring a fact, in the order in which they are given.

A key that has no entry here is not passed over: it gets a plain warning of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from typing import Generic

from greensource.formatting import listing
from greensource.optimize import planned_facts as planned
from greensource.optimize.ignored_facts import buyer, network
from greensource.optimize.ignored_facts.scope import FactsT, Scope
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.network import NetworkFacts

# Longer lists of keys or sites would bury the sentence.
_NAMES_SHOWN = 5
_KEYS_SHOWN = 8


def first_few(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:_NAMES_SHOWN])
    rest = len(names) - _NAMES_SHOWN
    return f"{shown} and {rest} more" if rest > 0 else shown


def counted_items(names: Sequence[str]) -> str:
    """A few items by name, and many by their count.

    >>> counted_items(list("abcdefg"))
    '7 items (a, b, c, d, e and 2 more)'
    """
    shown = first_few(names)
    return f"{len(names):,} items ({shown})" if len(names) > _NAMES_SHOWN else shown


@dataclass(frozen=True)
class Entry(Generic[FactsT]):
    """One warning, named "ignores-" and `name`.

    Attributes:
        name: For a trait, this is also what a model declares.
        message: Its `{}` takes the subjects, and `{unit}` the unit of time.
        subjects: Finds what the warning is about. Where it finds nothing, there is none.
        keys: The warning is due when one of these is stated and not declared.
        trait_of: Makes the entry a trait, which is due unless its name is declared. It stays
            silent for a model that does not declare these facts either, since the warning
            about them says more.
        join: Writes the subjects as text.
    """

    name: str
    message: str
    subjects: Callable[[Scope[FactsT]], list[str]]
    keys: Set[str] = frozenset()
    trait_of: Set[str] | None = None
    join: Callable[[Sequence[str]], str] = ", ".join

    def is_due(self, scope: Scope[FactsT], declared: Set[str]) -> bool:
        if scope.ignores(self.keys):
            return True
        if self.trait_of is None or self.name in declared:
            return False
        return not self.trait_of or not self.trait_of.isdisjoint(declared)


# For a trait that matters whatever else a model declares.
_ANY_MODEL: Set[str] = frozenset()

# The warnings about chance. A plan that has only these is still the best for the means.
ABOUT_CHANCE = frozenset(
    f"ignores-{name}"
    for name in (
        "random-lead-times",
        "random-due",
        "random-capacity",
        "random-minimum",
        "random-defects",
        "outages",
        "autocorrelation",
        "correlations",
    )
)


def _ending() -> Entry[FactsT]:
    """Any model plans for a season that stops, so only a business that goes on is warned of."""
    return Entry(
        "ending",
        'The plan takes the business to stop with the horizon, but time.ending is "{}".',
        lambda scope: ["continue"] if scope.facts.time.ending == "continue" else [],
        keys=planned.ENDING,
    )


BUYER: tuple[Entry[Facts], ...] = (
    Entry(
        "lead-times",
        "The plan assumes immediate delivery, but there is a lead time at {}.",
        buyer.with_lead_time,
        keys=planned.LEAD_TIMES,
    ),
    Entry(
        "random-lead-times",
        "The plan takes the lead times of {} to be fixed, but they vary.",
        buyer.with_random_lead_time,
        trait_of=planned.LEAD_TIMES,
    ),
    Entry(
        "open-orders",
        "The plan does not count on the open orders for {}.",
        buyer.with_open_orders,
        keys=planned.OPEN_ORDERS,
        join=counted_items,
    ),
    Entry(
        "random-due",
        "The plan takes the open orders for {} to be due at a fixed time, but it varies.",
        buyer.with_random_due,
        trait_of=planned.OPEN_ORDERS,
        join=counted_items,
    ),
    Entry(
        "packs",
        "The plan orders any amount of {}, but only whole packs or units are sold.",
        buyer.sold_in_packs,
        keys=planned.PACKS,
        join=counted_items,
    ),
    Entry(
        "price-breaks",
        "The plan sizes its orders without regard to the price breaks for {}.",
        buyer.with_price_breaks,
        keys=planned.PRICE_BREAKS,
        join=counted_items,
    ),
    Entry(
        "shelf-life",
        "The plan orders without regard to the shelf life of {}.",
        buyer.with_shelf_life,
        keys=planned.SHELF_LIFE,
        join=counted_items,
    ),
    Entry(
        "defects",
        "The plan counts every unit as usable, but defects come from {}.",
        buyer.with_defects,
        keys=planned.DEFECTS,
    ),
    Entry(
        "random-capacity",
        "The plan uses the mean capacity of {}, which varies.",
        buyer.with_random_capacity,
        trait_of=planned.terms("capacity"),
    ),
    Entry(
        "random-minimum",
        "The minimum order of {} varies, so an order that the plan takes to reach it may not.",
        buyer.with_random_minimum,
        trait_of=planned.terms("min_order"),
    ),
    Entry(
        "outages",
        "The plan ignores the outages of {}.",
        buyer.with_outages,
        keys=planned.OUTAGES,
    ),
    Entry(
        "steps",
        "The plan charges stock once a period, but demand for {} arrives in between.",
        buyer.demanded_within_periods,
        keys=planned.STEPS,
        trait_of=planned.DEMAND,
        join=counted_items,
    ),
    Entry(
        "warm-up",
        "The plan starts from the opening stock of {}, which the warm-up changes.",
        buyer.all_items,
        keys=planned.WARM_UP,
        join=counted_items,
    ),
    Entry(
        "autocorrelation",
        "The plan takes periods to be independent, but demand for {} has memory.",
        buyer.with_autocorrelation,
        trait_of=planned.DEMAND,
        join=counted_items,
    ),
    Entry(
        "correlations",
        "The plan ignores the correlations {}.",
        buyer.correlations,
        keys=planned.CORRELATIONS,
    ),
    Entry(
        "season",
        "The plan uses average demand, but the demand for {} changes over time.",
        buyer.with_changing_demand,
        trait_of=planned.DEMAND,
        join=counted_items,
    ),
    Entry(
        "lasting-demand",
        "Demand for {} is drawn once, not anew each period.",
        buyer.with_demand_drawn_once,
        trait_of=planned.DEMAND,
        join=counted_items,
    ),
    Entry(
        "lost-sales",
        "The plan takes unmet demand for {} to wait, but it is lost.",
        buyer.with_lost_sales,
        keys=planned.LOST_SALES,
        join=counted_items,
    ),
    Entry(
        "discarding",
        "The plan carries stock of {} over, but it is discarded.",
        buyer.discarded,
        keys=planned.DISCARDING,
        join=counted_items,
    ),
    Entry(
        "changes",
        "The plan uses the average of {}, which changes over time.",
        buyer.changing_keys,
        trait_of=_ANY_MODEL,
        join=lambda keys: ", ".join(keys[:_NAMES_SHOWN]),
    ),
    Entry(
        "stock",
        "The plan orders without regard to the stock of {} that is left.",
        buyer.carried_over,
        trait_of=planned.DISCARDING,
        join=counted_items,
    ),
    Entry(
        "stock-costs",
        "The plan leaves out stock or shortage charges of {}.",
        buyer.with_ignored_stock_charges,
        keys=planned.STOCK_CHARGES,
        join=counted_items,
    ),
    Entry(
        "carbon-price",
        "The plan leaves out what carbon costs under {}.",
        buyer.carbon_regime,
        keys=planned.CARBON,
    ),
    Entry(
        "random-defects",
        "The plan uses the mean of {}.",
        buyer.random_defect_keys,
        trait_of=_ANY_MODEL,
        join=lambda keys: ", ".join(keys[:_KEYS_SHOWN]),
    ),
    Entry(
        "delays",
        "The plan pays the fines of {}, but takes the goods to be on time.",
        buyer.delivering_late,
        trait_of=planned.DELAYS,
    ),
    Entry(
        "return-lag",
        "The plan takes returns of {} to come with each purchase.",
        buyer.returned_after_sale,
        trait_of=planned.RETURNS,
        join=counted_items,
    ),
    Entry(
        "closed-loop",
        "The plan ignores {}.",
        buyer.ignored_loop_features,
        keys=planned.RETURNS | planned.TRUCK_TYPES | planned.DELAYS,
        join=listing,
    ),
    _ending(),
)

NETWORK: tuple[Entry[NetworkFacts], ...] = (
    Entry(
        "lead-times",
        "The plan orders as each {unit} starts, but goods take up to {}.",
        network.delivery_time,
        keys=planned.NETWORK_LEAD_TIMES,
    ),
    Entry(
        "random-lead-times",
        "The plan takes the lead times from {} to be fixed, but they vary.",
        network.with_random_lead_time,
        trait_of=planned.NETWORK_LEAD_TIMES,
        join=first_few,
    ),
    Entry(
        "defects",
        "The plan counts every part as usable, but defects come from {}.",
        network.with_defects,
        keys=planned.NETWORK_DEFECTS,
        join=first_few,
    ),
    Entry(
        "random-defects",
        "The plan uses the mean defect rate of {}, which varies.",
        network.with_random_defects,
        trait_of=planned.NETWORK_DEFECTS,
        join=first_few,
    ),
    Entry(
        "random-capacity",
        "The plan uses the mean capacity of {}, which varies.",
        network.with_random_capacity,
        trait_of=_ANY_MODEL,
        join=first_few,
    ),
    Entry(
        "outages",
        "The plan ignores the outages of {}.",
        network.with_outages,
        keys=planned.OUTAGES,
        join=first_few,
    ),
    _ending(),
)
