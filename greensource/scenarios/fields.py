"""The building blocks of the schema: a frozen table, checked numbers, lists and names.

The checks raise `ValueError` with the end of a sentence, such as "must be a number". The error
report puts the key and its value in front.
"""

from __future__ import annotations

import datetime
import json
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from greensource.arrays import LARGEST, Array, Ints
from greensource.errors import suggest

# A value as TOML, JSON or a caller gave it, before any check.
Raw: TypeAlias = Any
# A place in a scenario, in parts: ("suppliers", "near", "lead_time"). A number indexes a list.
Key: TypeAlias = tuple[str | int, ...]
# What a check finds: pairs of a key, in parts, and what is wrong there.
Faults: TypeAlias = Iterator[tuple[Sequence[str | int], str]]

# Stands for an item's name in a key that is about many.
ANY_ITEM = "*"

_MOST_ENTRIES_NAMED = 5
# Seeking the nearest name takes time, and every one of thousands of names may be wrong.
_MOST_NAMES_COMPARED = 500
# Lets thirds be written with seven digits.
_SUM_TOLERANCE = 1e-6
_PERCENTAGE = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*%\s*")
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ]00:00(?::00)?)?")
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


@dataclass(frozen=True)
class Known:
    """What one key needs to know of the others, so that every error is found in one pass.

    Attributes:
        horizon: `time.horizon`, or None where it is missing or wrong.
        unit: The name of a period.
        names: The entries of each table of named things, such as "suppliers".
        folder: Where the paths of data files begin.
        start: `time.start`, where it is stated and sound.
    """

    horizon: int | None = None
    unit: str = "period"
    names: Mapping[str, Collection[str]] = field(default_factory=dict)
    folder: Path = Path()
    start: datetime.date | None = None


def known(info: ValidationInfo) -> Known:
    """What a validator knows of the scenario. A table that is read alone knows nothing."""
    return info.context if isinstance(info.context, Known) else Known()


@dataclass(frozen=True)
class Misplaced:
    """The value of an unknown key, with advice on what was meant."""

    value: object
    advice: str


class Table(BaseModel):
    """A TOML table: frozen, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: object) -> object:
        # pydantic reports an extra key with its value, so the value carries the suggestion.
        if not isinstance(data, dict):
            return data
        keys = _keys_of(cls)
        if data.keys() <= keys.keys():
            return data
        return {
            key: value if key in keys else Misplaced(value, suggest(str(key), keys))
            for key, value in data.items()
        }


@cache
def _keys_of(kind: type[Table]) -> dict[str, None]:
    return dict.fromkeys(field.alias or name for name, field in kind.model_fields.items())


def number(value: object, *, signed: bool = False) -> float:
    """A finite number that the solver can hold. Only a `signed` one may be negative."""
    if type(value) is float and 0 <= value <= LARGEST:
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError("must be a number")
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        raise ValueError("must be a finite number (for no limit, leave the key out)")
    if not -LARGEST <= value <= LARGEST:
        raise ValueError(f"is too large for the solver: the limit is {LARGEST:g}; use larger units")
    if value < 0 and not signed:
        raise ValueError("must not be negative")
    return float(value)


def numbers(values: object) -> tuple[float, ...]:
    """A list of one number or more, none of them negative."""
    if not isinstance(values, list | tuple | np.ndarray) or len(values) == 0:
        raise ValueError("must be a list of numbers")
    faults = []
    for position, value in enumerate(values, 1):
        try:
            number(value)
        except ValueError as fault:
            faults.append(f"entry {position} ({value!r}) {fault}")
    if faults:
        raise ValueError("; ".join(faults[:_MOST_ENTRIES_NAMED]))
    return tuple(float(value) for value in values)


def check_every_period(values: object, info: ValidationInfo) -> None:
    """Raises ValueError for a list that is not as long as the horizon."""
    horizon = known(info).horizon
    if isinstance(values, list | tuple | np.ndarray) and horizon not in (None, len(values)):
        raise ValueError(f"has {len(values)} values, but time.horizon is {horizon}")


def period_list(values: object, info: ValidationInfo) -> tuple[float, ...]:
    """A list with one number for each period of the horizon."""
    check_every_period(values, info)
    return numbers(values)


def by_period(value: object, info: ValidationInfo) -> float | tuple[float, ...]:
    """One number for all periods, or a list with one for each."""
    if isinstance(value, list | tuple | np.ndarray):
        return period_list(value, info)
    return number(value)


def percentage(text: str) -> float:
    """The fraction that a text such as "5%" stands for."""
    if not _PERCENTAGE.fullmatch(text):
        raise ValueError('must be a number or a percentage such as "5%"')
    return number(float(text.strip().removesuffix("%")) / 100, signed=True)


def _whole(value: object) -> int:
    checked = number(value, signed=True)
    if not checked.is_integer():
        raise ValueError("must be a whole number")
    return int(checked)


def read_day(value: object) -> datetime.date:
    """A date of TOML or of Python, or one in ISO text, which is how JSON keeps it."""
    if isinstance(value, str | datetime.date) and (day := _ISO_DAY.fullmatch(str(value).strip())):
        with suppress(ValueError):
            return datetime.date.fromisoformat(day[1])
    raise ValueError("must be a date such as 2024-04-15")


def not_among(name: str, kind: str, names: Collection[str]) -> str:
    """The sentence for a name that the scenario's `kind`, such as "suppliers", do not have."""
    advice = f" {suggest(name, names)}" if len(names) <= _MOST_NAMES_COMPARED else ""
    return f"{name!r} is not among the {kind}.{advice}"


def name_of(kind: str) -> AfterValidator:
    """A check that a name is one of the scenario's `kind`, such as "suppliers"."""

    def check(name: str, info: ValidationInfo) -> str:
        names = known(info).names.get(kind)
        if names is not None and name not in names:
            raise ValueError(not_among(name, kind, names))
        return name

    return AfterValidator(check)


def distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    """The names, once it is sure that none is repeated."""
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"names {name!r} twice")
    return names


def sums_to_one(shares: dict[str, float]) -> dict[str, float]:
    """Shares that sum to 1 but for rounding, with the rounding taken out."""
    total = sum(shares.values())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"must sum to 1, but these sum to {total:.8g}")
    return {name: share / total for name, share in shares.items()}


def at(value: float | tuple[float, ...], periods: Ints) -> Array:
    """A number or a list read at these periods. Lists repeat, so a warm-up sees their end."""
    values = np.asarray(value, dtype=float)
    return values if values.ndim == 0 else values[periods % len(values)]


def dotted(parts: Iterable[str | int]) -> str:
    """A key as it is written in TOML. Entries of a list are counted from 1.

    >>> dotted(["suppliers", "Acme Ltd", "lead_time"])
    'suppliers."Acme Ltd".lead_time'
    """
    text = ""
    for part in parts:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        elif _BARE_KEY.fullmatch(part):
            text += f".{part}"
        else:
            text += f".{json.dumps(part, ensure_ascii=False)}"
    return text.removeprefix(".")


class ItemKey(NamedTuple):
    """A key without its item, and that item. It is None where the key is about no single one."""

    key: Key
    item: str | None


def any_item(key: Sequence[str | int]) -> ItemKey:
    """The key that all items have in common with this one, and all entries of a list.

    >>> any_item(["suppliers", "Acme", "items", "bolt", "pack_size"])
    ItemKey(key=('suppliers', 'Acme', 'items', '*', 'pack_size'), item='bolt')
    """
    match key:
        case ["worlds", world, *rest]:
            inner = any_item(rest)
            return ItemKey(("worlds", world, *inner.key), inner.item)
        case ["items", str(item), *rest]:
            owner: Key = ("items", ANY_ITEM)
        case ["suppliers", supplier, "items", str(item), *rest]:
            owner = ("suppliers", supplier, "items", ANY_ITEM)
        case _:
            return ItemKey(tuple(key), None)
    return ItemKey((*owner, *[0 if isinstance(part, int) else part for part in rest]), item)


Signed = Annotated[float, BeforeValidator(lambda value: number(value, signed=True))]
Number = Annotated[float, Field(ge=0), BeforeValidator(lambda value: number(value))]
Positive = Annotated[float, Field(gt=0), BeforeValidator(lambda value: number(value))]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(lambda value: number(value))]
Probability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(lambda value: number(value))]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
Day = Annotated[datetime.date, BeforeValidator(read_day)]
Flag = Annotated[bool, Field(strict=True)]
Numbers = Annotated[
    tuple[float, ...],
    PlainValidator(numbers, json_schema_input_type=list[float]),
    PlainSerializer(list),
]
PeriodList = Annotated[
    tuple[float, ...], PlainValidator(period_list, json_schema_input_type=list[float])
]
ByPeriod = Annotated[
    float | tuple[float, ...], PlainValidator(by_period, json_schema_input_type=float | list[float])
]
Name = Annotated[str, Field(min_length=1, max_length=200)]
SupplierName = Annotated[str, name_of("suppliers")]
ItemName = Annotated[str, name_of("items")]
SupplierNames = Annotated[tuple[SupplierName, ...], Field(min_length=1), AfterValidator(distinct)]
Shares = Annotated[dict[SupplierName, Fraction], AfterValidator(sums_to_one)]
