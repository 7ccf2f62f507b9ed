"""What a report and the terminal open with: four answers, in at most eight findings.

>>> screen = FirstScreen([
...     Statement(Question.OUTCOME, "It costs 20 EUR."),
...     Statement(Question.CHOICE, "The other breaks a limit."),
...     Statement(Question.CHOICE, "Choose lean.", VERDICT),
... ])
>>> [(answer.heading, answer.findings) for answer in screen.answers()][0]
('Which policy, and how sure?', ['Choose lean.', 'The other breaks a limit.'])
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

# How much a finding matters to a decision. The first screen keeps the heaviest.
VERDICT = 3.0
EVIDENCE = 2.0
DETAIL = 1.0

# As many as a reader takes in before deciding whether to read on.
MOST_FINDINGS = 8


class Question(Enum):
    """What a buyer asks of any report, in the order of the answers."""

    CHOICE = "Which policy, and how sure?"
    OUTCOME = "What does it cost, serve and emit?"
    PREDICTIONS = "Did the predictions hold?"
    CHANGES = "What would change the answer?"


class Statement(NamedTuple):
    """A finding in words, with the question that it helps to answer."""

    question: Question
    text: str
    weight: float = EVIDENCE


class Answer(NamedTuple):
    """A part of the first screen as it is shown: the heaviest finding first, and then any table."""

    heading: str
    findings: list[str]
    table: pd.DataFrame | None = None
    note: str = ""


@dataclass(frozen=True)
class FirstScreen:
    """The findings that compete for the top of a report.

    Each question gets its heaviest statement, and the heaviest of the others fill the places that
    are left. Of equal weights, the earlier wins. A question with no statement is left out.

    Attributes:
        statements: Any number, in any order.
        table: A few rows of figures, shown with the answer on cost, service and emissions.
        note: A line under that table.
        headings: Other words for a question, such as "Which supplier, and how sure?".
    """

    statements: Sequence[Statement]
    table: pd.DataFrame | None = None
    note: str = ""
    headings: Mapping[Question, str] = field(default_factory=dict)

    @classmethod
    def of_findings(cls, findings: Iterable[str]) -> FirstScreen:
        """The screen of a study that has only sentences: its first ones, under one heading."""
        statements = [Statement(Question.CHOICE, text) for text in findings]
        return cls(statements, headings={Question.CHOICE: "Findings"})

    def _by_weight(self) -> list[Statement]:
        return sorted(dict.fromkeys(self.statements), key=lambda each: -each.weight)

    def _chosen(self) -> list[Statement]:
        ranked = self._by_weight()
        leads = {each.question: each for each in reversed(ranked)}.values()
        others = [each for each in ranked if each not in leads]
        kept = {*leads, *others[: MOST_FINDINGS - len(leads)]}
        return [each for each in ranked if each in kept]

    def answers(self) -> list[Answer]:
        """What is shown, in order."""
        chosen = self._chosen()
        answers = []
        for question in Question:
            heading = self.headings.get(question, question.value)
            findings = [each.text for each in chosen if each.question is question]
            if question is Question.OUTCOME and self.table is not None:
                answers.append(Answer(heading, findings, self.table, self.note))
            elif findings:
                answers.append(Answer(heading, findings))
        return answers

    def shown(self) -> list[str]:
        """The findings on the screen, in order."""
        return [text for answer in self.answers() for text in answer.findings]

    def further(self, findings: Iterable[str] = ()) -> list[str]:
        """The statements that found no place, and those of these findings that are not shown."""
        shown = set(self.shown())
        everything = dict.fromkeys([*(each.text for each in self._by_weight()), *findings])
        return [text for text in everything if text not in shown]
