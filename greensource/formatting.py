"""Numbers as people read them, and users' text made safe to show."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

# What stands in for a number that does not exist.
MISSING = "-"

# Control characters, marks that reverse the direction of text, and what Unicode does not allow.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_MOST_DECIMALS = 9
# An interval narrower than this share of its value is rounding error: the value is exact.
_ROUNDING = 1e-9
_DIGITS_OF_EXACT_VALUE = 6
_DIGITS_OF_HALF_WIDTH = 2
_DECIMALS_OF_PERCENTAGE = 6


def printable(text: object) -> str:
    """The text, with the characters that steer terminals or break figures spelled out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0]).strip("'"), str(text))


def fixed(value: float, decimals: int) -> str:
    """Just so many decimals, as a paper prints a column, with thousands separated."""
    # Adding zero turns -0.0 into 0.0, which has no minus sign.
    rounded = round(value, decimals) + 0.0
    return f"{rounded:,.{decimals}f}"


def _decimals(size: float, digits: int) -> int:
    """How many decimals show a number of this size to so many significant digits."""
    if not size:
        return 0
    digits_before_point = math.floor(math.log10(size)) + 1
    return min(_MOST_DECIMALS, max(0, digits - digits_before_point))


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separated and no trailing zeros.

    >>> number(1234567.8), number(0.123456), number(2.5), number(None)
    ('1,234,568', '0.1235', '2.5', '-')
    """
    if value is None or not math.isfinite(value):
        return MISSING
    text = fixed(value, _decimals(abs(value), digits))
    return text.rstrip("0").rstrip(".") if "." in text else text


def plus_minus(value: float, low: float, high: float) -> str:
    """A mean and its interval, to as many decimals as the interval supports.

    >>> plus_minus(12.3456, 12.1, 12.6)
    '12.35 ± 0.25'
    """
    half_width = (high - low) / 2
    if not half_width > _ROUNDING * abs(value):
        return number(value, _DIGITS_OF_EXACT_VALUE)
    decimals = _decimals(half_width, _DIGITS_OF_HALF_WIDTH)
    return f"{fixed(value, decimals)} ± {fixed(half_width, decimals)}"


def percent(share: float | None, digits: int = 3, signed: bool = False) -> str:
    """A share as a percentage. With `signed`, a rise gets a plus sign.

    >>> percent(0.98765), percent(0.05, signed=True)
    ('98.8%', '+5%')
    """
    if share is None or not math.isfinite(share):
        return MISSING
    text = number(round(100 * share, _DECIMALS_OF_PERCENTAGE), digits)
    if signed and share > 0 and text != "0":
        return f"+{text}%"
    return f"{text}%"


def listing(words: Sequence[str]) -> str:
    """The words as a sentence lists them.

    >>> listing(["cost", "service", "emissions"])
    'cost, service and emissions'
    """
    if len(words) <= 1:
        return "".join(words)
    *others, last = words
    return f"{', '.join(others)} and {last}"
