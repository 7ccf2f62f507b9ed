"""A rule's keys in a few readable lines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice

from greensource.formatting import number

_MOST_VALUES = 12
_MOST_ENTRIES = 30
_MOST_LINES = 24
_DIGITS = 5
# The keys of a table whose text is packed numbers, which nobody can read.
_PACKED = ("choices", "places")


def _on_one_line(value: object) -> str:
    if isinstance(value, list):
        shown = " | ".join(map(_on_one_line, value[:_MOST_VALUES]))
        return f"[{shown}, ...]" if len(value) > _MOST_VALUES else f"[{shown}]"
    if isinstance(value, dict):
        first = islice(value.items(), _MOST_ENTRIES)
        shown = ", ".join(f"{key} {_on_one_line(entry)}" for key, entry in first)
        left_out = len(value) - _MOST_ENTRIES
        return f"{shown} and {left_out:,} more" if left_out > 0 else shown
    if isinstance(value, float):
        return number(value, _DIGITS)
    return str(value)


def _is_nested(table: Mapping[str, object]) -> bool:
    return any(isinstance(value, dict | list) for value in table.values())


def _lines(prefix: str, table: Mapping[str, object]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict) and _is_nested(value):
            yield from _lines(f"{prefix}{key}.", value)
        elif key in _PACKED and isinstance(value, str):
            yield f"{prefix}{key}: {len(value):,} characters, in the JSON"
        elif value not in ({}, []):
            yield f"{prefix}{key}: {_on_one_line(value)}"


def describe_rule(rule: Mapping[str, object]) -> list[str]:
    """A line for each key of a rule's table. A long rule is cut short, and says so.

    >>> describe_rule({"rule": "schedule", "orders": {"mill": [10.0, 12.5]}})
    ['rule: schedule', 'orders.mill: [10 | 12.5]']
    """
    lines = list(_lines("", rule))
    left_out = len(lines) - _MOST_LINES
    if left_out > 0:
        return [*lines[:_MOST_LINES], f"and {left_out} more lines in the JSON"]
    return lines
