"""Edits laid into a self-contained scenario's tables: as a new world, or as new facts."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from greensource.app.levers import Edit, Path, Stated

Tables: TypeAlias = dict[str, Stated]


def _value_at(tables: Mapping[str, Stated], path: Path) -> Stated:
    node: Stated = tables
    for part in path:
        node = node.get(part) if isinstance(node, dict) else None
    return node


def _put(tables: Tables, path: Path, value: Stated) -> None:
    if value is None:
        return
    *parents, last = path
    for part in parents:
        tables = tables.setdefault(part, {})
    tables[last] = value


def changed_world(tables: Tables, world: str, edits: Sequence[Edit]) -> Tables:
    """What a world must state to be this one with the edits. Planners know nothing of it."""
    changed: Tables = copy.deepcopy(tables.get("worlds", {}).get(world, {}))
    for path, change in edits:
        own = _value_at(changed, path)
        if own is None:
            planned = _value_at(tables, path)
            _put(changed, path, _in_short(change(planned), planned))
        else:
            _put(changed, path, change(own))
    return changed


def _in_short(law: Stated, planned: Stated) -> Stated:
    """A world that only scales a law need not repeat it. A portfolio's forecasts are megabytes."""
    if not isinstance(planned, dict) or "scale" in planned or not isinstance(law, dict):
        return law
    only_scale = {"scale": law.get("scale")}
    return only_scale if law == planned | only_scale else law


def changed_facts(tables: Tables, edits: Sequence[Edit]) -> Tables:
    """The tables with the edits made in the facts, and in each world that has its own value."""
    changed = copy.deepcopy(tables)
    for path, change in edits:
        _put(changed, path, change(_value_at(changed, path)))
        for world in changed.get("worlds", {}).values():
            own = _value_at(world, path)
            if own is not None:
                _put(world, path, change(own))
    return changed
