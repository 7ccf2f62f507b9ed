"""A rolling backtest as a page."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences, labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.backtest.rolling import figures
from greensource.analysis.studies.backtest.rolling.answers import first_screen
from greensource.analysis.studies.backtest.rolling.data import RollingData
from greensource.analysis.studies.backtest.rolling.findings import WORDING, counted
from greensource.formatting import plus_minus
from greensource.policies.metrics import Metric, metric_named


def present(data: RollingData) -> Study:
    """Word and draw a rolling backtest."""
    drawn = {
        "history": figures.history(data),
        "covers": figures.covers(data),
        "ranges-net_cost": figures.ranges(data, metric_named("net_cost")),
        "ranges-units_short": figures.ranges(data, metric_named("units_short")),
    }
    tables = {}
    if not data.tables["comparisons"].empty:
        tables["Each policy less the baseline"] = _differences(data)
    outcomes = Section(
        "Cost, service and emissions",
        _method(data),
        figures={"Period by period.": drawn["history"]},
        tables=tables,
        folded_tables={"Money spent": _outcomes(data, _spending(data))},
    )
    covers = Section(
        "The best cover in hindsight",
        "The baseline was played again under other covers, the same for every item beyond its lead "
        "time. The best of them was chosen on these very periods, which flatters it.",
        figures={"Net cost against cover, and against service.": drawn["covers"]},
        folded_tables={"Covers tried": data.tables["covers"]},
    )
    ranges = Section(
        "Outcome against simulation",
        f"Every {counted(data.stretch, data.time_unit).removeprefix('1 ')}, the orders that "
        "followed were simulated from that day's stock, under what was then known. If the "
        "forecasts are honest, about nine outcomes in ten fall inside their range.",
        figures={
            "Net cost of each stretch.": drawn["ranges-net_cost"],
            "Units short in each stretch.": drawn["ranges-units_short"],
        },
    )
    return study_of(
        data,
        title=f"{data.scenario}: rolling backtest",
        subtitle=f"{counted(data.periods, data.time_unit)}, {data.first_day} to {data.last_day}",
        first_screen=first_screen(data, _outcomes(data, _headline(data))),
        findings=in_sentences(labelled(data.findings, data.labels), WORDING),
        figures=drawn,
        sections=[outcomes, covers, ranges],
    )


def _method(data: RollingData) -> str:
    unit = data.time_unit.removesuffix("s")
    opening = "no open orders, and the stock to last until a first order could arrive"
    if data.opens_as_stated:
        opening = "the scenario's own stock and open orders"
    run_in = f" The first {counted(data.run_in, unit)} went unscored." if data.run_in else ""
    return (
        f"Each {unit}, every policy was planned again from the rows known by then, and its orders "
        f"met the demand that followed. All began with {opening}.{run_in} Net figures count the "
        "change in stock, backlog and open orders at its value. The 95% intervals say what other "
        f"{unit}s like these might have given, by a bootstrap in blocks of {data.block}. "
        "Differences are taken period by period, and so are surer than the totals."
    )


def _headline(data: RollingData) -> list[Metric]:
    emissions = ["net_emissions"] if data.emits else []
    return list(map(metric_named, ["net_cost", "fill_rate", *emissions, "on_hand"]))


def _spending(data: RollingData) -> list[Metric]:
    summary = data.tables["summary"]
    metrics = map(metric_named, summary.metric[summary.outcome != 0].unique())
    return [metric for metric in metrics if "cost" in (metric.name, metric.part_of)]


def _by_policy(
    data: RollingData, table: pd.DataFrame, value: str, metrics: Sequence[Metric]
) -> pd.DataFrame:
    """A line for each policy, with each metric's value and interval."""
    cells = table.set_index(["policy", "metric"])[[value, "ci_low", "ci_high"]].to_dict("index")

    def column(metric: Metric) -> Column:
        scale = 100 if metric.ratio else 1

        def cell(row: Row) -> str:
            return plus_minus(*(scale * end for end in cells[row["policy"], metric.name].values()))

        return Column(f"{metric.label} (%)" if metric.ratio else data.labels.heading(metric), cell)

    rows = [{"policy": policy} for policy in table.policy.unique()]
    return display_table(rows, [Column.text("policy"), *map(column, metrics)])


def _outcomes(data: RollingData, metrics: Sequence[Metric]) -> pd.DataFrame:
    return _by_policy(data, data.tables["summary"], "outcome", metrics)


def _differences(data: RollingData) -> pd.DataFrame:
    table = data.tables["comparisons"]
    return _by_policy(data, table[table.baseline == data.baseline], "difference", _headline(data))
