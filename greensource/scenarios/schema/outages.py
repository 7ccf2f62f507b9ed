"""Outages that strike several sites together."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import model_validator

from greensource.scenarios.distributions.registry import Amount
from greensource.scenarios.fields import Number, SupplierName, Table, name_of
from greensource.scenarios.schema.roles import Meaning, Role


class Outage(Table):
    """The named sites stop together: at `start`, and at random `rate` times a period."""

    suppliers: tuple[SupplierName, ...] = ()
    centres: tuple[Annotated[str, name_of("centres")], ...] = ()
    rate: Number = 0.0
    start: Number | None = None
    length: Annotated[Amount, Meaning(Role.DURATION)]

    @model_validator(mode="after")
    def _strikes_something(self) -> Self:
        if not self.suppliers and not self.centres:
            raise ValueError("must list the suppliers or centres that it stops")
        if not {"rate", "start"} & self.model_fields_set:
            raise ValueError("needs a rate, a start or both")
        return self
