"""What fitting one series gives."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.data.series.calendar_units import Dates
from greensource.errors import Notice
from greensource.scenarios.fields import dotted

Law = dict[str, Any]
FEW = 12


@dataclass(frozen=True)
class Candidate:
    """A law with its fit. The lower the better, for both measures.

    `distance` is the largest gap between its distribution function and the data's.
    """

    name: str
    law: Law
    aic: float
    distance: float


@dataclass(frozen=True)
class SeriesFit:
    """The data's statistics, the candidate laws, and `fit`: the chosen one, as a scenario has it.

    `expected` is the fitted mean beside each of `values`, where that changes over time.
    """

    name: str
    dates: Dates
    values: Array
    skipped: int
    fit: Law | None = None
    candidates: tuple[Candidate, ...] = ()
    statistics: Mapping[str, Any] = field(default_factory=dict)
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    expected: Array | None = None

    @property
    def n(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def mean(self) -> float | None:
        return float(np.nanmean(self.values)) if self.n else None

    @property
    def sd(self) -> float | None:
        return float(np.nanstd(self.values, ddof=1)) if self.n > 1 else None

    def as_dict(self) -> dict[str, Any]:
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
    return float(f"{value:.{digits}g}")


def short_history(count: int) -> list[Notice]:
    message = f"{count} values are too few to tell one law from another"
    return [Notice("short-history", message)] if count < FEW else []


def inline(value: Any) -> str:
    """A value as inline TOML."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{dotted([k])} = {inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value, ensure_ascii=False)
