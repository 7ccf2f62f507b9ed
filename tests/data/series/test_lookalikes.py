"""Columns that look like time, or like the values, and are not. Each file holds `UNITS` by week."""

import pandas as pd
import pytest

import greensource

WEEKS = pd.date_range("2024-01-01", periods=8, freq="7D")
UNITS = [5, 7, 4, 9, 6, 8, 3, 6]
OTHER = list(range(20, 28))
YEARS = ["FY23"] * 4 + ["FY24"] * 4
SPANS = [f"{day:%Y-%m-%d} - {day + pd.Timedelta(days=6):%Y-%m-%d}" for day in WEEKS]
HEADINGS = ",".join(WEEKS.strftime("%Y-%m-%d"))
CELLS = ",".join(map(str, UNITS))
ROWS = "".join(f"{day:%Y-%m-%d},1,2,{units},4\n" for day, units in zip(WEEKS, UNITS, strict=True))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ({"FY": YEARS, "Date": WEEKS.strftime("%Y%m%d"), "Qty": UNITS}, {}),
        ({"Fiscal period": WEEKS.strftime("FY24-P%m"), "Posted": WEEKS, "Qty": UNITS}, {}),
        ({"Week start": WEEKS, "Week range": SPANS, "Qty": UNITS}, {}),
        ({"Week": range(1, 9), "Model": YEARS, "Qty": UNITS}, {}),
        ({"Year": range(2010, 2018), "Weeks": 52, "Qty": UNITS}, {}),
        ({"Date": WEEKS, "Sales": UNITS, "POQty": OTHER}, {}),
        ({"Date": WEEKS, "Model": "P1-2024", "Qty": UNITS}, {"select": "P1-2024"}),
        ({"Week": range(1, 9), "2010-20": UNITS, "2010-30": OTHER, "x": 1}, {"select": "2010-20"}),
        ({"M1": UNITS, "M2": OTHER, "M3": OTHER}, {"select": "M1", "every": "week"}),
        ({"Demand": UNITS, "W1": OTHER, "W2": OTHER, "W3": OTHER}, {"every": "week"}),
        (f"Item,Launched,{HEADINGS}\nbolt,FY22,{CELLS}\n", {}),
        (",North,,South,\nDate,Units,Cost,Units,Cost\n" + ROWS, {"select": "Units (2)"}),
        ("Report,,,Printed,today\n,a,b,Qty,c\n" + ROWS, {"date": "column 1"}),
    ],
)
def test_the_plain_reading_stands(only, content, options):
    assert only("demand", content, **options).values.tolist() == UNITS


def test_a_period_in_parquet_gives_way_to_the_dates_beside_it(tmp_path):
    table = pd.DataFrame({"sold": WEEKS, "month": WEEKS.to_period("M"), "qty": UNITS})
    table.to_parquet(tmp_path / "sales.parquet")
    [series] = greensource.fit("demand", tmp_path / "sales.parquet").series.values()
    assert series.values.tolist() == UNITS


@pytest.mark.parametrize(
    "columns",
    [
        {"Period": YEARS, "Ordered": WEEKS},
        {"podate": WEEKS.strftime("%Y%m%d"), "grdate": WEEKS.strftime("%Y%m%d")},
    ],
)
def test_a_code_is_not_one_end_of_a_lead_time(only, columns):
    assert only("lead-times", {**columns, "Lead days": UNITS}).mean == 6


@pytest.mark.parametrize(("heading", "years"), [("Period", [2024]), ("Week", [2023, 2024])])
def test_the_command_asks_about_codes_and_a_program_is_warned(cli, tmp_path, heading, years):
    rows = [f"{year}{month:02},{month}\n" for year in years for month in range(1, 13)]
    file = tmp_path / "sales.csv"
    file.write_text(f"{heading},Qty\n" + "".join(rows), encoding="utf-8")
    result = greensource.fit("demand", file)
    [series] = result.series.values()
    assert (series.n, series.statistics["unit"]) == (len(rows), "month")
    assert "--periods week" in result.warnings()[0]
    status, _, errors = cli("fit", "demand", str(file))
    assert status == 2
    assert "no heading settles it" in errors
