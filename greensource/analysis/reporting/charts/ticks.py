"""Where an axis is marked, and with what words."""

from __future__ import annotations

import math
from itertools import count

from greensource.analysis.reporting.charts.chart import Span
from greensource.formatting import number, percent

# Enough digits that neighbouring ticks never read the same.
_DIGITS = 10
_ABBREVIATIONS = {"bn": 1e9, "M": 1e6}
_ROUND_STEPS = (1, 2, 2.5, 5)
_MOST_TICKS = 7
_MOST_TICKS_UPWARDS = 5
# The characters that fit under a panel on a phone, with a gap after each tick.
_ROOM = 34
_GAP = 2


def in_short(value: float) -> str:
    """A number as an axis has it: 3.25M or 12,500."""
    for suffix, size in _ABBREVIATIONS.items():
        if abs(value) >= size:
            return number(value / size, _DIGITS) + suffix
    return number(value, _DIGITS)


def _at_steps(span: Span, step: float, kind: str) -> dict[float, str]:
    multiples = range(math.ceil(span.start / step), math.floor(span.end / step) + 1)
    values = [multiple * step for multiple in multiples]
    if kind == "rate":
        values = [value for value in values if value <= 1 or math.isclose(value, 1)]
    if kind in ("share", "rate"):
        return {value: percent(value, _DIGITS) for value in values}
    return {value: in_short(value) for value in values}


def ticks(span: Span, kind: str = "number", upwards: bool = False) -> dict[float, str]:
    """As many round values as fit, with their texts. `kind` is a panel's `x_kind`.

    >>> list(ticks(Span(2.9e6, 4.1e6)).values()), list(ticks(Span(0.4, 1.04), "rate").values())
    (['3M', '3.5M', '4M'], ['40%', '60%', '80%', '100%'])
    """
    finest = math.floor(math.log10((span.end - span.start) / _MOST_TICKS))
    steps = (size * 10.0**power for power in count(finest) for size in _ROUND_STEPS)
    candidates = (
        _at_steps(span, step, kind) for step in steps if kind != "count" or step.is_integer()
    )
    if upwards:
        return next(texts for texts in candidates if len(texts) <= _MOST_TICKS_UPWARDS)
    return next(filter(_fit, candidates))


def _fit(texts: dict[float, str]) -> bool:
    longest = max(map(len, texts.values()), default=0)
    return len(texts) <= 1 or (len(texts) <= _MOST_TICKS and len(texts) * (longest + _GAP) <= _ROOM)
