"""Figures 2 to 7 of Ma and Du (2018), drawn for one form of the model."""

from __future__ import annotations

from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.models.green_network.paper_tables import varying
from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import LineStyle

_VARIANT_STYLES: dict[str, LineStyle] = {
    "robust": {"color": plot_style.colour(0), "marker": "o"},
    "gaussian": {"color": plot_style.colour(1), "marker": "x", "ls": "--"},
}


@plot_style.deferred
def aims_against_options(cases: pd.DataFrame, form: str) -> Figure:
    """Profit and greenness against the profit weight, and then against the service level."""
    pairs = list(product(("profit_weight", "service_level"), ("profit", "greenness")))
    figure, axes = plot_style.panels(len(pairs), height=2.6, columns=2)
    for panel, (option, aim) in zip(axes, pairs, strict=True):
        for variant, style in _VARIANT_STYLES.items():
            study = varying(option, cases, form, variant)
            panel.plot(study[option], study[aim].round(), **style)
        panel.set(xlabel=option.replace("_", " "), ylabel=aim, xticks=study[option])
        plot_style.plain_numbers(panel.yaxis)
    plot_style.key(figure, list(_VARIANT_STYLES.items()))
    return figure
