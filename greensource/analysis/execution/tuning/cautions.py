"""Why a tuned rule may never order an item, as far as the facts tell."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from greensource.analysis.execution.tuning.charges import money
from greensource.errors import Notice
from greensource.optimize.ignored_facts.table import first_few
from greensource.scenarios.schema.buyer import Facts, Item


def without_a_seller(sold_by: Mapping[str, Sequence[str]]) -> Iterator[Notice]:
    """A warning, if any item cannot be ordered."""
    if unsold := [item for item, names in sold_by.items() if not names]:
        yield Notice(
            "no-supplier",
            f"No order for {first_few(unsold)} is placed: at every supplier that the policy may "
            "use, the capacity is zero, or below the minimum order or a pack.",
        )


def wanted_items(facts: Facts, sold_by: Mapping[str, Sequence[str]]) -> dict[str, Item]:
    """The items that have both a seller and some demand."""
    return {
        name: item
        for name, item in facts.items.items()
        if sold_by[name] and item.demand.average(facts.time.horizon) > 0
    }


def is_free_to_run_short(facts: Facts, item: Item) -> bool:
    """Whether unmet demand costs nothing."""
    waiting_costs = item.unmet == "backlog" and money(facts, item.backlog)
    return not (waiting_costs or money(facts, item.shortage))


def without_a_shortage_cost(facts: Facts, items: Mapping[str, Item]) -> Iterator[Notice]:
    """A warning, if any of these items is free to run short."""
    if free := [name for name, item in items.items() if is_free_to_run_short(facts, item)]:
        yield Notice(
            "no-shortage-cost",
            f"Running short of {first_few(free)} costs nothing, so the rule has no reason to keep "
            "stock. State a shortage.cost or, where demand waits, a backlog.cost.",
        )
