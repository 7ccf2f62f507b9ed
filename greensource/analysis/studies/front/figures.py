"""The figure of what less carbon costs."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter, StrMethodFormatter

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.plot_style import BAD, INK, MUTED, LineStyle
from greensource.analysis.studies.front.data import LOWER, AbatementData
from greensource.formatting import first_few, percent
from greensource.policies.metrics import as_judged

_MOST_SUPPLIERS = 6
_MOST_TICKS = 7
_OTHERS = "all others"
# Costs of a tonne that span more than this factor get a logarithmic axis.
_WIDEST_LINEAR = 30
_REALISED: LineStyle = {"color": INK, "marker": "o", "ms": 4}
_SERVES_LESS: LineStyle = {"color": BAD, "marker": "x", "ms": 7, "ls": "none"}
_ANSWER: LineStyle = {"color": BAD, "marker": "o", "ms": 11, "mfc": "none", "ls": "none"}
_OWN: LineStyle = {"color": INK, "marker": "D", "ms": 7, "mfc": "none", "ls": "none"}
_PRICE: LineStyle = {"color": MUTED, "ls": "--"}


def largest_shares(mix: pd.DataFrame) -> pd.DataFrame:
    """A row for each point, and a column for each supplier in use. Small ones go together."""
    shares = mix.pivot(index="point", columns="supplier", values="share").fillna(0)
    shares = shares[[name for name in mix.supplier.unique() if shares[name].any()]]
    if shares.shape[1] <= _MOST_SUPPLIERS:
        return shares
    largest = shares.max().nlargest(_MOST_SUPPLIERS - 1).index
    return shares[largest].assign(**{_OTHERS: shares.drop(columns=largest).sum(axis=1)})


def _draw_front(panel: Axes, front: pd.DataFrame) -> None:
    panel.hlines(front.cost, front.emissions_low, front.emissions_high, color=MUTED, lw=1)
    panel.vlines(front.emissions, front.cost_low, front.cost_high, color=MUTED, lw=1)
    for rows, style in (
        (front[front.service != LOWER], _REALISED),
        (front[front.service == LOWER], _SERVES_LESS),
        (front[front.answers_cut], _ANSWER),
    ):
        panel.plot(rows.emissions, rows.cost, **style)
    plot_style.plain_numbers(panel.xaxis)
    plot_style.plain_numbers(panel.yaxis)


def _draw_steps(panel: Axes, front: pd.DataFrame, carbon_price: float | None) -> None:
    """Each step from one point to the next is level, at what its tonnes cost."""
    steps = front[front.marginal_cost.notna()]
    edges = [0, *steps.cut]
    if steps.empty:
        panel.text(0.5, 0.5, "no cut at equal service", color=MUTED, ha="center")
        panel.set(xticks=[], yticks=[])
        return
    panel.stairs(steps.marginal_cost, edges, baseline=None, color=INK, lw=1.5)
    low = steps.marginal_cost_low
    high = steps.marginal_cost_high
    panel.bar(edges[:-1], high - low, np.diff(edges), low, align="edge", color=INK, alpha=0.15)
    if carbon_price is not None:
        panel.axhline(carbon_price, **_PRICE)
    if low.min() > 0 and high.max() > _WIDEST_LINEAR * low.min():
        panel.set_yscale("log")
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        panel.yaxis.set_minor_formatter(NullFormatter())
    else:
        plot_style.plain_numbers(panel.yaxis)
        panel.update_datalim([(0, 0)])
    panel.use_sticky_edges = False
    panel.autoscale_view()
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.locator_params(axis="x", nbins=5)


def _draw_mix(panel: Axes, front: pd.DataFrame, shares: pd.DataFrame) -> None:
    below = np.zeros(len(shares))
    for index, (_, own) in enumerate(shares.items()):
        panel.bar(shares.index, own, bottom=below, color=plot_style.colour(index))
        below = below + own.to_numpy()
    marked = front.iloc[:: -(-len(front) // _MOST_TICKS)]
    panel.set_xticks(marked.point, [percent(cut, 2) for cut in marked.cut])
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.grid(axis="x", visible=False)


def _name_of_answer(data: AbatementData) -> str:
    kinds = {finding.kind for finding in data.findings}
    if "cut-passed" in kinds:
        return "a deeper cut than asked"
    return "misses the cut or service" if "cut-fails" in kinds else "the cut asked for"


@plot_style.deferred
def cost_of_less_carbon(data: AbatementData) -> Figure:
    """Cost against emissions, the cost of each further tonne, and the supplier mix."""
    front = data.tables["front"]
    shares = largest_shares(data.tables["mix"])
    labels = data.labels
    cost = as_judged("cost", data.ending)
    emissions = as_judged("emissions", data.ending)
    figure, (left, middle, right) = plot_style.panels(3, height=3.4)
    _draw_front(left, front)
    own = data.tables.get("beside")
    if own is not None:
        left.plot(own.emissions, own.cost, **_OWN)
    _draw_steps(middle, front, data.carbon_price)
    _draw_mix(right, front, shares)
    tonne = labels.emissions_unit or "unit of emissions"
    cut = f"cut in {emissions.label}"
    for panel, title, across, up in (
        (left, "Cost against emissions", labels.heading(emissions), labels.heading(cost)),
        (middle, f"Each further {tonne}", cut, labels.heading(cost, "cost before carbon")),
        (right, "Supplier mix", cut, "share of units shipped"),
    ):
        panel.set_title(plot_style.label(title, 32))
        panel.set(xlabel=plot_style.label(across, 40), ylabel=plot_style.label(up, 40))
    entries: list[tuple[str, LineStyle]] = []
    if own is not None:
        entries.append((first_few(list(own.policy)), _OWN))
    if front.answers_cut.any():
        entries.append((_name_of_answer(data), _ANSWER))
    if (front.service == LOWER).any():
        entries.append(("serves less", _SERVES_LESS))
    if data.carbon_price is not None and front.marginal_cost.notna().any():
        entries.append(("carbon price", _PRICE))
    for index, name in enumerate(shares):
        entries.append((name, {"color": plot_style.colour(index), "lw": 7}))
    if entries:
        plot_style.key(figure, entries)
    return figure
