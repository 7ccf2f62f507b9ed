"""Part periods, silences and placeholders at the ends of a record, worked out by hand."""

import pandas as pd
import pytest


def lines(first, last, freq="D"):
    """Two order lines of one unit on each of these days."""
    return {"Date": pd.date_range(first, last, freq=freq).repeat(2), "Units": 1}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (lines("2024-01-08", "2024-04-24"), {"every": "month"}, [58, 62]),
        (lines("2024-01-02", "2024-02-29"), {"every": "month"}, [60, 58]),
        (lines("2024-01-01", "2024-03-31"), {"every": "month", "end": "2024-03-20"}, [62, 58]),
        (lines("2024-01-01", "2024-02-09", "B"), {"every": "week"}, [10] * 6),
        (lines("2024-01-03", "2024-02-13", "B"), {"every": "week"}, [10] * 5),
        (lines("2024-01-20", "2024-03-10", "25D"), {"every": "month"}, [2, 2, 2]),
        (lines("2023-02-01", "2023-11-01", "MS"), {"every": "quarter"}, [6, 6]),
    ],
)
def test_a_period_is_left_out_unless_usual_pauses_fill_it(only, content, options, expected):
    assert only("demand", content, **options).values.tolist() == expected


def test_a_record_that_has_only_part_of_a_period_keeps_it(only):
    series = only("demand", lines("2024-01-08", "2024-01-20"), every="month")
    assert series.values.tolist() == [26]
    assert "understated" in series.warnings[0].message


def test_a_new_item_begins_with_its_first_row_and_a_rare_one_with_the_file(fitted):
    months = pd.period_range("2022-01", periods=24, freq="M")
    sold = {"old": range(24), "new": range(18, 24), "rare": (6, 15, 23)}
    rows = [f"{months[month]},{item},5\n" for item, when in sold.items() for month in when]
    series = fitted("demand", "Month,Item,Units\n" + "".join(rows), by="Item").series
    assert {name: each.n for name, each in series.items()} == {"new": 6, "old": 24, "rare": 24}


def test_a_silence_may_be_missing_instead(fitted):
    content = "Month,Item,Units\n2024-01,A,5\n2024-02,A,7\n2024-01,B,1\n2024-06,B,1\n"
    series = fitted("demand", content, by="Item", gaps="missing").series["A"]
    assert series.values.tolist() == [5, 7]
    assert "the last 4 months are left out" in series.warnings[0].message


def test_blanks_at_the_end_are_warned_of(only):
    series = only("demand", "Part,Jan-24,Feb-24,Mar-24,Apr-24,May-24\nA,4,6,,,\n")
    assert series.mean == 5
    assert "after 2024-02-01 is blank" in series.warnings[0].message


@pytest.mark.parametrize(
    "day", ["2099-12-31", "2049-12-31", "2030-01-01", "1970-01-01", "2079-06-06", "2199-05-17"]
)
def test_a_placeholder_is_no_date(fitted, only, day):
    log = "Ordered,Promised,Delivered\n2024-01-03,2024-01-09,2024-01-13\n"
    log += (
        f"2024-02-01,2024-02-09,{day}\n{day},2024-03-01,2024-03-02\n2024-03-04,{day},2024-03-12\n"
    )
    result = fitted("lead-times", log)
    assert result.series["all"].values.tolist() == [10, 8]
    assert result.series["all"].statistics["late"] == 1
    assert all(f"placeholder '{day}'" in each.reason for each in result.read.skipped)
    sales = f"Month,Units\n2024-01-01,1\n2024-02-01,2\n{day},9\n2024-03-01,3\n"
    assert only("demand", sales).values.tolist() == [1, 2, 3]


def test_far_years_of_a_yearly_record_are_real(only):
    assert only("prices", "Year,Price\n2024,60\n2025,70\n2026,75\n2030,90\n2040,150\n").n == 5
