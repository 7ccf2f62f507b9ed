"""The conclusions of a test-bed study, and how each is said."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.studies.testbed import data
from greensource.formatting import MISSING, first_few, fixed, number, plus_minus

# Of 146 intervals, a few miss the truth by chance. None does so by this many half-widths.
_BEYOND_CHANCE = 2
# The optima are given to five or six digits, and the intervals can be narrower than that.
_ROUNDING_OF_OPTIMA = 1e-4
_DECIMALS_OF_GAP = 2


def gap_in_words(gap: float, low: float | None = None, high: float | None = None) -> str:
    """A gap as a percentage, with the longer side of its interval.

    >>> gap_in_words(0.00123, 0.0008, 0.0016), gap_in_words(-0.05)
    ('0.12% ± 0.04%', '-5.00%')
    """
    if pd.isna(gap):
        return MISSING
    text = f"{fixed(100 * gap, _DECIMALS_OF_GAP)}%"
    if low is None or high is None:
        return text
    return f"{text} ± {gap_in_words(max(high - gap, gap - low))}"


def find(gaps: pd.DataFrame, families: pd.DataFrame) -> tuple[Finding, ...]:
    """Each family's mean gap, and then whatever qualifies it."""
    means = [_mean_gap(row, gaps) for _, row in families.iterrows() if row.with_gap]
    return (*means, *_exceptions(gaps))


def _mean_gap(family: pd.Series, gaps: pd.DataFrame) -> Finding:
    own = gaps[(gaps.family == family.family) & gaps.gap.notna()]
    figures = family[["instances", "with_gap", "gap", "gap_low", "gap_high", "worst_gap"]].to_dict()
    figures["best_known"] = (own.reference == data.BEST_KNOWN).sum()
    subject = {"family": family.family, "policy": family.policy, "worst": family.worst_instance}
    return Finding(kind="mean-gap", subject=subject, figures=figures, weight=VERDICT)


def _about(kind: str, rows: pd.DataFrame, weight: float = VERDICT) -> Finding:
    subject = {"policy": rows.policy.iloc[0], "instances": tuple(rows.instance)}
    subject["reason"] = rows.reason.iloc[0]
    emitted = ["emissions", "emissions_low", "emissions_high", "max_emissions"]
    figures = rows[emitted].iloc[0].dropna().to_dict()
    return Finding(kind=kind, subject=subject, figures=figures, weight=weight)


def _exceptions(gaps: pd.DataFrame) -> Iterator[Finding]:
    by_status = {
        "limit-broken": data.BREAKS_LIMIT,
        "refused": data.REFUSED,
        "splits-units": data.SPLITS_UNITS,
    }
    for kind, status in by_status.items():
        if (gaps.status == status).any():
            yield _about(kind, gaps[gaps.status == status])
    highest = gaps.gap + _BEYOND_CHANCE * (gaps.gap_high - gaps.gap)
    below = gaps[(highest < -_ROUNDING_OF_OPTIMA) & (gaps.status == data.MEASURED)]
    if (below.reference == data.PROVEN).any():
        yield _about("below-optimum", below[below.reference == data.PROVEN])
    if (below.reference == data.BEST_KNOWN).any():
        yield _about("below-best-known", below[below.reference == data.BEST_KNOWN], DETAIL)


def _instances(finding: Finding) -> str:
    names = finding.names("instances")
    return names[0] if len(names) == 1 else f"{len(names)} instances ({first_few(names)})"


def _say_mean_gap(finding: Finding) -> str:
    figures = finding.figures
    policy = finding.name("policy")
    worst = finding.name("worst")
    gap = gap_in_words(figures["gap"], figures["gap_low"], figures["gap_high"])
    count = int(figures["with_gap"])
    best_known = int(figures["best_known"])
    if count == 1:
        reference = "the best known cost" if best_known else "the optimum"
        return f"On {worst}, the gap of {policy} to {reference} is {gap}."
    scope = f"{count}" if count == figures["instances"] else f"{count} of {figures['instances']:g}"
    text = (
        f"On {scope} {finding.name('family')} instances, the mean gap of {policy} is {gap}, "
        f"and the worst is {gap_in_words(figures['worst_gap'])}, on {worst}."
    )
    if best_known:
        text += f" For {best_known} of them no optimum is known: the gap is to the best known cost."
    return text


def _say_limit_broken(finding: Finding) -> str:
    figures = finding.figures
    emitted = plus_minus(figures["emissions"], figures["emissions_low"], figures["emissions_high"])
    where = "It" if len(finding.names("instances")) == 1 else "On the first it"
    return (
        f"{finding.name('policy')} breaks the emission limit on {_instances(finding)}, so its cost "
        f"there is no gap. {where} emits {emitted} a period, where "
        f"{number(figures['max_emissions'])} is allowed."
    )


def _say_refused(finding: Finding) -> str:
    which = "" if len(finding.names("instances")) == 1 else " On the first:"
    return f"There is no result for {_instances(finding)}.{which} {finding.name('reason')}"


def _say_splits_units(finding: Finding) -> str:
    return (
        f"{finding.name('policy')} orders parts of units on {_instances(finding)}. The optima are "
        "for whole units, so those gaps may flatter it: round its orders."
    )


def _say_below_optimum(finding: Finding) -> str:
    return (
        f"{finding.name('policy')} costs clearly less than the optimum on {_instances(finding)}. "
        "It must do something that the problem does not allow, such as delay part of an order."
    )


def _say_below_best_known(finding: Finding) -> str:
    return f"{finding.name('policy')} clearly beats the best known cost on {_instances(finding)}."


WORDING: Wording = {
    "mean-gap": _say_mean_gap,
    "limit-broken": _say_limit_broken,
    "refused": _say_refused,
    "splits-units": _say_splits_units,
    "below-optimum": _say_below_optimum,
    "below-best-known": _say_below_best_known,
}
