"""The conclusions of a stress test, and how each is said."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from greensource.analysis.results import choices
from greensource.analysis.results.caveats import left_in_words
from greensource.analysis.results.contests import WORDING as CONTEST_WORDING
from greensource.analysis.results.contests import caveats_on_wins, ruled_out_in
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.studies.stress import joint_findings
from greensource.analysis.studies.stress.best_map import BestMap
from greensource.analysis.studies.stress.check_words import about_check, failure_in_words
from greensource.analysis.studies.stress.data import (
    DEFAULT_WORSENING,
    FINEST_SHARE,
    NO_SHOCK,
    PERCENT,
    WORST_CASE,
    WORST_RUN,
    ShockScale,
    StressData,
)
from greensource.analysis.studies.stress.policy_by_shock import Effects
from greensource.analysis.studies.stress.shock_words import size_in_words
from greensource.formatting import listing, number, percent
from greensource.policies.metrics import metric_named

# What is said of a policy weighs this much less for each one ahead of it, up to so many.
_WEIGHT_OF_PLACE = 0.3
_LAST_PLACE_WEIGHED = 3
_MOST_DRIVERS = 2
_MOST_CHECKS_NAMED = 3
# A total Sobol index below this would be printed as zero.
_LEAST_DRIVER_INDEX = 0.005
_BREAKING_FIGURES = ("breaking_point", "ci_low", "ci_high", "searched_to")


def find(data: StressData, effects: Effects, mapped: BestMap | None) -> tuple[Finding, ...]:
    """Which policies win under the shocks; then, for each policy, what hurts and breaks it."""
    contests = effects.contests
    metric = effects.table.metric.iloc[0]
    findings: list[Finding] = []
    if mapped:
        findings += choices.over_settings(
            effects.strict, metric_named(metric), "standard shocks", effects.units_limited
        )
        findings.append(joint_findings.find_in_map(mapped.verdicts, mapped.inputs))
    if mapped and effects.table.among_best.any():
        findings.append(_winners(effects.table, metric))
        findings += caveats_on_wins(contests, metric_named(metric))
    findings += ruled_out_in(contests, "standard shocks")
    # Where the first screen has room for only some, it should be about those that lead.
    leads = Counter(effects.table.policy[effects.table.among_best])
    for place, policy in enumerate(sorted(data.checked, key=lambda policy: -leads[policy])):
        handicap = _WEIGHT_OF_PLACE * min(place, _LAST_PLACE_WEIGHED)
        findings += [
            each.model_copy(update={"weight": each.weight - handicap})
            for each in _of_policy(policy, metric, data)
        ]
    return tuple(findings)


def _of_policy(policy: str, metric: str, data: StressData) -> Iterator[Finding]:
    own = {name: table[table.policy == policy] for name, table in data.tables.items()}
    yield _worst_shock(policy, metric, own["shocks"], data.shocks)
    yield from _net_shock(policy, metric, own["shocks"])
    yield from joint_findings.find_failures(own["failures"], own["regions"], data.bounds)
    yield from _breaks(policy, own["breaking_points"], data)
    yield from _unguarded(policy, metric, own["shocks"], own["breaking_points"])
    yield from _drivers(policy, metric, own["sobol"])
    yield _worst_run(policy, metric, own["worst_runs"])


def _winners(effects: pd.DataFrame, metric: str) -> Finding:
    best = effects[effects.among_best]
    wins = best.policy.value_counts()
    figures = {
        "shocks": effects.shock.nunique(),
        "unsure": best[best.ci_low.isna()].shock.nunique(),
        **{f"wins[{policy}]": count for policy, count in wins.items()},
    }
    return Finding(
        kind="winners",
        subject={"metric": metric, "winners": tuple(wins.index)},
        figures=figures,
        weight=VERDICT,
    )


def _net_shock(policy: str, metric: str, effects: pd.DataFrame) -> Iterator[Finding]:
    """A shock that the net figure makes the worst, or turns from a saving into a loss."""
    if "net_change" not in effects:
        return
    hurting = effects[effects.net_change > 0].sort_values(
        "net_change", ascending=False, kind="stable"
    )
    if hurting.empty:
        return
    is_another = hurting.change.iloc[0] < effects.change.max()
    told = hurting if is_another else hurting[hurting.ci_high < 0]
    if told.empty:
        return
    row = told.iloc[0]
    yield Finding(
        kind="but-net-shock",
        subject={"policy": policy, "metric": metric, "shock": row.shock},
        figures={
            "hurts_most": is_another,
            "relative_change": row.relative_change,
            "net_relative_change": row.net_relative_change,
            "position_gap": row.position_gap,
        },
    )


def _worst_shock(
    policy: str, metric: str, effects: pd.DataFrame, shocks: Mapping[str, ShockScale]
) -> Finding:
    higher_is_better = metric_named(metric).higher_is_better
    worst = effects.sort_values("change", ascending=higher_is_better, kind="stable").iloc[0]
    unit = shocks[worst.shock].unit
    return Finding(
        kind="worst-shock",
        subject={"policy": policy, "metric": metric, "shock": worst.shock, "unit": unit},
        figures={"size": worst["size"], "relative_change": worst.relative_change},
    )


def _breaks(policy: str, points: pd.DataFrame, data: StressData) -> Iterator[Finding]:
    checked = data.checked[policy]
    already = tuple(points[points.shock == NO_SHOCK].fails)
    if already:
        # That a check needs no shock to fail comes before where any other does.
        yield Finding(
            kind="fails-unshocked",
            subject={"policy": policy, "checks": already},
            weight=VERDICT + 0.1,
        )
    if checked.defaults:
        yield Finding(kind="defaults", subject={"policy": policy, "checks": checked.defaults})
    broken = points[(points.shock != NO_SHOCK) & (points.breaking_point < math.inf)]
    if broken.empty:
        checks = (*checked.own, *checked.defaults)
        yield Finding(kind="never-breaks", subject={"policy": policy, "checks": checks})
        return
    soonest = min(
        broken.to_dict("records"),
        key=lambda row: row["breaking_point"] / data.shocks[row["shock"]].standard,
    )
    finding = Finding(
        kind="breaks-soonest",
        subject={
            "policy": policy,
            "shock": soonest["shock"],
            "unit": soonest["unit"],
        },
        figures={name: soonest[name] for name in _BREAKING_FIGURES},
        weight=VERDICT,
    )
    yield about_check(finding, soonest["fails"], data.bounds.get(soonest["fails"]))


def _unguarded(
    policy: str, metric: str, effects: pd.DataFrame, points: pd.DataFrame
) -> Iterator[Finding]:
    """The most harmful of the shocks under which the checks hold, if it does real harm."""
    holding = effects[effects.shock.isin(points.shock[points.breaking_point == math.inf])]
    harm = metric_named(metric).sign * holding.relative_change
    if (harm > DEFAULT_WORSENING).any():
        worst = holding.loc[harm.idxmax()]
        yield Finding(
            kind="unguarded",
            subject={"policy": policy, "metric": metric, "shock": worst.shock},
            figures={"relative_change": worst.relative_change},
            weight=VERDICT,
        )


def _drivers(policy: str, metric: str, indices: pd.DataFrame) -> Iterator[Finding]:
    leading = indices.nlargest(_MOST_DRIVERS, "total")
    leading = leading[leading.total > _LEAST_DRIVER_INDEX]
    figures = {}
    for row in leading.itertuples():
        figures[f"total[{row.input}]"] = row.total
        figures[f"total_high[{row.input}]"] = row.total_high
    if figures:
        yield Finding(
            kind="drivers",
            subject={"policy": policy, "metric": metric, "inputs": tuple(leading.input)},
            figures=figures,
        )


def _worst_run(policy: str, metric: str, replays: pd.DataFrame) -> Finding:
    runs = replays.set_index("run")
    figures = {"replication": runs.replication[WORST_RUN], "sampled": runs[metric][WORST_RUN]}
    if WORST_CASE in runs.index:
        figures["worst_case"] = runs[metric][WORST_CASE]
        figures["predicted"] = runs.predicted[WORST_CASE]
    return Finding(
        kind="worst-run",
        subject={"policy": policy, "metric": metric},
        figures=figures,
        weight=DETAIL,
    )


def _is_too_small_to_place(figures: Mapping[str, float]) -> bool:
    return figures["ci_low"] == 0 and figures["ci_high"] <= figures["searched_to"] * FINEST_SHARE


def breaking_point_in_words(figures: Mapping[str, float], unit: str) -> str:
    """A breaking point and its interval, from the figures in its row of the table."""
    point, low, high, searched_to = (figures[name] for name in _BREAKING_FIGURES)
    if math.isinf(point):
        return f"holds to {size_in_words(searched_to, unit)}"
    if _is_too_small_to_place(figures):
        return f"under {size_in_words(high, unit)}"
    if low == high:
        return size_in_words(point, unit)
    scale = 100 if unit == PERCENT else 1
    interval = f"{number(scale * low, 3)} to {number(scale * min(high, searched_to), 3)}"
    beyond = "+" if math.isinf(high) else ""
    return f"{size_in_words(point, unit)} ({interval}{beyond})"


def _metric(finding: Finding) -> str:
    return metric_named(finding.name("metric")).label


def _say_winners(finding: Finding) -> str:
    counts = {name: int(count) for name, count in finding.figures.items()}
    wins = [f"{policy} under {counts[f'wins[{policy}]']}" for policy in finding.names("winners")]
    text = (
        f"Best or tied for best on {_metric(finding)}, "
        f"of {counts['shocks']} standard shocks: {listing(wins)}."
    )
    if counts["unsure"]:
        text += f" Under {counts['unsure']}, the runs are too few to be sure."
    return text


def _say_net_shock(finding: Finding) -> str:
    figures = finding.figures
    which = "hurts most" if figures["hurts_most"] else "is no saving"
    return (
        f"Net of the closing position, {finding.name('shock')} {which}: it leaves "
        f"{left_in_words(figures['position_gap'])}, and changes {_metric(finding)} by "
        f"{percent(figures['net_relative_change'], signed=True)}, "
        f"not {percent(figures['relative_change'], signed=True)}."
    )


def _quoted(checks: Sequence[str]) -> str:
    named = [f'"{check}"' for check in checks[:_MOST_CHECKS_NAMED]]
    if len(checks) > len(named):
        named.append(f"{len(checks) - len(named)} more")
    return listing(named)


def _say_defaults(finding: Finding) -> str:
    checks = _quoted(finding.names("checks"))
    return (
        f"By default, {finding.name('policy')} fails when it does "
        f"{percent(DEFAULT_WORSENING)} worse than with no shock: {checks}."
    )


def _say_worst_shock(finding: Finding) -> str:
    size = size_in_words(finding.figures["size"], finding.name("unit"))
    change = percent(finding.figures["relative_change"], signed=True)
    return (
        f"The standard shock that hurts {finding.name('policy')} most is "
        f"{finding.name('shock')} ({size}): {_metric(finding)} {change}."
    )


def _say_fails_unshocked(finding: Finding) -> str:
    first, *others = finding.names("checks")
    more = f", and {len(others)} more" if others else ""
    return f'With no shock at all, {finding.name("policy")} fails on "{first}"{more}.'


def _say_never_breaks(finding: Finding) -> str:
    checks = _quoted(finding.names("checks"))
    return f"For {finding.name('policy')}, no single shock in the range searched breaks {checks}."


def _say_breaks_soonest(finding: Finding) -> str:
    point = f"at {breaking_point_in_words(finding.figures, finding.name('unit'))}"
    if _is_too_small_to_place(finding.figures):
        point = "however slight"
    return (
        f"{finding.name('policy')} breaks soonest under {finding.name('shock')}, {point}, "
        f"where {failure_in_words(finding)}."
    )


def _say_unguarded(finding: Finding) -> str:
    change = percent(finding.figures["relative_change"], signed=True)
    return (
        f"Where {finding.name('policy')} holds, that says nothing of {_metric(finding)}: "
        "its checks hold under "
        f"{finding.name('shock')}, whose standard size means {_metric(finding)} {change}. "
        "A --limit can bound that."
    )


def _say_drivers(finding: Finding) -> str:
    indices = []
    for name in finding.names("inputs"):
        total = finding.figures[f"total[{name}]"]
        reach = finding.figures[f"total_high[{name}]"] - total
        indices.append(f"{name} ({total:.0%} ± {reach:.0%})")
    return (
        f"The {_metric(finding)} of {finding.name('policy')} depends most on {listing(indices)}. "
        "These are shares of its variation: total Sobol indices."
    )


def _say_worst_run(finding: Finding) -> str:
    figures = finding.figures
    text = (
        f"The worst sampled run of {finding.name('policy')} "
        f"(replication {int(figures['replication'])}) has a "
        f"{_metric(finding)} of {finding.amount(number(figures['sampled']))}"
    )
    if "worst_case" in figures:
        text += (
            f", and the worst case of its own set {number(figures['worst_case'])}, "
            f"against a prediction of {number(figures['predicted'])}"
        )
    return f"{text}."


WORDING: Wording = {
    "winners": _say_winners,
    "worst-shock": _say_worst_shock,
    "but-net-shock": _say_net_shock,
    "defaults": _say_defaults,
    "fails-unshocked": _say_fails_unshocked,
    "never-breaks": _say_never_breaks,
    "breaks-soonest": _say_breaks_soonest,
    "unguarded": _say_unguarded,
    "drivers": _say_drivers,
    "worst-run": _say_worst_run,
    **CONTEST_WORDING,
    **choices.WORDING,
    **joint_findings.WORDING,
}
