"""The first screen of a map: which schedule wins, and where."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.models.order_splitting.answers import HEADINGS, qualified
from greensource.analysis.models.order_splitting.map_study.data import (
    PREDICTED,
    RETUNED,
    MapData,
    cells_of,
)
from greensource.analysis.models.order_splitting.map_study.findings import BY_NET, WORDING
from greensource.analysis.models.order_splitting.schedules import NAMES
from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import fill_in_words, in_statements
from greensource.analysis.results.finding import labelled
from greensource.formatting import number
from greensource.policies.metrics import metric_named

_QUESTIONS = {"formulas-miss": Question.PREDICTIONS, "widest-gap": Question.CHANGES}
_QUESTION_OF_TALLY = {PREDICTED: Question.PREDICTIONS, BY_NET: Question.CHANGES}


def first_screen(data: MapData) -> FirstScreen:
    """The answers, from the plans whose reorder points were tuned again."""
    cells = cells_of(data.tables["map"], RETUNED)
    findings = labelled(data.findings, data.labels)
    tallies = {
        each.name("comparison"): WORDING[each.kind](each)
        for each in findings
        if each.kind == "tally"
    }
    statements = qualified(f"{_advice(cells)} {tallies[RETUNED]}", findings)
    statements += [*_outcomes(data, cells), *_where_each_wins(cells)]
    statements += [
        Statement(question, tallies[comparison])
        for comparison, question in _QUESTION_OF_TALLY.items()
        if comparison in tallies
    ]
    statements += in_statements(findings, WORDING, _QUESTIONS)
    return FirstScreen(statements, headings=HEADINGS)


def _advice(cells: pd.DataFrame) -> str:
    winners = [name for name in NAMES.values() if (cells.winner == name).any()]
    if len(winners) == 1:
        return f"Choose sequential {winners[0]}, which never clearly loses."
    if winners:
        return "The better schedule depends on how much demand and lead times vary."
    return "Neither schedule is clearly better."


def _outcomes(data: MapData, cells: pd.DataFrame) -> Iterator[Statement]:
    metric = metric_named(data.metric)
    for name in NAMES.values():
        reach = f"{number(cells[name].min())} to {number(cells[name].max())}"
        yield Statement(
            Question.OUTCOME,
            f"Across the map, {name} comes to {data.labels.amount(metric, reach)} in "
            f"{metric.label} {data.conditions.basis}, and fills at least "
            f"{fill_in_words(cells[f'{name}_fill_rate'].min())} of demand.",
        )


def _where_each_wins(cells: pd.DataFrame) -> Iterator[Statement]:
    def reach(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(map(number, (values.min(), values.max()))))

    for name in NAMES.values():
        won = cells[cells.winner == name]
        if 0 < len(won) < len(cells):
            yield Statement(
                Question.CHANGES,
                f"The wins of {name} lie where the standard deviation of demand is "
                f"{reach(won.demand_sd)}, and that of lead times {reach(won.lead_time_cv)} times "
                "their mean.",
            )
