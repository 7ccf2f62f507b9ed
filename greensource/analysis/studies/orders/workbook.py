"""The order sheet as a workbook: a summary, and for each supplier a sheet that can be sent on.

Cells hold values and never formulas, so every viewer shows the totals, and no name is ever run.
"""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from greensource.analysis.studies.orders.data import WHAT_COSTS_COVER, OrdersData
from greensource.analysis.studies.orders.sheet_names import sheet_names
from greensource.errors import InputError
from greensource.formatting import number, printable

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format

_TEXT = "@"
_DATE = "yyyy-mm-dd"
_WHOLE = "#,##0"
_MONEY = "#,##0.00"
_FRACTION = "#,##0.000"
_UNIT_PRICE = "#,##0.00##"

# Under the title, the scope and an empty row.
_HEADING_ROW = 3
# Excel's 1,048,576 rows, less room for headings and totals.
_MOST_LINES = 1_048_500
# Widths are in characters, and heights in points.
_NARROWEST = 12
_WIDEST = 70
_MARGIN = 3
_LINE_HEIGHT = 15
_A4 = 9

_STYLES: dict[str, dict[str, object]] = {
    "plain": {},
    "line": {"valign": "top"},
    "prose": {"valign": "top", "text_wrap": True},
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#2F5D50"},
    "total": {"bold": True, "top": 1},
    "note": {"italic": True, "font_color": "#595959", "text_wrap": True, "valign": "top"},
}


class _Column(NamedTuple):
    key: str
    heading: str
    number_format: str


class _Formats:
    """A workbook's formats, each made once."""

    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._made: dict[tuple[str, str], Format] = {}

    def of(self, style: str, number_format: str = _TEXT) -> Format:
        if (style, number_format) not in self._made:
            placing = (
                {"align": "left", "indent": 1} if number_format == _TEXT else {"align": "right"}
            )
            if style in ("plain", "title", "note"):
                placing = {}
            properties = {**_STYLES[style], **placing, "num_format": number_format}
            self._made[style, number_format] = self._book.add_format(properties)
        return self._made[style, number_format]


class _Sheet:
    """A worksheet that is written from the top down."""

    def __init__(self, book: Workbook, formats: _Formats, name: str, title: str, scope: str):
        self._sheet = book.add_worksheet(name)
        self._formats = formats
        self._columns: Sequence[_Column] = ()
        self._width = 0
        self._sheet.set_landscape()
        self._sheet.set_paper(_A4)
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_footer("&CPage &P of &N")
        self._text(0, 0, title, formats.of("title"))
        self._text(1, 0, scope, formats.of("plain"))
        self._row = _HEADING_ROW

    def _text(self, row: int, column: int, text: str, style: Format) -> None:
        text = printable(text)
        if text.startswith("<r>"):
            # XlsxWriter would take this for XML of its own, and write it unescaped.
            self._sheet.write_rich_string(row, column, "<", "r", text[2:], style)
        else:
            self._sheet.write_string(row, column, text, style)

    def say(self, text: str) -> None:
        self._text(self._row, 0, text, self._formats.of("plain"))

    def table(self, columns: Sequence[_Column], rows: pd.DataFrame, totals: pd.DataFrame) -> None:
        """Frozen headings, the rows, and under them the totals, of which the last is the sum."""
        self._columns = columns
        for index, column in enumerate(columns):
            width = _width(column, [rows, totals])
            self._width += width
            self._sheet.set_column(index, index, width)
            heading = column.heading[:1].upper() + column.heading[1:]
            self._text(self._row, index, heading, self._formats.of("heading", column.number_format))
        self._row += 1
        self._sheet.freeze_panes(self._row, 0)
        self._sheet.repeat_rows(_HEADING_ROW)
        self._rows(rows, "line")
        self._rows(totals.head(1), "total")
        self._rows(totals.iloc[1:-1], "line")
        self._rows(totals.iloc[1:].tail(1), "total")

    def _rows(self, rows: pd.DataFrame, style: str) -> None:
        cells = rows.reindex(columns=[column.key for column in self._columns])
        formats = [
            self._formats.of(_style_of(column, style), column.number_format)
            for column in self._columns
        ]
        for row in cells.itertuples(index=False):
            for index, (cell, cell_format) in enumerate(zip(row, formats, strict=True)):
                if isinstance(cell, str):
                    self._text(self._row, index, cell, cell_format)
                elif pd.isna(cell):
                    self._sheet.write_blank(self._row, index, None, cell_format)
                else:
                    self._sheet.write(self._row, index, cell, cell_format)
            self._row += 1

    def notes(self, notes: Iterable[str]) -> None:
        """Paragraphs as wide as the table. Merged cells do not grow to fit, so each is sized."""
        for note in notes:
            self._row += 1
            style = self._formats.of("note", "General")
            self._sheet.merge_range(self._row, 0, self._row, len(self._columns) - 1, "", style)
            self._text(self._row, 0, note, style)
            self._sheet.set_row(self._row, _LINE_HEIGHT * (len(note) // self._width + 1))


def _style_of(column: _Column, style: str) -> str:
    return "prose" if style == "line" and column.number_format == _TEXT else style


def _width(column: _Column, tables: Iterable[pd.DataFrame]) -> int:
    lengths = [len(column.heading)]
    for cells in (table[column.key].dropna() for table in tables if column.key in table):
        if cells.empty or column.number_format == _DATE:
            continue
        is_text = column.number_format == _TEXT
        lengths.append(max(map(len, cells)) if is_text else len(f"{cells.max():,.3f}"))
    return min(max(max(lengths) + _MARGIN, _NARROWEST), _WIDEST)


def _count_format(values: pd.Series) -> str:
    return _WHOLE if (values % 1 == 0).all() else _FRACTION


def _line_columns(data: OrdersData, lines: pd.DataFrame) -> list[_Column]:
    dates = [_Column("date", "order date", _DATE)] if data.start else []
    unit_cost = f"per unit ({data.currency})" if data.currency else "per unit"
    return [
        _Column("period", data.time_unit, _WHOLE),
        *dates,
        _Column("item", "item", _TEXT),
        _Column("units", "units", _count_format(lines.units)),
        _Column("due", data.due_heading, _DATE if data.start else _count_format(lines.due)),
        _Column("unit_cost", unit_cost, _UNIT_PRICE),
        _Column("cost", data.cost_heading, _MONEY),
        _Column("emissions", data.emissions_heading, _FRACTION),
        _Column("reason", "reason", _TEXT),
    ]


def _supplier_totals(lines: pd.DataFrame, charges: pd.DataFrame) -> pd.DataFrame:
    """The sum of the lines, each charge for whole orders, and the sum of those."""
    sums = lines[["units", "cost", "emissions"]].sum().to_dict()
    if charges.empty:
        return pd.DataFrame([{"item": "Total", **sums}])
    rows = [{"item": "All lines", **sums}]
    for charge in charges.itertuples():
        label = f"{charge.charge.capitalize()} x {number(charge.times)}"
        rows.append({"item": label, "cost": charge.cost, "emissions": charge.emissions})
    table = pd.DataFrame(rows)
    total = {"item": "Total", **table[list(sums)].sum().to_dict()}
    return pd.DataFrame([*rows, total])


def _write_supplier(sheet: _Sheet, data: OrdersData, supplier: str, lines: pd.DataFrame) -> None:
    if len(lines) > _MOST_LINES:
        raise InputError(f"{supplier} has {len(lines):,} order lines, more than a sheet can hold.")
    charges = data.details["charges"]
    sheet.table(
        _line_columns(data, lines),
        lines.assign(unit_cost=lines.cost / lines.units),
        _supplier_totals(lines, charges[charges.supplier == supplier]),
    )
    sheet.notes([WHAT_COSTS_COVER])


def _write_summary(sheet: _Sheet, data: OrdersData, remarks: Sequence[str]) -> None:
    summary = data.summary()
    columns = [
        _Column("supplier", "supplier", _TEXT),
        _Column("lines", "lines", _WHOLE),
        _Column("units", "units", _count_format(summary.units)),
        _Column("cost", data.cost_heading, _MONEY),
        _Column("charges", "of which for whole orders", _MONEY),
        _Column("emissions", data.emissions_heading, _FRACTION),
    ]
    sheet.table(columns, summary.iloc[:-1], summary.tail(1))
    sheet.notes([*remarks, WHAT_COSTS_COVER])


def workbook(data: OrdersData, remarks: Sequence[str]) -> bytes:
    """The bytes of orders.xlsx. The `remarks` go under the summary.

    Raises:
        InputError: A supplier has more lines than a sheet has rows.
    """
    # Imported late, so that a study that is never saved need not load it.
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    by_supplier = dict(iter(data.tables["orders"].groupby("supplier", sort=False)))
    # The summary is named last, so that a supplier called Summary keeps its name.
    *names, summary_name = sheet_names([*data.suppliers, "Summary"])
    with Workbook(buffer, {"in_memory": True}) as book:
        formats = _Formats(book)
        summary = _Sheet(book, formats, summary_name, f"{data.scenario}: order sheet", data.scope)
        if by_supplier:
            _write_summary(summary, data, remarks)
        else:
            summary.say("Nothing to order.")
        for supplier, name in zip(data.suppliers, names, strict=True):
            sheet = _Sheet(book, formats, name, supplier, data.scope)
            if supplier in by_supplier:
                _write_supplier(sheet, data, supplier, by_supplier[supplier])
            else:
                sheet.say("Nothing to order from this supplier.")
    return buffer.getvalue()
