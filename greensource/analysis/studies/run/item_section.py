"""The part of a run's report on items and groups. Its size does not grow with their number."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.reporting import plot_style
from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.caveats import fill_in_words
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.run.findings import is_tournament
from greensource.analysis.studies.run.largest import MOST_LISTED, Breakdown, Kind, leading_policy
from greensource.formatting import plus_minus
from greensource.policies.metrics import Metric, metric_named

_KINDS: tuple[Kind, ...] = ("item", "group")
_ALSO_SHOWN = ("on_hand", "units_expired")
# Fewer bars than this say no more than their table does.
_FEWEST_DRAWN = 4
# Heights in inches: what a panel's title and axis take, and what each of its bars does.
_FRAME_HEIGHT = 0.7
_BAR_HEIGHT = 0.25
_NAME_WIDTH = 22


@plot_style.styled
def _bars(breakdown: Breakdown) -> Figure:
    """A panel for each criterion, with a bar and its interval for each of the largest."""
    run = breakdown.run
    rows = min(len(breakdown), MOST_LISTED)
    figure, axes = plot_style.panels(len(breakdown.criteria), _FRAME_HEIGHT + _BAR_HEIGHT * rows)
    shade = plot_style.colour(run.policies.index(breakdown.policy))
    for panel, metric in zip(axes, breakdown.criteria, strict=True):
        means = breakdown.largest(metric)
        names = list(means.index)
        lows = breakdown.lows[metric.name][names]
        highs = breakdown.highs[metric.name][names]
        panel.barh(range(len(names)), means, height=0.65, color=shade)
        panel.hlines(range(len(names)), lows, highs, color=plot_style.INK, lw=1)
        plot_style.rows_named(panel, names or ["none"], _NAME_WIDTH)
        plot_style.plain_numbers(panel.xaxis, ticks=3)
        panel.set_title(f"{metric.label} {plot_style.label(run.basis)}")
        panel.set_xlabel(plot_style.label(run.labels.unit(metric)))
    return figure


def _mean_column(breakdown: Breakdown, metric: Metric) -> Column:
    def cell(row: Row) -> str:
        tables = (breakdown.means, breakdown.lows, breakdown.highs)
        return plus_minus(*(table.loc[row["name"], metric.name] for table in tables))

    return Column(breakdown.run.labels.heading(metric), cell)


def _table(breakdown: Breakdown) -> pd.DataFrame:
    means = breakdown.means
    others = [metric_named(name) for name in _ALSO_SHOWN if name in means]
    columns = [
        Column.text(breakdown.kind, "name"),
        *(_mean_column(breakdown, metric) for metric in breakdown.criteria),
        Column("fill rate", lambda row: fill_in_words(means.fill_rate[row["name"]])),
        *(_mean_column(breakdown, metric) for metric in others),
    ]
    return display_table([{"name": name} for name in breakdown.listed()], columns)


def item_sections(run: RunLookup) -> Iterator[Section]:
    """The section for the run's first world, unless there is one item, or none was recorded."""
    world = run.worlds[0]
    leader = leading_policy(run, world)
    others = [] if is_tournament(run) else [name for name in run.policies if name != leader]
    figures = {}
    shown = {}
    folded = {}
    for kind in _KINDS:
        breakdown = Breakdown(run, world, leader, kind)
        if len(breakdown) < 2:
            continue
        if len(breakdown) >= _FEWEST_DRAWN:
            caption = f"The largest of {len(breakdown):,} {kind}s under {leader}."
            figures[caption] = _bars(breakdown)
        shown[f"By {kind}, under {leader}"] = _table(breakdown)
        for policy in others:
            folded[f"By {kind}, under {policy}"] = _table(Breakdown(run, world, policy, kind))
    if shown:
        files = "items.csv has" if run.results.groups.empty else "items.csv and groups.csv have"
        text = (
            f"Up to {MOST_LISTED} each with the most cost, emissions and shortage in the {world} "
            f"world, with 95% intervals. {files} them all, for every policy and world."
        )
        yield Section("The items that matter most", text, figures, shown, folded)
