"""The look of every figure, and how one is written out."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from greensource.formatting import number, printable

_P = ParamSpec("_P")
WIDTH = 10.0
INK, MUTED, GOOD, BAD = "#1f2a30", "#6b777d", "#1b7f5c", "#c0392b"
# Distinguishable with the common kinds of colour blindness.
PALETTE = (
    "#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc",
    "#7a5230", "#56b4e9", "#7f7f7f", "#b5a400", "#332288",
    "#000000", "#f4a582", "#a6d854", "#882255", "#cccccc",
)  # fmt: skip
_STYLE: dict[Any, Any] = {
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
    "grid.color": "#e6eaec",
    "legend.frameon": False,
}


@contextmanager
def _style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def styled(draw: Callable[_P, Figure]) -> Callable[_P, Figure]:
    """Decorates every function that draws a figure."""

    @wraps(draw)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> Figure:
        with _style():
            return draw(*args, **kwargs)

    return wrapper


def panels(
    count: int = 1, height: float = 3.2, columns: int = 3, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A page-wide figure with `count` panels, each row `height` inches tall."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def label(text: object, width: int = 28) -> str:
    """A user's name for something, safe and short enough to draw."""
    return "\n".join(textwrap.wrap(printable(text), width, max_lines=3, placeholder="..."))


def colour(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


def plain_numbers(axis: Any, ticks: int = 4) -> None:
    """Few ticks, written as 3.25M or 12,500."""

    def tick(value: float, _: int) -> str:
        for size, suffix in ((1e9, "bn"), (1e6, "M")):
            if abs(value) >= size:
                return number(value / size, 7) + suffix
        return number(value, 7)

    axis.set_major_locator(MaxNLocator(ticks))
    axis.set_major_formatter(FuncFormatter(tick))


def band(axes: Any, xs: Any, rows: Any, shade: str) -> None:
    """A line through the column mean, with ci_low to ci_high shaded."""
    axes.fill_between(xs, rows.ci_low, rows.ci_high, color=shade, alpha=0.2, lw=0)
    axes.plot(xs, rows["mean"], color=shade, marker="o", ms=3)


def rows_named(axes: Any, names: Sequence[str], width: int = 28) -> None:
    """Names down the side, the first on top."""
    axes.set_yticks(range(len(names)), [label(name, width) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)


def key(figure: Figure, entries: Sequence[tuple[str, dict[str, Any]]]) -> None:
    """A legend under the figure. Each entry is a name and the properties of its line."""
    handles = [Line2D([], [], **style) for _, style in entries]
    legend = figure.legend(
        handles, ["x"] * len(entries), loc="outside lower center", ncols=min(len(entries), 5)
    )
    # Set afterwards, since a legend drops names that begin with an underscore.
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label(name, 40))


def render(figure: Figure, kind: str = "svg") -> bytes:
    buffer = io.BytesIO()
    with _style():
        anonymous = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(buffer, format=kind, dpi=120, metadata=anonymous)
        # Laying out is half the work, and a second rendering can keep the first one's.
        figure.set_layout_engine(None)
    return buffer.getvalue()
