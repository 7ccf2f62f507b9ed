"""Writing result files so that each is whole, valid, and harmless in a spreadsheet."""

from __future__ import annotations

import json
import os
import re
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from greensource.errors import InputError, WriteError

if TYPE_CHECKING:
    import pandas as pd

# Finds files whose writing was cut short, anywhere in a folder.
DRAFTS = "**/.*.draft"
# What an error calls a file that has no name.
TEMPORARY_FILE = "a temporary file (set TMPDIR to put it elsewhere)"

# A spreadsheet would run a cell that starts like a formula, so it gets a leading apostrophe.
_FORMULA = re.compile(r"^(?='|\s*[=+\-@]|[\t\r])")
# Indenting is many times slower, and nobody reads JSON with more characters than this by eye.
_MOST_INDENTED = 1_000_000
# NumPy's codes for flags, numbers and dates: the columns that hold no text.
_TEXTLESS_KINDS = "biufM"


@contextmanager
def writing(what: Path | str) -> Iterator[None]:
    """Names what was being written, which the system's own error for a full disk does not."""
    try:
        yield
    except OSError as error:
        raise WriteError(f"Cannot write {what}: {error.strerror or error}.", error.errno) from error


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    """Blames this file for whatever goes wrong while it is read."""
    try:
        yield path
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is missing or has been changed: {error}") from None


def make_folder(path: Path) -> None:
    with writing(path):
        path.mkdir(exist_ok=True)


def draft_name(name: str) -> str:
    """What to call a file until it is whole. Two workers may write the same part at once."""
    return f".{name}.{uuid.uuid4().hex[:8]}.draft"


def is_draft(name: str) -> bool:
    return name.startswith(".") and name.endswith(".draft")


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file, which appears whole or not at all.

    Raises:
        WriteError: It cannot be written.
    """
    draft = path.with_name(draft_name(path.name))
    with writing(path):
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()


def _plain(value: object) -> object:
    """What JSON can hold in place of a NumPy value, or of anything else that it does not know."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def to_json(data: object) -> str:
    """Strict JSON, with null for NaN and infinity."""
    lenient = json.dumps(data, default=_plain)
    finite = json.loads(lenient, parse_constant=lambda _: None)
    return json.dumps(finite, indent=2 if len(lenient) <= _MOST_INDENTED else None)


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
    import pandas as pd

    # Left to itself, pandas takes NA, None and the like for gaps, even after a converter.
    others = [name for name in pd.read_csv(path, nrows=0) if name not in text_columns]
    return pd.read_csv(
        path,
        converters=dict.fromkeys(text_columns, lambda cell: cell.removeprefix("'")),
        keep_default_na=False,
        na_values={name: [""] for name in others},
    )
