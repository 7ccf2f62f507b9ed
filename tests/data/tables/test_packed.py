"""Zip, gzip and ods files, and Parquet's own types."""

import bz2
import gzip
import io
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from greensource.data.tables import limits, read_table
from greensource.errors import InputError

TABLE = b"item,n\na,1\nb,2\n"
OTHER = b"item,n\nc,3\n"
ODS = (Path(__file__).parents[1] / "cases" / "sales.ods").read_bytes()


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def ods(rows):
    with zipfile.ZipFile(io.BytesIO(ODS)) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    head = files["content.xml"].partition("<table:table-row")[0]
    tail = files["content.xml"].rpartition("</table:table-row>")[2]
    return zipped(files | {"content.xml": head + "".join(rows) + tail})


def row(*cells, times=1):
    return (
        f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'
    )


def cell(text, more=""):
    opening = f'<table:table-cell office:value-type="string" {more}>'
    return f"{opening}<text:p>{text}</text:p></table:table-cell>"


def with_password(archive):
    flags = archive.index(b"PK\x01\x02") + 8
    return archive[:flags] + b"\x01" + archive[flags + 1 :]


@pytest.fixture
def read(tmp_path):
    def read(content, sheet=None):
        (tmp_path / "table").write_bytes(content)
        return read_table(tmp_path / "table", sheet)

    return read


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TABLE.decode().encode("utf-16")),
        zipped({"export/a.csv": TABLE, "__MACOSX/export/._a.csv": b"x", "README.txt": b"Hello"}),
        zipped({"a.txt": TABLE, "a.pdf": b"%PDF"}),
        zipped({"a.csv.gz": gzip.compress(TABLE)}),
        zipped({"a.parquet": pd.read_csv(io.BytesIO(TABLE)).to_parquet()}),
        zipped(
            {"a.ods": ods([row(cell("item"), cell("n")), *(row(cell(x), cell(1)) for x in "ab")])}
        ),
    ],
    ids=range(6),
)
def test_the_one_table_of_an_archive_is_read(read, content):
    assert read(content).text("item") == ["a", "b"]


def test_several_tables_need_a_name(read):
    archive = zipped({"2024/north.csv": TABLE, "south.csv": OTHER, "all.ods": ODS})
    with pytest.raises(InputError, match=r"--sheet.*2024/north\.csv, south\.csv, all\.ods"):
        read(archive)
    with pytest.raises(InputError, match="no single file 'west'"):
        read(archive, "west")
    assert [len(read(archive, name)) for name in ("North", "south.csv", "all.ods/S")] == [2, 1, 24]
    assert len(read(zipped({"all.ods": ODS}), "S")) == 24


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TABLE)[:-9], "cannot be unpacked.*cut short"),
        (gzip.compress(TABLE)[:-8] + bytes(8), "cannot be unpacked.*CRC"),
        (zipped({"a.csv": TABLE})[:-30], "zip archive.*cut short"),
        (zipped({"a.csv": TABLE}).replace(b"a.csv", b"b.csv", 1), "cannot be unpacked"),
        (with_password(zipped({"a.csv": TABLE})), "has a password"),
        (zipped({}), "holds no files"),
        (zipped({"a.pdf": b"%PDF"}), "holds only a.pdf"),
        (gzip.compress(gzip.compress(gzip.compress(TABLE))), "several times over"),
        (gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0" + TABLE), "packed with tar"),
        (bz2.compress(TABLE), "packed with bzip2"),
        (ods(["<table:table-row>"]), "cannot be opened as a workbook"),
        (ods([row(cell("x"), times="many")]), "cannot be opened as a workbook"),
        (
            ods([row(cell("x", 'table:number-columns-repeated="999"'), times=999_999)]),
            "past the limit",
        ),
    ],
    ids=range(13),
)
def test_a_faulty_archive_is_refused_by_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content", [gzip.compress(TABLE * 999), zipped({"a": TABLE * 999})], ids="gz"
)
def test_an_archive_that_unpacks_past_the_limit_is_refused(read, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read(content)


def test_an_ods_has_merged_labels_and_a_million_empty_rows(read):
    empty = '<table:table-cell table:number-columns-repeated="1024"/>'
    rows = [
        row(cell("item"), cell("n"), empty),
        row(cell("a", 'table:number-rows-spanned="2"'), cell(1)),
        row("<table:covered-table-cell/>", cell(2)),
        row(cell("b"), cell(3), times=2),
        row(empty, times=1_048_000),
    ]
    assert read(ods(rows)).text("item") == ["a", "a", "b", "b"]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_duration_is_in_days(read, unit):
    waits = pd.to_timedelta(["36h", None, "10D"]).as_unit(unit)
    table = read(pd.DataFrame({"wait": waits, "n": 1}).to_parquet())
    assert (table.columns[0], table.numbers("wait", blank=0).tolist()) == (
        "wait (days)",
        [1.5, 0, 10],
    )


@pytest.mark.parametrize(
    ("freq", "first"),
    [("D", "2024-05-15"), ("W", "2024-05-13"), ("Q-MAR", "2024-04-01"), ("Y", "2024-01-01")],
)
def test_a_period_is_its_first_day(read, freq, first):
    periods = pd.PeriodIndex(["2024-05-15", None], freq=freq)
    table = read(pd.DataFrame({"n": 1}, index=periods).to_parquet())
    assert table.dates_or_nat(table.columns[1]).astype(str).tolist() == [first, "NaT"]


def test_periods_are_read_before_pandas_has_told_arrow_of_them():
    file = Path(__file__).parents[1] / "cases" / "period-index.parquet"
    code = (
        f"from greensource.data.tables import *; print(read_table({str(file)!r}).text('month')[0])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True)
        == "2021-01-01/2021-01-31\n"
    )


def test_a_record_gives_columns_and_a_list_a_note(read):
    columns = {
        "order": [{"qty": 5, "item": {"code": "a"}}, None],
        "tags": [["x"], []],
        "extra": pa.array([[("k", 1)], []], pa.map_(pa.string(), pa.int8())),
        "none": pa.nulls(2),
        "day": ["2024-01-01", "2024-01-02"],
    }
    data = io.BytesIO()
    pq.write_table(pa.table(columns), data)
    table = read(data.getvalue())
    assert (table.text("order.qty"), table.text("order.item.code")) == (["5", ""], ["a", ""])
    assert [note.split()[1] for note in table.notes] == ["'tags'", "'extra'"]
