"""Fits to a user's file, with an account of them to read."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TypedDict, Unpack

import pandas as pd

from greensource.analysis.reporting.at_a_glance import grid_of
from greensource.analysis.results.finding import in_sentences
from greensource.analysis.results.study import Study
from greensource.analysis.studies.fit.data import FitData
from greensource.analysis.studies.fit.findings import WORDING, of_reading, of_series
from greensource.analysis.studies.fit.outlook import Outlook, usual_ahead
from greensource.data.series.availability import Availability
from greensource.data.series.selection import Day, Selection
from greensource.data.tables.coded_periods import UnclearPeriodsError
from greensource.errors import InputError, Notice
from greensource.glance import MOST_ROWS, Glance, Glanceable, Part
from greensource.scenarios.fields import Raw
from greensource.scenarios.fitting import fit as fitting
from greensource.scenarios.fitting.result import SeriesFit, inline
from greensource.scenarios.forecasting.assembly import assembled, whole_file
from greensource.scenarios.linked.forecast_warnings import flag_notices

# With more series than these, only the largest are described in full, or listed.
MOST_DESCRIBED = 4
MOST_LISTED = 20
_MOST_AHEAD = 1000
# Forecasting more periods than these, over all series, takes longer than the rest of a fit.
_MOST_PERIODS_UNASKED = 200_000

# The statistics that the table of series shows for each topic, and those that are counts.
_STATISTICS = {
    "demand": ("zeros", "pattern"),
    "lead-times": ("median", "zeros", "late"),
    "prices": ("volatility", "drift"),
}
_COUNTS = ("zeros", "late")
# A scenario file has other names for the options that are dates.
_DATE_KEYS = {"start": "from", "end": "to"}


class FitOptions(TypedDict, total=False):
    """The keywords of `fit` that say which part of the file to read, and how."""

    date: str | None
    value: str | None
    by: str | Sequence[str] | None
    select: str | None
    where: Mapping[str, str]
    ordered: str | None
    delivered: str | None
    promised: str | None
    every: str | None
    gaps: str
    start: Day | None
    end: Day | None
    day_first: bool | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    periods: str | None
    fiscal_year: str | None


@dataclass(frozen=True, repr=False)
class Fit(Glanceable, fitting.Fit):
    """The laws that `fit` found for the series in a file.

    Attributes:
        read: What was taken from the file, and which rows were left out.
        series: By name, each series' `n`, `mean`, `sd`, `candidates` and chosen law, `fit`.
        path: The file, as it was given.
        selection: The options with which it was read.
        ahead: The periods of demand to forecast. None is the usual number, and 0 is no forecast.
        availability: Marks the periods out of stock, which the forecast leaves out.
        unclear: The question about the file's period codes, if they were taken for months.
    """

    path: str
    selection: Selection
    ahead: int | None = None
    availability: Availability | None = None
    unclear: UnclearPeriodsError | None = None

    @cached_property
    def outlook(self) -> Outlook | None:
        """The forecast of demand and its check, which are made when first asked for."""
        if self.read.topic != "demand" or self.ahead == 0:
            return None
        read = self.read
        if self._is_forecast_in_part:
            largest = [series.name for series in self.largest(MOST_DESCRIBED)]
            read = replace(read, series={name: read.series[name] for name in largest})
        members = whole_file(read, self.selection)
        dated = assembled(members, len(self.selection.naming_columns), self.availability)
        if dated is None:
            return None
        names = [member.history.name for member in members]
        ahead = self.ahead or usual_ahead(dated.clock.unit)
        return Outlook.of(names, dated, read.dated, ahead, quickly=self._is_forecast_in_part)

    @property
    def _is_forecast_in_part(self) -> bool:
        periods = sum(len(series.values) for series in self.series.values())
        is_large = periods > _MOST_PERIODS_UNASKED and len(self.series) > MOST_DESCRIBED
        return is_large and self.ahead is None

    def as_dict(self) -> dict[str, Raw]:
        """How the file was read, every fit, and any forecast, as `fit --json` prints them."""
        found = super().as_dict()
        if self.outlook is not None:
            found["forecast_check"] = self.outlook.overall()
            for row, name in enumerate(self.outlook.names):
                found["series"][name]["forecast"] = self.outlook.forecasts.table(row)
        return found

    def largest(self, count: int) -> list[SeriesFit]:
        """At most `count` series that have a fit: those with the most demand, or else rows."""
        usable = [each for each in self.series.values() if each.fit is not None]
        return sorted(usable, key=lambda each: -each.statistics.get("total", each.n))[:count]

    def file_block(self, name: str, distribution: str = "fitted") -> str:
        """The line that makes a scenario fit, or "forecast", the named series as it is read."""
        table: dict[str, object] = {"distribution": distribution, "file": self.path}
        if distribution == "forecast" and self.availability is not None:
            table["available"] = self.availability.stated
        for option in fields(Selection):
            value = getattr(self.selection, option.name)
            # Promised dates only count late orders, and change no law.
            if value in (option.default, {}) or option.name == "promised":
                continue
            if option.name in _DATE_KEYS:
                table[_DATE_KEYS[option.name]] = str(value)
            else:
                table[option.name] = value
        if len(self.series) > 1:
            table["select"] = name
        return f"{fitting.KEYS[self.read.topic]} = {inline(table)}"

    def account(self) -> list[str]:
        """In sentences: what was read, what was not and why, and what had to be inferred."""
        return in_sentences(of_reading(self.read), WORDING)

    def table(self) -> pd.DataFrame:
        """A row for each series, with its statistics, its law and the line to paste."""
        rows = [self._row(name, series) for name, series in self.series.items()]
        table = pd.DataFrame(rows).dropna(axis="columns", how="all")
        return table.astype({name: "Int64" for name in _COUNTS if name in table})

    def warnings(self) -> list[str]:
        """The warnings of the largest series, and a count of the others'."""
        return [str(notice) for notice in self._notices()]

    def forecast_warnings(self) -> list[Notice]:
        """Those of the forecast, and of the flags that it leaves periods out by."""
        notices = [] if self.outlook is None else self.outlook.warnings()
        if self.outlook is not None and self._is_forecast_in_part:
            message = (
                f"the file is large, so only its {MOST_DESCRIBED} largest series were forecast, "
                "and from their own recent sales alone; --ahead forecasts them all"
            )
            notices.append(Notice("forecast-in-part", message))
        if self.availability is not None:
            notices += flag_notices(self.availability)
        return notices

    def study(self) -> Study:
        """The fit as a study, with the tables "series" and "candidates" and the figure "fit".

        Demand also has the tables "forecast" and "accuracy", and the figure "forecast".
        """
        # Imported late, so that fitting alone never loads the plotting library.
        from greensource.analysis.studies.fit.report import present

        return present(self._data())

    def save(self, folder: str | Path) -> Path:
        """Write report.html, the diagnostic figure fit.png, series.csv and candidates.csv.

        Demand also has forecast.png, forecast.csv and accuracy.csv.

        Args:
            folder: A new or empty folder, or one with earlier results, which are replaced.

        Returns:
            The path of report.html.

        Raises:
            InputError: The folder holds other files, or cannot be written.
        """
        return self.study().save(folder)

    def _glance(self) -> Glance:
        """The largest series. The forecast is left out, since making it takes a while."""
        largest = self.largest(MOST_ROWS) or list(self.series.values())[:MOST_ROWS]
        table = pd.DataFrame([self._row(each.name, each) for each in largest])
        grid = grid_of(table[["series", "n", "mean", "sd", "law"]])
        left_out = len(self.series) - len(largest)
        note = "Lead times are in days." if self.read.topic == "lead-times" else ""
        parts = [
            Part("What was read", self.account()),
            Part("The laws", grid=grid._replace(left_out=left_out), note=note),
        ]
        if len(self.series) == 1 and largest[0].fit:
            parts.append(Part("To paste into a scenario", [self.block()]))
        return Glance(
            f"Fit of {self.read.topic.replace('-', ' ')} in {self.read.source}",
            parts=parts,
            warnings=self.warnings(),
            further="There is more in .table(), .block(name), .study() and .save(folder).",
        )

    def _row(self, name: str, series: SeriesFit) -> dict[str, object]:
        return {
            "series": name,
            "n": series.n,
            "mean": series.mean,
            "sd": series.sd,
            "skipped": series.skipped,
            **{key: series.statistics.get(key) for key in _STATISTICS[self.read.topic]},
            "law": series.fit["distribution"] if series.fit else None,
            "block": self.block(name) if series.fit else None,
        }

    def _candidates(self) -> pd.DataFrame:
        rows = [
            (name, candidate.name, candidate.aic, candidate.distance)
            for name, series in self.series.items()
            for candidate in series.candidates
        ]
        return pd.DataFrame(rows, columns=["series", "law", "aic", "distance"])

    def _notices(self) -> list[Notice]:
        assumed = [Notice("reading", self.unclear.as_months())] if self.unclear else []
        return assumed + self._series_notices()

    def _series_notices(self) -> list[Notice]:
        if len(self.series) == 1:
            [only] = self.series.values()
            return list(only.warnings)
        described = {series.name for series in self.largest(MOST_DESCRIBED)}
        notices = []
        smaller: dict[str, list[str]] = defaultdict(list)
        for name, series in self.series.items():
            for notice in series.warnings:
                if name in described:
                    notices.append(replace(notice, message=f"{notice.message} (series {name})"))
                else:
                    smaller[notice.name].append(name)
        for kind, names in smaller.items():
            message = f"in {len(names):,} of the smaller series, such as {names[0]}; see --select"
            notices.append(Notice(kind, message))
        return notices

    def _data(self) -> FitData:
        # Imported late, since drawing from the laws loads the compiled samplers.
        from greensource.analysis.studies.fit import diagnostics

        findings = of_reading(self.read)
        drawn = []
        details = {}
        for series in self.largest(MOST_DESCRIBED):
            findings += of_series(series)
            described = diagnostics.describe(series)
            drawn.append(described)
            details[described.history_table] = diagnostics.history(series, self.read.dated)
            details[described.spread_table] = diagnostics.spread(series, self.read.topic)
        tables = {"series": self.table(), "candidates": self._candidates()}
        warnings = self._notices()
        if (outlook := self.outlook) is not None:
            tables |= {"forecast": outlook.table(), "accuracy": outlook.accuracy()}
            details |= {each.forecast_table: outlook.path(each.name) for each in drawn}
            findings += outlook.findings()
            warnings += self.forecast_warnings()
        return FitData(
            source=self.read.source,
            topic=self.read.topic,
            dated=self.read.dated,
            drawn=tuple(drawn),
            tables=tables,
            details=details,
            findings=tuple(findings),
            warnings=tuple(warnings),
        )


def fit(
    topic: str,
    path: str | os.PathLike[str],
    *,
    coverage: float = fitting.COVERAGE,
    ahead: int | None = None,
    available: str | os.PathLike[str] | None = None,
    **options: Unpack[FitOptions],
) -> Fit:
    """Fit laws to a sales export, an order log or a price download.

    Columns that are not named are found by their headings and contents.

    Args:
        topic: What the file holds: "demand", "lead-times" or "prices".
        path: A CSV, TSV, Excel, ods or Parquet file, or a zip or gzip file that holds one.
        coverage: The share that the suggested uncertainty sets should hold.
        ahead: For demand, the periods to forecast, or 0 for none. By default 28 days, 13 weeks
            or a year.
        available: For the forecast, a column or a file that marks the periods in stock.

    Keyword Args:
        date: The column of dates.
        value: The column of quantities, prices or days.
        by: A column of names, such as products. Each name gets a series of its own. The cells
            of several columns are joined with a slash.
        select: Fit only the series of this name.
        where: Use only the rows that have these values, by column.
        ordered: For lead times, the column of order dates.
        delivered: For lead times, the column of delivery dates.
        promised: For lead times, the column of promised dates, to count late orders.
        every: The period: "day", "week", "month", "quarter" or "year". By default, the file's.
        gaps: Whether the demand of a period without a row is "zero" or "missing".
        start: The first day to use: a date, or a year or month such as "2021-03".
        end: The last day, month or year to use.
        day_first: Whether 01/02/2024 is 1 February, where the file does not settle it.
        sheet: The sheet of a workbook, or the file in a zip archive.
        encoding: The text encoding, such as "cp1250".
        decimal: The decimal mark: "point" or "comma".
        periods: What codes such as 202403 count: "week", "four-week", "month" or "quarter".
        fiscal_year: A fiscal year and its first month or day, such as "2024=2023-07".

    Returns:
        Each series' statistics and law. `block` gives the line to paste into a scenario.

    Raises:
        InputError: The file cannot be read, its reading is ambiguous, or an option is wrong.
    """
    if topic != "demand" and (ahead is not None or available is not None):
        raise InputError("--ahead and --available are for the forecast of demand.")
    if ahead is not None and not 0 <= ahead <= _MOST_AHEAD:
        raise InputError(f"ahead is {ahead}, and must be from 0 to {_MOST_AHEAD:,} periods.")
    unclear = None
    try:
        fitted = fitting.fit(topic, path, coverage=coverage, **options)
    except UnclearPeriodsError as question:
        # A program cannot answer, and may count on such codes being months.
        if not question.may_be_months:
            raise
        unclear = question
        options["periods"] = "month"
        fitted = fitting.fit(topic, path, coverage=coverage, **options)
    selection = Selection(**options)
    availability = None
    if available is not None:
        availability = Availability(
            os.fspath(available), Path(), Path(path), selection, fitted.read
        )
    return Fit(fitted.read, fitted.series, os.fspath(path), selection, ahead, availability, unclear)
