"""An order sheet as a page, with its workbook."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.html_page import MOST_ROWS, Section
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.results.caveats import in_paragraphs
from greensource.analysis.results.finding import labelled
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.study import Study
from greensource.analysis.studies.orders.answers import first_screen
from greensource.analysis.studies.orders.data import WHAT_COSTS_COVER, OrdersData
from greensource.analysis.studies.orders.findings import DECIMALS_OF_MONEY, WORDING
from greensource.analysis.studies.orders.notices import BREAKS_TERMS
from greensource.analysis.studies.orders.workbook import workbook
from greensource.formatting import fixed
from greensource.policies.metrics import metric_named

WORKBOOK = "orders.xlsx"
# As many as can be taken in at a glance in a terminal.
_FIRST_LINES = 12
_MOST_ROWS_AT_TOP = 8
_DIGITS_OF_UNITS = 6


def present(data: OrdersData) -> Study:
    """Word and lay out an order sheet."""
    sections = []
    totals = None if data.tables["orders"].empty else _by_supplier(data)
    is_brief = totals is not None and len(totals) <= _MOST_ROWS_AT_TOP
    if totals is not None:
        if not is_brief:
            sections.append(Section("By supplier", tables={"": totals}))
        sections.append(_lines(data))
    if "choice" in data.details:
        sections.append(_choice(data.details["choice"], data.labels))
    study = study_of(
        data,
        title=f"{data.scenario}: order sheet",
        subtitle=data.scope,
        first_screen=first_screen(data, totals if is_brief else None),
        findings=in_paragraphs(labelled(data.findings, data.labels), WORDING),
        sections=sections,
    )
    # Of the warnings, only this one concerns whoever places the orders.
    cautions = [notice.message for notice in data.warnings if notice.name == BREAKS_TERMS]
    remarks = [*cautions, *study.findings]
    return replace(study, attachments={WORKBOOK: partial(workbook, data, remarks)})


def _money(heading: str, key: str) -> Column:
    return Column(heading, lambda row: fixed(row[key], DECIMALS_OF_MONEY))


def _day(key: str) -> Column:
    def cell(row: Row) -> str:
        return str(row[key].date())

    return Column(key, cell)


def _by_supplier(data: OrdersData) -> pd.DataFrame:
    columns = [
        Column.text("supplier"),
        Column.number("lines"),
        Column.number("units", digits=_DIGITS_OF_UNITS),
        _money(data.cost_heading, "cost"),
    ]
    if data.details["charges"].cost.any():
        columns.append(_money("of which for whole orders", "charges"))
    columns.append(Column.number(data.emissions_heading, "emissions"))
    return display_table(data.summary(), columns)


def _lines(data: OrdersData) -> Section:
    lines = data.tables["orders"]
    columns = [
        _day("date") if data.start else Column.text(data.time_unit, "period"),
        Column.text("supplier"),
        Column.text("item"),
        Column.number("units", digits=_DIGITS_OF_UNITS),
        _day("due") if data.start else Column.number(data.due_heading, "due", digits=3),
        _money(data.cost_heading, "cost"),
        Column.number(data.emissions_heading, "emissions"),
        Column.text("reason"),
    ]
    shown = display_table(lines.head(MOST_ROWS), columns)
    # A terminal of 80 columns must have room for the reasons.
    spared = [data.emissions_heading]
    if (lines.period == 0).all() and lines.date.nunique() <= 1:
        spared.append(columns[0].heading)
    brief = display_table(
        lines.head(_FIRST_LINES), [column for column in columns if column.heading not in spared]
    )
    caption = f"The first {_FIRST_LINES} of {len(lines):,} lines" if len(lines) > len(brief) else ""
    more = "All lines" if len(shown) == len(lines) else f"The first {len(shown):,} lines"
    return Section(
        "Lines",
        f"{WHAT_COSTS_COVER} Every line is in orders.csv and {WORKBOOK}.",
        tables={caption: brief},
        folded_tables={f"{more}, in full": shown},
    )


def _choice(policies: pd.DataFrame, labels: Labels) -> Section:
    columns = [
        Column.text("policy"),
        Column.interval(labels.heading(metric_named(policies.metric.iloc[0])), "mean"),
        Column.percent("fill rate", "fill_rate"),
        Column.text("breaks"),
    ]
    return Section(
        "Choice of policy",
        "Every policy met the same sampled futures of the base world. Intervals are 95%.",
        tables={"": display_table(policies, columns)},
    )
