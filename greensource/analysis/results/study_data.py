"""What a study computes, before anything is drawn or worded, and how it is stored."""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import ClassVar, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from greensource.analysis.results.finding import Finding
from greensource.analysis.results.folder import FORMAT, write_bytes
from greensource.errors import Notice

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
    """

    model_config = ConfigDict(
        frozen=True, arbitrary_types_allowed=True, ser_json_inf_nan="constants"
    )

    kind: ClassVar[str]

    tables: dict[str, pd.DataFrame] = Field(default_factory=dict)
    details: dict[str, pd.DataFrame] = Field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    warnings: tuple[Notice, ...] = ()

    def store(self, folder: Path) -> None:
        """Write this into a results folder, with every digit and type kept."""
        target = folder / DATA_FOLDER
        target.mkdir()
        record = json.loads(self.model_dump_json(exclude=set(_TABLE_GROUPS)))
        for group in _TABLE_GROUPS:
            tables: dict[str, pd.DataFrame] = getattr(self, group)
            record[group] = list(tables)
            for index, table in enumerate(tables.values()):
                buffer = io.BytesIO()
                table.to_parquet(buffer)
                write_bytes(target / f"{group}-{index}.parquet", buffer.getvalue())
        stored = {"format": FORMAT, "kind": self.kind, "study": record}
        write_bytes(target / _RECORD, json.dumps(stored, indent=2).encode())

    @classmethod
    def restore(cls, folder: Path) -> Self:
        """What `store` wrote into this results folder."""
        source = folder / DATA_FOLDER
        record = json.loads((source / _RECORD).read_bytes())["study"]
        for group in _TABLE_GROUPS:
            record[group] = {
                name: pd.read_parquet(source / f"{group}-{index}.parquet")
                for index, name in enumerate(record[group])
            }
        return cls.model_validate(record)


def stored_kind(folder: Path) -> str | None:
    """The kind of study whose data this folder holds, or None if it holds none."""
    path = folder / DATA_FOLDER / _RECORD
    return str(json.loads(path.read_bytes())["kind"]) if path.is_file() else None
