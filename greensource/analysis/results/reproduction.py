"""What the reproductions of papers share: printed results are set beside computed ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.reporting.html_page import Section
from greensource.arrays import Array

# The two verdicts that any printed result can get. A paper's known faults have others.
MATCHES = "matches"
DIFFERS = "DIFFERS"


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


def sections_by_source(
    table: pd.DataFrame, source: str, side_by_side: Callable[[pd.DataFrame], pd.DataFrame]
) -> list[Section]:
    """A section for each of the paper's tables, which the column `source` names."""
    return [
        Section(str(heading), tables={"": side_by_side(rows)})
        for heading, rows in table.groupby(source, sort=False)
    ]
