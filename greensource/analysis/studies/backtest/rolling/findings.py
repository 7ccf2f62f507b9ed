"""The conclusions of a rolling backtest, and how each is said."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import pandas as pd
from scipy.special import bdtrc

from greensource.analysis.results.caveats import Gap, fill_in_words
from greensource.analysis.results.finding import EVIDENCE, VERDICT, Finding, Wording
from greensource.analysis.results.run_lookup import share_of
from greensource.analysis.stats.breaches import CAPACITY, MINIMUM, PACK, STORE
from greensource.analysis.studies.backtest.rolling.data import RollingData
from greensource.analysis.studies.backtest.rolling.ranges import HELD
from greensource.analysis.studies.backtest.rolling.tables import ABOVE, BELOW, INSIDE
from greensource.formatting import listing, number, percent, plus_minus
from greensource.policies.metrics import metric_named

# So many outcomes outside their ranges that chance gives them less often than this are too many.
_UNLIKELY = 0.05
_BREACHES = {
    MINIMUM.metric: "orders below a supplier's minimum",
    CAPACITY.metric: "orders above what a supplier could ship",
    PACK.metric: "orders for part of a pack or of a unit",
    STORE.metric: "times that an item overfilled its store",
}
_GAP = ("difference", "ci_low", "ci_high", "share")


def find(data: RollingData, totals: Mapping[str, Mapping[str, float]]) -> tuple[Finding, ...]:
    """Each policy against the baseline and the best cover, and then against its ranges.

    Args:
        data: The tables.
        totals: Every metric of each policy, and of the best cover.
    """
    played = [policy for policy in totals if policy != data.hindsight]
    rivals = [policy for policy in played if policy != data.baseline]
    rivals.sort(key=lambda policy: totals[policy]["net_cost"])
    findings = [_against_baseline(data, policy, totals) for policy in rivals]
    findings.append(_best_cover(data, totals))
    for policy in played:
        findings += _breaches(policy, totals[policy])
    findings += _ranges(data)
    if data.tables["summary"].ci_low.isna().all():
        figures = {"periods": float(data.periods)}
        findings.append(
            Finding(kind="too-short", subject={"unit": data.time_unit}, figures=figures)
        )
    return tuple(findings)


def _against_baseline(
    data: RollingData, policy: str, totals: Mapping[str, Mapping[str, float]]
) -> Finding:
    table = data.tables["comparisons"]
    rows = table[table.policy == policy].set_index(["baseline", "metric"])
    gaps = {"cost": (data.baseline, "net_cost"), "hindsight": (data.hindsight, "net_cost")}
    if data.emits:
        gaps["emissions"] = (data.baseline, "net_emissions")
    subject = {"policy": policy, "baseline": data.baseline}
    figures = {
        "fill_rate": totals[policy]["fill_rate"],
        "baseline_fill_rate": totals[data.baseline]["fill_rate"],
    }
    for name, key in gaps.items():
        subject[name] = rows.verdict[key]
        figures |= {f"{name}_{column}": rows[column][key] for column in _GAP}
    return Finding(kind="against-baseline", subject=dict(subject), figures=figures, weight=VERDICT)


def _best_cover(data: RollingData, totals: Mapping[str, Mapping[str, float]]) -> Finding:
    covers = data.tables["covers"]
    best = covers.loc[covers.net_cost.idxmin()]
    played = totals[data.baseline]
    return Finding(
        kind="best-cover",
        subject={"baseline": data.baseline, "unit": data.time_unit, "metric": "net_cost"},
        figures={
            "played": played["net_cost"],
            "played_fill_rate": played["fill_rate"],
            "share": share_of(best.net_cost - played["net_cost"], played["net_cost"]),
            **best[["margin", "cover", "net_cost", "fill_rate"]].to_dict(),
        },
    )


def _breaches(policy: str, totals: Mapping[str, float]) -> Iterator[Finding]:
    counts = {metric: totals[metric] for metric in _BREACHES if totals.get(metric)}
    if counts:
        yield Finding(kind="breaches", subject={"policy": policy}, figures=counts, weight=VERDICT)


def _ranges(data: RollingData) -> Iterator[Finding]:
    """Each policy whose outcomes fell outside too often; or else the one whose did most often."""
    table = data.tables["ranges"]
    found = []
    for policy, rows in table.groupby("policy", sort=False):
        outside = (rows.falls != INSIDE).groupby(rows.metric, sort=False).sum()
        metric = outside.idxmax()
        if outside[metric]:
            found.append(_outside(data, policy, metric, rows[rows.metric == metric]))
    found.sort(key=lambda each: each.figures["chance"])
    if found:
        yield from [each for each in found if each.weight == VERDICT] or found[:1]
    else:
        figures = {"stretches": table.start.nunique(), "length": data.stretch}
        yield Finding(kind="inside", subject={"unit": data.time_unit}, figures=figures)


def _outside(data: RollingData, policy: str, metric: str, rows: pd.DataFrame) -> Finding:
    beyond = pd.concat([rows.outcome - rows.expected_p95, rows.expected_p05 - rows.outcome], axis=1)
    worst = rows.loc[beyond.max(axis=1).idxmax()]
    # This is the worst of several metrics, each of which had that chance.
    metrics = data.tables["ranges"].metric.nunique() - (0 if data.emits else 1)
    chance = metrics * bdtrc((rows.falls != INSIDE).sum() - 1, len(rows), 1 - HELD)
    return Finding(
        kind="outside",
        subject={"policy": policy, "metric": metric, "unit": data.time_unit, "worst": worst.start},
        figures={
            "stretches": len(rows),
            "length": data.stretch,
            "above": (rows.falls == ABOVE).sum(),
            "below": (rows.falls == BELOW).sum(),
            "chance": chance,
            **worst[["outcome", "expected_p05", "expected_p95"]].to_dict(),
        },
        weight=VERDICT if chance < _UNLIKELY else EVIDENCE,
    )


def counted(count: float, unit: str) -> str:
    """Such as "1 week" or "2.5 weeks"."""
    noun = unit.removesuffix("s")
    return f"1 {noun}" if count == 1 else f"{number(count)} {noun}s"


def _gap_in_words(finding: Finding, name: str, metric: str) -> str:
    difference, low, high, share = (finding.figures[f"{name}_{column}"] for column in _GAP)
    gap = Gap(difference, low, high, finding.name(name), share)
    label = metric_named(metric).label
    if not gap.is_withheld:
        return gap.in_words(label, finding.amount("", metric))
    amount = finding.amount(plus_minus(difference, low, high), metric)
    return f"a difference in {label} that the history is too short to judge ({amount})"


def _say_against_baseline(finding: Finding) -> str:
    figures = finding.figures
    gaps = [_gap_in_words(finding, "cost", "net_cost")]
    if "emissions" in finding.subject:
        gaps.append(_gap_in_words(finding, "emissions", "net_emissions"))
    return (
        f"Against {finding.name('baseline')}, {finding.name('policy')} had {listing(gaps)}. "
        f"It filled {fill_in_words(figures['fill_rate'])} of demand, against "
        f"{fill_in_words(figures['baseline_fill_rate'])}. Against the best cover in hindsight, "
        f"it had {_gap_in_words(finding, 'hindsight', 'net_cost')}."
    )


def _cover_in_words(finding: Finding) -> str:
    figures = finding.figures
    unit = finding.name("unit")
    if not math.isnan(figures["cover"]):
        return f"{counted(figures['cover'], unit)} (cover = {figures['cover']:g})"
    margin = figures["margin"]
    direction = "less" if margin < 0 else "plus"
    return f"the lead time {direction} {counted(abs(margin), unit)} (margin = {margin:g})"


def _say_best_cover(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"The baseline {finding.name('baseline')} had a net cost of "
        f"{finding.amount(number(figures['played']))}, and filled "
        f"{fill_in_words(figures['played_fill_rate'])} of demand. The best cover in hindsight, "
        f"which nobody could have known, was {_cover_in_words(finding)}: "
        f"{finding.amount(number(figures['net_cost']))}, filling "
        f"{fill_in_words(figures['fill_rate'])}."
    )


def _say_breaches(finding: Finding) -> str:
    counts = [f"{_BREACHES[metric]}: {number(count)}" for metric, count in finding.figures.items()]
    return (
        f"The figures of {finding.name('policy')} include what the stated limits do not allow "
        f"({'; '.join(counts)})."
    )


def _stretches(finding: Finding) -> str:
    """Such as "14 stretches of 3 weeks", or "24 months"."""
    count = finding.figures["stretches"]
    length = finding.figures["length"]
    if length == 1:
        return counted(count, finding.name("unit"))
    noun = "stretch" if count == 1 else "stretches"
    return f"{number(count)} {noun} of {counted(length, finding.name('unit'))}"


def _say_inside(finding: Finding) -> str:
    over = _stretches(finding)
    return f"Every outcome fell inside the simulated {percent(HELD)} range, over {over}."


def _say_outside(finding: Finding) -> str:
    figures = finding.figures
    label = metric_named(finding.name("metric")).label
    sides = [f"{number(figures[side])} {side}" for side in (ABOVE, BELOW) if figures[side]]
    count = (
        f"The {label} of {finding.name('policy')} fell outside the simulated {percent(HELD)} range "
        f"in {number(figures[ABOVE] + figures[BELOW])} of {_stretches(finding)} ({listing(sides)})"
    )
    worst = (
        f"The furthest, from {finding.name('worst')}, was "
        f"{finding.amount(number(figures['outcome']))} against {number(figures['expected_p05'])} "
        f"to {number(figures['expected_p95'])}."
    )
    if figures["chance"] >= _UNLIKELY:
        return f"{count}. No outcome missed more often, and chance can explain that. {worst}"
    return f"{count}. That is too often: do not rely on this scenario's simulated ranges. {worst}"


def _say_too_short(finding: Finding) -> str:
    return (
        f"A history of {counted(finding.figures['periods'], finding.name('unit'))} is too short "
        "for any interval, so no difference is clear. Score more of it with --from."
    )


WORDING: Wording = {
    "against-baseline": _say_against_baseline,
    "best-cover": _say_best_cover,
    "breaches": _say_breaches,
    "inside": _say_inside,
    "outside": _say_outside,
    "too-short": _say_too_short,
}
