"""The report of the reproduction, made from its data alone."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.models.order_splitting import paper_tables as paper
from greensource.analysis.models.order_splitting.reproduction.data import ReproductionData
from greensource.analysis.models.order_splitting.reproduction.figures import (
    examples_figure,
    variance_figure,
)
from greensource.analysis.models.order_splitting.reproduction.findings import WORDING
from greensource.analysis.models.order_splitting.schedules import NAMES
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.reproduction import screen_of, title_of
from greensource.analysis.results.study import Study
from greensource.formatting import fixed

# The default solver takes hundredths of a second.
_DECIMALS_OF_SECONDS = 3


def present(data: ReproductionData) -> Study:
    """A section for the examples, and one for each of the paper's two numerical studies."""
    means = data.details["variance_means"]
    examples = examples_figure(data.details["fronts"])
    variance = variance_figure(means)
    sections = [
        Section(
            "The examples (section 5.3 and appendix A.11)",
            "The paper draws these fronts, and prints no optima.",
            figures={"The fronts of the examples": examples},
            tables={
                "Verdicts": data.tables["verdicts"],
                "Optima, a year": _to_decimals(data.tables["optima"], 2),
            },
        ),
        Section(
            "The algorithms (section 5.1)",
            "Sets recovered and hypervolume are per cent of those of total enumeration.",
            tables={"Section 5.1, means": _algorithms_table(data.tables["algorithms"])},
        ),
        Section(
            "The variance of demand (section 5.2)",
            "Solved by the default solver, where the paper uses its evolutionary search. "
            "The saving and the columns after it are per cent.",
            figures={"Splitting against delivery as demand varies more": variance},
            tables={"Section 5.2, means": _to_decimals(means, 1)},
            folded_tables={"Section 5.2, as printed": _to_decimals(paper.VARIANCE, 1)},
        ),
    ]
    instances = "instance" if data.size == 1 else "instances"
    return study_of(
        data,
        title=title_of("Konur, Campbell and Monfared (2016)"),
        first_screen=screen_of(
            data.findings, WORDING, verdict=["verdicts-reproduced"], limits=["recovered-inputs"]
        ),
        findings=in_sentences(data.findings, WORDING),
        figures={"examples": examples, "variance": variance},
        sections=sections,
        subtitle=f"{data.size} {instances} of each kind, seed {data.seed}",
    )


def _algorithms_table(algorithms: pd.DataFrame) -> pd.DataFrame:
    keys = ["schedule", "suppliers", "algorithm"]
    means = algorithms.drop(columns="instance_seed").groupby(keys, sort=False).mean().reset_index()
    named = means.assign(schedule=means.schedule.map(NAMES))
    return _to_decimals(named.sort_values(["schedule", "suppliers"]), 2)


def _to_decimals(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """The whole table, with its fractions to so many decimals, as the paper prints its own."""

    def column(name: str) -> Column:
        heading = name.replace("_", " ")
        if not pd.api.types.is_float_dtype(table[name]):
            return Column.text(heading, name)
        places = _DECIMALS_OF_SECONDS if name == "seconds" else decimals
        return Column(heading, lambda row: fixed(row[name], places))

    return display_table(table, [column(name) for name in table.columns])
