"""A first screen, as a notebook and `repr` show it."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

import pandas as pd

from greensource.analysis.reporting.first_screen import FirstScreen
from greensource.analysis.reporting.text_table import TextTable
from greensource.analysis.reporting.warning_groups import grouped
from greensource.glance import MOST_ROWS, Glance, Grid, Part


def grid_of(frame: pd.DataFrame) -> Grid:
    table = TextTable.of(frame, MOST_ROWS)
    return Grid(table.header, table.rows, table.left_out)


def glance_at(
    title: str, subtitle: str, screen: FirstScreen, warnings: Iterable[str], further: str
) -> Glance:
    """The screen's answers, and then the warnings, with those that could change a verdict first."""
    parts = [
        Part(heading, findings, None if table is None else grid_of(table), note)
        for heading, findings, table, note in screen.answers()
    ]
    return Glance(title, subtitle, parts, list(chain(*grouped(warnings).values())), further)
