"""The look of every figure, and how one is written out."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any, Final, Literal, ParamSpec, TypeAlias

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from greensource.analysis.reporting.charts.ticks import in_short
from greensource.analysis.reporting.colours import BAD as BAD
from greensource.analysis.reporting.colours import GOOD as GOOD
from greensource.analysis.reporting.colours import GRID
from greensource.analysis.reporting.colours import INK as INK
from greensource.analysis.reporting.colours import MUTED as MUTED
from greensource.analysis.reporting.colours import PALETTE as PALETTE
from greensource.analysis.reporting.colours import colour as colour
from greensource.analysis.reporting.drawing import Drawing
from greensource.formatting import printable

_P = ParamSpec("_P")

# Keyword arguments for a Matplotlib line, such as {"color": INK, "ls": "--"}.
LineStyle: TypeAlias = dict[str, Any]
# Which panels have the same scale on an axis: all, none, or those in one row or column.
Sharing: TypeAlias = bool | Literal["row", "col"]

# Margins are fitted to the labels.
_LAYOUT: Final = "constrained"
# Sizes are in inches.
WIDTH = 10.0
_LEGEND_HEIGHT = 0.3
_DOTS_PER_INCH = 120
_MOST_LEGEND_COLUMNS = 5
# Names are wrapped at so many characters, and cut after so many lines.
_NAME_WIDTH = 28
_LEGEND_NAME_WIDTH = 40
_MOST_NAME_LINES = 3

# Matplotlib types its settings with a name that only its latest releases have.
_STYLE: dict[Any, object] = {
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "svg.fonttype": "none",  # the browser has fonts for every script
    "svg.hashsalt": "greensource",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": mpl.cycler(color=PALETTE),  # type: ignore[attr-defined]
    "grid.color": GRID,
    "legend.frameon": False,
}


@contextmanager
def _style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _ShownFigure(Figure):
    """A figure that a notebook shows, though pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def styled(draw: Callable[_P, Figure]) -> Callable[_P, Figure]:
    """Decorates a function that draws a figure at once."""

    @wraps(draw)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> Figure:
        with _style():
            return draw(*args, **kwargs)

    return wrapper


def deferred(draw: Callable[_P, Figure]) -> Callable[_P, Drawing]:
    """Decorates a function that draws a figure of a report, so that it waits until that is read."""

    @wraps(draw)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> Drawing:
        return Drawing(partial(styled(draw), *args, **kwargs))

    return wrapper


def panels(
    count: int = 1,
    height: float = 3.2,
    columns: int = 3,
    *,
    sharex: Sharing = False,
    sharey: Sharing = False,
    width_ratios: Sequence[float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its `count` panels, in rows that are each `height` inches tall."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = _ShownFigure(figsize=(WIDTH, rows * height + _LEGEND_HEIGHT), layout=_LAYOUT)
    grid = figure.subplots(
        rows, columns, squeeze=False, sharex=sharex, sharey=sharey, width_ratios=width_ratios
    )
    axes = list(grid.flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def label(text: object, width: int = _NAME_WIDTH) -> str:
    """A user's name for something, safe and short enough to draw."""
    lines = textwrap.wrap(printable(text), width, max_lines=_MOST_NAME_LINES, placeholder="...")
    return "\n".join(lines)


def plain_numbers(axis: Axis, ticks: int = 4) -> None:
    """Give an axis few ticks, written as 3.25M or 12,500."""
    axis.set_major_locator(MaxNLocator(ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _position: in_short(value)))


def band(axes: Axes, xs: ArrayLike, rows: pd.DataFrame, shade: str) -> None:
    """Draw a line through the column mean, with ci_low to ci_high shaded."""
    axes.fill_between(xs, rows.ci_low, rows.ci_high, color=shade, alpha=0.2, lw=0)
    axes.plot(xs, rows["mean"], color=shade, marker="o", ms=3)


def rows_named(axes: Axes, names: Sequence[str], width: int = _NAME_WIDTH) -> None:
    """Write names down the side, the first on top."""
    axes.set_yticks(range(len(names)), [label(name, width) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)


def key(
    figure: Figure,
    entries: Sequence[tuple[str, LineStyle]],
    most_columns: int = _MOST_LEGEND_COLUMNS,
) -> None:
    """Put a legend under the figure. Each entry is a name and the style of its line."""
    handles = [Line2D([], [], **style) for _, style in entries]
    # A legend drops names that begin with an underscore, so the real ones are set afterwards.
    placeholders = ["x"] * len(entries)
    columns = min(len(entries), most_columns)
    legend = figure.legend(handles, placeholders, loc="outside lower center", ncols=columns)
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label(name, _LEGEND_NAME_WIDTH))


def render(figure: Figure, kind: str = "svg") -> bytes:
    """The figure as an "svg" or "png" file, which is the same whenever it is drawn."""
    buffer = io.BytesIO()
    no_stamps = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    with _style():
        figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=no_stamps)
        # Laying out is half the work, and a second rendering can keep the first one's.
        figure.set_layout_engine(None)
    return buffer.getvalue()
