"""A quantity that points at a file, turned into a law that needs no file."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from greensource.arrays import Array
from greensource.data.series.aggregation import Periods, clock_for, daily_means, levels, summed
from greensource.data.series.calendar_units import DAYS, ONE_DAY, Clock, calendar_unit
from greensource.data.series.extract import extract
from greensource.data.series.history import History, Topic
from greensource.data.series.selection import Selection, days_of
from greensource.errors import InputError, Notice, suggest
from greensource.scenarios.file_keys import Source
from greensource.scenarios.fitting.demand import fit_demand
from greensource.scenarios.fitting.fit import COVERAGE, fit_series
from greensource.scenarios.fitting.prices import breaks_in
from greensource.scenarios.fitting.result import short_history
from greensource.scenarios.fitting.trend_season import rank_patterns
from greensource.scenarios.overrides import Tables


@dataclass
class Record:
    """One series of a file, seen from a scenario whose periods are `unit` long.

    `owner` is the item or supplier that the quantity belongs to: the series to take by default.
    """

    source: Source
    topic: Topic
    folder: Path
    unit: str
    owner: str | None = None
    notices: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        source = self.source
        keys = {each.name for each in fields(Selection)} & type(source).model_fields.keys()
        selection = Selection(
            **{key: getattr(source, key) for key in keys},
            start=getattr(source, "from"),
            end=source.to,
        )
        if source.by and source.select is None:
            selection = replace(selection, select=self.owner)
        self.first_day = selection.first_day
        # A replay keeps the earlier rows, since a price holds until the next one.
        self.selection = replace(selection, start=None) if self.replayed else selection
        self.path = source.path(self.folder)
        self.read = extract(self.topic, self.path, self.selection)
        self.history = self._choose(self.read.series)
        if not self.timed and (source.as_of is not None or self.first_day is not None):
            raise InputError(f"{self.read.source} has no dates, so from and as_of cannot apply")
        if self.read.dated or self.topic != "values":
            self.unit = calendar_unit(self.unit, f"to convert {self.read.source}, time.unit")
        if self.replayed or source.as_of is not None:
            # Order lines go on as zeros after their last row, for as long as the file does.
            self.history = replace(self.history, span=(self.history.span[0], self.read.span[1]))
        if source.as_of is not None:
            day, own = days_of(source.as_of)[0], self.read.clock
            # A row that stands for a week or a month is known only when that has ended.
            whole = np.datetime64(own.start(own.period(day)).item(), "D")
            self.history = self.history.before(day if self.topic == "lead-times" else whole)
        if not len(self.history.usable().values):
            before = f" known before {source.as_of}" if source.as_of else ""
            raise InputError(
                f"{self.read.source} has no usable rows of {self.history.name}{before}"
            )
        self.notices += [
            Notice("skipped-rows", str(each)) for each in self.read.skipped if each.may_be_data
        ]
        self.notices += [Notice("reading", note) for note in self.read.notes]

    @property
    def replayed(self) -> bool:
        return self.source.distribution == "replay"

    @property
    def timed(self) -> bool:
        """Demand and prices without dates are still one row a period."""
        return self.read.dated or self.topic in ("demand", "prices")

    def _choose(self, series: dict[str, History]) -> History:
        named = [
            each for name, each in series.items() if name.casefold() == str(self.owner).casefold()
        ]
        if len(series) == 1 or named:
            return named[0] if named else next(iter(series.values()))
        raise InputError(
            f"{self.read.source} holds {len(series):,} series; name one with select. "
            + suggest("", series)
        )

    def law(self, horizon: int, warm_up: int) -> Tables:
        """The law. It has a `unit` key where it is not in the scenario's periods already."""
        if self.source.law is not None and self.source.distribution != "fitted":
            raise InputError('law is for distribution = "fitted"')
        if self.source.block is not None and self.source.distribution != "resample":
            raise InputError('block is for distribution = "resample"')
        if self.source.distribution == "fitted":
            return self._fitted()
        law = self._replayed(horizon, warm_up) if self.replayed else self._resampled()
        return law | ({"unit": "day"} if self.topic == "lead-times" else {})

    def periods(self, anchor: np.datetime64 | None = None) -> Periods:
        """The series in the scenario's periods. Weeks begin on the weekday of `anchor`."""
        if not self.timed:
            return Periods(Clock("day"), 0, self.history.values)
        clock = clock_for(self.read, self.unit)
        if anchor is not None and self.unit == "week":
            clock = Clock("week", int(anchor.astype(int)) % 7)
        if self.topic == "demand":
            return summed(self.history, self.read, clock, self.selection.gaps)
        return levels(self.history, clock, averaged=self.topic != "lead-times")

    def _past_demand(self) -> Periods:
        """The periods up to `as_of`, so that trend and season go on from there."""
        unit = max(self.selection.every or self.unit, self.read.clock.unit, key=DAYS.__getitem__)
        periods = summed(self.history, self.read, clock_for(self.read, unit), self.selection.gaps)
        if self.source.as_of is None:
            return periods
        unknown = (days_of(self.source.as_of)[0] - periods.edges[-1]) / ONE_DAY / DAYS[unit]
        values = np.append(periods.values, np.full(max(0, round(unknown)), np.nan))
        return replace(periods, values=values)

    def _fitted(self) -> Tables:
        if self.topic == "demand":
            result = fit_demand(self.history, self._past_demand(), COVERAGE)
        else:
            result = fit_series(self.history, self.read, self.selection)
        if result.fit is None:
            raise InputError(
                f"{self.read.source} covers no whole {self.selection.every or self.unit}"
            )
        wanted = self.source.law
        self.notices += [n for n in result.warnings if not (wanted and n.name == "poor-fit")]
        laws = {result.fit["distribution"]: result.fit} | {c.name: c.law for c in result.candidates}
        if wanted is not None and wanted not in laws:
            raise InputError(
                f"law {wanted!r} is no candidate for these data. {suggest(wanted, laws)}"
            )
        return result.fit if wanted is None else laws[wanted]

    def _amounts(self, values: Array) -> list[float]:
        if negative := int((values < 0).sum()):
            message = f"{negative:,} {self.unit}s with more returns than sales count as zero"
            self.notices.append(Notice("returns", message))
        return list(np.maximum(values, 0).tolist())

    def _replayed(self, horizon: int, warm_up: int) -> Tables:
        """`from` is the first measured period, and the warm-up replays those before it."""
        periods, source = self.periods(self.first_day), self.read.source
        first, clock, count = periods.first, periods.clock, warm_up + horizon
        if self.first_day is not None:
            first = int(clock.period(self.first_day - ONE_DAY)) + 1 - warm_up
        values = periods.values[max(0, first - periods.first) :][:count]
        since = f" from {clock.start(first)}" if self.read.dated else ""
        if first < periods.first:
            raise InputError(
                f"{source} begins only on {periods.edges[0]}, too late to replay{since}"
            )
        if len(values) < count:
            raise InputError(
                f"{source} has {len(values):,} {self.unit}s to replay{since}, "
                f"but the scenario runs for {count:,}"
            )
        if np.isnan(values).any():
            raise InputError(
                f"{source} has no value for period {np.isnan(values).argmax() + 1}{since}, "
                "and a blank is not zero"
            )
        self.notices += periods.warnings
        if not warm_up:
            return {"distribution": "constant", "mean": self._amounts(values)}
        # Only a season may be longer than the horizon, and a warm-up reads it from its end.
        cycle = self._amounts(np.roll(values, -warm_up))
        return {"distribution": "constant", "mean": [1.0] * horizon, "season": cycle}

    def _resampled(self) -> Tables:
        law: Tables = {"distribution": "resample"}
        if self.topic == "prices":
            law["start"], values = self._price_ratios()
        elif self.topic == "demand":
            periods = self.periods()
            known = ~np.isnan(periods.values)
            values = periods.values[known]
            self.notices += periods.warnings
            self._warn_of_pattern(values, np.flatnonzero(known) - len(known))
        else:
            values = self.history.usable().values
        if not len(values):
            raise InputError(f"{self.read.source} has too few {self.unit}s to resample")
        self.notices += short_history(len(values))
        # The cube root of the length is the usual order of a good block.
        usual = round(len(values) ** (1 / 3)) if self.topic in ("demand", "prices") else 1
        return law | {"values": self._amounts(values), "block": self.source.block or usual}

    def _warn_of_pattern(self, values: Array, times: np.ndarray) -> None:
        if len(values) > 2 and np.ptp(values) and values.mean() > 0:
            pattern = rank_patterns(values, times, self.unit)[0][0]
            if pattern.parameters > 1:
                message = f'resampling scrambles the {pattern.name}, which "fitted" would keep'
                self.notices.append(Notice("pattern-lost", message))

    def _price_ratios(self) -> tuple[float, Array]:
        """The last price, and the ratios between the closing prices of successive periods."""
        if DAYS[self.read.clock.unit] > DAYS[self.unit]:
            raise InputError(
                f"{self.read.source} has one price a {self.read.clock.unit}, so it has no moves "
                f'of a {self.unit} to resample; use distribution = "fitted"'
            )
        dates, prices = daily_means(self.history)
        slots = Clock(self.unit).period(dates)
        closing = prices[np.searchsorted(slots, np.arange(slots[0], slots[-1] + 1), "right") - 1]
        if len(prices) > 2 and len(breaks := breaks_in(prices)):
            message = f"the break of {dates[breaks[-1]]} is resampled too; from leaves it out"
            self.notices.append(Notice("price-break", message))
        return float(prices[-1]), closing[1:] / closing[:-1]
