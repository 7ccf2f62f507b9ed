"""Users' names, made into names that a spreadsheet accepts for its sheets."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import count

from greensource.formatting import printable

# Excel's limit, which it counts in UTF-16 code units of two bytes.
_LONGEST = 31
_FORBIDDEN = re.compile(r"[\[\]:*?/\\\t\n]")
# Excel keeps this name for itself.
_RESERVED = "history"


def _cut(name: str, length: int) -> str:
    """No longer than this, and with no apostrophe or space at either end."""
    short = name.encode("utf-16-le")[: 2 * length].decode("utf-16-le", errors="ignore")
    return short.strip("' ") or "Supplier"


def sheet_names(names: Iterable[str]) -> list[str]:
    """A legal name for each, no two of them alike even but for case.

    >>> sheet_names(["A/S Nord", "acme", "ACME", "History"])
    ['A-S Nord', 'acme', 'ACME (2)', 'History (2)']
    """
    taken = {_RESERVED}
    found = []
    for name in names:
        legal = _FORBIDDEN.sub("-", printable(name))
        candidate = _cut(legal, _LONGEST)
        suffixes = (f" ({number})" for number in count(2))
        while candidate.casefold() in taken:
            suffix = next(suffixes)
            candidate = _cut(legal, _LONGEST - len(suffix)) + suffix
        taken.add(candidate.casefold())
        found.append(candidate)
    return found
