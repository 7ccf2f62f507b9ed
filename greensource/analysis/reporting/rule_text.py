"""A rule's keys in a few readable lines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from greensource.formatting import number

_MOST_VALUES, _MOST_LINES = 12, 24


def _value(value: Any) -> str:
    if isinstance(value, list):
        more = ", ..." if len(value) > _MOST_VALUES else ""
        return "[" + " | ".join(map(_value, value[:_MOST_VALUES])) + more + "]"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_value(entry)}" for key, entry in value.items())
    return number(value, 5) if isinstance(value, float) else str(value)


def _lines(prefix: str, table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict) and any(isinstance(v, dict | list) for v in value.values()):
            yield from _lines(f"{prefix}{key}.", value)
        elif value not in ({}, []):
            yield f"{prefix}{key}: {_value(value)}"


def describe_rule(rule: Mapping[str, Any]) -> list[str]:
    lines = list(_lines("", rule))
    left_out = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {left_out} more lines in the JSON"] * (left_out > 0)
