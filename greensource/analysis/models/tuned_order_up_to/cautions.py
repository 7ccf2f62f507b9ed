"""What a reader should know of a tuned rule. Each warning comes once, however many its items."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from greensource.analysis.execution.tuning.cautions import (
    is_free_to_run_short,
    wanted_items,
    without_a_seller,
    without_a_shortage_cost,
)
from greensource.analysis.models.tuned_order_up_to.together import AT_RISK, Judged
from greensource.errors import Notice
from greensource.formatting import number
from greensource.optimize.ignored_facts.table import first_few
from greensource.scenarios.schema.buyer import Facts, Item


def cautions(facts: Facts, sold_by: Mapping[str, Sequence[str]], best: Judged) -> Iterator[Notice]:
    """The warnings for the best rule found, given who can supply each item."""
    yield from _why_not_ordered(facts, sold_by, best)
    for limit in AT_RISK:
        if times := best.means[limit.metric] * facts.time.divisor:
            yield Notice(
                "breaks-limit",
                f"The best rule found still {limit.deed}, {number(times, 2)} times a run.",
            )
    if endless := [item for item, choice in best.proposal.choices.items() if choice.is_endless]:
        yield Notice(
            "at-the-edge",
            f"Cost still fell as the level of {first_few(endless)} rose, where the search stopped. "
            "Check that holding stock costs something.",
        )


def _why_not_ordered(
    facts: Facts, sold_by: Mapping[str, Sequence[str]], best: Judged
) -> Iterator[Notice]:
    yield from without_a_seller(sold_by)
    wanted = wanted_items(facts, sold_by)
    yield from without_a_shortage_cost(facts, wanted)
    costly = [name for name, item in wanted.items() if not is_free_to_run_short(facts, item)]
    choices = best.proposal.choices
    all_are_sold = all(sold_by.values())
    if costly and all_are_sold and best.means["units_short"] and not best.means["replenishments"]:
        yield Notice(
            "no-orders",
            "The best rule found never orders: running short costs less than any order that "
            "keeps the stated limits.",
        )
    elif dropped := [name for name in costly if _is_dropped(wanted[name], choices[name].level)]:
        yield Notice(
            "no-orders",
            f"The best rule found never orders {first_few(dropped)}: losing the sales costs less "
            "than any order that keeps the stated limits.",
        )


def _is_dropped(item: Item, level: float) -> bool:
    """Whether it is never ordered, and not for having stock enough."""
    return item.unmet == "lost" and level <= 0 and not (item.initial_stock or item.open_orders)
