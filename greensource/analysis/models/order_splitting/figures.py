"""Figures that compare the two schedules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from greensource.analysis.models.order_splitting.comparison import NAMES, NEITHER
from greensource.analysis.models.order_splitting.simulated_fronts import Point
from greensource.analysis.reporting.plot_style import (
    INK,
    PALETTE,
    key,
    label,
    panels,
    plain_numbers,
    styled,
)
from greensource.formatting import number, plus_minus
from greensource.optimize.models.order_splitting.front import Front
from greensource.optimize.models.order_splitting.instance import DeliverySchedule

COLOURS = dict(zip(NAMES.values(), PALETTE, strict=False)) | {NEITHER: "#b9c0c4"}
_MARKERS = "osD^vP*X<>ph"

Fronts = Mapping[DeliverySchedule, Front]


class _Marks:
    """A marker for each supplier set. Beyond a dozen, the rest share a dot."""

    def __init__(self, fronts: Sequence[Front]) -> None:
        sets = dict.fromkeys(names for front in fronts for names in front.supplier_sets)
        self._markers = dict(zip(sets, _MARKERS, strict=False))
        self._others = len(sets) > len(_MARKERS)

    def __getitem__(self, suppliers: tuple[str, ...]) -> str:
        return self._markers.get(suppliers, ".")

    def entries(self) -> list[tuple[str, dict[str, Any]]]:
        named = [(" + ".join(names), marker) for names, marker in self._markers.items()]
        return [
            *((f"sequential {n}", {"color": COLOURS[n], "lw": 2.5}) for n in NAMES.values()),
            *(
                (name, {"marker": marker, "color": INK, "ls": "", "mfc": "white"})
                for name, marker in named + [("other suppliers", ".")] * self._others
            ),
        ]


def _draw_predicted(axes: Any, fronts: Fronts, marks: _Marks | None, periods: float) -> None:
    for place, (schedule, front) in enumerate(fronts.items()):
        for suppliers, run in groupby(front.plans, lambda plan: plan.suppliers):
            cost, emissions = periods * Front(tuple(run)).points.T
            style: dict[str, Any] = {"alpha": 0.45, "ls": "--"}
            if marks:
                ends = [0, len(cost) - 1]
                # The first is drawn wider, so that it shows where the two coincide.
                style = {"marker": marks[suppliers], "markevery": ends, "mfc": "white"}
                style |= {"lw": 3 - 1.3 * place, "ms": 8 - 2.5 * place}
            axes.plot(cost, emissions, color=COLOURS[NAMES[schedule]], **style)


def _finish(axes: Any, title: str, basis: str) -> None:
    axes.set(title=title, xlabel=label(f"cost {basis}"), ylabel=label(f"emissions {basis}"))
    plain_numbers(axes.xaxis, 5)
    plain_numbers(axes.yaxis, 5)


@styled
def fronts_figure(fronts: Fronts, points: Sequence[Point], periods: float, basis: str) -> Figure:
    figure, (left, right) = panels(2, height=4.4)
    marks = _Marks(list(fronts.values()))
    _draw_predicted(left, fronts, marks, periods)
    _draw_predicted(right, fronts, None, periods)
    for (schedule, suppliers), run in groupby(
        points, lambda p: (p.plan.schedule, p.plan.suppliers)
    ):
        figures = np.array([[(e.value, e.half_width) for e in point.estimates] for point in run])
        (cost, across), (emissions, up) = figures.transpose(1, 2, 0)
        shade = COLOURS[NAMES[schedule]]
        right.errorbar(cost, emissions, up, across, fmt="none", ecolor=shade, lw=0.8, alpha=0.5)
        right.plot(cost, emissions, color=shade, marker=marks[suppliers], mfc="white", ms=5)
    _finish(left, "Predicted", basis)
    _finish(right, "Simulated, with 95% intervals (predicted dashed)", basis)
    key(figure, marks.entries())
    return figure


@styled
def examples_figure(examples: Mapping[str, Fronts]) -> Figure:
    figure, axes = panels(len(examples), height=3.0)
    marks = _Marks([front for fronts in examples.values() for front in fronts.values()])
    for panel, (title, fronts) in zip(axes, examples.items(), strict=True):
        _draw_predicted(panel, fronts, marks, 1.0)
        _finish(panel, title, "per year")
        plain_numbers(panel.xaxis, 3)
    key(figure, marks.entries())
    return figure


@styled
def map_figure(table: pd.DataFrame, caption: str) -> Figure:
    """A panel for each comparison: cells coloured by the winner, deeper for a larger margin."""
    views = list(table.groupby("comparison", sort=False))
    across, up = (list(table[name].unique()) for name in ("demand_sd", "lead_time_cv"))
    figure, axes = panels(len(views), height=1.3 + 0.6 * len(up), sharey=True)
    size = np.log1p(table.difference.abs())
    depths = 0.25 + 0.45 * size / max(size.max(), 1e-100)
    for panel, (name, rows) in zip(axes, views, strict=True):
        picture = np.ones((len(up), len(across), 3))
        for row in rows.itertuples():
            x, y = across.index(row.demand_sd), up.index(row.lead_time_cv)
            picture[y, x] -= depths[row.Index] * (1 - np.array(to_rgb(COLOURS[row.winner])))
            text = plus_minus(row.difference, row.ci_low, row.ci_high).replace(" ± ", "\n± ")
            text = text if "±" in text else number(row.difference, 2)
            panel.text(x, y, text, ha="center", va="center", fontsize=min(8.5, 36 / len(across)))
        panel.imshow(picture, origin="lower", aspect="auto")
        panel.set_xticks(range(len(across)), [number(sd, 3) for sd in across])
        panel.set_yticks(range(len(up)), [number(cv, 3) for cv in up])
        panel.set(title=name[0].upper() + name[1:], xlabel="sd of demand")
        panel.grid(visible=False)
    axes[0].set_ylabel("lead times: sd / mean")
    figure.suptitle(label(caption, 90), fontsize=10)
    names = {name: f"{name} wins" for name in NAMES.values()} | {NEITHER: "no clear difference"}
    key(figure, [(text, {"color": COLOURS[n], "lw": 8, "alpha": 0.6}) for n, text in names.items()])
    return figure
