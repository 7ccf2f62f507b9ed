"""The loop's steps on the shelf: time passes, goods come in, and customers are served."""

from __future__ import annotations

from greensource.arrays import SLACK
from greensource.sim.buyer import sheet as lines
from greensource.sim.buyer.demands import Demands
from greensource.sim.buyer.kernel.fields import NEVER, Shelf, Times
from greensource.sim.buyer.returns import WITH_PURCHASES, Recovery
from greensource.sim.buyer.sheet import Sheet
from greensource.sim.buyer.shelves import Shelves
from greensource.sim.buyer.supply import Supply
from greensource.sim.clock import TICKS_PER_STEP
from greensource.sim.compiling import index, step
from greensource.sim.stock_point import FRESH, NOT_YET, SERVING, SHORT


@step
def open_shelf(shelf: Shelf, items: Shelves, demands: Demands, times: Times, lag: int) -> None:
    """Set the shelf as the run begins."""
    opening = items.opening[shelf.item]
    shelf.on_hand = max(opening, 0.0)
    shelf.backlog = max(-opening, 0.0)
    shelf.on_order = 0.0
    shelf.young = 0.0
    shelf.since = 0
    shelf.cycle = FRESH
    shelf.last_placed = NOT_YET
    shelf.reviews = 0
    shelf.next_review = times.end if times.after_demand else 0
    shelf.customer = shelf.item * (times.end // TICKS_PER_STEP) if demands.on_grid else 0
    shelf.next_demand = 0 if demands.on_grid else demands.ticks[shelf.row, 0]
    shelf.next_return = lag * times.period if lag > WITH_PURCHASES else NEVER
    shelf.head = 0
    shelf.tail = 0
    shelf.next_key = NEVER


@step
def copy_shelf(source: Shelf, target: Shelf) -> None:
    """Copy what lasts from one span to the next, to pause a run or to resume it."""
    target.on_hand = source.on_hand
    target.backlog = source.backlog
    target.on_order = source.on_order
    target.young = source.young
    target.since = source.since
    target.cycle = source.cycle
    target.last_placed = source.last_placed
    target.reviews = source.reviews
    target.next_review = source.next_review
    target.customer = source.customer
    target.next_demand = source.next_demand
    target.next_return = source.next_return
    target.head = source.head
    target.tail = source.tail
    target.next_key = source.next_key


@step
def select(shelf: Shelf, row: int, item: int, items: Shelves, supply: Supply, lag: int) -> None:
    """Turn to an item in a replication."""
    shelf.row = row
    shelf.item = item
    shelf.first_offer = supply.first_offer[item]
    shelf.stop_offer = supply.first_offer[item + 1]
    shelf.terms_vary = supply.terms_vary
    shelf.loses = items.loses[item]
    shelf.perishes = items.life[item] > 0
    shelf.recovers_with_purchases = lag == WITH_PURCHASES


@step
def offers_of(shelf: Shelf) -> range:
    """The offers of the shelf's item."""
    return range(shelf.first_offer, shelf.stop_offer)


@step
def open_span(shelf: Shelf, span: int, end: int, sheet: Sheet, shared: Sheet) -> None:
    """Begin a column of the flows, which lasts until the tick `end`."""
    shelf.span = span
    shelf.span_end = end
    shelf.column = shelf.row * sheet.row_stride + span * sheet.span_stride
    shelf.shared_column = shelf.row * shared.row_stride + span * shared.span_stride
    shelf.demand = 0.0
    shelf.held = 0.0
    shelf.waiting = 0.0
    shelf.unmet = 0.0
    shelf.cleared = 0.0
    shelf.peak_stock = 0.0
    shelf.cycles = 0.0
    shelf.short_cycles = 0.0


@step
def _item_cell(shelf: Shelf, sheet: Sheet) -> int:
    """The first of the item's cells in this span."""
    cell: int = shelf.column + sheet.items_at + shelf.item * lines.ITEM_LINES
    return cell


@step
def _expiry_cell(shelf: Shelf, sheet: Sheet, span: int) -> int:
    """The first of the cells of the item's expiry in some span."""
    column: int = shelf.row * sheet.row_stride + span * sheet.span_stride
    line: int = sheet.expiry_at + shelf.item * lines.EXPIRY_LINES
    return column + line


@step
def date(shelf: Shelf, sheet: Sheet, times: Times, units: float) -> None:
    """Note when units come in. Their life begins with the first period that they see whole."""
    first = -(-shelf.since // times.period)
    if first < len(times.spans):
        sheet.cells[_expiry_cell(shelf, sheet, first) + lines.ARRIVED] += units
    shelf.young += units


@step
def _expire(shelf: Shelf, sheet: Sheet, life: int) -> None:
    """The oldest is sold first, so whatever exceeds the units that are still young is too old."""
    oldest = shelf.span + 1 - life
    if oldest >= 0:
        shelf.young -= sheet.cells[_expiry_cell(shelf, sheet, oldest) + lines.ARRIVED]
    too_old = shelf.on_hand - max(shelf.young, 0.0)
    if too_old > SLACK * (1 + shelf.on_hand):
        sheet.cells[_expiry_cell(shelf, sheet, shelf.span) + lines.EXPIRED] = too_old
        shelf.on_hand -= too_old


@step
def close_span(shelf: Shelf, sheet: Sheet, items: Shelves) -> None:
    """Write the column, and throw away what does not keep."""
    cells = sheet.cells
    cell = _item_cell(shelf, sheet)
    cells[index(cell + lines.DEMAND)] = shelf.demand
    cells[index(cell + lines.HELD)] = shelf.held
    cells[index(cell + lines.WAITING)] = shelf.waiting
    cells[index(cell + lines.UNMET)] = shelf.unmet
    cells[index(cell + lines.CLEARED)] = shelf.cleared
    cells[index(cell + lines.PEAK_STOCK)] = shelf.peak_stock
    cells[index(cell + lines.CLOSING)] = shelf.on_hand - shelf.backlog
    cells[index(cell + lines.CYCLES)] = shelf.cycles
    cells[index(cell + lines.SHORT_CYCLES)] = shelf.short_cycles
    if items.discards[index(shelf.item)]:
        shelf.on_hand = 0.0
    elif shelf.perishes:
        _expire(shelf, sheet, items.life[index(shelf.item)])


@step
def advance(shelf: Shelf, now: int, per_tick: float) -> None:
    """Let time pass. Call it before any change, so that time is charged on what was there."""
    stay = (now - shelf.since) * per_tick
    shelf.held += shelf.on_hand * stay
    shelf.waiting += shelf.backlog * stay
    shelf.since = now


@step
def add_stock(shelf: Shelf, units: float) -> float:
    """Serve the backlog first, and shelve the rest. Returns what the backlog took."""
    served: float = shelf.backlog if units >= shelf.backlog * (1 - SLACK) else units
    shelf.on_hand += max(units - served, 0.0)
    shelf.backlog -= served
    return served


@step
def begin_cycle(shelf: Shelf, placed: int) -> None:
    """Goods ordered at this tick have come. Further parts of one order begin no new cycle."""
    if placed != shelf.last_placed:
        shelf.last_placed = placed
        shelf.cycle = FRESH


@step
def serve(shelf: Shelf, units: float) -> None:
    """Meet a demand from stock as far as it goes. A negative demand is a return."""
    shelf.demand += units
    if shelf.cycle == FRESH:
        shelf.cycle = SERVING
        shelf.cycles += 1
    if units <= shelf.on_hand and (shelf.backlog == 0 or units >= 0):
        shelf.on_hand -= units
    elif units < 0:
        add_stock(shelf, -units)
    else:
        missing = units - shelf.on_hand
        shelf.on_hand = 0.0
        if missing > units * SLACK:
            shelf.unmet += missing
            if shelf.cycle != SHORT:
                shelf.cycle = SHORT
                shelf.short_cycles += 1
            shelf.backlog += 0.0 if shelf.loses else missing
    shelf.peak_stock = max(shelf.peak_stock, shelf.on_hand)


@step
def _take_back(shelf: Shelf, recovery: Recovery, sheet: Sheet, times: Times) -> None:
    """As a period starts, part of an earlier one's sales comes back, and is remanufactured."""
    shelf.next_return += times.period
    cells = sheet.cells
    then = _item_cell(shelf, sheet) - recovery.lag[shelf.item] * sheet.span_stride
    sold = cells[then + lines.DEMAND] - cells[then + lines.UNMET] + cells[then + lines.CLEARED]
    units = sold * recovery.shares[index(shelf.row), index(shelf.item), index(shelf.span)]
    if units > 0:
        if shelf.perishes:
            date(shelf, sheet, times, units)
        shelf.cleared += add_stock(shelf, units)


@step
def meet_customer(
    shelf: Shelf, demands: Demands, times: Times, recovery: Recovery, sheet: Sheet
) -> bool:
    """Take the next demand. Returns False if it was for another item, and so changed nothing."""
    now = shelf.next_demand
    customer = shelf.customer
    shelf.customer += 1
    if demands.on_grid:
        shelf.next_demand += TICKS_PER_STEP
    else:
        more = shelf.customer < demands.ticks.shape[1]
        shelf.next_demand = demands.ticks[shelf.row, shelf.customer] if more else times.end
        if demands.items[shelf.row, customer] != shelf.item:
            return False
    advance(shelf, now, times.per_tick)
    # Every item has a demand as each period starts, if only an empty one.
    if now == shelf.next_return:
        _take_back(shelf, recovery, sheet, times)
    units = demands.units[index(shelf.row), index(customer)]
    if shelf.perishes and units < 0:
        date(shelf, sheet, times, -units)
    serve(shelf, units)
    return True
