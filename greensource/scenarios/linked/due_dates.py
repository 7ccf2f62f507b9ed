"""Open orders that are due on a date, restated in periods from the start of the run."""

from __future__ import annotations

import datetime
import math
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import ValidationError

from greensource.arrays import SLACK
from greensource.scenarios.fields import Key, Raw, read_day
from greensource.scenarios.overrides import Tables, entries_of
from greensource.scenarios.schema.common import Time
from greensource.scenarios.schema.traversal import replaced_all


@dataclass
class Dues:
    """A scenario's tables with no date left in any `due`.

    Attributes:
        overdue: The keys of those that lie in the past, and so arrive at once.
        undatable: Those that are dates in a scenario without a calendar. Zero stands in for them.
    """

    tables: Tables
    overdue: list[Key] = field(default_factory=list)
    undatable: list[Key] = field(default_factory=list)


def dues_in_periods(tables: Tables) -> Dues:
    """Restate every date, and every negative number, that stands as an open order's `due`."""
    dues = Dues(tables)
    time = stated_time(tables)
    changes: dict[Key, float] = {}
    for key, due in _stated_dues(tables).items():
        day = _day_in(due)
        if day is None and not _is_negative(due):
            continue
        changes[key] = 0.0
        if time is None:
            continue  # the schema says what is wrong with it
        when = -1.0 if day is None else time.time_of(day)
        if when is None:
            dues.undatable.append(key)
            continue
        if when < 0:
            dues.overdue.append(key)
        # A step's demand comes as it begins, and stands for all its days. So goods that are due on
        # any of those days must be there by then.
        changes[key] = time.warm_up + math.floor(max(when, 0) * time.steps + SLACK) / time.steps
    dues.tables = replaced_all(tables, changes)
    return dues


def stated_time(tables: Tables) -> Time | None:
    """The table `[time]`, or None if it is at fault."""
    with suppress(ValidationError):
        return Time.model_validate(tables.get("time"))
    return None


def _stated_dues(tables: Tables) -> dict[Key, Raw]:
    owners: dict[Key, Raw] = {("item_defaults",): tables.get("item_defaults")}
    owners |= {("items", name): item for name, item in entries_of(tables, "items").items()}
    dues = {}
    for key, owner in owners.items():
        orders = owner.get("open_orders") if isinstance(owner, dict) else None
        for index, order in enumerate(orders if isinstance(orders, list | tuple) else ()):
            if isinstance(order, dict) and "due" in order:
                dues[(*key, "open_orders", index, "due")] = order["due"]
    return dues


def _day_in(due: object) -> datetime.date | None:
    with suppress(ValueError):
        return read_day(due)
    return None


def _is_negative(due: object) -> bool:
    """Whether this is a number below zero, with or without a unit."""
    if isinstance(due, dict) and due.keys() == {"mean", "unit"}:
        due = due["mean"]
    return isinstance(due, int | float) and -math.inf < due < 0
