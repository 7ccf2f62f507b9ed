"""The keys with which a scenario points at a data file. `linked` does the reading."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, ConfigDict, Field, create_model

from greensource.scenarios.fields import Flag, Table, Whole

# What `distribution` may say beside a `file`.
USES = ("fitted", "forecast", "replay", "resample")


def _text(value: object) -> object:
    """TOML's dates, and codes that are written without quotes, as text."""
    return str(value) if type(value) is int or isinstance(value, datetime.date) else value


_Text = Annotated[str, BeforeValidator(_text)]


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


# One column, or several whose cells are joined with a slash.
_Columns = Annotated[
    tuple[_Text, ...],
    Field(min_length=1),
    BeforeValidator(_listed, json_schema_input_type=str | list[str]),
]


class FileOptions(Table):
    """A file beside the scenario, with what may be needed to read it."""

    file: Annotated[str, Field(min_length=1)]
    sheet: _Text | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    def path(self, folder: Path) -> Path:
        """Where the file is, for a scenario in this folder."""
        return folder / os.path.expanduser(self.file)


class RowTable(FileOptions):
    """`columns` gives the key that a column holds, where its name does not; "" leaves it out."""

    name: _Columns | None = None
    columns: dict[str, str] = Field(default_factory=dict)


class ItemTable(RowTable):
    """A row for each item, which the columns `name` name."""


class SupplierTable(RowTable):
    """A row for each supplier or, with the columns `item`, for each of its offers."""

    item: _Columns | None = None


class OrderTable(RowTable):
    """A row for each open order. The columns `name` name its item."""

    day_first: Flag | None = None


class _Source(FileOptions):
    """A quantity from a file: which series to take, and what to make of it."""

    # A law's own keys may stand beside these, and are taken off before this table is read.
    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    distribution: Literal["fitted", "forecast", "resample", "replay"]
    series: Literal["demand", "lead-times", "prices", "values"] | None = None
    date: _Text | None = None
    value: _Text | None = None
    by: _Columns | None = None
    select: _Text | None = None
    where: dict[str, _Text] = Field(default_factory=dict)
    ordered: str | None = None
    delivered: str | None = None
    every: str | None = None
    gaps: Literal["zero", "missing"] = "zero"
    to: _Text | None = None
    day_first: Flag | None = None
    periods: Literal["day", "week", "four-week", "month", "quarter"] | None = None
    fiscal_year: str | None = None
    law: str | None = None
    block: Annotated[Whole, Field(ge=1)] | None = None
    available: Annotated[_Text, Field(min_length=1)] | None = None
    mean: str | None = None
    sd: str | None = None
    as_of: _Text | None = None
    absent: Literal["error", "zero"] = "error"
    walk: Flag = True


if TYPE_CHECKING:
    Source = _Source
else:
    # A class body cannot name a field `from`.
    Source = create_model(
        "Source", __base__=_Source, __doc__=_Source.__doc__, **{"from": (_Text | None, None)}
    )


def points_at_file(node: object) -> bool:
    """Whether this is a quantity that needs a file. Two kinds may list their values instead."""
    if not isinstance(node, dict):
        return False
    use = node.get("distribution")
    if use == "forecast":
        return "file" in node or isinstance(node.get("mean", ""), str)
    return use in ("fitted", "replay") or (use == "resample" and "values" not in node)


def is_supplied_forecast(node: object) -> bool:
    """Whether this is a table of a user's own forecast, whose `mean` names a column."""
    if not isinstance(node, dict) or node.get("distribution") != "forecast":
        return False
    return isinstance(node.get("mean"), str)


def is_of_the_future(table: Mapping[str, object]) -> bool:
    """Whether the rows of a quantity's file are the scenario's own periods, and not its past."""
    return table["distribution"] == "replay" or is_supplied_forecast(table)
