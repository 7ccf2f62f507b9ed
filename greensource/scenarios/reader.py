"""Reads each part of a scenario's tables, and goes on past a fault so that all are found."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from greensource.errors import Notice, suggest
from greensource.formatting import first_few
from greensource.scenarios.error_report import Problems
from greensource.scenarios.fields import Key, Known, Table, dotted, not_among
from greensource.scenarios.frame import BASE, MOST_WORLDS, Frame
from greensource.scenarios.linked import item_defaults
from greensource.scenarios.linked.due_dates import dues_in_periods, stated_time
from greensource.scenarios.linked.past_demand import RemembersDemand, with_past_demand
from greensource.scenarios.linked.ratings_table import with_ratings_table
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.linked.row_tables import with_rows
from greensource.scenarios.linked.table_files import keyed
from greensource.scenarios.overrides import Tables, entries_of, merge
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import MOST_PERIODS, CommonFacts
from greensource.scenarios.schema.limits import size_faults
from greensource.scenarios.schema.network import facts_class
from greensource.scenarios.schema.possible_orders import obstacles, unsold
from greensource.scenarios.schema.traversal import replaced_all

# Given a policy's table, the class that reads it. Raises ValueError for an unknown kind.
PolicyReader: TypeAlias = Callable[[Tables], type[Table]]

# Tables of named things. A world may change their entries, but not add any.
_NAMED = ("items", "suppliers", "levels", "parts", "products", "centres", "zones")
_NEEDS_CALENDAR = "needs time.start, and a time.unit of day, week, month, quarter or year"


def fact_tables(tables: Tables) -> Tables:
    """Those of a scenario's tables that state facts."""
    kind = facts_class(tables)
    keys = [*kind.model_fields, item_defaults.KEY] if kind is Facts else list(kind.model_fields)
    return {key: value for key, value in tables.items() if key in keys}


class Reader:
    """Reads one scenario. A part that is at fault comes back as None, or is left out.

    Attributes:
        tables: The scenario's tables, with the rows and ratings of its files written out.
        problems: The faults found so far.
        resolver: Has the notices, and the data files that were read.
    """

    def __init__(
        self,
        tables: Tables,
        origin: str,
        folder: Path,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        self.problems = Problems(origin)
        self.resolver = Resolver(_known(tables, folder), self.problems)
        self._kind = facts_class(tables)
        self._has_item_table = "item_table" in tables
        for key in ("item_table", "order_table", item_defaults.KEY):
            if key in tables and self._kind is not Facts:
                self.problems.add([key], self._kind.foreign_keys()["items"])
        self.problems.stop_if_any()
        origins = with_rows(tables, settings or {}, self.resolver)
        self.problems.locate = origins.locate
        # Every other key may name the items and suppliers that the files have added.
        self.resolver.known = _known(origins.tables, folder)
        self.tables = with_ratings_table(origins.tables, self.resolver)

    @cached_property
    def _stated(self) -> Tables:
        """The facts as they are stated, with no dates left, so that a world can move a `due`."""
        return self._without_dates(fact_tables(self.tables))

    @cached_property
    def _complete(self) -> Tables:
        return item_defaults.with_defaults(self._stated)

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
        """The facts that planners see.

        Raises:
            InputError: They are past a limit, and so not worth reading.
        """
        if self._kind is Facts:
            too_large = list(size_faults(self._complete, stated_time(self._complete)))
            self.problems.extend(iter(too_large))
            if too_large:
                self.problems.stop_if_any()
        before = len(self.problems)
        facts = self._read_facts(self._complete)
        if isinstance(facts, Facts) and len(self.problems) == before:
            self._check_offers(facts)
        if facts is not None and facts.time.start and facts.time.calendar is None:
            notice = Notice("no-calendar", f"dating the periods {_NEEDS_CALENDAR}")
            self.resolver.notices += keyed([notice], ("time", "unit"))
        return facts

    def _check_offers(self, facts: Facts) -> None:
        """These hold for what planners see. A world may well cut a capacity below a pack."""
        for key, message, in_any_amount in obstacles(facts):
            # Files of format 1 may have such an offer, and must open. None has an item table.
            if in_any_amount and not self._has_item_table:
                self.resolver.notices += keyed([Notice("no-order", message)], key)
            else:
                self.problems.add(key, message)
        for name in unsold(facts):
            notice = Notice("no-supplier", "no supplier lists it, so it cannot be ordered")
            self.resolver.notices += keyed([notice], ("items", name))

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
        if facts is None or len(self.problems):
            return policies
        return {
            name: with_past_demand(policy, self._complete, self.resolver.known)
            if isinstance(policy, RemembersDemand)
            else policy
            for name, policy in policies.items()
        }

    def worlds(self, planned: CommonFacts | None) -> dict[str, CommonFacts]:
        """The facts of each stated world: its changes laid over those that planners see."""
        worlds = {}
        for name, changes in islice(entries_of(self.tables, "worlds").items(), MOST_WORLDS):
            if not isinstance(changes, dict):
                continue  # the frame reports it
            within = ("worlds", name)
            tables = self.world_tables(changes, within)
            if self._kind is Facts:
                tables = self._sharing(tables, planned)
                self.problems.extend(size_faults(tables, stated_time(tables)), within)
            facts = self._read_facts(tables, within)
            if facts is not None:
                worlds[name] = facts
        return worlds

    def world_tables(self, changes: Tables, within: Key) -> Tables:
        """The facts with a world's changes laid over them, and with each item complete."""
        changed = merge(self._stated, self._allowed(changes, within))
        tables = self._without_dates(changed, within)
        return item_defaults.with_defaults(tables) if self._kind is Facts else tables

    def _sharing(self, world: Tables, planned: CommonFacts | None) -> Tables:
        """The world's tables, with the items and offers that it leaves alone already read."""
        if not isinstance(planned, Facts) or planned.time.interest or "replay" in self._stated:
            return world  # those are worked into the facts, and must not be so twice
        same: dict[Key, object] = {}
        for name, item in entries_of(world, "items").items():
            if item == self._complete["items"][name]:
                same["items", name] = planned.items[name]
        for name, supplier in entries_of(world, "suppliers").items():
            stated = entries_of(self._complete["suppliers"][name], "items")
            for item, terms in entries_of(supplier, "items").items():
                if item in stated and terms == stated[item]:
                    same["suppliers", name, "items", item] = planned.suppliers[name].items[item]
        shared: Tables = replaced_all(world, same)
        return shared

    def _without_dates(self, tables: Tables, within: Key = ()) -> Tables:
        dues = dues_in_periods(tables)
        for key in dues.undatable:
            self.problems.add(key, f"is a date, which {_NEEDS_CALENDAR}", within=within)
        if dues.overdue:
            keys = [(*within, *key) for key in dues.overdue]
            places = [self.problems.locate(key).row or dotted(key) for key in keys]
            subject = "1 open order is" if len(keys) == 1 else f"{len(keys):,} open orders are"
            listed = first_few(places, separator="; ")
            message = f"{subject} overdue, and taken to arrive at once: {listed}"
            self.resolver.notices.append(Notice("overdue", message, keys[0]))
        return dues.tables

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
    names = {kind: dict.fromkeys(entries_of(tables, kind)) for kind in (*_NAMED, "policies")}
    names["worlds"] = dict.fromkeys([BASE, *entries_of(tables, "worlds")])
    names["tables"] = dict.fromkeys(tables)
    unit = str(time.get("unit", "period"))
    sound = stated_time(tables)
    start = sound.start if sound else None
    return Known(_usable_horizon(time.get("horizon")), unit, names, folder, start)


def _usable_horizon(horizon: object) -> int | None:
    if isinstance(horizon, int | float) and 1 <= horizon <= MOST_PERIODS and horizon % 1 == 0:
        return int(horizon)
    return None
