"""The columns of a supplier table that hold price breaks, in each of their usual layouts.

- A cell for all: "100: 9.40; 500: 9.00" under "Price breaks".
- A column for each break: "Price from 100", or "100+".
- A pair of columns for each: "Break 1 from" and "Break 1 cost", or "Qty 1" and "Price 1".
- A row for each: a column "From" beside the price.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greensource.data.tables import Table
from greensource.data.tables.cells import Cells
from greensource.data.tables.kinds import Kind
from greensource.errors import InputError
from greensource.scenarios.file_keys import SupplierTable
from greensource.scenarios.linked.table_columns import read_heading

# These go by a heading's letters and digits alone. A group is the number of the break.
_ALL_IN_ONE = re.compile(r"(?:price)?breaks|quantitydiscounts")
_FROM = re.compile(
    r"(?:price)?breaks?(\d*)(?:from|qty|quantity|units)(\d*)|(?:from|qty|quantity|break)(\d+)"
    r"|(?:from|min|minimum)(?:qty|quantity)(\d*)|from(?:units)?|(?:qty|quantity)from"
)
_COST = re.compile(r"(?:price)?breaks?(\d*)(?:price|cost)(\d*)|(?:unit)?(?:price|cost)(\d+)")
_UNITS = r"(\d+(?:[ ,.']\d{3})*)"
_PRICE_FROM = re.compile(
    rf"(?i)(?:unit[ _])?(?:price|cost)[ _]*(?:from|at|@|>=|≥)[ _]*{_UNITS}(?:[ _]units)?"
    rf"|(?:(?:unit[ _])?(?:price|cost)[ _]*)?{_UNITS} ?\+"
)
_IN_BRACKETS = re.compile(r"\s*[(\[].*?[)\]]")
# Inside a cell: what stands between two breaks, and between a break's units and its cost.
_BETWEEN_BREAKS = re.compile(r"\s*[;|/]\s*|,\s+")
_WITHIN_A_BREAK = re.compile(r"\+?\s*[:@=]\s*")


class Tier(NamedTuple):
    """From so many units on, each costs this much, as this row of the table says."""

    units: float
    cost: float
    row: int


class BreakColumns:
    """The price breaks of a table. One without any has nothing `taken`.

    Attributes:
        taken: The columns that hold them.
        tiers: By row, the breaks that it lists.
        from_column: In the layout with a row for each break, the column of its units.

    Raises:
        InputError: A cell cannot be read, or has only half of a break.
    """

    def __init__(self, table: Table, options: SupplierTable, taken: Sequence[str]) -> None:
        self._table = table
        self.taken: list[str] = []
        self.tiers: list[list[Tier]] = [[] for _ in range(len(table))]
        self.from_column: str | None = None
        given = {table.column(name): key for name, key in options.columns.items()}
        headings = {name: given.get(name, name) for name in table.columns if name not in taken}
        for name, heading in headings.items():
            if _ALL_IN_ONE.fullmatch(read_heading(heading).words):
                self._read_lists(name)
        words = (Kind.TEXT, Kind.DATE)
        numeric = {name: each for name, each in headings.items() if table.kind(name) not in words}
        self._read_named_units(numeric)
        self._read_pairs(numeric)

    def _read_lists(self, name: str) -> None:
        table = self._table
        rows = []
        halves = []
        for row, text in enumerate(table.text(name)):
            for listed in filter(None, _BETWEEN_BREAKS.split(text)):
                pair = _WITHIN_A_BREAK.split(listed)
                if len(pair) != 2:
                    example = 'a list of breaks such as "100: 9.40; 500: 9.00"'
                    raise InputError(f"{table.place(row, name)}: {text!r} is not {example}.")
                rows.append(row)
                halves += pair
        self.taken.append(name)
        if not rows:
            return
        # As one column of the table, the numbers are read with the same care as any others.
        spread = table.take(np.repeat(rows, 2))
        numbers = replace(spread, cells=spread.cells | {name: Cells.of(halves)}).numbers(name)
        for row, (units, cost) in zip(rows, numbers.reshape(-1, 2).tolist(), strict=True):
            self.tiers[row].append(Tier(units, cost, row))

    def _read_named_units(self, headings: dict[str, str]) -> None:
        units = {}
        for name, heading in headings.items():
            if found := _PRICE_FROM.fullmatch(_IN_BRACKETS.sub("", heading)):
                units[name] = float(re.sub(r"\D", "", found[1] or found[2]))
        for name in sorted(units, key=units.__getitem__):
            self.taken.append(name)
            for row, cost in enumerate(self._table.numbers(name, blank=math.nan).tolist()):
                if not math.isnan(cost):
                    self.tiers[row].append(Tier(units[name], cost, row))

    def _read_pairs(self, headings: dict[str, str]) -> None:
        free = {name: heading for name, heading in headings.items() if name not in self.taken}
        starts = _by_number(_FROM, free)
        costs = _by_number(_COST, free)
        for number in sorted(starts.keys() & costs.keys()):
            self._read_pair(starts[number], costs[number])
        if 0 in starts and 0 not in costs:
            self.from_column = starts[0]
            self.taken.append(starts[0])

    def _read_pair(self, units_column: str, cost_column: str) -> None:
        table = self._table
        self.taken += [units_column, cost_column]
        units = table.numbers(units_column, blank=np.nan)
        costs = table.numbers(cost_column, blank=np.nan)
        # Exports fill a break that is not in use with zeros.
        in_use = (np.nan_to_num(units) != 0) | (np.nan_to_num(costs) != 0)
        for name, values in ((units_column, units), (cost_column, costs)):
            blank = in_use & np.isnan(values)
            if blank.any():
                place = table.place(int(blank.argmax()), name)
                raise InputError(f"{place} is blank, and a break needs both units and a price.")
        for row in np.flatnonzero(in_use).tolist():
            self.tiers[row].append(Tier(float(units[row]), float(costs[row]), row))


def _by_number(pattern: re.Pattern[str], headings: dict[str, str]) -> dict[int, str]:
    """The columns whose headings fit, by the number in them. One without a number has 0."""
    columns: dict[int, str] = {}
    for name, heading in headings.items():
        if found := pattern.fullmatch(read_heading(heading).words):
            columns.setdefault(int(next(filter(None, found.groups()), 0)), name)
    return columns
