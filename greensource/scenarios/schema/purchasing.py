"""The terms that are stated as lists: a supplier's price breaks, and an item's open orders."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from greensource.formatting import number
from greensource.scenarios.distributions.registry import Amount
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


class OpenOrder(Table):
    """Usable units that are already paid for, and arrive `due` periods after the run begins."""

    supplier: SupplierName
    units: Positive
    due: Annotated[Amount, Meaning(Role.DURATION, topic="lead-times")]
