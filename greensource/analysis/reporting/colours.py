"""The colours of every figure."""

from __future__ import annotations

INK = "#1f2a30"
MUTED = "#6b777d"
GOOD = "#1b7f5c"
BAD = "#c0392b"
GRID = "#e6eaec"
BETWEEN_ROWS = "#cdd4d8"
# Distinguishable with the common kinds of colour blindness.
PALETTE = (
    "#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc",
    "#7a5230", "#56b4e9", "#7f7f7f", "#b5a400", "#332288",
    "#000000", "#f4a582", "#a6d854", "#882255", "#cccccc",
)  # fmt: skip


def colour(index: int) -> str:
    """The colour of the series with this index. The palette repeats."""
    return PALETTE[index % len(PALETTE)]
