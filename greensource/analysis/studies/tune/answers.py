"""The first screen of a tuning: which setting to use, and what it gains."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.outcome_words import outcome_in_words, relative_to, with_interval
from greensource.analysis.studies.tune.data import TuneData
from greensource.analysis.studies.tune.wording import WORDING
from greensource.formatting import number
from greensource.policies.metrics import metric_named

_QUESTIONS = {
    "best-setting": Question.CHOICE,
    "no-allowed-setting": Question.CHOICE,
    "against-written": Question.CHOICE,
    "ruled-out": Question.CHANGES,
    "ending-matters": Question.CHANGES,
    "price-of-protection": Question.CHANGES,
}


def first_screen(data: TuneData) -> FirstScreen:
    """The setting, how it does on fresh paths, and what would make another better."""
    statements = in_statements(labelled(data.findings, data.labels), WORDING, _QUESTIONS)
    return FirstScreen(
        [*statements, *_of_chosen_setting(data)],
        headings={Question.CHOICE: "Which setting, and how sure?"},
    )


def _of_chosen_setting(data: TuneData) -> Iterator[Statement]:
    curve = data.tables["curve"]
    row = curve[curve.chosen].iloc[0]
    metric = metric_named(data.metric)
    labels = data.labels
    estimate = partial(with_interval, row)
    outcome = outcome_in_words(
        labels, metric, estimate(data.metric), row.fill_rate, estimate("emissions")
    )
    yield Statement(
        Question.OUTCOME,
        f"On futures that it was not tuned on, {data.policy} then {outcome}. In the worst 5% of "
        f"runs its {metric.label} is {labels.amount(metric, estimate('cvar95'))}.",
    )
    if curve.predicted.notna()[row.name]:
        yield Statement(
            Question.PREDICTIONS,
            f"That {metric.label} is {relative_to(row[data.metric], row.predicted)} the model's "
            f"own prediction of {labels.amount(metric, number(row.predicted))}.",
        )
