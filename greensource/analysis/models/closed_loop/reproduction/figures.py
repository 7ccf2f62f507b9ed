"""The paper's figures, drawn for both variants of the model."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.models.closed_loop.reproduction.data import VARIANTS
from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import LineStyle
from greensource.formatting import number

# For the first study of a figure, and for the second if it has one.
_STYLES: tuple[LineStyle, LineStyle] = (
    {"color": plot_style.colour(0), "marker": "o", "ms": 4, "ls": "-"},
    {"color": plot_style.colour(1), "marker": "s", "ms": 4, "ls": "--"},
)


@dataclass(frozen=True)
class Layout:
    """One figure: a row of panels for each variant, and a column for each of the `outcomes`.

    Attributes:
        setting: What the x axis shows.
        studies: The one or two that are drawn in each panel.
        log_ticks: If given, the x axis is linear up to the second of these, and then logarithmic.
    """

    heading: str
    setting: str
    studies: tuple[str, ...]
    outcomes: tuple[str, ...]
    log_ticks: tuple[int, ...] = ()


LAYOUTS = {
    "imbalance-price": Layout(
        "4.1 The price of imbalance",
        setting="price of imbalance (omega)",
        studies=("imbalance price", "imbalance price, nominal"),
        outcomes=("imbalance", "cost_objective", "compromise", "fill_rate"),
        log_ticks=(0, 25, 100, 400, 1600),
    ),
    "cost-deviation": Layout(
        "4.2 The weight on the deviation of cost",
        setting="weight (lambda 1)",
        studies=("cost deviation weight",),
        outcomes=("cost_deviation", "cost_objective", "compromise"),
    ),
    "emission-deviation": Layout(
        "4.2 The weight on the deviation of emissions",
        setting="weight (lambda 2)",
        studies=("emission deviation weight",),
        outcomes=("emission_deviation", "emission_objective", "compromise"),
    ),
    "cap": Layout(
        "4.3 The cap",
        setting="cut in the cap, %",
        studies=("cap cut",),
        outcomes=("cost_objective", "net_bought", "emissions"),
    ),
    "prices": Layout(
        "4.4 Bids and offers",
        setting="change in price, %",
        studies=("bid change", "offer change"),
        outcomes=("cost_objective", "net_bought", "compromise"),
    ),
    "penalty": Layout(
        "4.5 Cap-and-trade against a penalty",
        setting="cut in the cap, %",
        studies=("cap cut", "cap cut, penalty"),
        outcomes=("cost_objective", "emissions", "compromise"),
    ),
}


def _without_noise(values: pd.Series) -> list[float]:
    """Rounded, or a flat line would be stretched to show the solver's noise."""
    return [float(f"{value:.6g}") for value in values.round(6)]


@plot_style.deferred
def draw(points: pd.DataFrame, layout: Layout) -> Figure:
    """Each outcome against the setting."""
    columns = len(layout.outcomes)
    styles = dict(zip(layout.studies, _STYLES, strict=False))
    figure, axes = plot_style.panels(len(VARIANTS) * columns, 2.3, columns, sharex=True)
    for panel, (variant, outcome) in zip(axes, product(VARIANTS, layout.outcomes), strict=True):
        for study, style in styles.items():
            rows = points[(points.variant == variant) & (points.study == study)]
            panel.plot(rows.setting, _without_noise(rows[outcome]), **style)
        panel.set_title(f"{variant}: {outcome.replace('_', ' ')}")
        plot_style.plain_numbers(panel.yaxis)
    if layout.log_ticks:
        axes[0].set_xscale("symlog", linthresh=layout.log_ticks[1], linscale=0.3)
        axes[0].set_xticks(layout.log_ticks, [number(tick) for tick in layout.log_ticks])
    for panel in axes[-columns:]:
        panel.set_xlabel(layout.setting)
    if len(styles) > 1:
        plot_style.key(figure, list(styles.items()))
    return figure
