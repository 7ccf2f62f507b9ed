"""Numbers as people read them, and users' text made safe to show."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial

# What stands in for a number that does not exist.
MISSING = "-"

# Control characters, marks that reverse the direction of text, and what Unicode does not allow.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_MOST_DECIMALS = 9
# An interval narrower than this share of its value is rounding error: the value is exact.
_ROUNDING = 1e-9
# An interval with one side this many times the other is not told as ± anything.
_LOPSIDED = 1.5
_DIGITS_OF_EXACT_VALUE = 6
_DIGITS_OF_HALF_WIDTH = 2
_DECIMALS_OF_PERCENTAGE = 6
# A sentence lists up to so many words. Of more, it names the first few and counts the rest.
_MOST_LISTED = 20
_NAMED_OF_MANY = 5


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

    A lopsided interval is given by its ends, and a value that has none is marked as rough.

    >>> plus_minus(12.3456, 12.1, 12.6), plus_minus(12, 10, 31), plus_minus(12, math.nan, math.nan)
    ('12.35 ± 0.25', '12 (10 to 31)', '~12')
    """
    if math.isfinite(value) and math.isnan(high - low):
        return f"~{number(value, _DIGITS_OF_EXACT_VALUE)}"
    half_width = max(high - value, value - low)
    if not half_width > _ROUNDING * abs(value):
        return number(value, _DIGITS_OF_EXACT_VALUE)
    if _is_lopsided(value, low, high):
        decimals = _decimals((high - low) / 2, _DIGITS_OF_HALF_WIDTH)
        return f"{fixed(value, decimals)} ({fixed(low, decimals)} to {fixed(high, decimals)})"
    decimals = _decimals(half_width, _DIGITS_OF_HALF_WIDTH)
    return f"{fixed(value, decimals)} ± {fixed(half_width, decimals)}"


def _is_lopsided(value: float, low: float, high: float) -> bool:
    """Whether ± the longer side would mislead: by its size, or by taking in zero."""
    shorter, longer = sorted([high - value, value - low])
    return longer > _LOPSIDED * shorter or (low * high > 0 and longer > abs(value))


def percent_plus_minus(share: float, low: float, high: float) -> str:
    """As `plus_minus`, for a change as a percentage.

    >>> percent_plus_minus(0.05, 0.04, 0.06), percent_plus_minus(0.05, 0.04, 0.09)
    ('+5% ± 1%', '+5% (+4% to +9%)')
    """
    signed = partial(percent, digits=_DIGITS_OF_HALF_WIDTH, signed=True)
    if math.isnan(high - low):
        return f"~{signed(share)}" if math.isfinite(share) else MISSING
    if _is_lopsided(share, low, high):
        return f"{signed(share)} ({signed(low)} to {signed(high)})"
    half_width = max(high - share, share - low)
    return f"{signed(share)} ± {percent(half_width, _DIGITS_OF_HALF_WIDTH)}"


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


def first_few(words: Sequence[str], separator: str = ", ", shown: int = 3) -> str:
    """The beginning of a list that may be long.

    >>> first_few(["bolt", "nut", "rivet", "screw"])
    'bolt, nut, rivet, ...'
    """
    return separator.join([*words[:shown], "..."] if len(words) > shown else words)


def listing(words: Sequence[str]) -> str:
    """The words as a sentence lists them.

    >>> listing(["cost", "service", "emissions"])
    'cost, service and emissions'
    """
    if len(words) <= 1:
        return "".join(words)
    if len(words) > _MOST_LISTED:
        words = [*words[:_NAMED_OF_MANY], f"{len(words) - _NAMED_OF_MANY:,} more"]
    *others, last = words
    return f"{', '.join(others)} and {last}"
