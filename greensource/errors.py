"""What greensource raises, and the named warnings that travel with its results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

# A longer list of names would bury the error that it belongs to.
_MOST_NAMES_LISTED = 30


class GreensourceError(Exception):
    """A failure with a message meant for the user.

    Attributes:
        exit_status: What the command line exits with when it meets this error.
    """

    exit_status = 1


class InputError(GreensourceError, ValueError):
    """A scenario, file or option is wrong."""

    exit_status = 2


class InfeasibleError(GreensourceError):
    """A model's limits cannot all hold. The message names those in conflict."""

    exit_status = 3


class EmissionLimitError(InfeasibleError):
    """`max_emissions` cannot be met. `least` is the lowest limit that could be, if known."""

    def __init__(self, message: str, least: float | None = None) -> None:
        super().__init__(message)
        self.least = least


class WriteError(GreensourceError, OSError):
    """A file cannot be written. The message names it, and `errno` is the system's."""

    def __init__(self, message: str, errno: int | None = None) -> None:
        super().__init__(message)
        self.errno = errno


@dataclass(frozen=True)
class Notice:
    """A named warning: the input is legal, but the result deserves care.

    Attributes:
        name: What kind of warning it is, such as "cut-at-zero".
        message: What is the matter, in a sentence.
        key: The place in the scenario that it is about, in parts, where there is one.
    """

    name: str
    message: str
    key: tuple[str | int, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}: {self.message}"


def nearest(wrong: str, known: Iterable[str]) -> str | None:
    """The known name that `wrong` is most likely a slip for, whatever their letter case."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(wrong.casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them.

    >>> suggest("robst", ["nominal", "robust"])
    "Did you mean 'robust'?"
    """
    names = list(known)
    if not names:
        return "There are none."
    close = nearest(wrong, names)
    if close is not None:
        return f"Did you mean {close!r}?"
    listed = names[:_MOST_NAMES_LISTED]
    if len(names) > len(listed):
        listed.append("...")
    return f"Choose from: {', '.join(listed)}."
