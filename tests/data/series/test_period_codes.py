"""Weeks, quarters and fiscal periods by their codes. Expected dates are from the calendar."""

import datetime

import pytest

from greensource.errors import InputError

WEEKS = [(2023, week) for week in range(44, 53)] + [(2024, week) for week in range(1, 15)]
MONTHS = [(year, month) for year in (2023, 2024) for month in range(1, 13)]
QUARTERS = [(year, quarter) for year in (2023, 2024) for quarter in range(1, 5)]
THIRTEEN = [(year, period) for year in (2023, 2024) for period in range(1, 14)]
FIRST_WEEKS = [(2024, week) for week in range(1, 11)]


def spelt(form, periods):
    return [form.format(y=y, yy=y % 100, before=y - 1, n=n) for y, n in periods]


def down(heading, form, periods):
    rows = (f"{code},{units}\n" for units, code in enumerate(spelt(form, periods), 1))
    return f"{heading},Units\n" + "".join(rows)


def across(form, periods):
    units = ",".join(map(str, range(1, len(periods) + 1)))
    return "Item," + ",".join(spelt(form, periods)) + f"\nA,{units}\nB,{units}\n"


def assert_run(series, count, unit, first):
    assert series.values.tolist() == list(range(1, count + 1))
    assert (series.statistics["unit"], series.statistics["first"]) == (unit, first)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Period", "{y}{n:02}"),
        ("Date", "{y}-{n:02}"),
        ("YearWeek", "{y}{n}"),
        ("Week", "{y}{n:02}.0"),
        ("Details,Values\nWeek", "{y}-{n:02}"),
        ("Year,Week", "{y}.0,{n}.0"),
        ("CALWEEK", "{n:02}.{y}"),
        ("KW", "{n}/{y}"),
        ("Wk", "{yy}{n:02}"),
        ("Week", "{yy}W{n:02}"),
        ("When", "{y} wk {n}"),
        ("When", "CW{n:02}-{y}"),
        ("When", "Week {n} {y}"),
        ("Year,Week", "{y},{n}"),
        ("Jahr,KW", "{y},KW{n}"),
        ("ISO year,Week no", "{y},{n}"),
    ],
)
def test_weeks_down_the_rows(only, heading, form):
    assert_run(only("demand", down(heading, form, WEEKS)), 23, "week", "2023-10-30")


@pytest.mark.parametrize("form", ["{y}{n:02}", "{y}-{n:02}", "{y}-WK{n:02}", "KW {n}/{y}"])
def test_weeks_across_the_columns(only, form):
    assert_run(only("demand", across(form, WEEKS), select="A"), 23, "week", "2023-10-30")


@pytest.mark.parametrize(
    ("heading", "form", "periods", "unit"),
    [
        ("Period", "FY{yy}-P{n:02}", MONTHS, "month"),
        ("Period", "P{n} FY{y}", MONTHS, "month"),
        ("Fiscal period", "{y}{n:03}", MONTHS, "month"),
        ("Period", "{n:03}.{y}", MONTHS, "month"),
        ("Fiscal Year,Fiscal Period", "{y},{n}", MONTHS, "month"),
        ("Quarter", "FY{before}/{yy} Q{n}", QUARTERS, "quarter"),
        ("Quarter", "{n}Q{yy}", QUARTERS, "quarter"),
        ("Quarter", "{y}{n}", QUARTERS, "quarter"),
        ("FY,Qtr", "{before}-{yy},{n}", QUARTERS, "quarter"),
        ("Year", "{before}/{yy}", [(2023, 1), (2024, 1), (2025, 1)], "year"),
        ("Year", "FY{yy}", [(2023, 1), (2024, 1), (2025, 1)], "year"),
    ],
)
def test_fiscal_periods_begin_when_their_year_does(only, heading, form, periods, unit):
    content = down(heading, form, periods)
    assert_run(only("demand", content), len(periods), unit, "2023-01-01")
    series = only("demand", content, fiscal_year="2024=2023-08")
    assert_run(series, len(periods), unit, "2022-08-01")


def test_a_year_of_thirteen_periods_has_four_weeks_in_each(only):
    content = down("Period", "{y}-P{n:02}", THIRTEEN)
    series = only("demand", content, fiscal_year="2023=2023-01-29")
    assert_run(series, 26, "four-week period", "2023-01-29")
    assert only("demand", content, periods="month").values[11] == 12 + 13


def test_a_fiscal_year_has_a_week_53_only_if_the_file_does(only):
    for weeks in ([(2023, 52), (2023, 53), (2024, 1)], [(2020, 51), (2020, 52), (2021, 1)]):
        assert only("demand", down("Fiscal week", "{y}{n:02}", weeks)).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("form", ["%G-%V", "%Y-%W", "%Y-%U"])
def test_the_two_parts_of_new_years_week_are_one(only, form):
    first = datetime.date(2020, 11, 1 if "U" in form else 2)
    codes = [(first + datetime.timedelta(day)).strftime(form) for day in range(7 * 170)]
    assert only("demand", {"Week": codes, "Units": 1}).values.tolist() == [7] * 170


def test_a_spreadsheets_weeks_have_new_years_day_in_the_first(only):
    # WEEKNUM gives 53 to 25-31 December 2022, and to 31 December 2023 alone.
    weeks = [(year, week) for year in (2022, 2023) for week in range(1, 54)] + [(2024, 1)]
    series = only("demand", down("Week", "{y}-{n}", weeks))
    assert series.values[[52, 53, -1]].tolist() == [53, 54, 106 + 107]


def test_codes_that_could_be_weeks_or_months_are_asked_about(only):
    content = down("Period", "{y}{n:02}", FIRST_WEEKS)
    with pytest.raises(InputError, match=r"'202401'.*--periods week or --periods month"):
        only("demand", content)
    assert_run(only("demand", content, periods="week"), 10, "week", "2024-01-01")
    assert_run(only("demand", content, every="month"), 10, "month", "2024-01-01")
    assert_run(only("demand", down("Period", "{y}{n:02}", MONTHS)), 24, "month", "2023-01-01")


def test_one_mistyped_month_does_not_make_weeks(only):
    series = only("demand", down("Date", "{y}-{n:02}", [*MONTHS, (2023, 31)]))
    assert (series.n, series.skipped) == (24, 1)


def test_named_months_of_a_fiscal_year_need_its_beginning(only):
    content = "Fiscal year,Month,Units\n2024,Nov,1\n,Dec,2\n,Jan,3\n"
    with pytest.raises(InputError, match="--fiscal-year"):
        only("demand", content)
    assert_run(only("demand", content, fiscal_year="FY24=2023-07"), 3, "month", "2023-11-01")
    with pytest.raises(InputError, match="'July' cannot be read"):
        only("demand", content, fiscal_year="July")


@pytest.mark.parametrize(
    ("header", "options", "unit"),
    [
        ("Week 1,Week 2,Week 3,Week 4", {}, "week"),
        ("wk51,wk52,wk01,wk02", {}, "week"),
        ("d_0,d_1,d_2,d_3", {}, "day"),
        ("Sales M1,Sales M2,Sales M3,Sales M4", {}, "month"),
        ("M-4,M-3,M-2,M-1", {}, "month"),
        ("Nov,Dec,Jan,Feb", {}, "month"),
        ("1,2,3,4", {"every": "week"}, "week"),
        ("P1,P2,P3,P4", {"periods": "four-week"}, "four-week period"),
    ],
)
def test_numbered_columns_are_periods(fitted, header, options, unit):
    content = f"SKU,{header},Total\n1001,1,2,3,4,10\n1002,5,5,5,5,20\n"
    series = fitted("demand", content, **options).series
    assert list(series) == ["1001", "1002"]
    assert (series["1001"].values.tolist(), series["1001"].fit["unit"]) == ([1, 2, 3, 4], unit)


def test_numbered_columns_of_no_stated_length_are_asked_about(fitted):
    with pytest.raises(InputError, match="--every"):
        fitted("demand", "Item,P1,P2,P3\nA,1,2,3\nB,4,5,6\n")


@pytest.mark.parametrize("first", ["Week,", ""])
def test_numbered_columns_are_series_where_time_runs_down(fitted, first):
    rows = [f"{week}," * bool(first) + "4,5,6\n" for week in (1, 2)]
    series = fitted("demand", f"{first}P1,P2,P3\n" + "".join(rows), every="week").series
    assert series["P2"].values.tolist() == [5, 5]


@pytest.mark.parametrize(
    ("content", "unit", "first"),
    [
        ("Year,Q1,Q2,Q3,Q4\n2023,1,2,3,4\n2024,5,6,7,8\n", "quarter", "2023-01-01"),
        ("FY,Q1,Q2,Q3,Q4\nFY23,1,2,3,4\nFY24,5,6,7,8\n", "quarter", "2023-01-01"),
        (
            "Year,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb\n2023/24,1,2,3,4,5,6,7,8\n",
            "month",
            "2023-07-01",
        ),
    ],
)
def test_a_grid_of_years_and_their_parts(only, content, unit, first):
    assert_run(only("demand", content), 8, unit, first)
