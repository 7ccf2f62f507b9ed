"""The building blocks of the schema: a frozen table, checked numbers, lists and names."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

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


@dataclass(frozen=True)
class Known:
    """What one key needs to know of the others, so that every error is found in one pass."""

    horizon: int | None = None
    unit: str = "period"
    names: Mapping[str, list[str]] = field(default_factory=dict)
    folder: Path = Path()


def known(info: ValidationInfo) -> Known:
    return info.context if isinstance(info.context, Known) else Known()


class Table(BaseModel):
    """A TOML table: frozen, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        # pydantic reports an extra key with its value, so the value carries the suggestion.
        if not isinstance(data, dict):
            return data
        keys = cls.model_fields
        return {
            key: value if key in keys else Misplaced(value, suggest(str(key), keys))
            for key, value in data.items()
        }


@dataclass(frozen=True)
class Misplaced:
    """The value of an unknown key, with advice on what was meant."""

    value: Any
    advice: str


def number(value: Any, *, signed: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError("must be a number")
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        raise ValueError("must be a finite number (for no limit, leave the key out)")
    if not -LARGEST <= value <= LARGEST:
        raise ValueError(f"is too large for the solver: the limit is {LARGEST:g}; use larger units")
    if value < 0 and not signed:
        raise ValueError("must not be negative")
    return float(value)


def numbers(values: Any) -> tuple[float, ...]:
    if not isinstance(values, list | tuple | np.ndarray) or len(values) == 0:
        raise ValueError("must be a list of numbers")
    faults = []
    for place, value in enumerate(values, 1):
        try:
            number(value)
        except ValueError as fault:
            faults.append(f"entry {place} ({value!r}) {fault}")
    if faults:
        raise ValueError("; ".join(faults[:5]))
    return tuple(float(value) for value in values)


def period_list(values: Any, info: ValidationInfo) -> tuple[float, ...]:
    horizon = known(info).horizon
    if isinstance(values, list | tuple | np.ndarray) and horizon not in (None, len(values)):
        raise ValueError(f"has {len(values)} values, but time.horizon is {horizon}")
    return numbers(values)


def by_period(value: Any, info: ValidationInfo) -> float | tuple[float, ...]:
    if isinstance(value, list | tuple | np.ndarray):
        return period_list(value, info)
    return number(value)


def percentage(text: str) -> float:
    """The fraction that a text such as "5%" stands for."""
    if not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*%\s*", text):
        raise ValueError('must be a number or a percentage such as "5%"')
    return number(float(text.strip()[:-1]) / 100, signed=True)


def _whole(value: Any) -> int:
    if not number(value, signed=True).is_integer():
        raise ValueError("must be a whole number")
    return int(value)


def name_of(kind: str) -> AfterValidator:
    """A check that a name is one of the scenario's `kind`, such as "suppliers"."""

    def check(name: str, info: ValidationInfo) -> str:
        names = known(info).names.get(kind)
        if names is not None and name not in names:
            raise ValueError(f"{name!r} is not among the {kind}. {suggest(name, names)}")
        return name

    return AfterValidator(check)


def distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"names {repeated[0]!r} twice")
    return names


def sums_to_one(shares: dict[str, float]) -> dict[str, float]:
    total = sum(shares.values())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"must sum to 1, but these sum to {total:.8g}")
    return {name: share / total for name, share in shares.items()}


def at(value: float | tuple[float, ...], periods: Ints) -> Array:
    """A number or a list read at these periods. Lists repeat, so a warm-up sees their end."""
    values = np.asarray(value, dtype=float)
    return values if values.ndim == 0 else values[periods % len(values)]


def dotted(parts: Iterable[str | int]) -> str:
    """A key as it is written in TOML."""
    text = ""
    for part in parts:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            bare = re.fullmatch(r"[A-Za-z0-9_-]+", part)
            text += "." + (part if bare else json.dumps(part, ensure_ascii=False))
    return text.removeprefix(".")


Signed = Annotated[float, BeforeValidator(lambda value: number(value, signed=True))]
Number = Annotated[float, Field(ge=0), BeforeValidator(lambda value: number(value))]
Positive = Annotated[float, Field(gt=0), BeforeValidator(lambda value: number(value))]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(lambda value: number(value))]
Probability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(lambda value: number(value))]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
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
