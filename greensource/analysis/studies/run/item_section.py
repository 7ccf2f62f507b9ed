"""The part of a run's report on items and groups. Its size does not grow with their number."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.reporting.charts.chart import Bar, Chart, Mark, Whisker
from greensource.analysis.reporting.colours import INK
from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.caveats import fill_in_words
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.run.figures import BAR_HEIGHT, colour_of, metric_panel
from greensource.analysis.studies.run.findings import is_tournament
from greensource.analysis.studies.run.largest import (
    MOST_LISTED,
    Breakdown,
    Kind,
    has_several_items,
    leading_policy,
)
from greensource.formatting import number, plus_minus
from greensource.policies.metrics import Metric, metric_named

_KINDS: tuple[Kind, ...] = ("item", "group")
_ALSO_SHOWN = ("on_hand", "units_expired")
# Fewer bars than this say no more than their table does.
_FEWEST_DRAWN = 4
_ROW_LINES = 1.1


def _bars(breakdown: Breakdown) -> Chart:
    """A panel for each criterion, with a bar and its interval for each of the largest."""
    run = breakdown.run
    shade = colour_of(run, breakdown.policy)
    panels = []
    for metric in breakdown.criteria:
        means = breakdown.largest(metric)
        lows = breakdown.lows[metric.name]
        highs = breakdown.highs[metric.name]
        marks: list[Mark] = []
        for row, (name, mean) in enumerate(means.items()):
            marks.append(Bar(0, mean, row, BAR_HEIGHT, shade, tip=f"{name}: {number(mean)}"))
            marks.append(Whisker(lows[name], highs[name], row, INK))
        panels.append(metric_panel(run, metric, marks, list(means.index) or ["none"]))
    return Chart(f"{breakdown.kind}s", panels, row_height=_ROW_LINES)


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
    if not has_several_items(run):
        return
    leader = leading_policy(run, world)
    others = [] if is_tournament(run) else [name for name in run.policies if name != leader]
    charts = {}
    shown = {}
    folded = {}
    for kind in _KINDS:
        breakdown = Breakdown(run, world, leader, kind)
        if len(breakdown) < 2:
            continue
        if len(breakdown) >= _FEWEST_DRAWN:
            caption = f"The largest of {len(breakdown):,} {kind}s under {leader}."
            charts[caption] = _bars(breakdown)
        shown[f"By {kind}, under {leader}"] = _table(breakdown)
        for policy in others:
            folded[f"By {kind}, under {policy}"] = _table(Breakdown(run, world, policy, kind))
    if shown:
        files = "items.csv has" if run.results.groups.empty else "items.csv and groups.csv have"
        text = (
            f"Up to {MOST_LISTED} each with the most cost, emissions and shortage in the {world} "
            f"world, with 95% intervals. {files} them all, for every policy and world."
        )
        yield Section(
            "The items that matter most", text, tables=shown, folded_tables=folded, charts=charts
        )
