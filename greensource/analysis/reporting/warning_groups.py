"""Warnings in groups by their kind, with those that could change the verdict first."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum

from greensource.errors import Notice


class Concern(Enum):
    """What a warning bears on, the gravest first. The values are the groups' headings."""

    VERDICT = "Could change the verdict"
    ASSUMPTIONS = "What the models assume or leave out"
    DATA = "Doubts about the data"
    NOTES = "Notes on reading and running"


# The comparison is unfair or unsure, a plan is not what was asked for, or an input is likely wrong.
_ON_THE_VERDICT = (
    "at-the-edge",
    "breaks-limit",
    "breaks-terms",
    "closing-stock",
    "closing-value-above-cost",
    "closing-value-below-cost",
    "demand-not-served",
    "depends-on-batch",
    "ending-matters",
    "few-replications",
    "foresight",
    "inconsistent-judgments",
    "infeasible",
    "left-off",
    "limit-cuts-service",
    "mixed-timing",
    "narrow-grid",
    "no-orders",
    "no-past",
    "no-shortage-cost",
    "no-supplier",
    "not-proven-optimal",
    "overfills-store",
    "precision-not-reached",
    "rare-event",
    "reversed-flags",
    "service-bought-out",
    "target-missed",
    "tuned-on-world",
    "wide-gap",
    "window-left-out",
)
_ON_THE_DATA = (
    "cut-at-one",
    "cut-at-zero",
    "discontinued",
    "empty-periods",
    "ends-early",
    "exact-promises",
    "falling-trend",
    "fits-stock-outs",
    "misses-recent",
    "narrow-bands",
    "negative-demand",
    "new-item",
    "no-forecast",
    "no-order",
    "no-sales",
    "old-history",
    "other-law",
    "overdue",
    "pattern-lost",
    "poor-fit",
    "price-break",
    "repeated-dates",
    "sales-as-demand",
    "short-history",
    "skipped-rows",
    "steep-change",
    "stopped",
    "sudden-leap",
    "uncertain-drift",
    "unmatched-rows",
    "zero-day",
)
_NOTES = (
    "default-model",
    "forecast-in-part",
    "items-left-out",
    "literal-reading",
    "model-not-installed",
    "no-calendar",
    "partial-period",
    "reading",
    "returns",
    "slower-engine",
    "spread-evenly",
    "unit",
)
_CONCERNS = {
    **dict.fromkeys(_ON_THE_VERDICT, Concern.VERDICT),
    **dict.fromkeys(_ON_THE_DATA, Concern.DATA),
    **dict.fromkeys(_NOTES, Concern.NOTES),
}


def kind_of(warning: Notice | str) -> str:
    """A warning's name. Results keep their warnings as "name: message"."""
    return str(warning).partition(": ")[0]


def grouped(warnings: Iterable[Notice | str]) -> dict[Concern, list[str]]:
    """The groups that have any warnings, in order. Within one, those of a kind stand together.

    Models have the most kinds, and plug-ins add their own, so a kind not listed here is a model's.

    >>> list(grouped(["reading: dates are day first", "rare-event: too few outages"]).values())
    [['rare-event: too few outages'], ['reading: dates are day first']]
    """
    by_kind: dict[str, list[str]] = {}
    for warning in warnings:
        by_kind.setdefault(kind_of(warning), []).append(str(warning))
    groups: dict[Concern, list[str]] = {concern: [] for concern in Concern}
    for kind, texts in by_kind.items():
        groups[_CONCERNS.get(kind, Concern.ASSUMPTIONS)] += texts
    return {concern: texts for concern, texts in groups.items() if texts}
