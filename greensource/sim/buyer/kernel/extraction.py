"""The loop's step that empties a reused sheet into totals, while it is still in the cache."""

from __future__ import annotations

from greensource.sim.buyer import sheet as lines
from greensource.sim.buyer.sheet import Extract, Sheet
from greensource.sim.compiling import index, step


@step
def _copy_kept_lines(sheet: Sheet, extract: Extract, row: int) -> None:
    periods = extract.periods
    for place, line in enumerate(extract.kept_lines):
        for span in range(periods.shape[1]):
            cell = span * sheet.span_stride + line
            periods[index(place), index(span), index(row)] = sheet.cells[index(cell)]


@step
def _keep_last_and_peak(sheet: Sheet, items: int, first: int, stop: int) -> None:
    """Leave in these spans only each item's last closing stock and its highest peak."""
    cells = sheet.cells
    for item in range(items):
        peak = 0.0
        closing = 0.0
        for span in range(first, stop):
            cell = span * sheet.span_stride + sheet.items_at + item * lines.ITEM_LINES
            peak = max(peak, cells[index(cell + lines.PEAK_STOCK)])
            closing = cells[index(cell + lines.CLOSING)]
            cells[index(cell + lines.PEAK_STOCK)] = 0.0
            cells[index(cell + lines.CLOSING)] = 0.0
        cells[index(cell + lines.PEAK_STOCK)] = peak
        cells[index(cell + lines.CLOSING)] = closing


@step
def _add_up(sheet: Sheet, extract: Extract, row: int, column: int, first: int, stop: int) -> None:
    """Write the total of each line over these spans, added in their order."""
    size = sheet.span_stride
    sums = sheet.cells[first * size : (first + 1) * size]
    for span in range(first + 1, stop):
        terms = sheet.cells[span * size : (span + 1) * size]
        for line in range(size):
            sums[index(line)] += terms[index(line)]
    for place, line in enumerate(extract.summed_lines):
        extract.totals[index(column), index(place), index(row)] = sums[index(line)]


@step
def empty_sheet(sheet: Sheet, extract: Extract, row: int, items: int) -> None:
    """Copy out what is wanted of this replication, and wipe the sheet for the next."""
    _copy_kept_lines(sheet, extract, row)
    columns = len(extract.totals)
    for column in range(columns):
        is_horizon = column == columns - 1
        first = extract.first_measured if is_horizon else 0
        stop = extract.periods.shape[1] if is_horizon else extract.first_measured
        _keep_last_and_peak(sheet, items, first, stop)
        _add_up(sheet, extract, row, column, first, stop)
    for cell in range(len(sheet.cells)):
        sheet.cells[index(cell)] = 0.0
