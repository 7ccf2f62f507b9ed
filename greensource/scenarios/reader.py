"""Reads each part of a scenario's tables, and goes on past a fault so that all are found."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from greensource.errors import suggest
from greensource.scenarios.error_report import Problems
from greensource.scenarios.fields import Key, Known, Table, not_among
from greensource.scenarios.frame import MOST_WORLDS, Frame
from greensource.scenarios.linked.ratings_table import with_ratings_table
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.linked.supplier_table import with_supplier_table
from greensource.scenarios.overrides import Tables, entries_of, merge
from greensource.scenarios.schema.common import MOST_PERIODS, CommonFacts
from greensource.scenarios.schema.network import facts_class

# Given a policy's table, the class that reads it. Raises ValueError for an unknown kind.
PolicyReader: TypeAlias = Callable[[Tables], type[Table]]

# Tables of named things. A world may change their entries, but not add any.
_NAMED = ("items", "suppliers", "levels", "parts", "products", "centres", "zones")


def fact_tables(tables: Tables) -> Tables:
    """Those of a scenario's tables that state facts."""
    keys = facts_class(tables).model_fields
    return {key: value for key, value in tables.items() if key in keys}


class Reader:
    """Reads one scenario. A part that is at fault comes back as None, or is left out.

    Attributes:
        tables: The scenario's tables, with the suppliers and ratings of its files written out.
        problems: The faults found so far.
        resolver: Has the notices, and the data files that were read.
    """

    def __init__(self, tables: Tables, origin: str, folder: Path) -> None:
        self.problems = Problems(origin)
        self.resolver = Resolver(_known(tables, folder), self.problems)
        tables = with_supplier_table(tables, self.resolver)
        # Every other key may name the suppliers that the file has added.
        self.resolver.known = _known(tables, folder)
        self.tables = with_ratings_table(tables, self.resolver)
        self._kind = facts_class(self.tables)

    def frame(self) -> Frame | None:
        """The keys that are not facts. This is also where unknown top-level keys are found."""
        keys = [*Frame.model_fields, *self._kind.model_fields]
        foreign = self._kind.foreign_keys()
        for key, value in self.tables.items():
            if key in foreign:
                self.problems.add([key], foreign[key])
            elif key not in keys:
                self.problems.add([key], f"unknown key. {suggest(key, keys)}", value)
        stated = {key: value for key, value in self.tables.items() if key in Frame.model_fields}
        named = {"name": Path(self.problems.origin).stem} | stated
        return self.problems.validate(Frame, named, self.resolver.known)

    def facts(self) -> CommonFacts | None:
        """The facts that planners see."""
        return self._read_facts(fact_tables(self.tables))

    def policies(self, class_of: PolicyReader, facts: CommonFacts | None) -> dict[str, Table]:
        """Each policy in the class of its model or rule, and checked against the facts."""
        policies = {}
        for name, table in entries_of(self.tables, "policies").items():
            if not isinstance(table, dict):
                continue  # the frame reports it
            try:
                kind = class_of(table)
            except ValueError as fault:
                self.problems.add(["policies", name], str(fault))
                continue
            policy = self.problems.validate(kind, table, self.resolver.known, ("policies", name))
            if policy is not None:
                policies[name] = policy
        if facts is not None:
            for name, policy in policies.items():
                self.problems.extend(facts.policy_faults(policy), ("policies", name))
        return policies

    def worlds(self) -> dict[str, CommonFacts]:
        """The facts of each stated world: its changes laid over those that planners see."""
        stated = fact_tables(self.tables)
        worlds = {}
        for name, changes in islice(entries_of(self.tables, "worlds").items(), MOST_WORLDS):
            if not isinstance(changes, dict):
                continue  # the frame reports it
            within = ("worlds", name)
            facts = self._read_facts(merge(stated, self._allowed(changes, within)), within)
            if facts is not None:
                worlds[name] = facts
        return worlds

    def _allowed(self, changes: Tables, within: Key) -> Tables:
        """The changes that a world may make. The others are recorded as faults."""
        allowed = dict(changes)
        if allowed.pop("time", None) is not None:
            self.problems.add(["time"], "is the same in every world; use --set", within=within)
        for key, message in self._kind.foreign_keys().items():
            if allowed.pop(key, None) is not None:
                self.problems.add([key], message, within=within)
        for kind in _NAMED:
            entries = entries_of(allowed, kind)
            names = entries_of(self.tables, kind)
            for name in entries:
                if name not in names:
                    self.problems.add([kind, name], not_among(name, kind, names), within=within)
            if entries:
                allowed[kind] = {name: entry for name, entry in entries.items() if name in names}
        return allowed

    def _read_facts(self, tables: Tables, within: Key = ()) -> CommonFacts | None:
        resolved = self.resolver.resolve(tables, self._kind, within)
        facts = self.problems.validate(self._kind, resolved.tables, self.resolver.known, within)
        if facts is not None and resolved.complete:
            self.problems.extend(facts.faults(), within)
        return facts


def _known(tables: Tables, folder: Path) -> Known:
    """What can be told of a scenario before any of it has been checked."""
    time = entries_of(tables, "time")
    names = {kind: list(entries_of(tables, kind)) for kind in (*_NAMED, "policies")}
    names["tables"] = list(tables)
    unit = str(time.get("unit", "period"))
    return Known(_usable_horizon(time.get("horizon")), unit, names, folder)


def _usable_horizon(horizon: object) -> int | None:
    if isinstance(horizon, int | float) and 1 <= horizon <= MOST_PERIODS and horizon % 1 == 0:
        return int(horizon)
    return None
