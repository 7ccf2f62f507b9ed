"""A group's rule as one matrix, with a row for each offer, so that all its items move at once."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.policies.rules.adaptive import Source
from greensource.policies.rules.adaptive.decision import NEUTRAL
from greensource.policies.rules.adaptive.rule import WEIGHTS


class ByPeriod(NamedTuple):
    """One offer's lists, in units for each period."""

    reorder_points: Array
    levels: Array


class Column(IntEnum):
    """The columns of the matrix, in the order of `NEUTRAL`."""

    IS_USED = 0
    IS_BY_PERIOD = 1
    SAFETY = 2
    OPENING = 3
    PRICE_RESPONSE = 4
    SURCHARGE = 5
    BATCH = 6
    JOINING = 7
    LEAST = 8
    LOAD = 9
    PACE = 10
    REACH = 11
    MARGIN = 12
    STOCK_WEIGHT = 13
    FIRST_WEIGHT = 14
    LAST_WEIGHT = 15
    ENDING = 16
    STORE_MARGIN = 17


WEIGHT_COLUMNS = (Column.STOCK_WEIGHT, Column.FIRST_WEIGHT, Column.LAST_WEIGHT)
_NEVER_NEGATIVE = [Column.BATCH, Column.JOINING, Column.REACH, *WEIGHT_COLUMNS]
_ROUNDED = [column for column in Column if column not in (Column.LEAST, Column.LOAD)]
# Rules are tried as they will be printed, so a pasted rule is the very one that was tuned.
_DECIMALS = 3


def unused(offers: int) -> Array:
    """The rule that never orders."""
    return np.tile(np.array(list(NEUTRAL.values())), (offers, 1))


def tidied(numbers: Array) -> Array:
    """A copy that is within bounds, and rounded."""
    tidy = numbers.copy()
    tidy[:, _NEVER_NEGATIVE] = np.maximum(tidy[:, _NEVER_NEGATIVE], 0.0)
    tidy[:, _ROUNDED] = np.round(tidy[:, _ROUNDED], _DECIMALS) + 0.0
    return tidy


def source_of(row: Array, by_period: ByPeriod | None) -> Source:
    """One offer's row as the rule's keys, without those that have no effect."""
    values = dict(zip(NEUTRAL, row.tolist(), strict=True))
    idle = {"is_used", "is_by_period"}
    if values["margin"] == np.inf:
        idle.update(WEIGHTS)
    lists: dict[str, tuple[float, ...]] = {}
    if by_period is not None and values["is_by_period"]:
        lists = {key: tuple(each.tolist()) for key, each in by_period._asdict().items()}
    keys = {
        key: value
        for key, value in values.items()
        if key not in idle and (value != NEUTRAL[key] or key == "safety")
    }
    return Source.model_validate(keys | lists)
