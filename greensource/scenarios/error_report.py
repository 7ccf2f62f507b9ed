"""Collects everything that is wrong with a scenario, and words it for the user."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from greensource.errors import InputError, suggest
from greensource.scenarios.fields import Faults, Key, Known, Misplaced, dotted

_Model = TypeVar("_Model", bound=BaseModel)

_NO_VALUE = object()
_MOST_LINES = 100
_LONGEST_VALUE = 90
# pydantic adds this to an error's place where the name of an entry is wrong, and not its value.
_IN_THE_NAME = "[key]"


class Problems:
    """The faults found so far in one file, which `origin` names."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self._lines: list[str] = []
        self._seen: set[tuple[str, str]] = set()

    def add(
        self, key: Sequence[str | int], message: str, value: object = _NO_VALUE, within: Key = ()
    ) -> None:
        """Record a fault, unless it was found already: a world inherits those of the facts.

        Args:
            key: Where the fault is, counted from `within`.
            message: What is wrong, as the end of a sentence that begins with the key.
            value: What was written there, if it helps to show it.
            within: The world or policy that holds the key.
        """
        fault = (dotted(key), message)
        if fault not in self._seen:
            subject = dotted([*within, *key]) or "scenario"
            if value is not _NO_VALUE:
                subject += f" = {_shown(value)}"
            self._lines.append(f"{subject}: {message}")
        if not within:
            self._seen.add(fault)

    def extend(self, faults: Faults, within: Key = ()) -> None:
        """Record all that a check finds."""
        for key, message in faults:
            self.add(key, message, within=within)

    def validate(
        self, model: type[_Model], data: object, context: Known, within: Key = ()
    ) -> _Model | None:
        """`data` read into `model`, or None with its faults recorded."""
        try:
            return model.model_validate(data, context=context)
        except ValidationError as failure:
            for error in failure.errors(include_url=False):
                key = [part for part in error["loc"] if part != _IN_THE_NAME]
                explanation = _explain(error)
                self.add(key, explanation.message, explanation.value, within)
            return None

    def stop_if_any(self) -> None:
        """Raise one `InputError` that lists the faults, if there are any."""
        count = len(self._lines)
        if not count:
            return
        lines = [f"{self.origin} has {count} {'error' if count == 1 else 'errors'}:"]
        lines += [f"  {line}" for line in self._lines[:_MOST_LINES]]
        if count > _MOST_LINES:
            lines.append(f"  and {count - _MOST_LINES} more")
        raise InputError("\n".join(lines))


class _Explanation(NamedTuple):
    message: str
    value: object = _NO_VALUE


def _explain(error: ErrorDetails) -> _Explanation:
    """One of pydantic's errors, in the words of someone who writes TOML."""
    value = error["input"]
    kind = error["type"]
    if kind == "missing":
        return _Explanation("is required")
    if isinstance(value, Misplaced):
        return _Explanation(f"unknown key. {value.advice}", value.value)
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return _Explanation(f"is not a valid choice. {suggest(str(value), choices)}", value)
    if kind in ("model_type", "dict_type"):
        if error.get("ctx", {}).get("class_name") == "Rate":
            return _Explanation("must be a table, such as { cost = 4, emissions = 1 }", value)
        return _Explanation("must be a table", value)
    if kind == "tuple_type":
        return _Explanation("must be a list", value)
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return _Explanation(message) if _IN_THE_NAME in error["loc"] else _Explanation(message, value)


def _shown(value: object) -> str:
    """A value much as it was written, cut to fit a line."""

    def plain(other: object) -> object:
        return other.value if isinstance(other, Misplaced) else str(other)

    if isinstance(value, float):
        return repr(value)  # JSON would spell nan and inf otherwise than TOML does
    text = json.dumps(value, default=plain, ensure_ascii=False, skipkeys=True)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - len("...")] + "..."
