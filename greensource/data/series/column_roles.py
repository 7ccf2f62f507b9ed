"""Gives each column that is needed its role: date, value, series name, delivered or promised."""

from __future__ import annotations

from greensource.data.series import column_guessing as columns
from greensource.data.series.history import Topic
from greensource.data.series.selection import Selection
from greensource.data.tables import Table
from greensource.data.tables.headers import Kind
from greensource.data.tables.unpivot import stack_columns, stack_periods
from greensource.errors import InputError, suggest

_ROLES = {"demand": columns.DEMAND, "prices": columns.PRICE, "lead-times": columns.LEAD_TIME}


class Roles:
    """`used` has the column of each role in `table`, which is long even if the file was wide."""

    def __init__(self, topic: Topic, table: Table, selection: Selection) -> None:
        self.topic, self.table, self.selection = topic, table, selection
        self.select = selection.select
        self.filters = {table.column(name): value for name, value in selection.where.items()}
        self.used: dict[str, str] = {}
        self._choose_columns()

    @property
    def taken(self) -> list[str]:
        return [*self.used.values(), *self.filters]

    def _choose_columns(self) -> None:
        chosen, used = self.selection, self.used
        for role in ("date", "value", "by", "ordered", "delivered", "promised"):
            if (name := getattr(chosen, role)) is not None:
                used[role] = self.table.column(name)
        if self.topic != "lead-times" and used.keys() & {"ordered", "delivered", "promised"}:
            raise InputError("--ordered, --delivered and --promised are for lead times only.")
        if self.topic == "lead-times":
            self._choose_order_dates()
        elif "date" not in used:
            self._choose_date()
        if self.select is not None and "by" not in used:
            name = self.table.find(self.select)
            if name and "delivered" not in used and used.setdefault("value", name) == name:
                self.select = None
            else:
                used["by"] = columns.holding(self.table, self.select, self.taken)
        if not used.keys() & {"value", "delivered"}:
            self._choose_value()

    def _choose_date(self) -> None:
        if "value" not in self.used and (stacked := stack_periods(self.table)):
            labels = [name for name in stacked.columns[:-2] if name not in self.filters]
            labels = [n for n in labels if len(stacked.cells[n].distinct) > 1] or labels
            self.table = stacked
            self.used |= {"date": "date", "value": "value"}
            if labels and self.selection.select is None:
                texts = [name for name in labels if stacked.kind(name) is Kind.TEXT]
                best = columns.named(columns.LABEL, labels) or texts or labels
                self.used.setdefault("by", max(best, key=lambda n: len(stacked.cells[n].distinct)))
            return
        dated = [name for name in columns.date_columns(self.table) if name not in self.taken]
        if dated in ([], [self.table.find("year")]) and (
            name := columns.join_date_parts(self.table)
        ):
            dated = [name]
        if dated:
            self.used["date"] = columns.the_one(self.table, columns.DATE, dated, "dates", "--date")

    def _choose_order_dates(self) -> None:
        used, table = self.used, self.table
        if "ordered" in used:
            used["date"] = used.pop("ordered")
        if used.keys() >= {"value", "delivered"}:
            raise InputError("Give either --value, or --ordered and --delivered.")
        dated = [name for name in columns.date_columns(table) if name not in self.taken]
        if "promised" not in used and len(found := columns.named(columns.PROMISED, dated)) == 1:
            dated.remove(found[0])
            used["promised"] = found[0]
        if "value" in used or len(dated) + len(used.keys() & {"date", "delivered"}) < 2:
            if "delivered" in used:
                raise InputError("--delivered needs --ordered, the column of order dates.")
            used.pop("promised", None)
            if len(found := columns.named(columns.ORDERED + columns.DATE, dated)) == 1:
                used.setdefault("date", found[0])
            return
        for role, hints, option in (
            ("delivered", columns.DELIVERED, "--delivered"),
            ("date", columns.ORDERED, "--ordered"),
        ):
            if role not in used:
                what = f"the day {option[2:]}"
                used[role] = columns.the_one(table, hints, dated, what, option)
                dated.remove(used[role])

    def _choose_value(self) -> None:
        table = self.table
        amounts = columns.amount_columns(table, self.taken)
        role = _ROLES.get(self.topic, ())
        amounts = amounts or columns.named(role, set(table.columns) - set(self.taken))
        best = columns.named(role, amounts)
        if self.topic == "lead-times" and not best:
            raise InputError(
                f"{table.source} has no lead times that can be told by name. Give --ordered and "
                f"--delivered, or --value for a column of days. {suggest('', table.columns)}"
            )
        elif (
            self.topic == "demand" and len(amounts) > 1 and len(best) != 1 and "by" not in self.used
        ):
            counter = table.find(*columns.COUNTERS)
            self.table = stack_columns(table, amounts, self.taken + ([counter] if counter else []))
            self.used |= {"by": "series", "value": "value"}
        else:
            self.used["value"] = columns.the_one(table, role, amounts, "the values", "--value")
