"""A scenario's tables with nothing left in them that needs a data file."""

from __future__ import annotations

from collections.abc import Mapping

from greensource.scenarios.fields import Key, Raw, Table
from greensource.scenarios.linked import item_defaults
from greensource.scenarios.linked.past_demand import RemembersDemand
from greensource.scenarios.overrides import Tables, entries_of
from greensource.scenarios.reader import Reader, fact_tables
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.listed_futures import by_dotted_key
from greensource.scenarios.schema.network import facts_class


def written_out(reader: Reader, policies: Mapping[str, Table]) -> Tables:
    """The tables that `Scenario.self_contained` describes.

    Args:
        reader: One that has not read its facts yet, of a scenario that is sound.
        policies: As they were read, with any past demand that they remember.

    Raises:
        InputError: A data file can no longer be read.
    """
    stated = reader.tables
    kind = facts_class(stated)

    def plain(facts: Tables, within: Key = ()) -> Tables:
        tables: Tables = _as_toml_holds_it(reader.resolver.resolve(facts, kind, within).tables)
        for listed in entries_of(tables, "scenarios").values():
            listed["values"] = by_dotted_key(listed.get("values", {}))
        return tables

    facts = fact_tables(stated)
    frame = {key: value for key, value in stated.items() if key not in facts}
    tables: Tables = _as_toml_holds_it(frame) | plain(item_defaults.with_defaults(facts))
    # The facts keep their due dates, but worlds are laid over facts that have none.
    unchanged = plain(reader.world_tables({}, ())) if "worlds" in tables else {}
    for name, changes in entries_of(stated, "worlds").items():
        within = ("worlds", name)
        world = plain(reader.world_tables(changes, within), within)
        tables["worlds"][name] = _changes(unchanged, world, kind, ())
    for name, policy in policies.items():
        if isinstance(policy, RemembersDemand):
            tables["policies"][name] = policy.as_table()
    reader.problems.stop_if_any()
    return tables


def _as_toml_holds_it(node: Raw) -> Raw:
    """A copy with lists for tuples and arrays, and with no key whose value is None."""
    if isinstance(node, dict):
        return {key: _as_toml_holds_it(value) for key, value in node.items() if value is not None}
    if isinstance(node, list | tuple):
        return [_as_toml_holds_it(entry) for entry in node]
    return node.tolist() if hasattr(node, "tolist") else node


def _changes(old: Tables, new: Tables, kind: type[CommonFacts], key: Key) -> Tables:
    """What a world must state to turn `old` into `new`. Quantities are stated whole."""
    changes: Tables = {}
    for name, value in new.items():
        if value == old.get(name):
            continue
        if not isinstance(value, dict):
            changes[name] = value
        elif _is_law(value) and kind.meaning_of((*key, name)):
            # A table that names its distribution replaces the old one, and is not merged with it.
            changes[name] = {"distribution": "constant"} | value
        else:
            changes[name] = _changes(entries_of(old, name), value, kind, (*key, name))
    return changes


def _is_law(table: Tables) -> bool:
    return "distribution" in table or "mean" in table
