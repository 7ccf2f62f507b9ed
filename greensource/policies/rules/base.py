"""What every rule is: a table of keys, as a user writes it under [policies.NAME]."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationError

from greensource.errors import InputError, Notice
from greensource.policies.rules.by_item import ONLY
from greensource.scenarios.fields import Table
from greensource.scenarios.overrides import apply_settings
from greensource.scenarios.schema.common import CommonFacts


class Rule(Table):
    """How orders are decided. Its fields are its keys, and `rule` is its name."""

    rule: str

    def as_table(self) -> dict[str, Any]:
        """The keys that a user would write under [policies.NAME] to get this rule."""
        return _written_keys(self)

    def with_options(self, settings: Mapping[str, object]) -> Self:
        """This rule with some of its dotted keys replaced. Raises `InputError` if one is wrong."""
        if not settings:
            return self
        try:
            return self.model_validate(apply_settings(self.as_table(), settings))
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(map(str, fault["loc"]))
            raise InputError(f"The rule {self.rule} cannot take {key}: {fault['msg']}") from None

    def cautions(self, facts: CommonFacts) -> list[Notice]:
        """What somebody who wrote this rule by hand may not expect of it, given these facts."""
        return []


def _written_keys(table: Table) -> dict[str, object]:
    values = {key: getattr(table, key) for key in type(table).model_fields}
    return {key: _written(value) for key, value in values.items() if value is not None}


def _written(value: object) -> object:
    """A value as TOML would hold it."""
    if isinstance(value, Table):
        return _written_keys(value)
    if isinstance(value, tuple):
        return [_written(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    if list(value) == [ONLY]:
        return _written(value[ONLY])
    return {key: _written(entry) for key, entry in value.items() if entry is not None}
