"""The conclusions of a stress test, and how each is said."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.studies.stress.data import (
    FINEST_SHARE,
    NO_SHOCK,
    PERCENT,
    WORST_CASE,
    WORST_RUN,
    ShockScale,
)
from greensource.formatting import fixed, listing, number, percent
from greensource.policies.metrics import metric_named

# A winner's fill rate is mentioned when it is this far below the best policy's.
_POOR_FILL_GAP = 0.1
_MOST_DRIVERS = 2
# A total Sobol index below this would be printed as zero.
_LEAST_DRIVER_INDEX = 0.005
_BREAKING_FIGURES = ("breaking_point", "ci_low", "ci_high", "searched_to")


def find(
    tables: Mapping[str, pd.DataFrame], shocks: Mapping[str, ShockScale]
) -> tuple[Finding, ...]:
    """Which policies win under the shocks; then, for each policy, what hurts and breaks it."""
    policies = list(dict.fromkeys(tables["shocks"].policy))
    metric = tables["shocks"].metric.iloc[0]
    findings = [_winners(tables["shocks"], metric)] if len(policies) > 1 else []
    for policy in policies:
        own = {name: table[table.policy == policy] for name, table in tables.items()}
        findings.append(_worst_shock(policy, metric, own["shocks"], shocks))
        findings += _breaks(policy, own["breaking_points"], shocks)
        findings += _drivers(policy, metric, own["sobol"])
        findings.append(_worst_run(policy, metric, own["worst_runs"]))
    return tuple(findings)


def _winners(effects: pd.DataFrame, metric: str) -> Finding:
    wins = effects[effects.among_best].policy.value_counts()
    fill_rates = effects.groupby("policy").fill_rate.mean()
    figures = {"shocks": effects.shock.nunique()}
    for policy, count in wins.items():
        figures[f"wins[{policy}]"] = count
        figures[f"fill_rate[{policy}]"] = fill_rates[policy]
    poorly_filling = fill_rates[fill_rates < fill_rates.max() - _POOR_FILL_GAP]
    return Finding(
        kind="winners",
        subject={
            "metric": metric,
            "winners": tuple(wins.index),
            "poorly_filling": tuple(poorly_filling.index),
        },
        figures=figures,
        weight=VERDICT,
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


def _breaks(
    policy: str, points: pd.DataFrame, shocks: Mapping[str, ShockScale]
) -> Iterator[Finding]:
    already = tuple(points[points.shock == NO_SHOCK].fails)
    if already:
        yield Finding(
            kind="fails-unshocked", subject={"policy": policy, "checks": already}, weight=VERDICT
        )
    broken = points[(points.shock != NO_SHOCK) & (points.breaking_point < math.inf)]
    if broken.empty:
        yield Finding(kind="never-breaks", subject={"policy": policy, "failed_already": already})
        return
    soonest = min(
        broken.to_dict("records"),
        key=lambda row: row["breaking_point"] / shocks[row["shock"]].standard,
    )
    yield Finding(
        kind="breaks-soonest",
        subject={
            "policy": policy,
            "shock": soonest["shock"],
            "unit": soonest["unit"],
            "check": soonest["fails"],
        },
        figures={name: soonest[name] for name in _BREAKING_FIGURES},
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


def size_in_words(size: float, unit: str) -> str:
    """A shock's size, such as "10%" or "1 week"."""
    if unit == PERCENT:
        return percent(size)
    if size == 1:
        unit = unit.removesuffix("s")
    return f"{number(size, 3)} {unit}".strip()


def breaking_point_in_words(figures: Mapping[str, float], unit: str) -> str:
    """A breaking point and its interval, from the figures in its row of the table."""
    point, low, high, searched_to = (figures[name] for name in _BREAKING_FIGURES)
    if math.isinf(point):
        return f"holds to {size_in_words(searched_to, unit)}"
    if low == 0 and high <= searched_to * FINEST_SHARE:
        return f"under {size_in_words(high, unit)}"
    if low == high:
        return size_in_words(point, unit)
    scale = 100 if unit == PERCENT else 1
    interval = f"{number(scale * low, 3)} to {number(scale * min(high, searched_to), 3)}"
    beyond = "+" if math.isinf(high) else ""
    return f"{size_in_words(point, unit)} ({interval}{beyond})"


def _say_winners(finding: Finding) -> str:
    figures = finding.figures
    counts = []
    for policy in finding.names("winners"):
        text = f"{policy} under {int(figures[f'wins[{policy}]'])}"
        if policy in finding.names("poorly_filling"):
            text += f" (filling only {percent(figures[f'fill_rate[{policy}]'])})"
        counts.append(text)
    return (
        f"Best or tied for best on {finding.name('metric')}, "
        f"of {int(figures['shocks'])} standard shocks: {listing(counts)}."
    )


def _say_worst_shock(finding: Finding) -> str:
    size = size_in_words(finding.figures["size"], finding.name("unit"))
    change = percent(finding.figures["relative_change"], signed=True)
    return (
        f"The standard shock that hurts {finding.name('policy')} most is "
        f"{finding.name('shock')} ({size}): {finding.name('metric')} {change}."
    )


def _say_fails_unshocked(finding: Finding) -> str:
    first, *others = finding.names("checks")
    more = f", and {len(others)} more" if others else ""
    return f'With no shock at all, it fails on "{first}"{more}.'


def _say_never_breaks(finding: Finding) -> str:
    what = "anything else" if finding.names("failed_already") else "it"
    return f"No shock in the range searched breaks {what}."


def _say_breaks_soonest(finding: Finding) -> str:
    point = breaking_point_in_words(finding.figures, finding.name("unit"))
    return (
        f"It breaks soonest under {finding.name('shock')}, at {point}, "
        f'where "{finding.name("check")}" fails.'
    )


def _say_drivers(finding: Finding) -> str:
    indices = []
    for name in finding.names("inputs"):
        total = finding.figures[f"total[{name}]"]
        reach = finding.figures[f"total_high[{name}]"] - total
        indices.append(f"{name} ({fixed(total, 2)} ± {fixed(reach, 2)})")
    return f"By total Sobol index, its {finding.name('metric')} depends most on {listing(indices)}."


def _say_worst_run(finding: Finding) -> str:
    figures = finding.figures
    text = (
        f"Its worst sampled run (replication {int(figures['replication'])}) has a "
        f"{finding.name('metric')} of {number(figures['sampled'])}"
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
    "fails-unshocked": _say_fails_unshocked,
    "never-breaks": _say_never_breaks,
    "breaks-soonest": _say_breaks_soonest,
    "drivers": _say_drivers,
    "worst-run": _say_worst_run,
}
