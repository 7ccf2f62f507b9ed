"""Numbers and dates in every spelling, and the cases that no reader can settle."""

import numpy as np
import pytest

from greensource.data.tables import read_table
from greensource.errors import InputError


@pytest.fixture
def column(tmp_path):
    def column(*cells, beside="x", separator=";", **options):
        rows = [("key", "c"), *((beside, cell) for cell in cells)]
        text = "".join(f'"{key}"{separator}"{cell}"\n' for key, cell in rows)
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", **options)

    return column


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        ("(12)", -12),
        ("($1,200.00)", -1200),
        ("12-", -12),
        ("\u221212", -12),
        ("+.5", 0.5),
        ("1.5E+03", 1500),
        ("12,5 €", 12.5),
        ("EUR 7", 7),
        ("2.5%", 0.025),
        ("19.35K", 19350),
        ("\uff11\uff12", 12),
    ],
)
def test_number_spellings(column, text, number):
    assert column(text).numbers("c")[0] == pytest.approx(number)


@pytest.mark.parametrize("text", ["", "-", "n/a", "#DIV/0!", "inf", "1e999", "ca. 5", "1 2", "3-4"])
def test_what_is_no_number_is_never_zero(column, text):
    table = column("1", text)
    assert np.isnan(table.numbers_or_nan("c")[1])
    with pytest.raises(InputError, match="row 3, column 'c'"):
        table.numbers("c")


def test_a_thousand_or_a_decimal_is_settled_by_evidence_or_option(column):
    assert column("1.234", "2,5").numbers("c")[0] == 1234
    assert column("1.234", "2.5").numbers("c")[0] == 1.234
    assert column("1.234", beside="2,5").numbers("c")[0] == 1234
    assert column("1,234", decimal="comma").numbers("c")[0] == 1.234
    table = column("1,234", separator=",")
    assert table.numbers("c")[0] == 1234
    assert "--decimal" in table.notes[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.234", "12"], r"row 2.*'1\.234'.*--decimal"),
        (["1.5", "2,5"], r"row 3.*decimal comma, but row 2"),
        (["$5", "€6"], "one currency"),
    ],
)
def test_ambiguous_numbers_are_refused(column, cells, message):
    with pytest.raises(InputError, match=message):
        column(*cells).numbers("c")


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-25",
        "2024/3/25",
        "20240325",
        "25.03.2024",
        "25/3/24",
        "3/25/2024 11:05 PM",
        "2024-03-25T23:30:00-05:00",
        "2024-03-25 00:00:00.000Z",
        "25-Mar-24",
        "25MAR2024",
        "Monday, March 25th, 2024",
        "25. März 2024",
        "25 de marzo de 2024",
        "2024年3月25日",
        "2024-W13",
        "45376",
        "45376.75",
    ],
)
def test_date_spellings(column, text):
    assert str(column(text).dates("c")[0]) == "2024-03-25"


@pytest.mark.parametrize(
    "text",
    ["1998-04", "Apr-98", "April 1998", "04/1998", "199804", "1998M04", "1998-Q2", "Q2 1998"],
)
def test_a_period_stands_for_its_first_day(column, text):
    assert str(column(text).dates("c")[0]) == "1998-04-01"


@pytest.mark.parametrize("text", ["", "2023-02-29", "9999-12-31", "Not captured", "12", "M01AB"])
def test_what_is_no_date_is_refused(column, text):
    with pytest.raises(InputError, match="row 3, column 'c'"):
        column("2024-01-01", text).dates("c")


def test_day_or_month_first_is_settled_by_evidence_or_option(column):
    assert str(column("1/2/2024", "13/2/2024").dates("c")[0]) == "2024-02-01"
    assert str(column("1/2/2024", "2/13/2024").dates("c")[0]) == "2024-01-02"
    assert str(column("1/2/2024", beside="13/2/2024").dates("c")[0]) == "2024-02-01"
    assert str(column("1/2/2024", day_first=False).dates("c")[0]) == "2024-01-02"
    table = column(*(f"{month}/1/{year}" for year in (2023, 2024) for month in range(1, 13)))
    assert str(table.dates("c")[1]) == "2023-02-01"
    assert "--month-first" in table.notes[0]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([f"{n}/1/2024" for n in range(1, 13)], {}, "row 3.*--day-first or --month-first"),
        (["13/2/2024", "2/13/2024"], {}, "day first, but row 3 has the month first"),
        (["13/2/2024"], {"day_first": False}, "cannot have the month first"),
        ([f"24-01-{day:02}" for day in range(1, 32)], {}, "two-digit year"),
    ],
)
def test_ambiguous_dates_are_refused(column, cells, options, message):
    with pytest.raises(InputError, match=message):
        column(*cells, **options).dates("c")
