"""Paints a chart as HTML, with inline SVG for its marks.

Across a panel, places are percentages, so that it fits any screen while its text keeps its size.
Downwards they are pixels. templates/page.css lays the panels out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup, escape

from greensource.analysis.reporting.charts.chart import (
    Band,
    Bar,
    Chart,
    Dot,
    Line,
    Mark,
    Panel,
    Rule,
    Span,
    Whisker,
)
from greensource.analysis.reporting.charts.ticks import ticks
from greensource.analysis.reporting.colours import BETWEEN_ROWS, GRID, MUTED
from greensource.formatting import printable

# Sizes are in pixels.
_LINE_OF_TEXT = 19
_LINE_OF_NAME = 15
_HEIGHT_WITHOUT_ROWS = 150
_TICK_ROOM = 20
_WHISKER_END = 4
_SAMPLE_HEIGHT = 14


def _text(text: str) -> str:
    return str(escape(printable(text)))


def _tip(text: str) -> str:
    return f"<title>{_text(text)}</title>" if text else ""


class _Canvas(NamedTuple):
    """Turns a panel's marks into SVG."""

    x_span: Span
    y_span: Span
    height: float

    def x(self, value: float) -> str:
        return f"{100 * self.x_span.share(value):.2f}"

    def y(self, value: float) -> float:
        return round(self.height * (1 - self.y_span.share(value)), 1)

    def _points(self, xs: Sequence[float], ys: Sequence[float]) -> str:
        return " ".join(f"{self.x(x)},{self.y(y):g}" for x, y in zip(xs, ys, strict=True))

    def _stretched(self, shape: str) -> str:
        """A shape with many points, which cannot be percentages, in a frame 100 units wide."""
        return (
            f'<svg height="{self.height:g}" viewBox="0 0 100 {self.height:g}" '
            f'preserveAspectRatio="none">{shape}</svg>'
        )

    def _dot(self, dot: Dot) -> str:
        if dot.shape == "diamond":
            return (
                f'<svg x="{self.x(dot.x)}%" y="{self.y(dot.y):g}"><path d="M-6 0 0-6 6 0 0 6z" '
                f'fill="none" stroke="{dot.colour}">{_tip(dot.tip)}</path></svg>'
            )
        fill = dot.colour if dot.shape == "disc" else "#fff"
        return (
            f'<circle cx="{self.x(dot.x)}%" cy="{self.y(dot.y):g}" r="3.5" fill="{fill}" '
            f'stroke="{dot.colour}" stroke-width="1.5">{_tip(dot.tip)}</circle>'
        )

    def _whisker(self, whisker: Whisker) -> str:
        y = self.y(whisker.y)
        ends = f"v{2 * _WHISKER_END}"
        low = self.x(whisker.low)
        high = self.x(whisker.high)
        top = y - _WHISKER_END
        path = f"M{low} {y:g}H{high}M{low} {top:g}{ends}M{high} {top:g}{ends}"
        return self._stretched(f'<path d="{path}" stroke="{whisker.colour}" stroke-width="1.5"/>')

    def _bar(self, bar: Bar) -> str:
        left, right = sorted([bar.left, bar.right])
        top, bottom = sorted([self.y(bar.y - bar.height / 2), self.y(bar.y + bar.height / 2)])
        width = 100 * (self.x_span.share(right) - self.x_span.share(left))
        return (
            f'<rect x="{self.x(left)}%" y="{top:g}" width="{width:.2f}%" '
            f'height="{bottom - top:.1f}" fill="{bar.colour}" opacity="{bar.opacity:g}">'
            f"{_tip(bar.tip)}</rect>"
        )

    def _rule(self, rule: Rule) -> str:
        if rule.axis == "x":
            x = self.x(rule.at)
            return f'<line x1="{x}%" x2="{x}%" y2="{self.height:g}" stroke="{rule.colour}"/>'
        y = self.y(rule.at)
        return f'<line x2="100%" y1="{y:g}" y2="{y:g}" stroke="{rule.colour}"/>'

    def paint(self, mark: Mark) -> str:
        match mark:
            case Dot():
                return self._dot(mark)
            case Whisker():
                return self._whisker(mark)
            case Bar():
                return self._bar(mark)
            case Rule():
                return self._rule(mark)
            case Line():
                dashes = ' stroke-dasharray="4 3"' if mark.dashed else ""
                return self._stretched(
                    f'<polyline points="{self._points(mark.xs, mark.ys)}" fill="none" '
                    f'stroke="{mark.colour}" stroke-width="1.8"{dashes}/>'
                )
            case Band():
                there = self._points(mark.xs, mark.lows)
                back = self._points(mark.xs[::-1], mark.highs[::-1])
                return self._stretched(
                    f'<polygon points="{there} {back}" fill="{mark.colour}" '
                    f'opacity="{mark.opacity:g}"/>'
                )


def _axes(panel: Panel, canvas: _Canvas) -> Iterator[str]:
    below = canvas.height + _TICK_ROOM - 5
    for value, text in ticks(canvas.x_span, panel.x_kind).items():
        yield canvas.paint(Rule("x", value, GRID))
        yield f'<text x="{canvas.x(value)}%" y="{below:g}" text-anchor="middle">{text}</text>'
    for row in range(1, len(panel.rows)):
        yield canvas.paint(Rule("y", row - 0.5, BETWEEN_ROWS))
    if not panel.rows:
        for value, text in ticks(canvas.y_span, upwards=True).items():
            yield canvas.paint(Rule("y", value, GRID))
            yield f'<text x="-5" y="{canvas.y(value) + 4:g}" text-anchor="end">{text}</text>'
    yield canvas.paint(Rule("y", canvas.y_span.start, MUTED))


def _names(panel: Panel, row_height: int, is_repeat: bool) -> str:
    if not panel.rows:
        return '<div class="names numbers"></div>'
    names = "".join(f'<div title="{name}"><i>{name}</i></div>' for name in map(_text, panel.rows))
    kind = "names repeat" if is_repeat else "names"
    lines = max(row_height // _LINE_OF_NAME, 1)
    return f'<div class="{kind}" style="--row:{row_height}px;--lines:{lines}">{names}</div>'


def _panels(chart: Chart) -> Iterator[str]:
    row_height = round(chart.row_height * _LINE_OF_TEXT)
    shares_rows = chart.shares_rows
    for index, (panel, spans) in enumerate(zip(chart.panels, chart.spans(), strict=True)):
        canvas = _Canvas(*spans, height=row_height * len(panel.rows) or _HEIGHT_WITHOUT_ROWS)
        shapes = "".join([*_axes(panel, canvas), *map(canvas.paint, panel.drawn())])
        title = _text(panel.title)
        yield _names(panel, row_height, is_repeat=shares_rows and index % chart.across > 0)
        yield (
            f'<div class="panel"><b title="{title}">{title}</b>'
            f'<svg height="{canvas.height + _TICK_ROOM:g}">{shapes}</svg>'
            f"<div>{_text(panel.x_label)}</div></div>"
        )


def _as_sample(mark: Mark) -> Mark:
    """A mark of the same look that fills a square from -1 to 1."""
    match mark:
        case Dot():
            return mark._replace(x=0, y=0)
        case Whisker():
            return mark._replace(low=-1, high=1, y=0)
        case Bar():
            return mark._replace(left=-1, right=1, y=0, height=1.5)
        case Band():
            return Bar(-1, 1, 0, 1.5, mark.colour, mark.opacity)
        case Line():
            return mark._replace(xs=[-1, 1], ys=[0, 0])
        case Rule():
            return mark._replace(at=0)


def _key(chart: Chart) -> Iterator[str]:
    canvas = _Canvas(Span(-1, 1), Span(-1, 1), _SAMPLE_HEIGHT)
    for name, mark in chart.key:
        sample = canvas.paint(_as_sample(mark))
        yield f'<span><svg height="{_SAMPLE_HEIGHT}">{sample}</svg>{_text(name)}</span>'


def as_html(chart: Chart) -> Markup:
    """The chart's panels and its key. Every name in it stays text."""
    layout = "chart shared" if chart.shares_rows else "chart"
    if not any(panel.title for panel in chart.panels):
        layout += " untitled"
    return Markup(
        f'<div class="{layout}" style="--across:{chart.across}">{"".join(_panels(chart))}</div>'
        f'<div class="key">{"".join(_key(chart))}</div>'
    )
