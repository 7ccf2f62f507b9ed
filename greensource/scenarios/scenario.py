"""A whole scenario: its facts, worlds, policies and simulation settings, checked together."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.error_report import Key, Problems
from greensource.scenarios.fields import Flag, Known, Name, Table, Whole, name_of
from greensource.scenarios.linked.ratings_table import with_ratings_table
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.linked.supplier_table import SupplierTable, read_suppliers
from greensource.scenarios.overrides import Tables, apply_settings, merge
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import MOST_PERIODS, CommonFacts
from greensource.scenarios.schema.network import facts_class
from greensource.scenarios.schema.network_checks import faults, policy_faults

FORMAT = 1
BASE = "base"
MOST_REPLICATIONS = 100_000_000

# Tables of named things. A world may change their entries, but not add any.
_NAMED = ("items", "suppliers", "levels", "parts", "products", "centres", "zones")

# Given a policy's table, the class that reads it. Raises ValueError for an unknown kind.
PolicyReader = Callable[[Tables], type[Table]]


def _readable(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this release reads format {FORMAT}; a later format needs an upgrade")
    return version


class Simulation(Table):
    replications: Annotated[Whole, Field(ge=1, le=MOST_REPLICATIONS)] = 1000
    seed: Annotated[int, Field(strict=True, ge=0)] = 1
    baseline: Annotated[str, name_of("policies")] | None = None
    regret: Flag = False


class Frame(Table):
    """The keys of a scenario file that are not facts."""

    format: Annotated[Whole, AfterValidator(_readable)]
    name: Name = "scenario"
    description: str = ""
    policies: Annotated[dict[Name, Tables], Field(max_length=100)] = Field(default_factory=dict)
    worlds: Annotated[dict[Name, Tables], Field(max_length=100)] = Field(default_factory=dict)
    simulation: Simulation = Simulation()
    supplier_table: SupplierTable | None = None


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. `tables` is its file as read, with any settings applied.

    `files` are the data files that it reads, and `notices` say what was skipped or inferred.
    """

    name: str
    description: str
    facts: CommonFacts
    worlds: Mapping[str, CommonFacts]
    policies: Mapping[str, Table]
    simulation: Simulation
    tables: Tables
    origin: str
    folder: Path
    policy_reader: PolicyReader
    notices: tuple[Notice, ...] = ()
    files: tuple[Path, ...] = ()

    def digests(self) -> dict[str, str]:
        """The SHA-256 of each data file, by its path from the scenario's folder."""
        found = {}
        for path in self.files:
            name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
            with path.open("rb") as file:
                found[name.as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
        return found

    def with_settings(self, settings: Mapping[str, Any]) -> Scenario:
        """This scenario with dotted keys replaced, for planner and simulator alike."""
        if not settings:
            return self
        tables = apply_settings(self.tables, settings)
        changed = build_scenario(tables, self.origin, self.folder, self.policy_reader)
        # Tables from files are written out by now, and are not read again.
        sources = ("supplier_table", "files.", "topsis")
        kept = [each for each in self.notices if each.message.startswith(sources)]
        files = tuple(dict.fromkeys(self.files + changed.files))
        return replace(changed, notices=(*kept, *changed.notices), files=files)

    def fact_tables(self) -> Tables:
        """The facts that planners see, as tables."""
        return _fact_tables(self.tables)

    def select(self, kind: str, names: Sequence[str] | None) -> list[str]:
        """These names, checked against the scenario's "worlds" or "policies"; all by default."""
        present, names = list(getattr(self, kind)), [names] if isinstance(names, str) else names
        for name in names or ():
            if name not in present:
                raise InputError(f"{name!r} is not among the {kind}. {suggest(name, present)}")
        if not present:
            raise InputError(f"{self.origin} has no {kind}. Add one as [{kind}.NAME].")
        return [name for name in present if not names or name in names]


def _entries(tables: Tables, key: str) -> Tables:
    entries = tables.get(key)
    return entries if isinstance(entries, dict) else {}


def _fact_tables(tables: Tables) -> Tables:
    keys = facts_class(tables).model_fields
    return {key: value for key, value in tables.items() if key in keys}


def _known(tables: Tables, folder: Path) -> Known:
    time = _entries(tables, "time")
    horizon = time.get("horizon")
    usable = isinstance(horizon, int | float) and 1 <= horizon <= MOST_PERIODS and not horizon % 1
    names = {kind: list(_entries(tables, kind)) for kind in (*_NAMED, "policies")}
    names["tables"] = list(tables)
    unit = str(time.get("unit", "period"))
    return Known(int(time["horizon"]) if usable else None, unit, names, folder)


def _read_facts(tables: Tables, resolver: Resolver, within: Key = ()) -> CommonFacts | None:
    tables, resolved = resolver.resolve(tables, within)
    facts = resolver.problems.validate(facts_class(tables), tables, resolver.known, within)
    for key, message in faults(facts) if facts and resolved else ():
        resolver.problems.add(key, message, within=within)
    return facts


def _with_supplier_table(tables: Tables, resolver: Resolver) -> Tables:
    """The tables with those suppliers written out. Nothing else can be checked without them."""
    problems, key = resolver.problems, ["supplier_table"]
    if options := problems.validate(SupplierTable, tables[key[0]], resolver.known, key):
        path = options.path(resolver.known.folder)
        try:
            suppliers, notices = read_suppliers(options, path, _entries(tables, "suppliers"))
        except InputError as fault:
            problems.add(key, str(fault))
    problems.stop_if_any()
    resolver.notices += notices
    resolver.files.append(path)
    return {name: table for name, table in tables.items() if name not in key} | {
        "suppliers": suppliers
    }


def _world_changes(changes: Tables, facts: Tables, problems: Problems, within: Key) -> Tables:
    """The changes that a world may make. The others are recorded as faults."""
    allowed = dict(changes)
    if allowed.pop("time", None) is not None:
        problems.add(["time"], "is the same in every world; use --set", within=within)
    for kind in _NAMED:
        if entries := _entries(changes, kind):
            names = _entries(facts, kind)
            allowed[kind] = {name: entry for name, entry in entries.items() if name in names}
            for name in (name for name in entries if name not in names):
                message = f"{name!r} is not among the {kind}. {suggest(name, names)}"
                problems.add([kind, name], message, within=within)
    return allowed


def build_scenario(tables: Tables, origin: str, folder: Path, reader: PolicyReader) -> Scenario:
    """Check the tables of a scenario file, and raise one error that lists every fault."""
    problems = Problems(origin)
    resolver = Resolver(_known(tables, folder), problems)
    if "supplier_table" in tables:
        tables = _with_supplier_table(tables, resolver)
    known = resolver.known = _known(tables, folder)
    tables = with_ratings_table(tables, resolver)
    keys = [*Frame.model_fields, *facts_class(tables).model_fields]
    for key in (key for key in tables if key not in keys):
        if key in Facts.model_fields:
            problems.add([key], "is for a single buyer, and this scenario is a network")
        else:
            problems.add([key], f"unknown key. {suggest(key, keys)}", tables[key])
    framing = {key: value for key, value in tables.items() if key in Frame.model_fields}
    frame = problems.validate(Frame, {"name": Path(origin).stem} | framing, known)
    stated = _fact_tables(tables)
    facts = _read_facts(stated, resolver)

    policies = {}
    for name, table in _entries(tables, "policies").items():
        if isinstance(table, dict):
            try:
                kind = reader(table)
            except ValueError as fault:
                problems.add(["policies", name], str(fault))
            else:
                policies[name] = problems.validate(kind, table, known, ["policies", name])
    for name, policy in policies.items():
        for place, message in policy_faults(policy, facts) if policy and facts else ():
            problems.add(place, message, within=["policies", name])

    worlds = {BASE: facts}
    for name, changes in list(_entries(tables, "worlds").items())[:100]:
        if isinstance(changes, dict):
            within = ["worlds", name]
            merged = merge(stated, _world_changes(changes, stated, problems, within))
            worlds[name] = _read_facts(merged, resolver, within)

    problems.stop_if_any()
    assert frame is not None
    assert facts is not None
    return Scenario(
        frame.name,
        frame.description,
        facts,
        {name: world for name, world in worlds.items() if world},
        {name: policy for name, policy in policies.items() if policy},
        frame.simulation,
        tables,
        origin,
        folder,
        reader,
        tuple(dict.fromkeys(resolver.notices)),
        tuple(dict.fromkeys(resolver.files)),
    )
