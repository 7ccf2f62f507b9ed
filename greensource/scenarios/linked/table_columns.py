"""Columns whose headings name keys of the schema, and rows as the tables that those keys make.

A row with 5 under "Unit price" and 14 under "Lead time (days)" becomes
`{"purchase": {"cost": 5}, "lead_time": {"mean": 14, "unit": "day"}}`.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args, get_origin

import numpy as np

from greensource.data.flags import FLAGS
from greensource.data.series.calendar_units import DAYS
from greensource.errors import InputError, suggest
from greensource.scenarios import fields
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import dotted
from greensource.scenarios.file_keys import RowTable
from greensource.scenarios.overrides import Tables, split_key
from greensource.scenarios.schema.roles import LEAD_TIME, Meaning, Role
from greensource.scenarios.schema.traversal import meaning_at

if TYPE_CHECKING:
    from greensource.data.tables import Table

# The keys of a law that may have a column to themselves, as in "lead time sd".
_LAW_PARTS = ("mean", "sd", "shift", "factors", "distribution")
# For these a blank cell plainly means that there is no limit.
_LIMITS = (Role.CAPACITY, Role.MINIMUM_ORDER)
# For these it plainly means that the term does not apply.
_OPTIONAL = (
    *("pack_size", "shelf_life", "max_stock", "closing_value"),
    *("group", "whole_units", "unmet", "leftover"),
)

_NO_HEADING = re.compile(r"column 1|Unnamed: 0")
_SCORE = re.compile(r"(?i)scores?[ ._:]+(.+)")
_UNIT_OF_TIME = re.compile(rf"(?i)(?<![a-z])(?:(?:in|per)[ _])?(hour|{'|'.join(DAYS)})s?(?![a-z])")
_IN_BRACKETS = re.compile(r"[(\[].*?[)\]]")


@dataclass(frozen=True)
class Column:
    """A column that holds one key for every row.

    Attributes:
        name: The heading.
        key: The key that it names, such as ("lead_time", "sd").
        subject: The quantity or plain value that the key belongs to, such as ("lead_time",).
        meaning: What the schema declares for the subject, if that is a quantity.
        unit: The unit of time in the heading.
        values: Each row's value. None is a blank.
    """

    name: str
    key: tuple[str, ...]
    subject: tuple[str, ...]
    meaning: Meaning | None
    unit: str | None
    values: list[float | str | None]

    @cached_property
    def law_part(self) -> str:
        """Which key of the subject's law this is."""
        return "mean" if self.key == self.subject else self.key[-1]

    @cached_property
    def may_be_blank(self) -> bool:
        """Whether a blank has a plain meaning: no limit, no spread or no score."""
        is_limit = self.meaning is not None and self.meaning.role in _LIMITS
        is_optional = is_limit or self.key[0] in _OPTIONAL
        return is_optional or self.law_part != "mean" or _is_score(self.key)

    @property
    def is_lead_time(self) -> bool:
        return self.meaning == LEAD_TIME


def keys_of(kind: type[fields.Table]) -> Iterator[str]:
    """The dotted keys of this table that a column can hold. Tables by name are left out."""
    for name, field in kind.model_fields.items():
        if isinstance(field.default, fields.Table) and not isinstance(field.default, Quantity):
            yield from (f"{name}.{key}" for key in keys_of(type(field.default)))
        elif field.default_factory is None:
            yield name
            yield from (f"{name}.{part}" for part in _LAW_PARTS)


def read_columns(
    table: Table,
    options: RowTable,
    taken: Sequence[str | None],
    headings: Mapping[str, str],
    kind: type[fields.Table] | None,
) -> list[Column]:
    """The columns that hold keys. One of text that names no key is left out, with a note.

    Args:
        table: The file's rows.
        options: Its `columns` overrule the headings.
        taken: The columns that name the rows, and so hold no key.
        headings: The dotted key for each heading that is understood.
        kind: The table of the schema that a row describes.

    Raises:
        InputError: A column of numbers names no key, or two name the same.
    """
    keys = {_bare(heading): key for heading, key in headings.items()}
    given = {table.column(name): key for name, key in options.columns.items()}
    columns: dict[tuple[str, ...], Column] = {}
    for name in table.columns:
        if name in taken or given.get(name) == "":
            continue
        key = tuple(split_key(given[name])) if name in given else _key_named(name, keys)
        if key is None:
            _leave_out(table, name, keys)
            continue
        if key in columns:
            twin = columns[key].name
            raise InputError(f"{table.source}: {twin!r} and {name!r} both hold {dotted(key)}.")
        subject = _subject_of(key)
        values = _words(table, name, kind, key) or _values(table, name, key[-1])
        unit = None if _is_score(key) else read_heading(name).unit
        columns[key] = Column(name, key, subject, meaning_at(kind, subject), unit, values)
    return list(columns.values())


def note_missing_unit(table: Table, column: Column) -> None:
    """Lead times are mostly kept in days, so reading them in periods deserves a word."""
    table.note(f"{column.name!r} names no unit, as in (days), so it is read in periods.")


def entry_of(table: Table, row: int, columns: Sequence[Column], *written: object) -> Tables:
    """One row as nested tables.

    Raises:
        InputError: A cell is blank where neither a default nor any of `written`, the tables
            of the scenario's own, can stand in; or two columns contradict each other.
    """
    laws: dict[tuple[str, ...], Tables] = {}
    for column in columns:
        value = column.values[row]
        if value is None:
            if column.may_be_blank or any(_has(each, column.subject) for each in written):
                continue
            raise InputError(f"{table.place(row, column.name)} is blank, and a blank is not zero.")
        law = laws.setdefault(column.subject, {})
        law[column.law_part] = value
        if column.unit and law.setdefault("unit", column.unit) != column.unit:
            raise InputError(f"{table.source} gives {dotted(column.subject)} in two units of time.")
    entry: Tables = {}
    for subject, law in laws.items():
        *parents, last = subject
        node = entry
        for part in parents:
            node = node.setdefault(part, {})
            if not isinstance(node, dict):
                raise InputError(f"{table.source} gives both {part} and {dotted(subject)}.")
        node[last] = _completed(law)
    return entry


class Heading(NamedTuple):
    """A heading's letters and digits, but for its unit of time and whatever is in brackets."""

    words: str
    unit: str | None


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def read_heading(name: str) -> Heading:
    """Take a heading apart.

    >>> read_heading("Lead time (days)"), read_heading("Unit_price [EUR]").words
    (Heading(words='leadtime', unit='day'), 'unitprice')
    """
    name = unicodedata.normalize("NFKC", name)
    unit = None
    if found := _UNIT_OF_TIME.search(name):
        name = name.replace(found[0], "")
        unit = found[1].casefold()
    return Heading(_bare(_IN_BRACKETS.sub("", name)), unit)


def _key_named(name: str, keys: Mapping[str, str]) -> tuple[str, ...] | None:
    if score := _SCORE.fullmatch(unicodedata.normalize("NFKC", name)):
        return ("scores", score[1])
    key = keys.get(read_heading(name).words)
    return tuple(key.split(".")) if key else None


def _is_score(key: tuple[str, ...]) -> bool:
    return key[0] == "scores"


def _subject_of(key: tuple[str, ...]) -> tuple[str, ...]:
    # Users name their scores, so one that is called "mean" is no part of a law.
    is_part_of_law = len(key) > 1 and key[-1] in _LAW_PARTS and not _is_score(key)
    return key[:-1] if is_part_of_law else key


def _numbers_the_rows(table: Table, name: str) -> bool:
    """Whether it has no heading, and counts up by one, as the index that pandas and R write."""
    if not _NO_HEADING.fullmatch(name):
        return False
    values = table.numbers_or_nan(name)
    return bool(values[0] in (0, 1) and (values[1:] - values[:-1] == 1).all())


def _leave_out(table: Table, name: str, keys: Mapping[str, str]) -> None:
    """Text is taken for a remark. Numbers are too likely to be a misspelt key."""
    from greensource.data.tables.kinds import Kind

    if table.kind(name) is Kind.NUMBER and not _numbers_the_rows(table, name):
        raise InputError(
            f"{table.source}: column {name!r} names no key that this table can hold. "
            f"{suggest(name, dict.fromkeys(keys.values()))} Say what it holds under "
            f'columns, or leave it out with columns = {{ {dotted([name])} = "" }}.'
        )
    table.note(f"Column {name!r} was not used.")


def _words(
    table: Table, name: str, kind: type[fields.Table] | None, key: tuple[str, ...]
) -> list[float | str | None] | None:
    """The column's values if its key takes a name, a choice or a flag, and else None."""
    field = kind.model_fields.get(dotted(key)) if kind else None
    if field is None:
        return None
    if field.annotation is bool:
        return [FLAGS.get(text.casefold(), text or None) for text in table.text(name)]
    if get_origin(field.annotation) is Literal:
        return [text.casefold() or None for text in table.text(name)]
    if fields.Name in get_args(field.annotation):
        return [text or None for text in table.cells[name].spelt_as([])]
    return None


def _values(table: Table, name: str, part: str) -> list[float | str | None]:
    texts = table.text(name)
    if part == "distribution":
        return [text.casefold() or None for text in texts]
    numbers = table.numbers(name, blank=np.nan).tolist()
    return [_value(number, text, name, part) for number, text in zip(numbers, texts, strict=True)]


def _value(number: float, text: str, heading: str, part: str) -> float | str | None:
    """A cell's value. A % in the heading counts as one in each cell."""
    if not text:
        return None
    fraction = number / 100 if "%" in heading and "%" not in text else number
    if part == "shift" and "%" in heading + text:
        # A shift keeps its % sign, which makes it relative to the mean.
        return f"{100 * fraction:.12g}%"
    return fraction


def _has(node: object, key: Sequence[str]) -> bool:
    for part in key:
        if not isinstance(node, dict) or part not in node:
            return False
        node = node[part]
    return True


def _completed(law: Tables) -> object:
    """A lone mean as a plain number, and a spread with the distribution that it implies."""
    if "sd" in law:
        law.setdefault("distribution", "gamma")
    elif "shift" in law:
        law.setdefault("distribution", "uniform")
    return law["mean"] if list(law) == ["mean"] else law
