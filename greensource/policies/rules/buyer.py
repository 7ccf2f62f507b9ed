"""The rules that a buyer can follow. Models return them, and users write them by hand."""

from __future__ import annotations

import importlib
import sys
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from greensource.errors import InputError
from greensource.policies.protocol import Policy
from greensource.scenarios.fields import (
    ItemName,
    Number,
    PeriodList,
    Positive,
    Shares,
    Signed,
    SupplierName,
    Table,
    known,
)
from greensource.scenarios.schema.buyer import Facts

_T = TypeVar("_T")

# Stands for the item's name where a rule is written for a scenario's only item.
ONLY = ""


def per_item(inner: Any, *, table: bool, shared: bool = False) -> PlainValidator:
    """Reads `{item: inner}` or, for one item, `inner` alone (`table`: itself keyed by supplier).

    With `shared`, a value written once holds for every item.
    """

    @cache
    def adapter(nested: bool) -> TypeAdapter[Any]:
        return TypeAdapter(dict[ItemName, inner] if nested else inner)

    def read(value: Any, info: ValidationInfo) -> dict[str, Any]:
        nested = isinstance(value, dict) and (
            not table or any(isinstance(entry, dict) for entry in value.values())
        )
        items = known(info).names.get("items", ())
        if not nested and not shared and len(items) > 1:
            raise ValueError(f"must be given for each item, as {{ {items[0]} = ... }}")
        result = adapter(nested).validate_python(value, context=info.context)
        return dict(result) if nested else {ONLY: result}

    return PlainValidator(read, json_schema_input_type=inner | dict[str, inner])


def for_item(values: dict[str, _T], item: str) -> _T | None:
    return values.get(item, values.get(ONLY))


def _orders_something(quantities: dict[str, float]) -> dict[str, float]:
    if sum(quantities.values()) <= 0:
        raise ValueError("must add up to more than 0")
    return quantities


_Units = dict[SupplierName, Number]
_Levels = Annotated[dict[str, float], per_item(Signed, table=False)]


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return _plain({key: getattr(value, key) for key in type(value).model_fields})
    if isinstance(value, dict):
        if list(value) == [ONLY]:
            return _plain(value[ONLY])
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    return [_plain(entry) for entry in value] if isinstance(value, tuple) else value


class Rule(Table):
    rule: str

    def as_table(self) -> dict[str, Any]:
        """The keys that a user would write under [policies.NAME]."""
        return dict(_plain(self))


def _one_a_period(values: tuple[_T, ...], info: ValidationInfo) -> tuple[_T, ...]:
    if (horizon := known(info).horizon) not in (None, len(values)):
        raise ValueError(f"has {len(values)} values, but time.horizon is {horizon}")
    return values


class Schedule(Rule):
    """Fixed orders, placed as each period starts.

    `trucks` names the type that carries each supplier's load in each period; "" takes the
    smallest that holds it. `trades` are allowances to buy in each period, or to sell if negative.
    """

    rule: Literal["schedule"] = "schedule"
    orders: Annotated[
        dict[str, dict[str, tuple[float, ...]]],
        per_item(dict[SupplierName, PeriodList], table=True),
    ]
    trucks: dict[SupplierName, Annotated[tuple[str, ...], AfterValidator(_one_a_period)]] | None = (
        None
    )
    trades: Annotated[tuple[Signed, ...], AfterValidator(_one_a_period)] | None = None


class StandingOrder(Rule):
    """The same order as each period starts."""

    rule: Literal["standing-order"] = "standing-order"
    quantities: Annotated[dict[str, dict[str, float]], per_item(_Units, table=True)]


def _same_items(levels: dict[str, Any], others: dict[str, Any], key: str) -> None:
    if ONLY not in levels and ONLY not in others and levels.keys() != others.keys():
        raise ValueError(f"{key} must name the same items as the rule's other keys")


class ReorderPoint(Rule):
    """Orders a batch whenever the inventory position is at or below the point."""

    rule: Literal["reorder-point"] = "reorder-point"
    reorder_point: _Levels
    quantities: Annotated[
        dict[str, dict[str, float]],
        per_item(Annotated[_Units, AfterValidator(_orders_something)], table=True),
    ]
    schedule: Literal["sequential-delivery", "sequential-splitting"] = "sequential-delivery"

    @model_validator(mode="after")
    def _items_agree(self) -> ReorderPoint:
        _same_items(self.reorder_point, self.quantities, "quantities")
        return self


class OrderUpTo(Rule):
    """Every `review` periods, raises the position to `level`, if at or below `reorder_point`."""

    rule: Literal["order-up-to"] = "order-up-to"
    level: _Levels
    shares: (
        Annotated[dict[str, dict[str, float]], per_item(Shares, table=True, shared=True)] | None
    ) = None
    reorder_point: _Levels | None = None
    review: Positive = 1.0

    @model_validator(mode="after")
    def _shares_are_clear(self, info: ValidationInfo) -> OrderUpTo:
        if self.shares is None and len(known(info).names.get("suppliers", ())) > 1:
            raise ValueError("needs shares, since there are several suppliers")
        _same_items(self.level, self.shares or self.level, "shares")
        return self


class CodeRule(Rule):
    """A rule that only the SimPy engine can run, because it calls Python code."""

    # How many times slower than plain Python it is, for cutting work into even tasks.
    effort: ClassVar[int] = 1

    def build(self, facts: Facts) -> Policy:
        """A fresh policy for one replication, given the facts that planners see."""
        raise NotImplementedError


class PythonRule(CodeRule):
    """A user's class, found beside the scenario file or on Python's path."""

    rule: Literal["python"] = "python"
    python: Annotated[str, Field(pattern=r"^\w+(\.\w+)*:\w+$")]
    parameters: dict[str, Any] = Field(default_factory=dict)
    _folder: Path = PrivateAttr(Path())

    @model_validator(mode="after")
    def _remember_folder(self, info: ValidationInfo) -> PythonRule:
        self._folder = known(info).folder
        return self

    def source(self) -> str:
        """The module's text, if it lies beside the scenario."""
        path = self._folder.joinpath(*self.python.split(":")[0].split(".")).with_suffix(".py")
        return path.read_text(errors="replace") if path.is_file() else ""

    def build(self, facts: Facts) -> Policy:
        module, name = self.python.split(":")
        if str(self._folder) not in sys.path:
            sys.path.append(str(self._folder))
        try:
            policy = getattr(importlib.import_module(module), name)(**self.parameters)
        except Exception as error:
            raise InputError(
                f"Cannot make {self.python}: {type(error).__name__}: {error}"
            ) from error
        if not hasattr(policy, "decide"):
            raise InputError(f"{self.python} is not a policy: it has no decide(state) method.")
        return policy  # type: ignore[no-any-return]
