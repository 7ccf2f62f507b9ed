"""Numbers as people read them, and users' text made safe to show."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

MISSING = "-"
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object) -> str:
    """The text, with the characters that steer terminals or break figures spelled out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _decimals(size: float, digits: int) -> int:
    return min(9, max(0, digits - 1 - math.floor(math.log10(size)))) if size else 0


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separated."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = _fixed(value, _decimals(abs(value), digits))
    return text.rstrip("0").rstrip(".") if "." in text else text


def plus_minus(value: float, low: float, high: float) -> str:
    """A mean and its interval, to as many decimals as the interval supports."""
    half = (high - low) / 2
    if not half > 1e-9 * abs(value):
        return number(value, 6)
    decimals = _decimals(half, 2)
    return f"{_fixed(value, decimals)} ± {_fixed(half, decimals)}"


def percent(share: float | None, digits: int = 3, signed: bool = False) -> str:
    if share is None or not math.isfinite(share):
        return MISSING
    text = number(round(100 * share, 6), digits)
    return f"{'+' if signed and share > 0 and text != '0' else ''}{text}%"


def listing(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
