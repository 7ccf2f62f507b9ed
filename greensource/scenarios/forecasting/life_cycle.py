"""Items whose own record says nothing of their demand: not yet sold, paused, or sold no longer."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum

import numpy as np

from greensource.arrays import Array, Flags, Ints
from greensource.data.series.calendar_units import DAYS, YEAR
from greensource.scenarios.distributions.hurdle import Hurdle
from greensource.scenarios.forecasting.panel import NO_GROUP, Panel

# An item has stopped if its run of zeros had less than this chance, and is so many times its
# longest earlier one. An item that sells in summer alone has had such runs before.
_CHANCE_OF_A_PAUSE = 1e-6
_LONGER_THAN_BEFORE = 2
# Slow items sell in bursts, so that chance is strict. After so many quarters this one will do.
_LONG_SILENCE = 6
_CHANCE_OF_A_LONG_PAUSE = 0.01
# A steady item sells in this share of its periods. Others pause by their nature.
_STEADY = 0.8
# An item is back from a pause once it has sold in so many periods, at this share of its old rate.
_SALES_TO_BE_BACK = 2
_SHARE_TO_BE_BACK = 0.5
# So many items without a record may all be new, beyond as many as the file shows launches of.
_NEW_AT_ONCE = 5
# The variance of a new item's demand is wider than its model's by this share of its size squared.
_DOUBT_OF_NEW = 0.5


class Stage(IntEnum):
    """Where a series is in its life."""

    SELLING = 0
    UNSOLD = 1  # on record, with nothing but zeros
    NEW = 2  # not on record, and forecast from related series
    UNKNOWN = 3  # not on record, and related to no series that sells
    STOPPED = 4  # sold, and then only zeros for long
    UNRECORDED = 5  # sold, and then only blanks for long


def _runs(breaks: Flags, counted: Flags) -> Ints:
    """In each period, how many of those counted have passed since the last break."""
    running = counted.cumsum(axis=1)
    return np.asarray(running - np.maximum.accumulate(running * breaks, axis=1))


def _has_stopped(panel: Panel) -> Flags:
    sold = panel.sales > 0
    runs = _runs(sold, panel.counted)
    last_run = runs[:, -1]
    longest_before = (runs[:, :-1] * sold[:, 1:]).max(axis=1, initial=0)
    frequency = sold.sum(axis=1) / (panel.counted.sum(axis=1) - last_run + 2)
    is_long = last_run >= np.maximum(panel.calendar.quarter, _LONGER_THAN_BEFORE * longest_before)
    is_very_long = last_run >= _LONG_SILENCE * panel.calendar.quarter
    least_chance = np.where(is_very_long, _CHANCE_OF_A_LONG_PAUSE, _CHANCE_OF_A_PAUSE)
    return np.asarray(is_long & ((1 - frequency) ** last_run < least_chance))


def without_pauses(panel: Panel) -> Panel:
    """The panel with the zeros left out of any item that seemed discontinued, and is back.

    It was then off sale. To count those zeros would make a steady seller an intermittent one.
    """
    sold = panel.sales > 0
    ended_runs = _runs(sold, panel.counted)[:, :-1] * sold[:, 1:]
    values = panel.values.copy()
    for series in np.flatnonzero(ended_runs.max(axis=1, initial=0) >= panel.calendar.quarter):
        runs = ended_runs[series]
        stop = int(runs.argmax()) + 1
        first = int(np.flatnonzero(sold[series, :stop])[-1]) + 1
        # An item that sells in summer alone has such a run in every year, also in its first.
        is_unique = np.count_nonzero(_LONGER_THAN_BEFORE * runs > runs.max()) == 1
        if not is_unique or panel.launched[series, :first].sum() * DAYS[panel.unit] < YEAR:
            continue
        own = panel.of(np.array([series]))
        if _has_stopped(own.between(0, stop))[0] and _is_back(own, first, stop):
            values[series, first:stop] = np.nan
    return replace(panel, values=values)


def _is_back(own: Panel, first: int, stop: int) -> bool:
    """Whether one series sold steadily before this pause, and much the same after it."""
    quarter = own.calendar.quarter
    before = own.sales[0, :first][own.counted[0, :first]][-quarter:]
    since = own.sales[0, stop:][own.counted[0, stop:]][:quarter]
    if len(before) < quarter or np.count_nonzero(before) < _STEADY * quarter:
        return False
    has_sold = np.count_nonzero(since) >= _SALES_TO_BE_BACK
    return bool(has_sold and since.mean() >= _SHARE_TO_BE_BACK * before.mean())


def _is_unrecorded(panel: Panel) -> Flags:
    """Whether it has been blank for half a year in which other series were not."""
    recorded = ~np.isnan(panel.values)
    if panel.out_of_stock is not None:
        recorded |= panel.out_of_stock
    file_goes_on = np.broadcast_to(recorded.any(axis=0), recorded.shape)
    return np.asarray(_runs(recorded, file_goes_on)[:, -1] >= 2 * panel.calendar.quarter)


def stages(panel: Panel) -> Ints:
    """The `Stage` of each series. None is `NEW` until `models_for` has found it a model."""
    never_known = np.isnan(panel.values).all(axis=1)
    conditions = [never_known, ~panel.launched[:, -1], _is_unrecorded(panel), _has_stopped(panel)]
    found = [Stage.UNKNOWN, Stage.UNSOLD, Stage.UNRECORDED, Stage.STOPPED]
    return np.select(conditions, found, Stage.SELLING)


def first_sales(panel: Panel) -> Hurdle:
    """The law for an item with only zeros so far: how such items have lately begun to sell."""
    known = ~np.isnan(panel.values)
    waited = np.logical_or.accumulate(known, axis=1) & ~panel.launched
    recent = -panel.calendar.memory
    outcomes = panel.sales[:, 1:][:, recent:][(waited[:, :-1] & known[:, 1:])[:, recent:]]
    sizes = outcomes[outcomes > 0]
    if not len(sizes):
        return Hurdle(np.ones(()), np.zeros(()), np.zeros(()))
    # Sizes may differ by orders of magnitude between items, so the largest must not decide.
    sizes = np.minimum(sizes, np.quantile(sizes, 0.9, method="lower"))
    # The series that are left may never begin, so they count as one more zero each.
    chance = len(sizes) / (len(outcomes) + np.count_nonzero(waited[:, -1]))
    return Hurdle(np.array(1 - chance), sizes.mean(), sizes.var())


def models_for(panel: Panel, stage: Ints, means: Array) -> dict[int, int]:
    """For each series without a record, the middling seller in the smallest of its groups."""
    selling = stage == Stage.SELLING
    models = {}
    for series in np.flatnonzero(stage == Stage.UNKNOWN).tolist():
        groups = [
            np.flatnonzero(selling & (labels == labels[series]))
            for labels in panel.groupings
            if labels[series] != NO_GROUP
        ]
        if groups := [members for members in groups if len(members)]:
            members = min(groups, key=len)
            ranked = members[np.argsort(means[members], kind="stable")]
            models[series] = int(ranked[(len(ranked) - 1) // 2])
    return models


def as_new(panel: Panel, models: Hurdle) -> Hurdle:
    """The laws of these models, widened for the new items that take after them.

    A list of items may hold thousands that are long dead. So where more lack a record than the
    file has lately shown launches, each has only that chance of selling.
    """
    lately = min(4 * panel.calendar.quarter, panel.periods // 2)
    launches = np.count_nonzero(panel.launched[:, -1] & ~panel.launched[:, -1 - lately])
    chance = min(1.0, (launches + _NEW_AT_ONCE) / len(models.size))
    variance = models.variance + _DOUBT_OF_NEW * models.size**2
    return Hurdle(1 - chance * (1 - models.zeros), models.size, variance)
