"""What the reproductions of papers share: printed results are set beside computed ones."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.reporting.first_screen import FirstScreen, Question
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.caveats import in_statements
from greensource.analysis.results.finding import Finding, Wording
from greensource.arrays import Array

# The two verdicts that any printed result can get. A paper's known faults have others.
MATCHES = "matches"
DIFFERS = "DIFFERS"

_HEADINGS = {
    Question.CHOICE: "Is the paper reproduced?",
    Question.PREDICTIONS: "Which of its results hold, and which do not?",
    Question.CHANGES: "How independent is this check?",
}


class Comparison(NamedTuple):
    """A figure as a paper prints it and as it is computed, and how far apart the two may be."""

    printed: float
    computed: float
    tolerance: float

    @property
    def gap(self) -> float:
        return abs(self.computed - self.printed)

    @property
    def matches(self) -> bool:
        return self.gap <= self.tolerance


def directions(changes: Array, noise: float) -> Array:
    """For a trend that a paper claims: 1 for each rise, -1 for each fall, 0 within the noise."""
    return np.where(np.abs(changes) > noise, np.sign(changes), 0.0)


def title_of(paper: str) -> str:
    """The title of a reproduction that compares figures, given the paper's authors and year."""
    return f"{paper}, printed beside computed"


def screen_of(
    findings: Iterable[Finding],
    wording: Wording,
    *,
    verdict: Collection[str],
    limits: Collection[str],
) -> FirstScreen:
    """The first screen of a reproduction.

    Args:
        findings: All of them. Those of other kinds than these two are the paper's results.
        wording: How each is said.
        verdict: The kinds that say how much of the paper is reproduced.
        limits: The kinds that say what was assumed, or recovered from the results themselves.
    """
    questions = dict.fromkeys(wording, Question.PREDICTIONS)
    questions |= dict.fromkeys(verdict, Question.CHOICE) | dict.fromkeys(limits, Question.CHANGES)
    return FirstScreen(in_statements(findings, wording, questions), headings=_HEADINGS)


def sections_by_source(
    table: pd.DataFrame, source: str, side_by_side: Callable[[pd.DataFrame], pd.DataFrame]
) -> list[Section]:
    """A section for each of the paper's tables, which the column `source` names."""
    return [
        Section(str(heading), tables={"": side_by_side(rows)})
        for heading, rows in table.groupby(source, sort=False)
    ]
