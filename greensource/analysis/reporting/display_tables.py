"""The one builder of tables for people to read: rows of data in, formatted cells out.

>>> rows = [{"policy": "robust", "mean": 1234.5, "ci_low": 1224.5, "ci_high": 1244.5}]
>>> table = display_table(rows, [Column.text("policy"), Column.interval("cost", "mean")])
>>> table.cost[0]
'1,234 ± 10'
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from greensource.formatting import number, percent, plus_minus

# A row of a result table, by column. What a cell holds depends on the column.
Row: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Column:
    """A heading, and how to make its cell from a row.

    In the ready-made columns, `key` names the row's field, and defaults to the heading.
    """

    heading: str
    cell: Callable[[Row], object]

    @classmethod
    def text(cls, heading: str, key: str | None = None) -> Column:
        """The field as it stands."""
        return cls(heading, lambda row: row[key or heading])

    @classmethod
    def number(cls, heading: str, key: str | None = None, digits: int = 4) -> Column:
        """A number to at least `digits` significant digits."""
        return cls(heading, lambda row: number(row[key or heading], digits))

    @classmethod
    def percent(
        cls, heading: str, key: str | None = None, digits: int = 3, signed: bool = False
    ) -> Column:
        """A share as a percentage."""
        return cls(heading, lambda row: percent(row[key or heading], digits, signed))

    @classmethod
    def interval(cls, heading: str, key: str, low: str = "ci_low", high: str = "ci_high") -> Column:
        """An estimate, plus or minus half its interval."""
        return cls(heading, lambda row: plus_minus(row[key], row[low], row[high]))


def display_table(rows: pd.DataFrame | Iterable[Row], columns: Sequence[Column]) -> pd.DataFrame:
    """A table with these columns, and a line for each row."""
    if isinstance(rows, pd.DataFrame):
        rows = rows.to_dict("records")
    cells = [[column.cell(row) for column in columns] for row in rows]
    return pd.DataFrame(cells, columns=[column.heading for column in columns])
