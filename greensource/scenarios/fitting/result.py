"""What fitting one series gives."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.arrays import Array
from greensource.data.series.calendar_units import Dates
from greensource.errors import Notice
from greensource.scenarios.fields import Raw, dotted

# The table of a quantity, as a scenario file has it.
Law: TypeAlias = dict[str, Raw]

# Fewer values than this cannot tell one law from another.
FEW = 12


@dataclass(frozen=True)
class Candidate:
    """A law with its fit. The lower the better, for both measures.

    Attributes:
        name: What reports call it, such as "gamma" or "gbm with jumps".
        law: Its table, as a scenario has it.
        aic: Akaike's information criterion.
        distance: The largest gap between its distribution function and the data's.
    """

    name: str
    law: Law
    aic: float
    distance: float


class Choice(NamedTuple):
    """The law that was chosen, which is None if no value is usable, and how it came to be."""

    law: Law | None
    candidates: tuple[Candidate, ...] = ()
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class SeriesFit:
    """One series with the law that fits it.

    Attributes:
        name: The series' name in the file.
        dates: The date of each value. For demand, the first day of each period.
        values: What was fitted: demand by period, lead times in days, or prices. NaN is unknown.
        skipped: The number of its rows that could not be used.
        fit: The chosen law, as a scenario has it. None if no value is usable.
        candidates: The laws that were compared, by rising AIC.
        statistics: Figures about the data, by name. docs/data.md lists those of each topic.
        uncertainty: The sizes of an uncertainty set that holds the share `coverage`.
        warnings: Reasons to doubt the fit.
        expected: The fitted mean beside each of `values`, where that may change over time.
    """

    name: str
    dates: Dates
    values: Array
    skipped: int
    fit: Law | None = None
    candidates: tuple[Candidate, ...] = ()
    statistics: Mapping[str, Raw] = field(default_factory=dict)
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    expected: Array | None = None

    @property
    def n(self) -> int:
        """The number of known values."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def mean(self) -> float | None:
        """Their mean, if there are any."""
        return float(np.nanmean(self.values)) if self.n else None

    @property
    def sd(self) -> float | None:
        """Their sample standard deviation, if there are two or more."""
        return float(np.nanstd(self.values, ddof=1)) if self.n > 1 else None

    def with_statistics(self, **statistics: object) -> SeriesFit:
        """A copy with these statistics added."""
        return replace(self, statistics={**self.statistics, **statistics})

    def with_warnings(self, *warnings: Notice) -> SeriesFit:
        """A copy with these warnings added."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def as_dict(self) -> dict[str, Raw]:
        """The fit as plain values for JSON, without the data themselves."""
        return {
            "n": self.n,
            "mean": self.mean,
            "sd": self.sd,
            "skipped": self.skipped,
            **self.statistics,
            "fit": self.fit,
            "candidates": [
                {"name": each.name, "aic": each.aic, "distance": each.distance, "fit": each.law}
                for each in self.candidates
            ],
            "uncertainty": dict(self.uncertainty),
            "warnings": [str(warning) for warning in self.warnings],
        }


def rounded(value: float, digits: int = 5) -> float:
    """To so many significant digits, which keeps a pasted law short."""
    return float(f"{value:.{digits}g}")


def short_history(count: int) -> list[Notice]:
    """A warning if there are too few values, and else none."""
    message = f"{count} values are too few to tell one law from another"
    return [Notice("short-history", message)] if count < FEW else []


def inline(value: object) -> str:
    """A value as inline TOML."""
    if isinstance(value, Mapping):
        pairs = [f"{dotted([key])} = {inline(entry)}" for key, entry in value.items()]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value, ensure_ascii=False)
