"""A stress test as a page."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.drawing import Drawing
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.reporting.labels import Labels, with_remarks
from greensource.analysis.results.caveats import in_paragraphs
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.stress import figures, joint_figures
from greensource.analysis.studies.stress.answers import first_screen
from greensource.analysis.studies.stress.data import NO_SHOCK, StressData
from greensource.analysis.studies.stress.findings import (
    WORDING,
    breaking_point_in_words,
)
from greensource.analysis.studies.stress.shock_words import size_in_words
from greensource.formatting import listing, percent, plus_minus
from greensource.policies.metrics import metric_named


def present(data: StressData) -> Study:
    """Word and draw a stress test."""
    tables = data.tables
    labels = {
        name: f"{name}, {size_in_words(scale.standard, scale.unit)}"
        for name, scale in data.shocks.items()
    }
    drawn = {
        "shocks": figures.policy_by_shock(tables["shocks"], labels),
        "breaking_points": figures.breaking_points(tables["breaking_points"], data.shocks, labels),
        "tornado": figures.tornado(tables["tornado"], data.labels),
        "sobol": figures.sobol(tables["sobol"]),
        "worst_runs": figures.worst_runs(tables["worst_stock"], data.time_unit),
    }
    together = []
    if "regions" in tables:
        if len(tables["regions"]):
            drawn["regions"] = joint_figures.failure_regions(data)
        together.append(_regions_section(data, drawn.get("regions")))
    if "best_policy" in tables:
        drawn["best_policy"] = joint_figures.best_policy(tables["best_policy"], data.input_units)
        together.append(_map_section(tables["best_policy"], drawn["best_policy"]))
    return study_of(
        data,
        title=f"{data.scenario}: stress test",
        subtitle=with_remarks(
            f"{data.world} world; {data.replications:,} replications a shock; "
            f"{data.sobol_points:,} combinations of shocks.",
            data.dates,
        ),
        first_screen=first_screen(data),
        findings=in_paragraphs(labelled(data.findings, data.labels), WORDING),
        figures=drawn,
        sections=[
            *together,
            _shocks_section(tables["shocks"], drawn["shocks"], labels, data.labels),
            _breaking_section(data, drawn["breaking_points"]),
            _sensitivity_section(tables, drawn),
            _worst_runs_section(tables["worst_runs"], drawn["worst_runs"], data.labels),
        ],
    )


def _share(heading: str, key: str, low: str, high: str) -> Column:
    def cell(row: Row) -> str:
        return f"{row[key]:.0%} ({100 * row[low]:.0f} to {100 * row[high]:.0f})"

    return Column(heading, cell)


def _regions_section(data: StressData, figure: Drawing | None) -> Section:
    regions = data.tables["regions"]
    about = [Column.text("policy"), Column.text("check")]
    located = [
        Column.text("region"),
        _share("coverage", "coverage", "coverage_low", "coverage_high"),
        _share("density", "density", "density_low", "density_high"),
    ]
    counted = [_share("fails in", "share", "ci_low", "ci_high"), Column.text("pattern")]
    text = (
        "All shocks move at once, over the spans listed under What matters most. A region is a "
        "range of a few of them. Its coverage is the share of all failures that it holds, and its "
        "density the share of the cases in it that fail. Both are measured, with 95% intervals, on "
        f"{len(data.details['fresh_points']):,} fresh cases, each of which is a combination of "
        f"shocks judged on {data.judging_replications:,} futures of its own."
    )
    if data.absent_in_half:
        text += (
            f" The least rise in {listing(data.absent_in_half)} changes much here, so half of the "
            "cases have none."
        )
    caption = "The fresh cases. A region may also be bounded by a shock that is not drawn."
    how_often = display_table(data.tables["failures"], [*about, *counted])
    return Section(
        "Where it fails",
        text,
        figures={caption: figure} if figure else {},
        tables={"Regions": display_table(regions, [*about, *located])} if figure else {},
        folded_tables={"How often each check fails": how_often},
    )


def _map_section(table: pd.DataFrame, figure: Drawing) -> Section:
    return Section(
        "Which policy is best where",
        "These are the two shocks that make the wrong choice dearest; the others are absent. A "
        "policy is best only if it keeps the stated limits and yours, clearly leads on "
        f"{metric_named(table.metric.iloc[0]).label}, and neither serves notably worse nor "
        "emits notably more than another. Where it does, the cell names both sides of the trade.",
        figures={"The verdict at each combination.": figure},
        folded_tables={"Every policy at every combination": table},
    )


def _shock_by_policy(
    table: pd.DataFrame, cell: Callable[[Row], str], labels: Mapping[str, str]
) -> pd.DataFrame:
    """A line for each shock, under its label, and a column for each policy."""
    rows = {(row["shock"], row["policy"]): row for row in table.to_dict("records")}

    def column(policy: str) -> Column:
        return Column(policy, lambda line: cell(rows[line["shock"], policy]))

    lines = [{"shock": shock, "label": label} for shock, label in labels.items()]
    policies = dict.fromkeys(table.policy)
    return display_table(lines, [Column.text("shock", "label"), *map(column, policies)])


def _shocks_section(
    effects: pd.DataFrame, figure: Drawing, labels: Mapping[str, str], units: Labels
) -> Section:
    changes = _shock_by_policy(
        effects, lambda row: plus_minus(row["change"], row["ci_low"], row["ci_high"]), labels
    )
    return Section(
        "Policy by shock",
        "Each policy stays as it was planned, and meets the same futures, with one change.",
        figures={"The standard shocks.": figure},
        tables={f"Change in mean {units.heading(metric_named(effects.metric.iloc[0]))}": changes},
        folded_tables={"With fill rates and emissions": effects},
    )


def _checks_table(data: StressData) -> pd.DataFrame:
    rows = []
    for policy, checked in data.checked.items():
        rows += [(policy, check, "promised or asked for") for check in checked.own]
        rows += [(policy, check, "default") for check in checked.defaults]
    return pd.DataFrame(rows, columns=["policy", "check", "source"])


def _breaking_section(data: StressData, figure: Drawing) -> Section:
    points = data.tables["breaking_points"]
    shown = _shock_by_policy(
        points[points.shock != NO_SHOCK],
        lambda row: breaking_point_in_words(row, row["unit"]),
        labels={name: name for name in data.shocks},
    )
    return Section(
        "Breaking points",
        "The smallest shock at which a promise or a limit fails that held without it, "
        "with a 95% interval. To hold is to pass those checks, and no more. "
        "A promise that allows for no failures "
        f"counts as failing above {percent(data.tolerance)}.",
        figures={"Further left breaks sooner.": figure},
        tables={"Breaking points": shown},
        folded_tables={"What fails first": points, "What is checked": _checks_table(data)},
    )


def _sensitivity_section(
    tables: Mapping[str, pd.DataFrame], drawn: Mapping[str, Drawing]
) -> Section:
    return Section(
        "What matters most",
        "The tornado moves one input at a time. Sobol indices move all at once, "
        "uniformly over the same spans.",
        figures={
            "Tornado chart.": drawn["tornado"],
            "Sobol indices, with 95% intervals.": drawn["sobol"],
        },
        folded_tables={
            "Tornado": tables["tornado"],
            "Spans and Sobol indices": tables["sobol"].round(3),
        },
    )


def _worst_runs_section(replays: pd.DataFrame, figure: Drawing, units: Labels) -> Section:
    return Section(
        "Worst runs",
        "For every event of a run, give its replication to the trace command.",
        figures={"Stock in each replay.": figure},
        tables={
            "Worst runs": replays.rename(columns=lambda name: units.heading(metric_named(name)))
        },
        folded=True,
    )
