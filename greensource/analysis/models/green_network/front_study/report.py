"""A network's front as a page."""

from __future__ import annotations

from greensource.analysis.models.green_network.front_study.answers import first_screen
from greensource.analysis.models.green_network.front_study.data import NetworkFrontData
from greensource.analysis.models.green_network.front_study.figures import profit_against_greenness
from greensource.analysis.models.green_network.front_study.findings import WORDING
from greensource.analysis.models.green_network.network_picture import network_picture
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences, labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.formatting import percent


def _realised(metric: str) -> Column:
    key = f"realised_{metric}"
    return Column.interval(f"realised {metric}", key, f"{key}_low", f"{key}_high")


_COLUMNS = (
    Column.text("point"),
    Column.number("greenness"),
    Column.number("profit"),
    _realised("profit"),
    _realised("emissions"),
    Column("service", lambda row: percent(1 - row["realised_stockouts"])),
    Column.text("suppliers", "open_suppliers"),
    Column.text("centres", "open_centres"),
    Column("weights miss it", lambda row: "yes" if row["missed_by_weights"] else ""),
)


def present(data: NetworkFrontData) -> Study:
    """Word and draw the front, and the networks at its two ends."""
    front = data.tables["front"]
    curve = profit_against_greenness(front, data.basis)
    most_profitable = network_picture(data.most_profitable)
    greenest = network_picture(data.greenest)
    points = Section(
        "The front",
        "Each point is the most profitable network above a floor on greenness, replayed "
        f"in the same {data.replications:,} futures (seed {data.seed}).",
        figures={"Profit against greenness.": curve},
        tables={"": display_table(front, _COLUMNS)},
        folded_tables={"Open sites": front[["point", "suppliers", "centres"]]},
    )
    ends = Section(
        "The two ends",
        figures={
            "The most profitable network.": most_profitable,
            "The greenest network.": greenest,
        },
    )
    return study_of(
        data,
        title=f"{data.scenario}: profit against greenness for {data.policy}",
        first_screen=first_screen(data),
        findings=in_sentences(labelled(data.findings, data.labels), WORDING),
        figures={"front": curve, "most-profitable": most_profitable, "greenest": greenest},
        sections=[points, ends],
    )
