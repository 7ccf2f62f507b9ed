"""The first screen of a sweep: which policy is best across the grid, and where that changes."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.first_screen import VERDICT, FirstScreen, Question, Statement
from greensource.analysis.results.caveats import fill_in_words, in_statements
from greensource.analysis.results.choices import DECISION, leads_or_else
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.outcome_words import relative_to
from greensource.analysis.studies.sweep.data import SweepData
from greensource.analysis.studies.sweep.findings import WORDING, objective_rows, point_in_words
from greensource.formatting import number
from greensource.policies.metrics import METRICS, Metric, as_judged, metric_named

_QUESTIONS = {
    "ruled-out-in": Question.CHOICE,
    "range": Question.OUTCOME,
    "where-best": Question.CHANGES,
}
_MOST_ROWS = 8


def first_screen(data: SweepData) -> FirstScreen:
    """The answers, with a table of how far each policy's figures range."""
    rows = objective_rows(data.tables["sweep"], data.ending)
    questions = _QUESTIONS | leads_or_else(data.findings, "winners")
    statements = in_statements(labelled(data.findings, data.labels), WORDING, questions)
    headings = {}
    if rows.policy.nunique() == 1:
        statements.append(_best_point(data, rows))
        headings[Question.CHOICE] = "Which point is best?"
    return FirstScreen(
        [*statements, *_predictions(data, rows)],
        table=_ranges(data, metric_named(rows.metric.iloc[0])),
        note="From the lowest to the highest over the grid.",
        headings=headings,
    )


def _best_point(data: SweepData, rows: pd.DataFrame) -> Statement:
    """With one policy, the contest is between the points."""
    metric = metric_named(rows.metric.iloc[0])
    policy = rows.policy.iloc[0]
    if rows["mean"].nunique() == 1:
        text = f"The {metric.label} of {policy} is the same at every point."
        return Statement(Question.CHOICE, text, DECISION)
    best = rows.point[metric.loss(rows["mean"]).idxmin()]
    table = data.tables["sweep"]
    fill_rates = table[table.metric == "fill_rate"].set_index("point")["mean"]
    text = (
        f"The {metric.label} of {policy} is {'highest' if metric.higher_is_better else 'lowest'} "
        f"at {point_in_words(data.points[best])}, where it fills "
        f"{fill_in_words(fill_rates[best])} of demand."
    )
    if fill_in_words(fill_rates.max()) != fill_in_words(fill_rates[best]):
        where = point_in_words(data.points[fill_rates.idxmax()])
        text += f" It fills most, {fill_in_words(fill_rates.max())}, at {where}."
    return Statement(Question.CHOICE, text, DECISION)


def _predictions(data: SweepData, rows: pd.DataFrame) -> Iterator[Statement]:
    for policy, own in rows.dropna(subset="predicted").groupby("policy", sort=False):
        metric = metric_named(own.metric.iloc[0])
        worst = own.loc[metric.loss(own["mean"] - own.predicted).idxmax()]
        broken = int((own.promises_broken > 0).sum())
        text = (
            f"At worst ({point_in_words(data.points[worst.point])}), the {metric.label} of "
            f"{policy} is {relative_to(worst['mean'], worst.predicted)} its prediction of "
            f"{data.labels.amount(metric, number(worst.predicted))}."
        )
        if broken:
            text += f" It breaks a promise at {broken} of {len(own)} points."
        yield Statement(Question.PREDICTIONS, text, VERDICT - (0.5 if broken else 1))


def _ranges(data: SweepData, objective: Metric) -> pd.DataFrame:
    table = data.tables["sweep"]
    means = table.groupby(["policy", "metric"])["mean"].agg(["min", "max"]).to_dict("index")

    def column(metric: Metric) -> Column:
        say = fill_in_words if metric.ratio else number
        return Column(
            data.labels.heading(metric),
            lambda row: " to ".join(
                dict.fromkeys(map(say, means[row["policy"], metric.name].values()))
            ),
        )

    emissions = as_judged("emissions", data.ending)
    shown = [
        each
        for each in (objective, METRICS["fill_rate"], emissions)
        if each.name in set(table.metric)
    ]
    policies = [{"policy": policy} for policy in table.policy.unique()[:_MOST_ROWS]]
    return display_table(policies, [Column.text("policy"), *map(column, shown)])
