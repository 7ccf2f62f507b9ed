"""Fit every series of a file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greensource.data.series.aggregation import clock_for
from greensource.data.series.calendar_units import DAYS
from greensource.data.series.extract import extract
from greensource.data.series.history import Extract, History, Topic
from greensource.data.series.selection import Selection
from greensource.data.series.silences import demand_by_period
from greensource.errors import InputError, suggest
from greensource.scenarios.fields import Raw
from greensource.scenarios.fitting.demand import Recorded, fit_demands
from greensource.scenarios.fitting.lead_times import fit_lead_times, fit_sample
from greensource.scenarios.fitting.prices import fit_prices
from greensource.scenarios.fitting.result import SeriesFit, inline

TOPICS: dict[str, Topic] = {"demand": "demand", "lead-times": "lead-times", "prices": "prices"}
# The key under which a scenario takes each topic's law.
KEYS = {"demand": "demand", "lead-times": "lead_time", "prices": "price"}
COVERAGE = 0.95
# The version of what `Fit.as_dict` gives.
FORMAT = 1


@dataclass(frozen=True)
class Fit:
    """The fits to one file.

    Attributes:
        read: How the file was read: its columns, the rows left out, and what was inferred.
        series: The fit of each series, by name.
    """

    read: Extract
    series: dict[str, SeriesFit]

    def block(self, name: str | None = None) -> str:
        """The line to paste into a scenario, such as `demand = { distribution = ... }`.

        Args:
            name: The series. It may be left out where there is only one.

        Raises:
            InputError: There is no such series, or it has no usable rows.
        """
        if name is None and len(self.series) == 1:
            [name] = self.series
        if name not in self.series:
            raise InputError(f"There is no series {name!r}. {suggest(name or '', self.series)}")
        law = self.series[name].fit
        if law is None:
            raise InputError(f"The series {name!r} has no usable rows.")
        return f"{KEYS[self.read.topic]} = {inline(law)}"

    def as_dict(self) -> dict[str, Raw]:
        """How the file was read, and every fit, as `fit --json` prints them."""
        read = self.read
        values = np.concatenate([history.usable().values for history in read.series.values()])
        return {
            "format": FORMAT,
            "file": {"name": read.source, "type": read.format, "rows": read.rows},
            "columns": read.columns,
            "skipped": [
                {"reason": each.reason, "count": each.count, "rows": list(each.rows)}
                for each in (*read.excluded, *read.skipped)
            ],
            "notes": read.notes,
            "values": {
                "n": len(values),
                "mean": float(values.mean()),
                "sd": float(values.std(ddof=1)) if len(values) > 1 else None,
            },
            "series": {name: series.as_dict() for name, series in self.series.items()},
        }


def fit(
    topic: str, path: str | os.PathLike[str], *, coverage: float = COVERAGE, **options: Raw
) -> Fit:
    """Fit a law to each series of a file.

    Args:
        topic: "demand", "lead-times" or "prices".
        path: Any file that `read_table` takes.
        coverage: The share that the suggested uncertainty sets hold.
        **options: The fields of a `Selection`.

    Raises:
        InputError: An option is wrong, or the file cannot be read or has nothing to fit.
    """
    if topic not in TOPICS:
        raise InputError(f"{topic!r} cannot be fitted. {suggest(topic, TOPICS)}")
    if not 0 < coverage < 1:
        raise InputError(f"coverage is {coverage:g}, and must lie between 0 and 1, as 0.95 does.")
    selection = Selection(**options)
    if topic == "lead-times" and selection.every:
        raise InputError("--every is for demand and prices. Lead times are in days.")
    read = extract(TOPICS[topic], path, selection)
    if selection.every and DAYS[selection.every] < DAYS[read.clock.unit]:
        raise InputError(
            f"{read.source} has one date a {read.clock.unit}, so it says nothing of single "
            f"{selection.every}s. Leave --every out: a scenario converts the fit to its own unit."
        )
    fits = fit_series(list(read.series.values()), read, selection, coverage)
    series = dict(zip(read.series, fits, strict=True))
    if not any(each.n for each in series.values()):
        raise InputError(f"{read.source} covers no whole {selection.every or read.clock.unit}.")
    return Fit(read, series)


def fit_series(
    histories: Sequence[History], read: Extract, selection: Selection, coverage: float = COVERAGE
) -> list[SeriesFit]:
    """Fit some series of a file, in the way that its topic calls for."""
    if read.topic == "demand":
        clock = clock_for(read, selection.every)
        series = [
            Recorded(each, demand_by_period(each, read, clock, selection.gaps))
            for each in histories
        ]
        return fit_demands(series, coverage)
    if read.topic == "prices":
        return [fit_prices(each, selection.every, coverage) for each in histories]
    if read.topic == "lead-times":
        return [fit_lead_times(each, coverage) for each in histories]
    return [fit_sample(each, coverage) for each in histories]
