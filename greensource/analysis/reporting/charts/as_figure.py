"""Paints a chart with seaborn and Matplotlib, at the width of a journal's page."""

from __future__ import annotations

from itertools import groupby

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style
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
from greensource.analysis.reporting.colours import BETWEEN_ROWS
from greensource.analysis.reporting.plot_style import LineStyle, label

# Sizes are in inches. The frame is what a panel's title and axis take.
_WIDTH = 7.2
_LINE_OF_TEXT = 0.17
_FRAME_HEIGHT = 0.85
_HEIGHT_WITHOUT_ROWS = 1.3
# So many characters of a title, or of the key, fit across the figure.
_CHARACTERS_ACROSS = 96
_KEY_SAMPLE_CHARACTERS = 6
_FONT_SCALE = 0.85
_MARKERS = {"disc": "o", "ring": "o", "diamond": "D"}
_DOT_AREAS = {"disc": 18, "ring": 18, "diamond": 30}


def _face(dot: Dot) -> str:
    return {"disc": dot.colour, "ring": "white", "diamond": "none"}[dot.shape]


def _style_of(mark: Mark) -> LineStyle:
    """A line that looks like the mark."""
    style: LineStyle = {"color": mark.colour}
    match mark:
        case Dot():
            return style | {"marker": _MARKERS[mark.shape], "mfc": _face(mark), "ls": "none"}
        case Whisker():
            return style | {"marker": "|", "mew": 1.2, "lw": 1.2}
        case Bar() | Band():
            return style | {"lw": 7, "alpha": mark.opacity, "solid_capstyle": "butt"}
        case Line():
            return style | {"ls": "--" if mark.dashed else "-", "lw": 1.3}
        case Rule():
            return style | {"lw": 0.8}


def _paint(axes: Axes, mark: Mark) -> None:
    match mark:
        case Whisker():
            axes.plot([mark.low, mark.high], [mark.y, mark.y], **_style_of(mark))
        case Bar():
            width = mark.right - mark.left
            axes.barh(mark.y, width, mark.height, mark.left, color=mark.colour, alpha=mark.opacity)
        case Band():
            shade = mark.colour
            axes.fill_between(mark.xs, mark.lows, mark.highs, color=shade, alpha=mark.opacity, lw=0)
        case Line():
            axes.plot(mark.xs, mark.ys, **_style_of(mark))
        case Rule():
            across = axes.axvline if mark.axis == "x" else axes.axhline
            across(mark.at, **_style_of(mark))


def _paint_dots(axes: Axes, dots: list[Dot]) -> None:
    dots = sorted(dots, key=lambda dot: dot.shape)
    for shape, alike in groupby(dots, key=lambda dot: dot.shape):
        own = list(alike)
        sns.scatterplot(
            x=[dot.x for dot in own],
            y=[dot.y for dot in own],
            marker=_MARKERS[shape],
            s=_DOT_AREAS[shape],
            facecolor=list(map(_face, own)),
            edgecolor=[dot.colour for dot in own],
            linewidth=0.9,
            zorder=3,
            ax=axes,
        )


def _paint_panel(axes: Axes, panel: Panel, x_span: Span, y_span: Span, title_width: int) -> None:
    marks = panel.drawn()
    for mark in marks:
        _paint(axes, mark)
    _paint_dots(axes, [mark for mark in marks if isinstance(mark, Dot)])
    along = ticks(x_span, panel.x_kind)
    axes.set_xticks(list(along), list(along.values()))
    if panel.rows:
        plot_style.rows_named(axes, panel.rows)
        for row in range(1, len(panel.rows)):
            axes.axhline(row - 0.5, color=BETWEEN_ROWS, lw=0.6, zorder=0)
    else:
        plot_style.plain_numbers(axes.yaxis)
    axes.set(xlim=x_span, ylim=y_span)
    axes.set(title=label(panel.title, title_width), xlabel=label(panel.x_label, title_width))


def _key_columns(chart: Chart) -> int:
    widths = [len(name) + _KEY_SAMPLE_CHARACTERS for name, _ in chart.key]
    if sum(widths) <= _CHARACTERS_ACROSS:
        return len(widths)
    return max(_CHARACTERS_ACROSS // max(widths), 2)


@plot_style.styled
def as_figure(chart: Chart) -> Figure:
    """The chart as a Matplotlib figure, which belongs to no window and changes no setting."""
    rows = max(len(panel.rows) for panel in chart.panels)
    height = _FRAME_HEIGHT + (rows * chart.row_height * _LINE_OF_TEXT or _HEIGHT_WITHOUT_ROWS)
    with mpl.rc_context(sns.plotting_context("paper", font_scale=_FONT_SCALE)):
        figure, grid = plot_style.panels(
            len(chart.panels), height, chart.columns, sharey=chart.shares_rows
        )
        figure.set_figwidth(_WIDTH)
        title_width = _CHARACTERS_ACROSS // (chart.across + 1)
        for axes, panel, spans in zip(grid, chart.panels, chart.spans(), strict=True):
            _paint_panel(axes, panel, *spans, title_width)
        for axes in grid[:: chart.across]:
            axes.set_ylabel(chart.y_label)
        if chart.key:
            entries = [(name, _style_of(mark)) for name, mark in chart.key]
            plot_style.key(figure, entries, most_columns=_key_columns(chart))
    return figure
