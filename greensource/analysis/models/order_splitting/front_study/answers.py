"""The first screen of the two fronts: which schedule to choose for which target."""

from __future__ import annotations

from collections.abc import Iterator

from greensource.analysis.models.order_splitting.answers import HEADINGS, qualified
from greensource.analysis.models.order_splitting.front_study.data import FrontData
from greensource.analysis.models.order_splitting.front_study.findings import WORDING
from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.outcome_words import outcome_in_words, relative_to, with_interval
from greensource.formatting import number
from greensource.policies.metrics import METRICS

_QUESTIONS = {
    "fronts-equal": Question.PREDICTIONS,
    "front-dominates": Question.PREDICTIONS,
    "fronts-meet": Question.PREDICTIONS,
    "ending-matters": Question.CHANGES,
    "proof": Question.CHANGES,
}


def first_screen(data: FrontData) -> FirstScreen:
    """The advice, which is the first finding, and the plans at the two ends."""
    findings = labelled(data.findings, data.labels)
    advice = WORDING[findings[0].kind](findings[0])
    return FirstScreen(
        [*qualified(advice, findings), *_ends(data), *in_statements(findings, WORDING, _QUESTIONS)],
        headings=HEADINGS,
    )


def _ends(data: FrontData) -> Iterator[Statement]:
    simulated = data.tables["simulated"]
    cost = METRICS["cost"]
    ends = {simulated.emissions.idxmin(): "cleanest", simulated.cost.idxmin(): "cheapest"}
    for index, which in sorted(ends.items(), key=lambda end: end[1]):
        row = simulated.loc[index]
        amount = with_interval(row, "cost")
        emissions = with_interval(row, "emissions")
        outcome = outcome_in_words(data.labels, cost, amount, row.fill_rate, emissions)
        yield Statement(
            Question.OUTCOME,
            f"The {which} plan simulated ({row.schedule}, from {row.suppliers}) {outcome}, "
            f"{data.conditions.basis}.",
        )
    cheapest = simulated.loc[simulated.cost.idxmin()]
    yield Statement(
        Question.PREDICTIONS,
        f"The cost of the cheapest plan is {relative_to(cheapest.cost, cheapest.predicted_cost)} "
        f"the formula's {data.labels.amount(cost, number(cheapest.predicted_cost))}.",
    )
