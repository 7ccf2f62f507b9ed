"""The targets that the best rule found misses, and what else a reader should know of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from greensource.analysis.execution.tuning.cautions import (
    is_free_to_run_short,
    wanted_items,
    without_a_seller,
    without_a_shortage_cost,
)
from greensource.analysis.models.adaptive.options import AdaptiveOptions
from greensource.analysis.models.adaptive.prediction import Whole
from greensource.analysis.models.adaptive.shadow_price import Limited
from greensource.arrays import SLACK
from greensource.errors import Notice
from greensource.formatting import first_few, listing, number, percent
from greensource.policies.metrics import as_judged
from greensource.scenarios.schema.buyer import Facts

# Fresh paths overrule the tuning only if they pass a limit by this many standard errors.
_ERRORS_OF_DOUBT = 3.0
_DIGITS = 4


def short_items(options: AdaptiveOptions, limited: Limited) -> dict[str, float]:
    """The fill rate of each item that misses its target, the worst first."""
    target = options.fill_rate or 0.0
    fills = sorted((rule.fill_rate, item) for item, rule in limited.rules.items())
    return {item: fill for fill, item in fills if fill < target - SLACK}


def unmet_targets(
    facts: Facts, options: AdaptiveOptions, limited: Limited, whole: Whole
) -> list[str]:
    """A sentence for each target that is missed, with the best that could be had."""
    reasons = []
    target = options.fill_rate or 0.0
    if short := short_items(options, limited):
        best = first_few([f"{percent(fill, _DIGITS)} for {item}" for item, fill in short.items()])
        reasons.append(
            f"fill_rate = {target:g} cannot be met. The best found is {best}. Demand that comes "
            "before any order can arrive, or beyond the capacity or the store, stays short."
        )
    limit = options.max_emissions
    if limit is not None:
        least = whole.emissions - _ERRORS_OF_DOUBT * whole.emissions_error
        measured = sum(rule.emissions for rule in limited.rules.values()) / facts.time.divisor
        if max(least, measured) > limit * (1 + SLACK) + SLACK:
            label = as_judged("emissions", facts.time.ending).label
            beside = "" if options.fill_rate is None else f" with fill_rate = {target:g}"
            reasons.append(
                f"max_emissions = {limit:g} cannot be met{beside}. The least {label} found are "
                f"{number(max(whole.emissions, measured))}."
            )
    return reasons


def cautions(
    facts: Facts,
    options: AdaptiveOptions,
    sold_by: Mapping[str, Sequence[str]],
    limited: Limited,
    whole: Whole,
) -> Iterator[Notice]:
    """The warnings for the best rule found. Each comes once, however many its items."""
    if worlds := list(options.other_worlds(facts)):
        yield Notice(
            "tuned-on-world",
            f"The rule was tuned against {listing(worlds)}, so its results there are no longer "
            "out of sample.",
        )
    yield from without_a_seller(sold_by)
    wanted = wanted_items(facts, sold_by)
    if options.fill_rate is None:
        yield from without_a_shortage_cost(facts, wanted)
    dropped = [
        name
        for name, item in wanted.items()
        if not limited.rules[name].sources and not is_free_to_run_short(facts, item)
    ]
    if dropped:
        yield Notice(
            "no-orders",
            f"The best rule found never orders {first_few(dropped)}: within the horizon, doing "
            "without costs less than any order that keeps the stated limits.",
        )
    for breach in whole.broken:
        yield Notice(
            "breaks-limit",
            f"The best rule found still {breach.limit.deed}, in {percent(breach.share)} of runs.",
        )
    if any(item.returns for item in facts.items.values()):
        yield Notice(
            "tuned-without-returns",
            "The rule was tuned on demand less the mean returns, and without their costs. The "
            "prediction has the returns as they are stated.",
        )
