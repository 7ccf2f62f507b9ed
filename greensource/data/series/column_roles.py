"""Gives each column that is needed its role: date, value, series name, delivered or promised."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from greensource.data.series.column_guessing import (
    DATE,
    DELIVERED,
    DEMAND,
    LABEL,
    LEAD_TIME,
    ORDERED,
    PRICE,
    PROMISED,
    amount_columns,
    column_holding,
    date_columns,
    holds_names,
    named,
    plain_date_columns,
    plainly_named,
    the_one,
)
from greensource.data.series.date_parts import date_parts, join_date_parts
from greensource.data.series.history import Topic
from greensource.data.series.selection import Selection
from greensource.data.tables import Table
from greensource.data.tables.cells import fold
from greensource.data.tables.kinds import Kind
from greensource.data.tables.numbered_columns import numbered_run
from greensource.data.tables.unpivot import (
    COUNTERS,
    measures_by_period,
    stack_columns,
    stack_numbered,
    stack_periods,
)
from greensource.errors import InputError, suggest

_VALUE_HINTS = {"demand": DEMAND, "prices": PRICE, "lead-times": LEAD_TIME}
_LEAD_TIME_ROLES = ("ordered", "delivered", "promised")


class Roles:
    """The columns that a selection names, with the rest guessed from headings and contents.

    Attributes:
        table: The file's table or, if that was wide, its long form.
        columns: The column of each role: "date", "value", "by", "delivered" and "promised".
            A lead time's "date" is the day of its order.
        filters: The value that a wanted row has in each of some columns.
        select: The one series that is wanted from the column "by", or None for all.

    Raises:
        InputError: A named column is missing, or a needed one cannot be told from the others.
    """

    def __init__(self, topic: Topic, table: Table, selection: Selection) -> None:
        if measures := measures_by_period(table):
            table = _with_one_measure(topic, table, measures, selection.value)
            selection = replace(selection, value=None)
        self.topic = topic
        self.table = table
        self.select = selection.select
        self.filters = {table.column(name): value for name, value in selection.where.items()}
        self.columns = _stated_columns(topic, table, selection)
        self._naming: list[str] = []
        self._date_parts: list[str] = []
        if selection.by:
            self._name_series_by(selection.naming_columns)
        if topic == "lead-times":
            self._choose_order_dates()
        elif "date" not in self.columns:
            self._choose_date()
        if self.select is not None and "by" not in self.columns:
            self._find_selected(self.select)
        if not self.columns.keys() & {"value", "delivered"}:
            self._choose_value()

    @property
    def taken(self) -> list[str]:
        """The columns that are spoken for."""
        return [*self.columns.values(), *self.filters, *self._naming, *self._date_parts]

    def _name_series_by(self, names: Sequence[str]) -> None:
        """Several columns name the series through one more, in which they are joined."""
        table = self.table
        self._naming = [table.column(name) for name in names]
        self.columns["by"] = "/".join(self._naming)
        table.cells[self.columns["by"]] = table.joined(self._naming)

    def _free_date_columns(self) -> list[str]:
        return [name for name in date_columns(self.table) if name not in self.taken]

    def _choose_date(self) -> None:
        codes = [*self._naming, self.columns["by"]] if self._naming else []
        may_be_wide = "value" not in self.columns and not self._selects_a_column()
        if may_be_wide and (stacked := stack_periods(self.table, codes)):
            self.columns["date"] = "date"
            self._use_stacked_periods(stacked, "date")
            return
        dated = self._free_date_columns()
        parts = date_parts(self.table)
        if parts and set(dated) <= {parts[0]}:
            self._date_parts = parts
            dated = [join_date_parts(self.table, parts)]
        if dated:
            self.columns["date"] = the_one(self.table, DATE, dated, "dates", "--date")
        elif may_be_wide and not self.table.literal:
            self._seek_numbered_periods()

    def _selects_a_column(self) -> bool:
        """Whether the wanted series is a column, such as M1, and so no period of some row."""
        table = self.table
        if self.select is None or self._naming or fold(self.select) not in map(fold, table.columns):
            return False
        labels = [name for name in table.columns if holds_names(table, name)]
        return not any(table.cells[name].naming(self.select).any() for name in labels)

    def _seek_numbered_periods(self) -> None:
        """Headings such as P1 and P2 are periods if the rows have names, and else are series."""
        table = self.table
        run = numbered_run(table.columns)
        if run is None or table.find(*COUNTERS):
            return
        labels = [name for name in table.columns if name not in run.positions]
        if len(table) > 1:
            labels = [name for name in labels if len(table.cells[name].distinct) > 1]
        has_names = bool(self._naming) or any(holds_names(table, name) for name in labels)
        # Many rows without names, under M1 to M3, are the periods of three series.
        if has_names or (run.unit != "period" and len(table) < len(run.positions)):
            self._use_stacked_periods(stack_numbered(table, run), run.unit)

    def _use_stacked_periods(self, stacked: Table, time: str) -> None:
        """The file had a column for each period. Its most varied label names the series."""

        def variety(name: str) -> int:
            return len(stacked.cells[name].distinct)

        self.table = stacked
        self.columns["value"] = "value"
        not_labels = {time, "value", *self.filters}
        labels = [name for name in stacked.columns if name not in not_labels]
        labels = [name for name in labels if variety(name) > 1] or labels
        if labels and self.select is None:
            texts = [name for name in labels if stacked.kind(name) is Kind.TEXT]
            likeliest = named(LABEL, labels) or texts or labels
            self.columns.setdefault("by", max(likeliest, key=variety))

    def _choose_order_dates(self) -> None:
        """A lead time lies between two dates, unless a column holds it or one date is missing."""
        columns = self.columns
        if "ordered" in columns:
            columns["date"] = columns.pop("ordered")
        if columns.keys() >= {"value", "delivered"}:
            raise InputError("Give either --value, or --ordered and --delivered.")
        dated = self._free_date_columns()
        if "delivered" not in columns and named(LEAD_TIME, amount_columns(self.table, self.taken)):
            # Two codes that only may be dates do not outweigh a column of lead times.
            plain = plain_date_columns(self.table)
            dated = [name for name in dated if name in plain] if len(dated) > 1 else dated
        promised = plainly_named(PROMISED, dated)
        if "promised" not in columns and len(promised) == 1:
            columns["promised"] = promised[0]
            dated.remove(promised[0])
        dates_at_hand = len(dated) + len(columns.keys() & {"date", "delivered"})
        if "value" in columns or dates_at_hand < 2:
            self._choose_lone_order_date(dated)
            return
        if "delivered" not in columns:
            delivered = the_one(self.table, DELIVERED, dated, "the day delivered", "--delivered")
            columns["delivered"] = delivered
            dated.remove(delivered)
        if "date" not in columns:
            columns["date"] = the_one(self.table, ORDERED, dated, "the day ordered", "--ordered")

    def _choose_lone_order_date(self, dated: list[str]) -> None:
        if "delivered" in self.columns:
            raise InputError("--delivered needs --ordered, the column of order dates.")
        self.columns.pop("promised", None)
        found = named(ORDERED + DATE, dated)
        if len(found) == 1:
            self.columns.setdefault("date", found[0])

    def _find_selected(self, series: str) -> None:
        """A series has a column to itself, or else is named in the cells of one."""
        own = self.table.find(series) or self.table.aliased(series)
        if own and "delivered" not in self.columns and self.columns.get("value", own) == own:
            self.columns["value"] = own
            self.select = None
        else:
            self.columns["by"] = column_holding(self.table, series, self.taken)

    def _choose_value(self) -> None:
        table = self.table
        hints = _VALUE_HINTS.get(self.topic, ())
        amounts = amount_columns(table, self.taken)
        amounts = amounts or named(hints, set(table.columns) - set(self.taken))
        likeliest = named(hints, amounts)
        if self.topic == "lead-times" and not likeliest:
            raise InputError(
                f"{table.source} has no lead times that can be told by name. Give --ordered and "
                f"--delivered, or --value for a column of days. {suggest('', table.columns)}"
            )
        none_stands_out = len(amounts) > 1 and len(plainly_named(hints, amounts)) != 1
        if self.topic == "demand" and none_stands_out and "by" not in self.columns:
            self._use_stacked_columns(amounts)
        else:
            self.columns["value"] = the_one(table, hints, amounts, "the values", "--value")

    def _use_stacked_columns(self, amounts: list[str]) -> None:
        """The file has a column of demand for each series."""
        kept = self.taken
        if counter := self.table.find(*COUNTERS):
            kept.append(counter)
        self.table = stack_columns(self.table, amounts, kept)
        self.columns |= {"by": "series", "value": "value"}


def _with_one_measure(
    topic: Topic, table: Table, measures: dict[str, dict[str, str]], wanted: str | None
) -> Table:
    """The table with the columns of one measure only, each named for its period alone."""
    if wanted is None:
        hints = _VALUE_HINTS.get(topic, ())
        chosen = the_one(table, hints, list(measures), "the values", "--value")
    else:
        chosen = next((name for name in measures if fold(name) == fold(wanted)), "")
    if not chosen:
        raise InputError(f"{table.source} has no {wanted!r} by period. {suggest('', measures)}")
    table.note(f"The values are those under {chosen!r}; --value chooses.")
    measured = {column for columns in measures.values() for column in columns}
    cells = {name: cells for name, cells in table.cells.items() if name not in measured}
    cells |= {period: table.cells[column] for column, period in measures[chosen].items()}
    return replace(table, cells=cells)


def _stated_columns(topic: Topic, table: Table, selection: Selection) -> dict[str, str]:
    columns = {}
    for role in ("date", "value", *_LEAD_TIME_ROLES):
        name = getattr(selection, role)
        if name is not None:
            columns[role] = table.column(name)
    if topic != "lead-times" and columns.keys() & _LEAD_TIME_ROLES:
        raise InputError("--ordered, --delivered and --promised are for lead times only.")
    return columns
