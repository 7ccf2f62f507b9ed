"""The picture of a network: its sites in three columns, and its flows as bands between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from greensource.analysis.models.green_network.chosen_network import ECHELONS, ChosenNetwork
from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import INK, MUTED, LineStyle
from greensource.arrays import Array
from greensource.formatting import number

# From the least green level to the greenest.
_SHADES = ("#a6761d", "#0173b2", "#029e73")
# In points.
_WIDEST_BAND = 9.0
_THINNEST_BAND = 0.4
_LARGEST_TEXT = 9.0
# In inches.
_TALLEST_FIGURE = 16.0
_GAP_BETWEEN_LEVELS = 0.075
# How often each column is sorted again to untangle the bands.
_UNTANGLING_PASSES = 4
# Heights run from 0 at the top to 1, so this sorts a site without flows below all others.
_BELOW_ALL = 2.0


class _Labels(NamedTuple):
    """Where a column's names are anchored, and at how many characters they wrap."""

    x: float
    align: str
    width: int


_LABELS = {
    "suppliers": _Labels(-0.01, "right", 24),
    "centres": _Labels(1, "center", 18),
    "zones": _Labels(2.01, "left", 24),
}
_OPEN_BOX: LineStyle = {"boxstyle": "round,pad=0.25", "fc": INK, "ec": INK, "ls": "-"}
_CLOSED_BOX: LineStyle = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": MUTED, "ls": ":"}


@plot_style.deferred
def network_picture(network: ChosenNetwork) -> Figure:
    """A band's width is its units, and its colour its greenness level. Closed sites are dotted."""
    lanes = network.flow_table().groupby(["from", "to", "level"], as_index=False, sort=False)
    bands = lanes.units.sum().rename(columns={"from": "origin", "to": "end"})
    longest_column = max(map(len, network.sites.values()))
    inches = min(_TALLEST_FIGURE, 1.3 + 0.36 * longest_column)
    figure, [axes] = plot_style.panels(1, inches)
    heights = _heights(network, bands)
    shades = _shades(network.levels)
    largest = max(bands.units, default=0) or 1.0
    axes.add_collection(
        LineCollection(
            _curves(network, bands, heights, inches),
            linewidths=np.maximum(
                _WIDEST_BAND * bands.units.to_numpy(float) / largest, _THINNEST_BAND
            ),
            colors=[shades[level] for level in bands.level],
            alpha=0.6,
        )
    )
    for echelon in ECHELONS:
        _name_sites(axes, network, echelon, heights, inches)
    axes.set(xlim=(-0.42, 2.42), ylim=(1, -0.3 / inches))
    axes.set_axis_off()
    entries: list[tuple[str, LineStyle]] = [
        (level, {"color": shade, "lw": 5, "alpha": 0.7}) for level, shade in shades.items()
    ]
    if not bands.empty:
        scale = {"color": MUTED, "lw": _WIDEST_BAND, "solid_capstyle": "butt"}
        entries.append((f"{number(largest, 3)} units a {network.time_unit}", scale))
    plot_style.key(figure, entries)
    return figure


def _least_green_first(levels: Mapping[str, float]) -> list[str]:
    return sorted(levels, key=lambda level: levels[level])


def _shades(levels: Mapping[str, float]) -> dict[str, Array]:
    ramp = LinearSegmentedColormap.from_list("levels", _SHADES)
    colours = ramp(np.linspace(0, 1, len(levels)))
    return dict(zip(_least_green_first(levels), colours, strict=True))


def _evenly_spaced(names: list[str]) -> dict[str, float]:
    return {name: (index + 0.5) / len(names) for index, name in enumerate(names)}


def _heights(network: ChosenNetwork, bands: pd.DataFrame) -> dict[str, float]:
    """Each site's place in its column, from 0 to 1, near the sites that it trades with."""
    partners: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for band in bands.itertuples():
        partners[band.origin].append((band.end, band.units))
        partners[band.end].append((band.origin, band.units))
    heights: dict[str, float] = {}
    for names in network.sites.values():
        heights |= _evenly_spaced(list(names))

    def mean_height_of_partners(site: str) -> float:
        total = sum(units for _, units in partners[site])
        if not total:
            return _BELOW_ALL
        return sum(heights[partner] * units for partner, units in partners[site]) / total

    for _ in range(_UNTANGLING_PASSES):
        for echelon in ("centres", "suppliers", "zones"):
            heights |= _evenly_spaced(sorted(network.sites[echelon], key=mean_height_of_partners))
    return heights


def _curves(
    network: ChosenNetwork, bands: pd.DataFrame, heights: Mapping[str, float], inches: float
) -> list[Array]:
    """For each band, the points of an S-curve from its origin to the next column."""
    along = np.linspace(0, 1, 24)
    eased = along**2 * (3 - 2 * along)
    levels = _least_green_first(network.levels)
    curves = []
    for band in bands.itertuples():
        column = ECHELONS.index(
            "centres" if band.origin in network.sites["centres"] else "suppliers"
        )
        # Levels on one lane run side by side, so that none hides another.
        aside = (levels.index(band.level) - (len(levels) - 1) / 2) * _GAP_BETWEEN_LEVELS / inches
        rise = heights[band.end] - heights[band.origin]
        curves.append(
            np.column_stack([column + along, heights[band.origin] + rise * eased + aside])
        )
    return curves


def _name_sites(
    axes: Axes, network: ChosenNetwork, echelon: str, heights: Mapping[str, float], inches: float
) -> None:
    """One column's names, and its heading. A zone is never closed."""
    names = network.sites[echelon]
    opened = [name for name in names if echelon == "zones" or name in network.opened]
    labels = _LABELS[echelon]
    text_size = min(_LARGEST_TEXT, 55 * (inches - 0.8) / len(names))
    for name in names:
        axes.text(
            labels.x,
            heights[name],
            plot_style.label(name, labels.width),
            ha=labels.align,
            va="center",
            fontsize=text_size,
            color="white" if name in opened else MUTED,
            bbox=_OPEN_BOX if name in opened else _CLOSED_BOX,
        )
    heading = echelon if echelon == "zones" else f"{echelon}: {len(opened)} of {len(names)} open"
    axes.text(ECHELONS.index(echelon), -0.01, heading, ha="center", va="bottom", weight="bold")
