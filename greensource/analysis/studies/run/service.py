"""The policies of a run that serve demand badly, as a whole or for some items."""

from __future__ import annotations

import math
from collections.abc import Iterator

from greensource.analysis.results.caveats import fill_in_words
from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.results.rows import ItemRow
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.service import POOR_FILL_RATE, is_hidden_by
from greensource.formatting import listing

_MOST_POLICIES_TOLD = 3
_MOST_ITEMS_NAMED = 3


def poor_service(run: RunLookup, world: str) -> Iterator[Finding]:
    """Each policy that leaves much of all demand unmet."""
    for policy in run.policies:
        fill_rate = run.fill_rate(world, policy)
        if fill_rate < POOR_FILL_RATE:
            yield Finding(
                kind="poor-service",
                subject={"world": world, "policy": policy},
                figures={"fill_rate": fill_rate},
                weight=VERDICT,
            )


def _hidden_items(run: RunLookup, world: str) -> dict[str, list[ItemRow]]:
    """By policy, the items that its fill rate surely hides, the worst first."""
    hidden: dict[str, list[ItemRow]] = {}
    for row in run.item_fill_rates(world):
        # Among many items, some would look bad by chance on their means alone.
        at_best = row.mean if math.isnan(row.ci_high) else row.ci_high
        if is_hidden_by(at_best, run.fill_rate(world, row.policy)):
            hidden.setdefault(row.policy, []).append(row)
    return hidden


def poorly_served_items(
    run: RunLookup, world: str, told_in: str | None = None
) -> Iterator[Finding]:
    """The items that the best-ranked policies serve badly, and how many other policies do so.

    Args:
        run: The results.
        world: Where to look.
        told_in: Another world, whose badly served items need no telling again.
    """
    hidden = _hidden_items(run, world)
    if told_in is not None:
        for policy, rows in _hidden_items(run, told_in).items():
            if {row.item for row in hidden.get(policy, ())} <= {row.item for row in rows}:
                hidden.pop(policy, None)
    policies = [row.policy for row in run.ranks_on(world, run.objective) if row.policy in hidden]
    for policy in policies[:_MOST_POLICIES_TOLD]:
        worst = hidden[policy][:_MOST_ITEMS_NAMED]
        yield Finding(
            kind="items-poorly-served",
            subject={"world": world, "policy": policy, "items": tuple(row.item for row in worst)},
            figures={
                "fill_rate": run.fill_rate(world, policy),
                "items": len(hidden[policy]),
                **{f"fill_rate[{row.item}]": row.mean for row in worst},
            },
            weight=VERDICT,
        )
    if len(policies) > _MOST_POLICIES_TOLD:
        others = tuple(policies[_MOST_POLICIES_TOLD:])
        yield Finding(kind="more-items-poorly-served", subject={"world": world, "policies": others})


def _say_poor_service(finding: Finding) -> str:
    fill_rate = fill_in_words(finding.figures["fill_rate"])
    return f"The policy {finding.name('policy')} fills only {fill_rate} of demand."


def _say_items(finding: Finding) -> str:
    figures = finding.figures
    named = [
        f"{fill_in_words(figures[f'fill_rate[{item}]'])} for {item}"
        for item in finding.names("items")
    ]
    text = (
        f"In the {finding.name('world')} world, {finding.name('policy')} fills "
        f"{fill_in_words(figures['fill_rate'])} of all demand, but only {listing(named)}."
    )
    if figures["items"] > len(named):
        text += f" It serves {int(figures['items']):,} items badly: items.csv has them all."
    return text


def _say_more_items(finding: Finding) -> str:
    return f"Some items are also served badly by {listing(finding.names('policies'))}."


WORDING: Wording = {
    "poor-service": _say_poor_service,
    "items-poorly-served": _say_items,
    "more-items-poorly-served": _say_more_items,
}
