"""Writing result files so that each is whole, valid, and harmless in a spreadsheet."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

# Finds files whose writing was cut short, anywhere in a folder.
DRAFTS = "**/.*.draft"

# A spreadsheet would run a cell that starts like a formula, so it gets a leading apostrophe.
_FORMULA = re.compile(r"^(?='|\s*[=+\-@]|[\t\r])")
# NumPy's codes for flags, numbers and dates: the columns that hold no text.
_TEXTLESS_KINDS = "biufM"


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file, which appears whole or not at all."""
    draft = path.with_name(f".{path.name}.draft")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _plain(value: object) -> object:
    """What JSON can hold in place of a NumPy value, or of anything else that it does not know."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def to_json(data: object) -> str:
    """Strict JSON, with null for NaN and infinity."""
    lenient = json.dumps(data, default=_plain)
    finite = json.loads(lenient, parse_constant=lambda _: None)
    return json.dumps(finite, indent=2)


def write_json(path: Path, data: object) -> None:
    write_bytes(path, (to_json(data) + "\n").encode())


def _defused(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def _defused_column(column: pd.Series) -> pd.Series:
    return column if column.dtype.kind in _TEXTLESS_KINDS else column.map(_defused)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table with every digit, and with no cell that a spreadsheet would run."""
    safe = table.apply(_defused_column).rename(columns=_defused)
    write_bytes(path, safe.to_csv(index=False, lineterminator="\r\n").encode())


def read_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """What `write_csv` wrote. The `text_columns` stay text, whatever they look like."""
    converters = dict.fromkeys(text_columns, lambda cell: cell.removeprefix("'"))
    return pd.read_csv(path, converters=converters)
