"""Replaces each quantity that has a `file` or a `unit` by a plain law in the scenario's periods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greensource.data.series.calendar_units import DAYS, calendar_unit
from greensource.errors import InputError, Notice
from greensource.scenarios.distributions.registry import LAWS
from greensource.scenarios.error_report import Key, Problems
from greensource.scenarios.fields import Known, dotted
from greensource.scenarios.file_keys import Source, points_at_file
from greensource.scenarios.linked.time_units import convert, is_demand
from greensource.scenarios.overrides import Tables, merge

if TYPE_CHECKING:
    from greensource.data.series.history import Topic
    from greensource.scenarios.linked.quantities import Record

_LAW_KEYS = {key for law in LAWS.values() for key in law.model_fields} - set(Source.model_fields)


def map_quantities(node: Any, change: Callable[[Key, Tables], Any], key: Key = ()) -> Any:
    """`node` with `change` applied to each quantity in it that has a file or a unit."""
    if isinstance(node, list) and node and isinstance(node[0], dict):
        return [map_quantities(child, change, [*key, place]) for place, child in enumerate(node)]
    if not isinstance(node, dict):
        return node
    is_quantity = "distribution" in node or "mean" in node
    if points_at_file(node) or (is_quantity and isinstance(node.get("unit"), str)):
        return change(key, node)
    return {name: map_quantities(child, change, [*key, name]) for name, child in node.items()}


def split_source(table: Tables) -> tuple[Tables, Tables]:
    """The keys that say what to read, and those that change the law afterwards."""
    changes = {key: value for key, value in table.items() if key in _LAW_KEYS - {"unit"}}
    return {key: value for key, value in table.items() if key not in changes}, changes


def open_record(key: Key, source: Source, folder: Path, unit: str) -> Record:
    from greensource.scenarios.linked.quantities import Record

    topic: Topic = "values"
    if is_demand(key):
        topic = "demand"
    elif key[-1] == "lead_time":
        topic = "lead-times"
    elif key[0] == "carbon" and key[-1] in ("price", "sell_price"):
        topic = "prices"
    return Record(source, source.series or topic, folder, unit, str(key[1]) if key[2:] else None)


class Resolver:
    """Serves the facts and every world of one scenario, and gathers what its user should know."""

    def __init__(self, known: Known, problems: Problems) -> None:
        self.known, self.problems = known, problems
        self._done: list[tuple[Key, Tables, Tables | None]] = []
        self._warm_up = 0
        self.notices: list[Notice] = []
        self.files: list[Path] = []

    def resolve(self, tables: Tables, within: Key = ()) -> tuple[Tables, bool]:
        """The plain tables, and whether all is well. Zero stands in for a quantity at fault."""
        sound, time = True, tables.get("time")
        warm_up = time.get("warm_up") if isinstance(time, dict) else None
        self._warm_up = (
            int(warm_up) if isinstance(warm_up, int | float) and 0 < warm_up < 1e9 else 0
        )

        def plain(key: Key, table: Tables) -> Any:
            nonlocal sound
            known = [law for place, stated, law in self._done if place == key and stated == table]
            if not known:
                known = [self._plain(key, table, within)]
                self._done.append((key, table, known[0]))
            sound &= known[0] is not None
            return known[0] or 0.0

        return map_quantities(tables, plain), sound

    def _plain(self, key: Key, table: Tables, within: Key) -> Tables | None:
        place, found = [*within, *key], list[Notice]()
        try:
            if points_at_file(table):
                law = self._from_file(key, table, within, found)
            else:
                law = self._converted(key, table, place, found)
        except InputError as fault:
            self.problems.add(place, str(fault))
            return None
        self.notices += [
            Notice(each.name, f"{dotted(place)}: {each.message}", tuple(place)) for each in found
        ]
        return law

    def _from_file(
        self, key: Key, table: Tables, within: Key, found: list[Notice]
    ) -> Tables | None:
        known, place = self.known, [*within, *key]
        stated, changes = split_source(table)
        source = self.problems.validate(Source, stated, known, place)
        if source is None or known.horizon is None:
            return None
        record = open_record(key, source, known.folder, known.unit)
        law = record.law(known.horizon, self._warm_up)
        self.files.append(record.path)
        found += record.notices
        if record.replayed and not within:
            message = "planners see the replayed values in advance; put the replay in a world"
            found.append(Notice("foresight", message))
        converted = self._converted(key, law, place, found) if "unit" in law else law
        return None if converted is None else dict(merge(converted, changes))

    def _converted(self, key: Key, table: Tables, place: Key, found: list[Notice]) -> Tables | None:
        law = {name: value for name, value in table.items() if name != "unit"}
        kind, horizon = LAWS.get(str(law.get("distribution", "constant"))), self.known.horizon
        if kind is None or horizon is None or table["unit"] == self.known.unit:
            return law  # the schema words the fault, if there is one
        own = calendar_unit(table["unit"], "unit")
        ratio = DAYS[calendar_unit(self.known.unit, f"to convert {own}s, time.unit")] / DAYS[own]
        # Before conversion the horizon is in other units, so it cannot judge the law.
        quantity = self.problems.validate(kind, law, replace(self.known, horizon=None), place)
        if quantity is None:
            return None
        law, notices = convert(key, law, quantity, ratio, horizon)
        found += notices
        return law
