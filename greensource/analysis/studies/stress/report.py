"""A stress test as a page."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.reporting.labels import Labels, with_remarks
from greensource.analysis.results.caveats import in_one_breath, in_paragraphs
from greensource.analysis.results.finding import Finding
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.stress import figures
from greensource.analysis.studies.stress.data import NO_SHOCK, StressData
from greensource.analysis.studies.stress.findings import (
    WORDING,
    breaking_point_in_words,
)
from greensource.analysis.studies.stress.shock_words import size_in_words
from greensource.formatting import percent, plus_minus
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
    return study_of(
        data,
        title=f"{data.scenario}: stress test",
        subtitle=with_remarks(
            f"{data.world} world; {data.replications:,} replications a shock; "
            f"{data.sobol_points:,} Sobol points of {data.sobol_replications} replications each.",
            data.dates,
        ),
        findings=_paragraphs(data.findings),
        figures=drawn,
        sections=[
            _shocks_section(tables["shocks"], drawn["shocks"], labels, data.labels),
            _breaking_section(data, drawn["breaking_points"]),
            _sensitivity_section(tables, drawn),
            _worst_runs_section(tables["worst_runs"], drawn["worst_runs"], data.labels),
        ],
    )


def _paragraphs(findings: Sequence[Finding]) -> list[str]:
    """The findings on each policy run together, since all but the first call it "it"."""
    paragraphs = []
    for policy, group in groupby(findings, key=lambda finding: finding.names("policy")):
        own = list(group)
        paragraphs += [in_one_breath(own, WORDING)] if policy else in_paragraphs(own, WORDING)
    return paragraphs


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
    effects: pd.DataFrame, figure: Figure, labels: Mapping[str, str], units: Labels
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


def _breaking_section(data: StressData, figure: Figure) -> Section:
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
    tables: Mapping[str, pd.DataFrame], drawn: Mapping[str, Figure]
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


def _worst_runs_section(replays: pd.DataFrame, figure: Figure, units: Labels) -> Section:
    return Section(
        "Worst runs",
        "For every event of a run, give its replication to the trace command.",
        figures={"Stock in each replay.": figure},
        tables={
            "Worst runs": replays.rename(columns=lambda name: units.heading(metric_named(name)))
        },
    )
