"""The terms that are stated as lists: a supplier's price breaks, and an item's open orders."""

from __future__ import annotations

import datetime
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from greensource.formatting import number
from greensource.scenarios.distributions.registry import WRITTEN_AS, Amount
from greensource.scenarios.fields import Positive, SupplierName, Table
from greensource.scenarios.schema.roles import Meaning, Role

MOST_PRICE_BREAKS = 20


class PriceBreak(Table):
    """From so many units on, every unit of an order costs `cost`."""

    from_units: Annotated[Positive, Field(alias="from")]
    cost: Annotated[Amount, Meaning(Role.COST)]


def _in_order(breaks: tuple[PriceBreak, ...]) -> tuple[PriceBreak, ...]:
    for earlier, later in pairwise(breaks):
        if later.from_units <= earlier.from_units:
            raise ValueError(
                f"are out of order: from = {number(later.from_units)} follows "
                f"from = {number(earlier.from_units)}"
            )
    return breaks


PriceBreaks = Annotated[
    tuple[PriceBreak, ...], Field(max_length=MOST_PRICE_BREAKS), AfterValidator(_in_order)
]


def _not_text(due: object) -> object:
    """A scenario restates a date in periods before this is read, so what is left is no date."""
    if isinstance(due, str | datetime.date):
        raise ValueError("must be a date such as 2024-04-22, or a quantity in periods")
    return due


_Due = Annotated[
    Amount, BeforeValidator(_not_text, json_schema_input_type=WRITTEN_AS | datetime.date)
]


class OpenOrder(Table):
    """Usable units that are already paid for, and arrive `due` periods after the run begins."""

    supplier: SupplierName
    units: Positive
    due: Annotated[_Due, Meaning(Role.DURATION, topic="lead-times")]
