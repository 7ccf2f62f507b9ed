"""Warnings about orders that a supplier would not accept, on the sheet or left off it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from greensource.analysis.studies.orders.lines import Line, in_whole_lots, is_near, lines_of
from greensource.errors import Notice
from greensource.formatting import listing, number
from greensource.policies.plan import Plan
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.supply import ROUNDING
from greensource.sim.buyer.today import orders_to_place

BREAKS_TERMS = "breaks-terms"
LEFT_OFF = "left-off"
_DIGITS = 6


def _faults(line: Line) -> Iterator[str]:
    units = line.units / line.orders
    limits = line.limits
    if not limits.capacity:
        yield "not on offer"
    elif units > limits.capacity * (1 + ROUNDING):
        yield "above the capacity"
    if units < limits.minimum * (1 - ROUNDING):
        yield "below the minimum order"
    if not is_near(units, in_whole_lots(units, limits.lot)):
        yield "not in whole packs" if line.terms.pack_size else "not in whole units"


def _advice(plan: Plan, policy: str) -> str:
    if plan.model is not None:
        return "Check them before they are sent."
    if "round_to_terms" not in type(plan.rule).model_fields:
        return "Change its amounts, or use a built-in rule with round_to_terms = true."
    return f"To keep to them, set round_to_terms = true under [policies.{policy}]."


def broken_terms(lines: Sequence[Line], plan: Plan, policy: str) -> Iterator[Notice]:
    """One warning for all the lines that break a supplier's terms, if any do."""
    counts: dict[str, int] = defaultdict(int)
    broken = []
    for line in lines:
        faults = list(_faults(line))
        if faults:
            broken.append(line)
        for fault in faults:
            counts[fault] += 1
    if not broken:
        return
    first = broken[0]
    kinds = listing([f"{count:,} {fault}" for fault, count in counts.items()])
    yield Notice(
        BREAKS_TERMS,
        f"The policy {policy} breaks the suppliers' terms on {len(broken):,} of {len(lines):,} "
        f"lines: {kinds}. The first is for {number(first.units, _DIGITS)} of {first.release.item} "
        f"from {first.release.supplier}. {_advice(plan, policy)}",
    )


def left_off(lines: Sequence[Line], plan: Plan, facts: Facts, policy: str) -> Iterator[Notice]:
    """One warning for all the orders that `round_to_terms` turned into none, if there are any."""
    if not getattr(plan.rule, "round_to_terms", False):
        return
    unrounded = plan.rule.model_copy(update={"round_to_terms": False})
    placed = set(map(_decision, lines))
    missing = [
        line
        for line in lines_of(orders_to_place(unrounded, facts), facts)
        if _decision(line) not in placed
    ]
    if not missing:
        return
    first = missing[0]
    cause = "no amount keeps its terms" if first.limits.capacity else "it does not offer the item"
    yield Notice(
        LEFT_OFF,
        f"The policy {policy} wants orders that cannot be placed, and the sheet leaves out "
        f"{len(missing):,}. The first is for {number(first.units, _DIGITS)} of "
        f"{first.release.item} from {first.release.supplier}: {cause}.",
    )


def _decision(line: Line) -> tuple[float, str, str]:
    release = line.release
    return (release.decided, release.supplier, release.item)
