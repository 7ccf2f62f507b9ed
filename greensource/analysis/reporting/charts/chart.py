"""A figure as data: panels of simple marks.

Loading Matplotlib takes longer than a small run does, and its pictures cannot fold to fit a phone.
So a figure is described once, here, and painted by `as_html` or by `as_figure`.

In a panel with named rows, y counts the rows from the top. A mark with a missing number, such as
a withheld interval, is left out.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from greensource.analysis.reporting.colours import INK

# The share of an axis that is left free at each end.
_MARGIN = 0.06
# Values that span less than this share of their size differ only by rounding.
_ROUNDING = 1e-9


class Dot(NamedTuple):
    """A point. A ring or a diamond is hollow. `tip` is shown on hover."""

    x: float
    y: float
    colour: str
    shape: Literal["disc", "ring", "diamond"] = "disc"
    tip: str = ""


class Whisker(NamedTuple):
    """An interval along x, with its ends marked."""

    low: float
    high: float
    y: float
    colour: str


class Bar(NamedTuple):
    """A box along x, centred on y."""

    left: float
    right: float
    y: float
    height: float
    colour: str
    opacity: float = 1.0
    tip: str = ""


class Line(NamedTuple):
    """A line through points."""

    xs: Sequence[float]
    ys: Sequence[float]
    colour: str
    dashed: bool = False


class Band(NamedTuple):
    """The area between two lines."""

    xs: Sequence[float]
    lows: Sequence[float]
    highs: Sequence[float]
    colour: str
    opacity: float


class Rule(NamedTuple):
    """A line right across a panel, `at` a value of one axis."""

    axis: Literal["x", "y"]
    at: float
    colour: str = INK


Mark: TypeAlias = Dot | Whisker | Bar | Line | Band | Rule


def upright(x: float, y: float, height: float, colour: str, dashed: bool = False) -> Line:
    """A short vertical line, centred on y."""
    return Line([x, x], [y - height / 2, y + height / 2], colour, dashed)


def lane_offset(index: int, count: int, height: float) -> float:
    """How far from a row's middle to draw one of `count` series that share `height` of the row."""
    return height * ((index + 0.5) / count - 0.5)


def _reach(mark: Mark) -> tuple[Sequence[float], Sequence[float]]:
    """The values of x, and those of y, that a mark needs on its axes."""
    match mark:
        case Dot():
            return [mark.x], [mark.y]
        case Whisker():
            return [mark.low, mark.high], [mark.y]
        case Bar():
            return [mark.left, mark.right], [mark.y]
        case Line():
            return mark.xs, mark.ys
        case Band():
            return mark.xs, [*mark.lows, *mark.highs]
        case Rule():
            return ([mark.at], []) if mark.axis == "x" else ([], [mark.at])


class Span(NamedTuple):
    """What an axis covers: x from the left, and y from the bottom."""

    start: float
    end: float

    @classmethod
    def around(cls, values: Iterable[float]) -> Span:
        """These values, with a margin."""
        values = list(values) or [0.0]
        low = min(values)
        high = max(values)
        size = max(abs(low), abs(high))
        spread = high - low if high - low > _ROUNDING * size else size or 1 / _MARGIN
        return cls(low - _MARGIN * spread, high + _MARGIN * spread)

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return (value - self.start) / (self.end - self.start)


@dataclass(frozen=True)
class Panel:
    """Marks on a pair of axes.

    Attributes:
        marks: Later ones are drawn over earlier ones.
        rows: Names down the side. Without any, y is a number that grows upwards.
        x_kind: A share is written as a percentage, and a count has whole ticks. A `rate` is a
            share that cannot pass 100%.
    """

    marks: Sequence[Mark]
    title: str = ""
    x_label: str = ""
    rows: Sequence[str] = ()
    x_kind: Literal["number", "share", "rate", "count"] = "number"

    def drawn(self) -> list[Mark]:
        """The marks that have all their numbers."""
        return [
            mark
            for mark in self.marks
            if all(math.isfinite(value) for values in _reach(mark) for value in values)
        ]


@dataclass(frozen=True)
class Chart:
    """A figure.

    Attributes:
        name: Its key among the figures of `Results.plot`.
        key: The legend: names, each with a mark whose look it explains.
        columns: The most panels side by side.
        row_height: Of each named row, in lines of text.
        y_label: What y is, in panels that have no named rows.
        same_x: Whether all panels have one scale of x. `same_y` is its like.
    """

    name: str
    panels: Sequence[Panel]
    key: Sequence[tuple[str, Mark]] = ()
    columns: int = 3
    row_height: float = 1.4
    y_label: str = ""
    same_x: bool = False
    same_y: bool = False

    @property
    def across(self) -> int:
        """How many panels stand side by side."""
        return min(self.columns, len(self.panels))

    @property
    def shares_rows(self) -> bool:
        """Whether the names beside the first panel of a line serve for those next to it."""
        first = self.panels[0].rows
        return bool(first) and all(panel.rows == first for panel in self.panels)

    def spans(self) -> list[tuple[Span, Span]]:
        """For each panel, what its x and its y cover."""
        reaches = [list(map(_reach, panel.drawn())) for panel in self.panels]
        xs = _spans([[x for xs, _ in own for x in xs] for own in reaches], self.same_x)
        ys = _spans([[y for _, ys in own for y in ys] for own in reaches], self.same_y)
        return [
            (x, Span(len(panel.rows) - 0.5, -0.5) if panel.rows else y)
            for panel, x, y in zip(self.panels, xs, ys, strict=True)
        ]


def _spans(by_panel: Sequence[Sequence[float]], same: bool) -> list[Span]:
    if same:
        return [Span.around(value for values in by_panel for value in values)] * len(by_panel)
    return list(map(Span.around, by_panel))
