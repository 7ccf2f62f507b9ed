"""The first screen of a network's front: what a greener network gives up."""

from __future__ import annotations

import math
from collections.abc import Iterator

from greensource.analysis.models.green_network.front_study.data import NetworkFrontData
from greensource.analysis.models.green_network.front_study.findings import WORDING
from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.outcome_words import outcome_in_words, relative_to, with_interval
from greensource.formatting import number, percent
from greensource.policies.metrics import METRICS

_QUESTIONS = {
    "no-conflict": Question.CHOICE,
    "trade-off": Question.CHOICE,
    "how-to-adopt": Question.CHOICE,
    "emissions": Question.CHANGES,
}


def first_screen(data: NetworkFrontData) -> FirstScreen:
    """The trade, and how the networks at its two ends do in simulation."""
    statements = in_statements(labelled(data.findings, data.labels), WORDING, _QUESTIONS)
    return FirstScreen([*statements, *_ends(data)], headings={Question.CHOICE: "Which network?"})


def _ends(data: NetworkFrontData) -> Iterator[Statement]:
    front = data.tables["front"]
    profit = METRICS["profit"]
    ends = {0: "most profitable"}
    ends.setdefault(len(front) - 1, "greenest")
    for index, which in ends.items():
        row = front.iloc[index]
        amount = with_interval(row, "realised_profit")
        emissions = with_interval(row, "realised_emissions")
        outcome = outcome_in_words(data.labels, profit, amount, math.nan, emissions)
        yield Statement(
            Question.OUTCOME,
            f"The {which} network {outcome}, {data.basis}. It meets demand in full "
            f"{percent(1 - row.realised_stockouts)} of the time.",
        )
        yield Statement(
            Question.PREDICTIONS,
            f"The profit of the {which} network is {relative_to(row.realised_profit, row.profit)} "
            f"the planned {data.labels.amount(profit, number(row.profit))}.",
        )
