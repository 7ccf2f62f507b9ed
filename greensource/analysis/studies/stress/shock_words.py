"""The sizes of shocks, as a buyer would say them."""

from __future__ import annotations

import math

from greensource.analysis.studies.stress.data import PERCENT
from greensource.analysis.studies.stress.shocks import Phrase, Shock
from greensource.formatting import number, percent


def size_in_words(size: float, unit: str) -> str:
    """A shock's size, such as "10%" or "1 week"."""
    if unit == PERCENT:
        return percent(size)
    if size == 1:
        unit = unit.removesuffix("s")
    return f"{number(size, 3)} {unit}".strip()


def range_in_words(shock: Shock, above: float, at_most: float) -> str:
    """Such as "demand is over 6% up". An end that is open is infinite."""
    phrase = shock.phrase
    assert phrase is not None
    if math.isinf(above) and not at_most and shock.as_input and not shock.as_input.low:
        return f"there is no {shock.name}" if shock.stopped else f"{phrase.subject} unchanged"
    if shock.grain:
        return f"{phrase.subject} {_length(shock, above, at_most)}"
    if math.isinf(at_most):
        return f"{phrase.subject} {_beyond(shock, phrase, above, upwards=True)}"
    if math.isinf(above):
        return f"{phrase.subject} {_beyond(shock, phrase, at_most, upwards=False)}"
    ends = [_moved(shock, phrase, size) for size in (above, at_most)]
    return f"{phrase.subject} between {ends[0]} and {ends[1]}"


def _moved(shock: Shock, phrase: Phrase, size: float) -> str:
    if not size:
        return "unchanged"
    amount = size_in_words(abs(size), shock.unit)
    if phrase.in_points:
        amount = size_in_words(100 * abs(size), "points")
    return f"{amount} {phrase.more if size > 0 else phrase.less}"


def _beyond(shock: Shock, phrase: Phrase, size: float, upwards: bool) -> str:
    """All the sizes on one side of this one."""
    if not size:
        return f"{phrase.more if upwards else phrase.less} at all"
    leads_away_from_zero = upwards == (size > 0)
    return f"{'over' if leads_away_from_zero else 'no more than'} {_moved(shock, phrase, size)}"


def _length(shock: Shock, above: float, at_most: float) -> str:
    """A range of lengths that come in whole steps."""
    shortest = size_in_words(above + shock.grain, shock.unit)
    longest = size_in_words(at_most, shock.unit)
    if math.isinf(at_most):
        return f"over {size_in_words(above, shock.unit)}" if above else f"{shortest} or more"
    if math.isinf(above):
        return f"no more than {longest}"
    return longest if shortest == longest else f"from {shortest} to {longest}"
