"""Time and memory to read and fit a million order lines, in each format.

Each case is a whole `greensource fit` command, imports and figure included, on a synthetic file.
Memory is read from /proc, so this needs Linux.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd

ROWS = 1_000_000
TARGET_SECONDS = 10
TARGET_MEGABYTES = 1000
# VmHWM starts afresh with the program; getrusage would count the parent's memory too.
CHILD = """
import atexit, re
from greensource.cli.main import main
atexit.register(lambda: print(re.search(r"VmHWM:(.*)kB", open("/proc/self/status").read())[1]))
main()
"""


class Case(NamedTuple):
    """A file to fit, with the topic and the column that names its series."""

    file: str
    topic: str = "demand"
    by: str = "Product"


def order_lines() -> pd.DataFrame:
    """Five years of orders for 200 products."""
    random = np.random.default_rng(1)
    seconds = random.integers(0, 5 * 365 * 86400, ROWS).astype("timedelta64[s]")
    return pd.DataFrame(
        {
            "Order no": np.arange(ROWS),
            "Date": np.datetime64("2019-01-01") + seconds,
            "Product": pd.Series(random.integers(0, 200, ROWS)).map("Pièce {}".format),
            "Warehouse": random.choice(["North", "South", "East"], ROWS),
            "Quantity": random.gamma(2, 900, ROWS).round(2),
        }
    )


def write_workbook(frame: pd.DataFrame, path: Path) -> None:
    """openpyxl takes minutes over a million rows, so it writes all but the sheet's cells."""
    book = openpyxl.Workbook()
    book.active["A1"] = frame["Date"][0].to_pydatetime()
    shell = path.with_name("shell.xlsx")
    book.save(shell)

    def text(cell: str, value: str) -> str:
        return f'<c r="{cell}" t="inlineStr"><is><t>{value}</t></is></c>'

    serials = (frame["Date"] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    rows = ["".join(text(f"{letter}1", name) for letter, name in zip("ABCDE", frame, strict=True))]
    rows += [
        f'<c r="A{n}"><v>{order}</v></c><c r="B{n}" s="1"><v>{day}</v></c>{text(f"C{n}", product)}'
        f'{text(f"D{n}", site)}<c r="E{n}"><v>{units}</v></c>'
        for n, (order, day, product, site, units) in enumerate(
            frame.assign(Date=serials).itertuples(index=False), 2
        )
    ]
    cells = "".join(f'<row r="{n}">{row}</row>' for n, row in enumerate(rows, 1))
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'<worksheet xmlns="{space}"><sheetData>{cells}</sheetData></worksheet>'
    with zipfile.ZipFile(shell) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))


def write_files(folder: Path) -> dict[str, Case]:
    """The same order lines in each format, by their label in the table of results."""
    frame = order_lines()
    frame.to_csv(folder / "plain.csv", index=False)
    frame.to_csv(
        folder / "european.csv",
        index=False,
        sep=";",
        decimal=",",
        date_format="%d.%m.%Y %H:%M",
        encoding="cp1252",
    )
    frame.to_csv(folder / "unicode.tsv", index=False, sep="\t", encoding="utf-16")
    frame.to_parquet(folder / "lines.parquet")
    write_workbook(frame, folder / "lines.xlsx")
    delivered = frame["Date"] + pd.to_timedelta(frame["Quantity"] // 60, "D")
    log = frame.rename(columns={"Date": "Ordered"}).assign(Delivered=delivered.dt.date)
    log.to_csv(folder / "log.csv", index=False)
    return {
        "CSV, UTF-8": Case("plain.csv"),
        "CSV, cp1252, decimal commas": Case("european.csv"),
        "TSV, UTF-16": Case("unicode.tsv"),
        "Parquet": Case("lines.parquet"),
        "xlsx": Case("lines.xlsx"),
        "CSV, lead times": Case("log.csv", "lead-times", "Warehouse"),
    }


def measure(case: Case, folder: Path) -> str:
    """The cells of one case's row, after its label."""
    path = folder / case.file
    options = ["--by", case.by, "--json", "--out", folder / "results"]
    command = [sys.executable, "-c", CHILD, "fit", case.topic, path, *options]
    start = time.perf_counter()
    output = subprocess.run(command, capture_output=True, check=True).stdout
    seconds = time.perf_counter() - start
    printed, kilobytes = output.rsplit(maxsplit=1)
    assert json.loads(printed)["values"]["n"] == ROWS
    peak = int(kilobytes) * 1024 / 1e6
    verdict = "met" if seconds < TARGET_SECONDS and peak < TARGET_MEGABYTES else "missed"
    size = path.stat().st_size / 1e6
    return f"{size:.0f} | {seconds:.1f} | {peak:.0f} | {verdict}"


def main() -> None:
    print(
        f"| {ROWS:,} rows | File, MB | Seconds | Peak MB |",
        f"Under {TARGET_SECONDS} s and 1 GB |",
    )
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, case in write_files(folder).items():
            print(f"| {label} | {measure(case, folder)} |", flush=True)


if __name__ == "__main__":
    main()
