"""The conclusions of a sweep, and how each is said."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter

import pandas as pd

from greensource.analysis.results import choices
from greensource.analysis.results.contests import WORDING as CONTEST_WORDING
from greensource.analysis.results.contests import Contests, caveats_on_wins, ruled_out_in
from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.stats.trades import Verdict, verdict_among
from greensource.analysis.studies.sweep.data import Level, Point
from greensource.formatting import listing, number, plus_minus
from greensource.policies.metrics import metric_named, objective

_MOST_PLACES = 5
_ENDS = ("lowest", "highest")
_ESTIMATE = ("mean", "ci_low", "ci_high")


def objective_rows(table: pd.DataFrame, ending: str | None) -> pd.DataFrame:
    """The rows of a sweep's table that are about cost, net cost or profit."""
    return table[table.metric == objective(set(table.metric), ending).name]


def find(
    table: pd.DataFrame, points: Sequence[Point], contests: Contests, ending: str | None
) -> tuple[Finding, ...]:
    """How often each allowed policy is clearly best, and then the range of each one's objective."""
    rows = objective_rows(table, ending)
    findings: list[Finding] = []
    if rows.policy.nunique() > 1:
        verdicts = [verdict_among(contests[f"at {point_in_words(point)}"]) for point in points]
        findings += choices.over_settings(contests, metric_named(rows.metric.iloc[0]), "points")
        findings.append(_where_best(points, verdicts))
    if rows.policy.nunique() > 1 and rows.among_best.any():
        findings.append(_winners(rows, len(points)))
        findings += caveats_on_wins(contests, objective(set(table.metric), ending))
    findings += ruled_out_in(contests, "points")
    findings += [_range(own, points) for _, own in rows.groupby("policy", sort=False)]
    return tuple(findings)


def _winners(rows: pd.DataFrame, points: int) -> Finding:
    best = rows[rows.among_best]
    alone = best.drop_duplicates("point", keep=False)
    # A lead is not clear without an interval, even if every rival is ruled out.
    alone = alone[alone.ci_low.notna()]
    wins = alone.policy.value_counts()
    figures = {"points": points, "tied": best.point.nunique() - len(alone)}
    figures |= {f"wins[{policy}]": count for policy, count in wins.items()}
    subject = {"metric": rows.metric.iloc[0], "winners": tuple(wins.index)}
    return Finding(kind="winners", subject=subject, figures=figures, weight=VERDICT)


def _where_best(points: Sequence[Point], verdicts: Sequence[Verdict]) -> Finding:
    """Along one key, each stretch with the same verdict. On a grid, each verdict's first point."""
    keys = tuple(points[0])
    calls = list(map(choices.verdict_in_brief, verdicts))
    places = []
    if len(keys) == 1:
        for call, stretch in groupby(zip(calls, points, strict=True), key=itemgetter(0)):
            levels = [_level_name(point[keys[0]]) for _, point in stretch]
            places.append((call, " to ".join(dict.fromkeys([levels[0], levels[-1]]))))
    else:
        places = [
            (call, point_in_words(points[calls.index(call)])) for call in dict.fromkeys(calls)
        ]
    subject = {
        "keys": keys,
        "verdicts": tuple(call for call, _ in places),
        "places": tuple(place for _, place in places),
    }
    return Finding(kind="where-best", subject=dict(subject), weight=VERDICT)


def _range(rows: pd.DataFrame, points: Sequence[Point]) -> Finding:
    subject = {"policy": rows.policy.iloc[0], "metric": rows.metric.iloc[0]}
    subject["keys"] = tuple(points[0])
    figures: dict[str, float] = {}
    for end, index in zip(_ENDS, (rows["mean"].idxmin(), rows["mean"].idxmax()), strict=True):
        row = rows.loc[index]
        subject[end] = tuple(map(_level_name, points[row.point].values()))
        figures |= {f"{end}_{column}": row[column] for column in _ESTIMATE}
    return Finding(kind="range", subject=subject, figures=figures)


def _level_name(level: Level) -> str:
    return str(level) if isinstance(level, bool | str) else number(level, 6)


def _assignments(keys: Iterable[str], levels: Iterable[str]) -> str:
    return ", ".join(f"{key} = {level}" for key, level in zip(keys, levels, strict=True))


def point_in_words(point: Point) -> str:
    """A point such as "carbon.price = 2.5, carbon.regime = tax"."""
    return _assignments(point, map(_level_name, point.values()))


def _metric(finding: Finding) -> str:
    return metric_named(finding.name("metric")).label


def _say_winners(finding: Finding) -> str:
    counts = {name: int(count) for name, count in finding.figures.items()}
    clauses = [
        f"{policy} is clearly best at {counts[f'wins[{policy}]']}"
        for policy in finding.names("winners")
    ]
    if counts["tied"]:
        clauses.append(f"no policy is clearly best at {counts['tied']}")
    return f"On {_metric(finding)}, of {counts['points']} points, {listing(clauses)}."


def _say_where_best(finding: Finding) -> str:
    keys = listing(finding.names("keys"))
    places = list(zip(finding.names("places"), finding.names("verdicts"), strict=True))
    if len(places) == 1:
        return f"The answer is the same for every value of {keys} that was tried."
    each = "; ".join(f"at {place}, {verdict}" for place, verdict in places[:_MOST_PLACES])
    more = "; and so on" if len(places) > _MOST_PLACES else ""
    if len(finding.names("keys")) > 1:
        return f"The answer changes across the grid. For example: {each}{more}."
    return f"The answer changes with {keys}: {each}{more}."


def _say_range(finding: Finding) -> str:
    def at(end: str) -> str:
        mean, low, high = (finding.figures[f"{end}_{column}"] for column in _ESTIMATE)
        where = _assignments(finding.names("keys"), finding.names(end))
        return f"{finding.amount(plus_minus(mean, low, high))} ({where})"

    if finding.figures["lowest_mean"] == finding.figures["highest_mean"]:
        mean, low, high = (finding.figures[f"lowest_{column}"] for column in _ESTIMATE)
        amount = finding.amount(plus_minus(mean, low, high))
        return f"The {_metric(finding)} of {finding.name('policy')} is {amount} at every point."
    return (
        f"The {_metric(finding)} of {finding.name('policy')} runs "
        f"from {at('lowest')} to {at('highest')}."
    )


WORDING: Wording = {
    "winners": _say_winners,
    "where-best": _say_where_best,
    "range": _say_range,
    **CONTEST_WORDING,
    **choices.WORDING,
}
