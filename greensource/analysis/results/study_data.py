"""What a study computes, before anything is drawn or worded, and how it is stored."""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import ClassVar, Self, TypedDict

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_jsonable_python

from greensource.analysis.reporting.labels import Labels, horizon_in_words
from greensource.analysis.results.files import make_folder, reading, write_bytes
from greensource.analysis.results.finding import Finding
from greensource.analysis.results.folder import FORMAT
from greensource.analysis.results.records import JsonObject
from greensource.errors import InputError, Notice

DATA_FOLDER = "data"
_RECORD = "study.json"
_TABLE_GROUPS = ("tables", "details")


class StudyData(BaseModel):
    """Everything that a study's report is made from.

    Each study has a subclass, which names its `kind` and adds typed fields for whatever else its
    sentences and figures need. Those fields must survive a trip through JSON.

    Attributes:
        tables: The results that users get as CSV files, by file name.
        details: Further tables that only the figures and display tables need.
        findings: The conclusions, in the order in which to tell them.
        warnings: What a reader should know before trusting them.
        settings: How the study was asked for, as the folder's manifest records it.
    """

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    kind: ClassVar[str]

    tables: dict[str, pd.DataFrame] = Field(default_factory=dict)
    details: dict[str, pd.DataFrame] = Field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    warnings: tuple[Notice, ...] = ()
    settings: JsonObject = Field(default_factory=dict)

    @property
    def labels(self) -> Labels:
        """What the scenario among the settings calls its money and its emissions."""
        return Labels.of(self._scenario_tables)

    @property
    def dates(self) -> str:
        """A sentence on the days that the scenario's horizon covers, if it has a start."""
        return horizon_in_words(self._scenario_tables.get("time", {}))

    @property
    def _scenario_tables(self) -> JsonObject:
        tables = self.settings.get("scenario")
        return tables if isinstance(tables, dict) else {}

    def store(self, folder: Path) -> None:
        """Write this into a results folder, with every digit and type kept."""
        target = folder / DATA_FOLDER
        make_folder(target)
        record = self.model_dump(exclude=set(_TABLE_GROUPS))
        for group in _TABLE_GROUPS:
            tables: dict[str, pd.DataFrame] = getattr(self, group)
            record[group] = {
                name: _write_table(target / f"{group}-{index}.parquet", table)
                for index, (name, table) in enumerate(tables.items())
            }
        stored = {"format": FORMAT, "kind": self.kind, "study": record}
        write_bytes(target / _RECORD, json.dumps(stored, indent=2, default=_plain).encode())

    @classmethod
    def restore(cls, folder: Path) -> Self:
        """What `store` wrote into this results folder.

        Raises:
            InputError: The data are missing, damaged, or in a later format.
        """
        source = folder / DATA_FOLDER
        stored = _read_record(folder)
        with reading(source / _RECORD):
            record = stored["study"]
            for group in _TABLE_GROUPS:
                record[group] = {
                    name: _read_table(source / f"{group}-{index}.parquet", layout)
                    for index, (name, layout) in enumerate(record[group].items())
                }
            return cls.model_validate(record)


def stored_kind(folder: Path) -> str | None:
    """The kind of study whose data this folder holds, or None if it holds none.

    Raises:
        InputError: The data are damaged, or in a later format.
    """
    path = folder / DATA_FOLDER / _RECORD
    if not path.is_file():
        return None
    with reading(path):
        return str(_read_record(folder)["kind"])


def _read_record(folder: Path) -> JsonObject:
    path = folder / DATA_FOLDER / _RECORD
    with reading(path):
        stored: JsonObject = json.loads(path.read_bytes())
        version = stored["format"]
    if version != FORMAT:
        raise InputError(
            f"{folder} has a study in format {version}, and this release reads "
            f"format {FORMAT}. Upgrade greensource."
        )
    return stored


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return to_jsonable_python(value, fallback=str)


class _Layout(TypedDict):
    """What Parquet cannot hold of a table.

    Its columns need distinct names and one type each, while a user's names may repeat a heading,
    and a swept key may take both numbers and words. So columns are stored by position, and those
    of no one type (`mixed`) as JSON.
    """

    columns: list[str]
    mixed: list[str]


def _write_table(path: Path, table: pd.DataFrame) -> _Layout:
    by_position = table.set_axis([str(index) for index in range(table.shape[1])], axis="columns")
    mixed = [name for name in by_position if pd.api.types.is_object_dtype(by_position[name])]
    encoded = {
        name: [json.dumps(cell, default=_plain) for cell in by_position[name]] for name in mixed
    }
    buffer = io.BytesIO()
    by_position.assign(**encoded).to_parquet(buffer)
    write_bytes(path, buffer.getvalue())
    return _Layout(columns=list(table.columns), mixed=mixed)


def _read_table(path: Path, layout: _Layout) -> pd.DataFrame:
    with reading(path):
        table = pd.read_parquet(path)
        for name in layout["mixed"]:
            cells = [json.loads(text) for text in table[name]]
            table[name] = pd.Series(cells, index=table.index, dtype=object)
        return table.set_axis(layout["columns"], axis="columns")
