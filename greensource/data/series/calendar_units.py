"""Calendar units, and the periods that they cut time into."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greensource.errors import InputError, suggest

Dates = NDArray[np.datetime64]

YEAR = 365.25
DAYS = {"day": 1.0, "week": 7.0, "month": YEAR / 12, "quarter": YEAR / 4, "year": YEAR}
ONE_DAY = np.timedelta64(1, "D")
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MONDAY = 4  # 1970-01-05, in days since the epoch


def calendar_unit(name: object, what: str) -> str:
    unit = str(name).strip().casefold().removesuffix("s")
    if unit not in DAYS:
        raise InputError(f"{what} is {name!r}, which is no calendar unit. {suggest('', DAYS)}")
    return unit


@dataclass(frozen=True)
class Clock:
    """Numbers the periods of one unit. Weeks begin on the weekday of `anchor`."""

    unit: str
    anchor: int = _MONDAY

    def period(self, dates: Dates | np.datetime64) -> NDArray[np.int64]:
        if self.unit in _MONTHS:
            return np.asarray(dates).astype("datetime64[M]").astype(np.int64) // _MONTHS[self.unit]
        return (np.asarray(dates).astype(np.int64) - self.anchor) // int(DAYS[self.unit])

    def start(self, periods: NDArray[np.int64] | int) -> Dates:
        if self.unit in _MONTHS:
            months = np.asarray(periods * _MONTHS[self.unit]).astype("datetime64[M]")
            return months.astype("datetime64[D]")
        return np.asarray(periods * int(DAYS[self.unit]) + self.anchor).astype("datetime64[D]")


def native_clock(dates: Dates) -> Clock:
    """The coarsest clock that the dates keep to."""
    days = np.unique(dates)
    gaps = np.diff(days).astype(int)
    if len(gaps) == 0:
        return Clock("day")
    if not (gaps % 7).any() and gaps.min() < 28:
        return Clock("week", int(days[0].astype(int)) % 7)
    months = days.astype("datetime64[M]")
    steps, into = np.diff(months).astype(int), (days - months).astype(int)
    # The first or last working day of each month wanders by a few days.
    if steps.min() > 0 and np.ptp(into) <= (6 if len(days) > 5 else 3):
        return Clock(next(unit for unit in reversed(_MONTHS) if not (steps % _MONTHS[unit]).any()))
    return Clock("day")


def spread(amounts: NDArray[np.float64], edges: np.ndarray, new_edges: np.ndarray) -> np.ndarray:
    """Amounts between `edges`, shared out evenly over time and summed between `new_edges`.

    A new period that touches an unknown amount is unknown.
    """

    def between(values: np.ndarray) -> np.ndarray:
        running = np.concatenate([[0.0], np.cumsum(values)])
        reached = np.interp(new_edges.astype(float), edges.astype(float), running)
        return np.asarray(np.diff(reached))

    return np.where(between(np.isnan(amounts)) > 1e-9, np.nan, between(np.nan_to_num(amounts)))
