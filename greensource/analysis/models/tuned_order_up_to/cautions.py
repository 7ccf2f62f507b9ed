"""What a reader should know of a tuned rule. Each warning comes once, however many its items."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from greensource.analysis.models.tuned_order_up_to.charges import money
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
    if unsold := [item for item, names in sold_by.items() if not names]:
        yield Notice(
            "no-supplier",
            f"No order for {first_few(unsold)} is placed: at every supplier that the policy may "
            "use, the capacity is zero, or below the minimum order or a pack.",
        )
    wanted = {
        name: item
        for name, item in facts.items.items()
        if sold_by[name] and item.demand.average(facts.time.horizon) > 0
    }
    if free := [name for name, item in wanted.items() if _is_free_to_run_short(facts, item)]:
        yield Notice(
            "no-shortage-cost",
            f"Running short of {first_few(free)} costs nothing, so the rule has no reason to keep "
            "stock. State a shortage.cost or, where demand waits, a backlog.cost.",
        )
    costly = [name for name, item in wanted.items() if not _is_free_to_run_short(facts, item)]
    choices = best.proposal.choices
    if costly and not unsold and best.means["units_short"] and not best.means["replenishments"]:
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


def _is_free_to_run_short(facts: Facts, item: Item) -> bool:
    waiting_costs = item.unmet == "backlog" and money(facts, item.backlog)
    return not (waiting_costs or money(facts, item.shortage))


def _is_dropped(item: Item, level: float) -> bool:
    """Whether it is never ordered, and not for having stock enough."""
    return item.unmet == "lost" and level <= 0 and not (item.initial_stock or item.open_orders)
