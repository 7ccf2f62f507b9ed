"""One small table, saved in many ways, always reads the same."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from greensource.data.tables import delimited, limits, read_table
from greensource.data.tables.unpivot import stack_periods
from greensource.errors import InputError

PLAIN = "Date,Product,Units\n2024-01-05,Café,1200.5\n2024-01-15,Tea,-3\n2024-02-25,Café,15000\n"
HEADER, *LINES = PLAIN.splitlines(keepends=True)
BODY = "".join(LINES)
DAYS = [datetime.date(2024, 1, 5), datetime.date(2024, 1, 15), datetime.date(2024, 2, 25)]
PRODUCTS, UNITS = ["Café", "Tea", "Café"], [1200.5, -3, 15000]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def assert_plain(table):
    assert table.dates("date").tolist() == DAYS
    assert table.text("product") == PRODUCTS
    assert table.numbers("units").tolist() == UNITS


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


SAME = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": PLAIN.encode("cp1252"),
    "decomposed accents": PLAIN.replace("é", "e\u0301"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "bare cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "decimal comma": PLAIN.replace(",", ";").replace("1200.5", "1.200,5").replace("000", ".000"),
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "spaces": PLAIN.replace(",", " , ").replace("Tea", '"Tea"'),
    "capitals": HEADER.upper() + BODY,
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "title": "Sales, by day\n\n" + PLAIN,
    "padded title": "Sales,,\n,,\n" + PLAIN,
    "details": "Report,Sales,2024\nPrinted,2024-03-01,09:00\n\n" + PLAIN,
    "comments": "# Exported, by hand\n" + PLAIN + "# end\n",
    "group names": "Details,,Values\n" + PLAIN,
    "units": HEADER + ",,kg\n" + BODY,
    "empty rows": HEADER + "\n" + LINES[0] + " \n,,\n" + LINES[1] + LINES[2] + "\n\n",
    "page header": HEADER + LINES[0] + HEADER + LINES[1] + LINES[2],
    "total": PLAIN + "Total,,16197.5\n",
    "subtotals": HEADER + LINES[0] + LINES[1] + "Jan Total,all,1197.5\n" + LINES[2],
    "footnote": PLAIN + "\nSource: the ledger\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_way_of_saving_gives_the_same_table(read, content):
    assert_plain(read(content))


def test_parquet_and_workbook_give_the_same_table(tmp_path):
    frame = pd.DataFrame({"Date": pd.to_datetime(DAYS), "Product": PRODUCTS, "Units": UNITS})
    frame.to_parquet(tmp_path / "a.parquet")
    rows = [[None, *row] for row in [list(frame), *zip(DAYS, PRODUCTS, UNITS, strict=True)]]
    workbook(tmp_path / "a.xlsx", notes=[["Read me"]], data=[[], [None, "Sales"], *rows])
    assert_plain(read_table(tmp_path / "a.parquet"))
    table = read_table(tmp_path / "a.xlsx")
    assert_plain(table)
    assert table.rows.tolist() == [4, 5, 6]


def test_stored_numbers_are_never_ambiguous(tmp_path):
    pd.DataFrame({"x": [1.234, None, 5.678]}).assign(y="a").to_parquet(tmp_path / "a.parquet")
    workbook(tmp_path / "a.xlsx", data=[["x", "y"], [1.234, "a"], [None, "a"], [5.678, "a"]])
    for name in ("a.parquet", "a.xlsx"):
        table = read_table(tmp_path / name, decimal="comma")
        assert table.numbers("x", blank=-1).tolist() == [1.234, -1, 5.678]


def test_a_long_code_keeps_its_digits(tmp_path):
    pd.DataFrame({"ean": [4006381333931.0, 0.5], "n": 1}).to_parquet(tmp_path / "a.parquet")
    assert read_table(tmp_path / "a.parquet").text("ean") == ["4006381333931", "0.5"]


def test_a_workbook_longer_than_one_batch_reads_alike_throughout(tmp_path):
    stamp = datetime.datetime(2024, 1, 5, 12, 30, 1, 250000)
    workbook(tmp_path / "a.xlsx", data=[list("abcd"), *[[stamp, "x", 7, 1.234]] * 5100])
    table = read_table(tmp_path / "a.xlsx")
    assert set(table.dates("a").tolist()) == {DAYS[0]}
    assert set(zip(table.text("b"), table.text("c"), table.numbers("d"), strict=True)) == {
        ("x", "7", 1.234)
    }


def test_a_merged_label_stands_for_each_of_its_rows(tmp_path):
    book = workbook(tmp_path / "a.xlsx", data=[["item", "n"], ["a", 1], [None, 2], ["b", 3]])
    book["data"].merge_cells("A2:A3")
    book.save(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx").text("item") == ["a", "a", "b"]


def test_several_tables_need_a_sheet(tmp_path):
    workbook(tmp_path / "a.xlsx", North=[["a", "b"], ["x", 1]], South=[["a", "b"], ["x", 2]])
    with pytest.raises(InputError, match=r"North, South.*--sheet"):
        read_table(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="Did you mean 'South'"):
        read_table(tmp_path / "a.xlsx", "Suoth")
    assert read_table(tmp_path / "a.xlsx", "south").numbers("b").tolist() == [2]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Поставщик стали", "Северный завод", "Молочные продукты"]),
        ("cp932", ["東京の倉庫", "大阪ネジ工業", "さくら商店"]),
    ],
)
def test_a_code_page_is_inferred_and_noted(read, encoding, names):
    table = read(("name,n\n" + "".join(f"{name},1\n" for name in names)).encode(encoding))
    assert table.text("name") == names
    assert "--encoding" in table.notes[0]


def test_a_given_encoding_is_used(read):
    assert read("a,n\nčaj,1\n".encode("cp1250"), encoding="cp1250").text("a") == ["čaj"]


def test_what_is_left_out_is_listed(read):
    table = read("Sales\n" + HEADER + LINES[0] + "\n" + LINES[1] + "Total,,1197.5\n")
    assert [str(each) for each in table.skipped] == [
        "1 above the header (row 1)",
        "1 empty (row 4)",
        "1 of totals (row 6)",
    ]
    assert table.place(1, "Units") == "table.csv, row 5, column 'Units'"


def test_a_supplier_called_total_is_kept(read):
    table = read("name,cost,note\nShell,3,\nEni,4,late\nTotal,5,\n")
    assert table.text("name") == ["Shell", "Eni", "Total"]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("2024-01-01,5\n2024-01-02,6\n", ["column 1", "column 2"]),
        (",1,2\nnorth,5,6\nsouth,7,8\n", ["column 1", "1", "2"]),
        ("Ratings\nwho,price\nAnn,good\nBo,poor\n", ["who", "price"]),
        ("Details,Values\nMonth,Sales\n2024-01,5\n2024-02,6\n", ["Month", "Sales"]),
        ("name,cost\nA,n/a\nB,4\n", ["name", "cost"]),
        ("name,cost,capacity\nA,,\nB,4,5\n", ["name", "cost", "capacity"]),
        ("price\n12,5\n13,25\n", ["price"]),
    ],
)
def test_the_header_is_found(read, content, columns):
    table = read(content)
    assert (table.columns, len(table)) == (columns, 2)


@pytest.mark.parametrize(
    "content",
    [
        "Part,Dec-99,Jan-00,Total\nA,1,2,3\nB,,4,4\n",
        "Part,36495,36526\nA,1,2\nB,,4\n",
    ],
)
def test_time_across_the_columns_is_stacked(read, content):
    table = stack_periods(read(content))
    assert table.text("part") == ["A", "B", "A", "B"]
    assert table.dates("date").astype(str).tolist() == ["1999-12-01"] * 2 + ["2000-01-01"] * 2
    np.testing.assert_array_equal(table.numbers_or_nan("value"), [1, np.nan, 2, 4])


def test_a_grid_of_years_and_months_is_stacked(read):
    table = stack_periods(read("Year,Jan,Feb\n2020,1,2\n2021,3,4\n"))
    found = dict(zip(table.dates("date").astype(str), table.numbers("value"), strict=True))
    assert found == {"2020-01-01": 1, "2020-02-01": 2, "2021-01-01": 3, "2021-02-01": 4}
    assert stack_periods(read("Day,20114,20115\n2024-01-01,1,2\n")) is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        (PLAIN + "2024-03-01,Tea,1,200\n", "row 5 has more cells than the header's 3"),
        (PLAIN.replace("Tea", '"Tea'), "line 3: a quotation mark is never closed"),
        ("<html><body>Sign in</body></html>", "is not a table"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        (b"\x1f\x8b\x08", "cannot be unpacked"),
        ("a,b\néèà,1\n".encode() + b"\xe9,2\n", "line 3: the file mixes UTF-8"),
    ],
)
def test_a_broken_file_is_refused_by_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_wrong_name_gets_a_suggestion(read, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'Units'"):
        read(PLAIN).numbers("unit")
    with pytest.raises(InputError, match=r"Did you mean 'table\.csv'"):
        read_table(tmp_path / "tabel.csv")
    with pytest.raises(InputError, match="several columns called 'n'"):
        read("a,n,n\nx,1,2\n").numbers("n")
    assert read("Unit Cost,b\n1,x\n").find("price", "unit_cost") == "Unit Cost"


@pytest.mark.parametrize(("limit", "what"), [("BYTES", "MB"), ("ROWS", "rows"), ("CELLS", "cells")])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, what):
    monkeypatch.setattr(limits, f"MAX_{limit}", 3)
    with pytest.raises(InputError, match=f"{what}, past the limit"):
        read(PLAIN)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    workbook(tmp_path / "a.xlsx", data=[["a", "b"], ["x", 1]])
    with zipfile.ZipFile(tmp_path / "a.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/scan.bmp", bytes(2_000_000))
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to 2 MB"):
        read_table(tmp_path / "a.xlsx")


def test_a_workbook_with_one_far_cell_is_refused(tmp_path):
    book = workbook(tmp_path / "a.xlsx", data=[["a", "b"], ["x", 1]])
    book["data"]["ZZ80000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="56,160,000 cells"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "text",
    [PLAIN, "\ufeff" + PLAIN.replace("\n", "\r\n\r\n"), "Sales\n" + PLAIN, PLAIN + "NA, 007\n"],
)
def test_the_quick_way_for_large_files_gives_the_same_table(read, monkeypatch, text):
    usual = read(text)
    monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
    quick = read(text)
    assert (quick.rows.tolist(), quick.skipped) == (usual.rows.tolist(), usual.skipped)
    assert list(map(quick.text, quick.columns)) == list(map(usual.text, usual.columns))


def test_a_row_of_units_may_stand_over_an_empty_column(read):
    assert read("Name,Price,Capacity\n,EUR,kg\nAcme,2,\nBirch,3,\n").text("Name") == [
        "Acme",
        "Birch",
    ]
