"""Dates that stand in for none, such as 2099-12-31 for an order that has not come."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Flags
from greensource.data.series.calendar_units import ONE_DAY, YEAR, Dates

# The month and day of the usual ones: a year's ends, repeated digits, and the last days that
# 32-bit clocks (2038) and small database dates (2079) can hold.
_ROUND_DAYS = {(1, 1), (12, 31), (12, 30), (12, 1), (9, 9), (11, 11), (1, 19), (6, 6)}
# The days without any date that set a round one apart from the record, and that set any apart.
_ROUND_APART = 3 * YEAR
_ANY_APART = 40 * YEAR
# Beyond so many distinct dates, a group that stands apart is an earlier or a later record.
_MOST_IN_A_GROUP = 2


def placeholders(dates: Dates, beside: Dates | None = None) -> Flags:
    """The rows whose date lies years from all the others, and from those `beside` them.

    Only the dates themselves are looked at, so a file reads the same on whatever day it is read.
    """
    pooled = dates if beside is None else np.concatenate([dates, beside])
    days = np.unique(pooled[~np.isnat(pooled)])
    gaps = np.diff(days) / ONE_DAY
    if not (gaps > _ROUND_APART).any():
        return np.zeros(len(dates), dtype=bool)
    is_round = np.array([(day.month, day.day) in _ROUND_DAYS for day in days.tolist()])
    groups = np.split(np.arange(len(days)), np.flatnonzero(gaps > _ROUND_APART) + 1)
    record = max(groups, key=lambda group: (len(group), not is_round[group].all()))
    # In a record of whole years every date is round.
    is_yearly = is_round[record].all()
    stand_ins = np.zeros(len(days), dtype=bool)
    for group in groups:
        if group is record or len(group) > _MOST_IN_A_GROUP:
            continue
        towards_record = gaps[group[-1]] if group[0] < record[0] else gaps[group[0] - 1]
        stand_ins[group] = towards_record > _ANY_APART or (is_round[group].all() and not is_yearly)
    return np.isin(dates, days[stand_ins])
