"""What less carbon costs, as a page."""

from __future__ import annotations

import json

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.reporting.labels import with_remarks
from greensource.analysis.results.finding import in_sentences, labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.front.answers import first_screen
from greensource.analysis.studies.front.data import EQUAL, AbatementData
from greensource.analysis.studies.front.figures import cost_of_less_carbon, largest_shares
from greensource.analysis.studies.front.findings import WORDING, in_figures
from greensource.formatting import MISSING, fixed, number, percent
from greensource.policies.metrics import as_judged

_HOW_TO_READ = (
    "Point 0 is the plan without a limit. All points meet the same futures, so the extra cost is "
    "known better than the cost itself. The cost of a further unit cut is that of the step from "
    "the point before, and leaves out what is paid or earned for carbon: a step pays for itself "
    "where it is below the carbon price."
)


def _estimate(heading: str, key: str) -> Column:
    return Column(heading, lambda row: in_figures(row[key], row[f"{key}_low"], row[f"{key}_high"]))


def _cut(row: Row) -> str:
    if not row["cut"] or pd.isna(row["cut"]):
        return MISSING
    half_width = max(row["cut_high"] - row["cut"], row["cut"] - row["cut_low"])
    return f"{fixed(100 * row['cut'], 2)}% ± {fixed(100 * half_width, 2)}%"


def _fill_rate(row: Row) -> str:
    text = f"{fixed(100 * row['fill_rate'], 2)}%"
    return text if row["service"] == EQUAL else f"{text} ({row['service']})"


def _points_table(data: AbatementData) -> pd.DataFrame:
    labels = data.labels
    cost = as_judged("cost", data.ending)
    emissions = as_judged("emissions", data.ending)
    columns = [
        Column.text("point"),
        Column("cut", _cut),
        _estimate(labels.heading(emissions), "emissions"),
        _estimate(labels.heading(cost), "cost"),
        _estimate("extra cost", "extra_cost"),
        _estimate(f"each further {labels.emissions_unit or 'unit cut'}", "marginal_cost"),
        Column("fill rate", _fill_rate),
    ]
    return display_table(data.tables["front"], columns)


def _mix_table(data: AbatementData) -> pd.DataFrame:
    front = data.tables["front"]
    shares = largest_shares(data.tables["mix"])
    limits = ["none" if pd.isna(limit) else number(limit, 6) for limit in front.max_emissions]
    points = pd.DataFrame({"point": front.point, "max_emissions": limits})
    return pd.concat([points, shares.round(3).map(percent)], axis="columns")


def present(data: AbatementData) -> Study:
    """Word and draw the study. Its folder also gets each point's rule."""
    figure = cost_of_less_carbon(data)
    section = Section(
        "Cost against emissions",
        text=_HOW_TO_READ,
        figures={"Means with 95% intervals.": figure},
        tables={"Points": _points_table(data), "Limits, and shares of units": _mix_table(data)},
    )
    basis = f"per {data.per}" if data.per else "in total"
    subtitle = (
        f"Policy {data.policy}; {data.world} world; {data.replications:,} replications; "
        f"figures {basis}."
    )
    return study_of(
        data,
        title=f"{data.scenario}: what less carbon costs",
        subtitle=with_remarks(subtitle, data.dates),
        first_screen=first_screen(data),
        findings=in_sentences(labelled(data.findings, data.labels), WORDING),
        figures={"front": figure},
        sections=[section],
        attachments={"rules.json": lambda: json.dumps(data.rules).encode()},
    )
