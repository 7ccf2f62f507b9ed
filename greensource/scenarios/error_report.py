"""Collects everything that is wrong with a scenario, and words it for the user."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from greensource.errors import InputError, suggest
from greensource.scenarios.fields import Faults, Key, Known, Misplaced, any_item, dotted

_Model = TypeVar("_Model", bound=BaseModel)

# Of the faults at one key of many items, or in many rows of one table, so many are shown.
SHOWN_OF_A_KIND = 5

_NO_VALUE = object()
_MOST_LINES = 100
# A list of faults no longer than this is shown whole.
_SHORT_LIST = 20
_LONGEST_VALUE = 90
# pydantic adds this to an error's place where the name of an entry is wrong, and not its value.
_IN_THE_NAME = "[key]"


class Origin(NamedTuple):
    """A key as its author knows it, and the file and row that gave it if one did."""

    key: Key
    row: str | None = None


class _Line(NamedTuple):
    """A fault in words. Those of one `kind` are likely to have one cause."""

    text: str
    kind: Key


class Problems:
    """The faults found so far in one file, which `origin` names.

    Attributes:
        locate: Tells where a key of the facts was stated.
    """

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.locate: Callable[[Key], Origin] = Origin
        self._lines: dict[_Line, None] = {}
        self._seen: set[tuple[Key, str]] = set()

    def __len__(self) -> int:
        return len(self._lines)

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
        fault = (tuple(key), message)
        if fault in self._seen:
            return
        origin = Origin((*within, *key))
        if not within:
            self._seen.add(fault)
            origin = self.locate(origin.key)
        subject = dotted(origin.key) or "scenario"
        if value is not _NO_VALUE:
            subject += f" = {_shown(value)}"
        if origin.row:
            subject = f"{origin.row}: {subject}"
        # A policy may name every item, and is wrong about them all for one reason.
        kind = origin.key[:3] if origin.key[:1] == ("policies",) else any_item(origin.key).key
        self._lines[_Line(f"{subject}: {message}", kind)] = None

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
                if _is_short_of_valid_entries(error):
                    continue
                key = [part for part in error["loc"] if part != _IN_THE_NAME]
                explanation = _explain(error)
                self.add(key, explanation.message, explanation.value, within)
            return None

    def stop_if_any(self) -> None:
        """Raise one `InputError` that lists the faults, if there are any."""
        count = len(self._lines)
        if not count:
            return
        lines = [f"{self.origin} has {count:,} {'error' if count == 1 else 'errors'}:"]
        shown = self._shown_lines()[:_MOST_LINES]
        lines += [f"  {line}" for line in shown]
        if count > len(shown):
            lines.append(f"  and {count - len(shown):,} more")
        raise InputError("\n".join(lines))

    def _shown_lines(self) -> list[str]:
        """All of a short list, and the first few of each kind in a long one."""
        if len(self._lines) <= _SHORT_LIST:
            return [line.text for line in self._lines]
        counts: Counter[Key] = Counter()
        shown = []
        for line in self._lines:
            counts[line.kind] += 1
            if counts[line.kind] <= SHOWN_OF_A_KIND:
                shown.append(line.text)
        return shown


class _Explanation(NamedTuple):
    message: str
    value: object = _NO_VALUE


def _is_short_of_valid_entries(error: ErrorDetails) -> bool:
    """Whether a list is too short only without its faulty entries, which have their own errors."""
    entries = error["input"]
    if error["type"] != "too_short" or not isinstance(entries, list | tuple | dict):
        return False
    return bool(error["ctx"]["actual_length"] < error["ctx"]["min_length"] <= len(entries))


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
    if kind == "too_short":
        least = error["ctx"]["min_length"]
        noun = "entry" if least == 1 else "entries"
        return _Explanation(f"needs at least {least} {noun}", value)
    if kind == "too_long":
        count = error["ctx"]["actual_length"] or len(value)
        return _Explanation(f"has {count:,} entries; the limit is {error['ctx']['max_length']:,}")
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
