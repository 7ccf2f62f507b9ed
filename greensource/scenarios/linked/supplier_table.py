"""Suppliers from a table: a row for each, or for each supplier and item."""

from __future__ import annotations

from collections import defaultdict

from greensource.data.tables.kinds import Kind
from greensource.errors import InputError, Notice
from greensource.formatting import first_few
from greensource.scenarios.fields import Key, Raw
from greensource.scenarios.file_keys import SupplierTable
from greensource.scenarios.linked.item_defaults import is_only_a_scale
from greensource.scenarios.linked.price_break_columns import BreakColumns, Tier
from greensource.scenarios.linked.table_columns import (
    Column,
    entry_of,
    keys_of,
    note_missing_unit,
    read_columns,
    read_heading,
)
from greensource.scenarios.linked.table_files import Rows, hint_of_zeros, nameless
from greensource.scenarios.overrides import Tables, entries_of, value_at
from greensource.scenarios.schema.buyer import Supplier, Terms

_NAME_HEADINGS = ("supplier", "name", "vendor", "supplier name", "vendor name")
_NO_COLUMNS = ("price_breaks", "sells")
_PRICE = ("purchase", "cost")
_TERMS = frozenset(Terms.model_fields)
_ALIASES = {
    "price": "purchase.cost",
    "cost": "purchase.cost",
    "unitprice": "purchase.cost",
    "unitcost": "purchase.cost",
    "emissions": "purchase.emissions",
    "moq": "min_order",
    "minimumorder": "min_order",
    "pack": "pack_size",
    "casesize": "pack_size",
    "ordermultiple": "pack_size",
}
# Stands for the item in a row that names none, and so holds for all.
_GENERAL = ""


def read_suppliers(rows: Rows, options: SupplierTable) -> Tables:
    """The table's suppliers. A blank is allowed where the scenario, or a general row, has a value.

    Raises:
        InputError: A heading or a cell cannot be read, or two rows contradict each other.
    """
    return _SupplierRows(rows, options).suppliers()


class _SupplierRows:
    """The rows of one table, grouped by supplier and then by item."""

    def __init__(self, rows: Rows, options: SupplierTable) -> None:
        table = rows.table
        self._rows = rows
        self._table = table
        self._written = entries_of(rows.origins.written, "suppliers")
        self._items = entries_of(rows.origins.tables, "items")
        name_columns = [table.column(name) for name in options.name or ()]
        name_columns = name_columns or [table.column(*_NAME_HEADINGS)]
        item_columns = self._item_columns(options, name_columns)
        self._breaks = BreakColumns(table, options, [*name_columns, *item_columns])
        self._columns = self._read_columns(options, [*name_columns, *item_columns])
        self._unpriced = [column for column in self._columns if column.subject != _PRICE]
        self._starts: list[float] = []
        if self._breaks.from_column:
            self._starts = table.numbers(self._breaks.from_column, blank=0).tolist()
        items = [_GENERAL] * len(table)
        if item_columns:
            items = rows.names(item_columns, self._items, may_be_blank=True)
        self._groups = self._grouped(rows.names(name_columns, self._written), items)

    def _item_columns(self, options: SupplierTable, taken: list[str]) -> list[str]:
        """Without an item table, a column such as "Product" is only a remark on the supplier."""
        if options.item is None and self._rows.item_table_columns is None:
            return list(filter(None, [self._table.find("item")]))
        left_out = [self._table.column(name) for name in options.columns]
        return self._rows.item_columns(options.item, taken=[*taken, *left_out])

    def _read_columns(self, options: SupplierTable, taken: list[str]) -> list[Column]:
        table = self._table
        headings = {key: key for key in keys_of(Supplier) if not key.startswith(_NO_COLUMNS)}
        headings |= _ALIASES
        # Words under such a heading, such as "carton", describe a pack and give no size.
        in_words = {read_heading(n).words for n in table.columns if table.kind(n) is Kind.TEXT}
        headings = {
            heading: key
            for heading, key in headings.items()
            if key != "pack_size" or read_heading(heading).words not in in_words
        }
        columns = read_columns(table, options, [*taken, *self._breaks.taken], headings, Supplier)
        lead_times = [column for column in columns if column.is_lead_time]
        if lead_times and not any(column.unit for column in lead_times):
            note_missing_unit(table, lead_times[0])
        return columns

    def _grouped(self, names: list[str], items: list[str]) -> dict[str, dict[str, list[int]]]:
        """Each offer's rows. Only price breaks give it more than one."""
        groups: dict[str, dict[str, list[int]]] = defaultdict(dict)
        first_rows: dict[tuple[str, str, float], int] = {}
        unmatched = []
        for row, (name, item) in enumerate(zip(names, items, strict=True)):
            first = first_rows.setdefault((name, item, self._start(row)), row)
            offers = groups[name]
            if first != row:
                self._rows.repeats(row, first, f"{item!r} from {name!r}" if item else repr(name))
            elif item and item not in self._items and self._rows.item_table_columns is not None:
                unmatched.append(row)
            else:
                offers.setdefault(item, []).append(row)
        if unmatched:
            self._warn_of(unmatched, items)
        self._with_items = {name for name, item in zip(names, items, strict=True) if item}
        return groups

    def _start(self, row: int) -> float:
        return self._starts[row] if self._starts else 0.0

    def _warn_of(self, unmatched: list[int], items: list[str]) -> None:
        table = self._table
        listed = first_few([f"{items[row]!r} in row {table.rows[row]}" for row in unmatched])
        hint = hint_of_zeros([items[row] for row in unmatched], self._items)
        if len(unmatched) == len(items) - items.count(_GENERAL):
            raise InputError(f"No row of {table.source} names one of the items: {listed}{hint}")
        subject = "1 row" if len(unmatched) == 1 else f"{len(unmatched):,} rows"
        message = f"left out {subject} of {table.source}, for no known item: {listed}{hint}"
        self._rows.notices.append(Notice("unmatched-rows", message))

    def suppliers(self) -> Tables:
        # Sorted, so that the order of the rows cannot break a tie between suppliers.
        return {name: self._supplier(name) for name in sorted(self._groups)}

    def _supplier(self, name: str) -> Tables:
        groups = dict(self._groups[name])
        written = self._written.get(name)
        key = ("suppliers", name)
        supplier: Tables = {}
        if groups:
            self._rows.gives(key, groups.get(_GENERAL, next(iter(groups.values())))[0])
        if general := groups.pop(_GENERAL, None):
            supplier = self._entry(key, general, written, optional_terms=name in self._with_items)
        offers = {}
        for item, rows in groups.items():
            own = value_at(written, ("items", item))
            entry = self._entry((*key, "items", item), rows, own, written, supplier)
            offers[item] = {term: entry.pop(term) for term in list(entry) if term in _TERMS}
            self._add(supplier, entry, rows[0], name)
        if name not in self._with_items:
            return supplier
        _share_lead_time(supplier, offers)
        unlisted = self._items.keys() - offers.keys() - entries_of(written, "items").keys()
        if unlisted and not _has_price(supplier) and not _has_price(written):
            supplier["sells"] = "listed"
        return supplier | {"items": offers}

    def _add(self, known: Tables, entry: Tables, row: int, name: str | int) -> None:
        """Rows may repeat what holds for all of them."""
        for key, value in entry.items():
            if known.setdefault(key, value) != value:
                place = self._table.place(row)
                raise InputError(f"{place} gives {name!r} another {key} than before.")

    def _entry(
        self, key: Key, rows: list[int], *given: Raw, optional_terms: bool = False
    ) -> Tables:
        """A supplier's or an offer's keys, from its row and from any rows of its further breaks."""
        first, *later = sorted(rows, key=self._start)
        self._rows.gives(key, first)
        tiers = self._breaks.tiers[first]
        columns = self._columns
        if optional_terms:
            columns = [c for c in columns if c.key[0] not in _TERMS or c.values[first] is not None]
        entry = entry_of(self._table, first, columns, *given)
        for row in later:
            filled = [column for column in self._unpriced if column.values[row] is not None]
            self._add(entry, entry_of(self._table, row, filled), row, key[-1])
            tiers = [*tiers, Tier(self._start(row), self._price(row), row)]
        least = self._start(first)
        if tiers and not any(map(_has_price, (entry, *given))):
            least = tiers[0].units
            entry.setdefault("purchase", {})["cost"] = tiers[0].cost
            tiers = tiers[1:]
        elif self._breaks.taken and not optional_terms and not self._starts:
            self._require_price(first, entry, *given)
        if least > 1 and "min_order" not in entry:
            entry["min_order"] = least
            self._table.note("An offer's smallest priced quantity is taken as its minimum order.")
        if tiers:
            entry["price_breaks"] = [{"from": tier.units, "cost": tier.cost} for tier in tiers]
        for index, tier in enumerate(tiers if later else ()):
            self._rows.gives((*key, "price_breaks", index), tier.row)
        return entry

    def _require_price(self, row: int, *tables: Raw) -> None:
        if not any(map(_has_price, tables)):
            raise nameless(self._table, row, self._breaks.taken[0], "a price")

    def _price(self, row: int) -> float:
        """The price in a row that is one of an offer's breaks."""
        price = next((column for column in self._columns if column.key == _PRICE), None)
        if price is None:
            raise InputError(f"{self._table.place(row)} is a price break, but there is no price.")
        cost = price.values[row]
        if not isinstance(cost, float):
            raise nameless(self._table, row, price.name, "a price")
        return cost


def _has_price(terms: Raw) -> bool:
    price = value_at(terms, _PRICE)
    return price is not None and not is_only_a_scale(price)


def _share_lead_time(supplier: Tables, offers: dict[str, Tables]) -> None:
    """A lead time that every row repeats is the supplier's own, and so one draw for a shipment."""
    lead_times = [offer.get("lead_time") for offer in offers.values()]
    if not lead_times or lead_times[0] is None:
        return
    shared = supplier.get("lead_time", lead_times[0])
    if all(each == shared for each in lead_times):
        supplier["lead_time"] = shared
        for offer in offers.values():
            del offer["lead_time"]
