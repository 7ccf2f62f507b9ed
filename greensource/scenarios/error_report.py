"""Collects everything that is wrong with a scenario, and words it for the user."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from greensource.errors import InputError, suggest
from greensource.scenarios.fields import Known, Misplaced, dotted

Key = Sequence[str | int]
_Model = TypeVar("_Model", bound=BaseModel)
_ABSENT = object()
_MOST_SHOWN = 100


def _shown(value: Any) -> str:
    def plain(other: Any) -> Any:
        return other.value if isinstance(other, Misplaced) else str(other)

    text = (
        repr(value)
        if isinstance(value, float)
        else json.dumps(value, default=plain, ensure_ascii=False, skipkeys=True)
    )
    return text if len(text) <= 90 else text[:87] + "..."


def _explain(error: ErrorDetails) -> tuple[Any, str]:
    value, kind = error["input"], error["type"]
    if kind == "missing":
        return _ABSENT, "is required"
    if isinstance(value, Misplaced):
        return value.value, f"unknown key. {value.advice}"
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return value, f"is not a valid choice. {suggest(str(value), choices)}"
    if kind in ("model_type", "dict_type"):
        rate = error.get("ctx", {}).get("class_name") == "Rate"
        return value, "must be a table" + (", such as { cost = 4, emissions = 1 }" if rate else "")
    if kind == "tuple_type":
        return value, "must be a list"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return (_ABSENT if "[key]" in error["loc"] else value), message


class Problems:
    """The faults found so far in one file."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self._lines: list[str] = []
        self._seen: set[tuple[str, str]] = set()

    def add(self, key: Key, message: str, value: Any = _ABSENT, within: Key = ()) -> None:
        """Record a fault, unless it was found already: a world inherits those of the facts."""
        place = dotted(key)
        text = ("" if value is _ABSENT else f" = {_shown(value)}") + f": {message}"
        if (place, message) not in self._seen:
            self._lines.append((dotted([*within, *key]) or "scenario") + text)
        if not within:
            self._seen.add((place, message))

    def validate(
        self, model: type[_Model], data: Any, context: Known, within: Key = ()
    ) -> _Model | None:
        """`data` read into `model`, or None with its faults recorded."""
        try:
            return model.model_validate(data, context=context)
        except ValidationError as failure:
            for error in failure.errors(include_url=False):
                value, message = _explain(error)
                self.add([part for part in error["loc"] if part != "[key]"], message, value, within)
            return None

    def stop_if_any(self) -> None:
        if count := len(self._lines):
            lines = [f"  {line}" for line in self._lines[:_MOST_SHOWN]]
            lines += [f"  and {count - _MOST_SHOWN} more"] * (count > _MOST_SHOWN)
            heading = f"{self.origin} has {count} error{'s' * (count > 1)}:"
            raise InputError("\n".join([heading, *lines]))
