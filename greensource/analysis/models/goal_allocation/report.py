"""What goal-allocation adds to a run's report: its goals, and the strain on its limits."""

from __future__ import annotations

from greensource.analysis.models.goal_allocation.attainment import goal_rows, risk_rows, strains
from greensource.analysis.models.goal_allocation.figures import strain_chart
from greensource.analysis.models.goal_allocation.findings import WORDING, find
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results

_ESTIMATE_COLUMNS = (
    Column.text("predicted"),
    Column.text("realised"),
    Column("±", lambda row: float(f"{row['half_width']:.2g}")),
)
_GOAL_COLUMNS = (
    *map(Column.text, ("world", "policy", "goal", "target")),
    *_ESTIMATE_COLUMNS,
    Column.text("missed by", "missed_by"),
    Column.text("verdict"),
)
_RISK_COLUMNS = (
    *map(Column.text, ("world", "policy")),
    Column.text("semi-deviation of", "metric"),
    Column.text("limit"),
    *_ESTIMATE_COLUMNS,
    Column.text("verdict"),
)


def findings(results: Results) -> list[str]:
    """The sentences to add to a run's findings."""
    return in_sentences(find(RunLookup(results)), WORDING)


def sections(results: Results) -> list[Section]:
    """The section on goals and limits."""
    run = RunLookup(results)
    goals = display_table((row._asdict() for row in goal_rows(run)), _GOAL_COLUMNS)
    risks = display_table((row._asdict() for row in risk_rows(run)), _RISK_COLUMNS)
    in_main_world = {}
    in_every_world = {}
    for name, table in (("Goals", goals), ("Risk limits", risks)):
        if table.empty:
            continue
        in_main_world[f"{name}, per {run.unit}"] = table[table.world == run.worlds[0]]
        if len(run.worlds) > 1:
            in_every_world[f"{name}, per {run.unit}, in every world"] = table
    charts = {}
    for policy, own in strains(run).items():
        caption = (
            f"How near each limit of {policy} comes to breaking, which it does past the red line."
        )
        charts[caption] = strain_chart(policy, own, run.worlds)
    section = Section(
        "Goals and limits",
        "A goal or a risk limit is judged on the mean over all periods and runs. "
        "Chance constraints that never break are not drawn.",
        charts=charts,
        tables=in_main_world,
        folded_tables=in_every_world,
    )
    return [section]
