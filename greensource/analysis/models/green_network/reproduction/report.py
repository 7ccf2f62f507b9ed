"""The reproduction of Ma and Du (2018) as a page."""

from __future__ import annotations

from greensource.analysis.models.green_network.paper_tables import FORMS, TABLE_2, varying
from greensource.analysis.models.green_network.reproduction.data import ReproductionData
from greensource.analysis.models.green_network.reproduction.figures import aims_against_options
from greensource.analysis.models.green_network.reproduction.findings import WORDING
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.presentation import study_of
from greensource.analysis.results.reproduction import screen_of, title_of
from greensource.analysis.results.study import Study

_FORM_TEXTS = {
    "published": "Revenue on every unit shipped, a slack in the service level, and sigma = 2.",
    "repaired": "Revenue only from expected demand, a hard service level, and sigma = 0.58, "
    "which is valid for uniform factors.",
}
_TABLE_2_COLUMNS = (
    Column.text("weight", "profit_weight"),
    Column("printed suppliers", lambda row: TABLE_2[row["profit_weight"]].suppliers),
    Column("printed profit", lambda row: float(TABLE_2[row["profit_weight"]].profit)),
    Column("printed greenness", lambda row: float(TABLE_2[row["profit_weight"]].greenness)),
    *map(Column.text, ("suppliers", "profit", "greenness")),
)
_CASE_COLUMNS = (
    Column.text("variant"),
    Column.text("profit weight", "profit_weight"),
    Column.text("service level", "service_level"),
    *map(Column.text, ("suppliers", "profit", "greenness", "objective")),
    Column.text("realised profit", "realised_profit"),
    Column.percent("realised service", "realised_service"),
)


def present(data: ReproductionData) -> Study:
    """Word the verdicts, and draw the first instance in both forms of the model."""
    cases = data.tables["cases"]
    first = cases[cases.seed == data.seed]
    drawn = {form: aims_against_options(first, form) for form in FORMS}
    table_2 = display_table(varying("profit_weight", first), _TABLE_2_COLUMNS)
    sections = [
        Section("Claims", tables={"": data.tables["claims"].drop(columns="evidence")}),
        Section(title_of("Table 2"), tables={"": table_2}),
    ]
    for form, text in _FORM_TEXTS.items():
        every_case = display_table(first[first.form == form], _CASE_COLUMNS)
        sections.append(
            Section(
                f"The {form} model",
                f"{text} Realised figures are means of {data.replications} runs.",
                figures={"Figures 2 to 7, on the seeded instance.": drawn[form]},
                folded_tables={"Every case": every_case},
            )
        )
    return study_of(
        data,
        title="Ma and Du (2018): the studies of sections 4.2 and 4.3",
        subtitle=f"Seed {data.seed}: 5 suppliers, 12 centres, 4 zones, "
        "and three factors of 10% each.",
        first_screen=screen_of(
            data.findings, WORDING, verdict=["claims-that-hold"], limits=["inputs"]
        ),
        findings=in_sentences(data.findings, WORDING),
        figures=drawn,
        sections=sections,
    )
