"""The forecast of a file's demand, and how well such forecasts have held on its own past."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from greensource.analysis.results.finding import VERDICT, Finding
from greensource.arrays import Ints
from greensource.data.series.calendar_units import DAYS
from greensource.errors import Notice
from greensource.formatting import first_few, percent
from greensource.scenarios.distributions.forecast import Forecast
from greensource.scenarios.forecasting.assembly import DatedPanel
from greensource.scenarios.forecasting.check import Check, check
from greensource.scenarios.forecasting.forecast import Forecasts, forecast
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.linked.forecast_warnings import ends_in_a_leap, leap_notice
from greensource.scenarios.randomness.streams import PLANNING, StratifiedNoise

# The central bands that are drawn and checked.
INNER = 0.5
OUTER = 0.9

_USUAL_AHEAD = {"day": 28, "week": 13, "month": 12, "quarter": 4, "year": 2}
# The check goes back over this share of the history, and over so many days at most.
_SHARE_CHECKED = 1 / 3
_MOST_DAYS_CHECKED = 3 * 365
_FEWEST_PERIODS_TO_CHECK = 6
# It forecasts so many cells in all, which takes a few seconds. A large file has fewer origins,
# and then only a sample of its series.
_CELLS_CHECKED = 300_000
_FEWEST_ORIGINS = 3
_MOST_ORIGINS = 8
_DAYS_IF_QUICKLY = 2 * 366
_PATHS_FOR_BANDS = 2000
# The outer band is too narrow if it held less than this share of so many outcomes or more.
_TOO_FEW_INSIDE = 0.8
_ENOUGH_OUTCOMES = 30
# The figure shows so many times as much of the past as of the future, and at least two seasons.
_PAST_SHOWN = 5


def usual_ahead(unit: str) -> int:
    """The periods that are forecast, unless the user says."""
    return _USUAL_AHEAD.get(unit, _USUAL_AHEAD["month"])


def _checked_series(panel: Panel) -> Ints:
    """All of them or, of too many, the largest and an even sample of the rest."""
    most = max(_CELLS_CHECKED // (_FEWEST_ORIGINS * panel.periods), 1)
    ranked = np.argsort(-panel.sales.sum(axis=1), kind="stable")
    largest = most // 4
    others = np.linspace(largest, panel.count - 1, most - largest).round().astype(int)
    return np.sort(ranked if panel.count <= most else np.append(ranked[:largest], ranked[others]))


def _origins(panel: Panel, ahead: int, cells: int) -> Ints:
    checked = int(min(_SHARE_CHECKED * panel.periods, _MOST_DAYS_CHECKED / DAYS[panel.unit]))
    count = int(np.clip(cells // panel.values.size, _FEWEST_ORIGINS, _MOST_ORIGINS))
    latest = min(ahead, max(checked // 2, 1))
    return np.unique(panel.periods - np.linspace(checked, latest, count).round().astype(int))


@dataclass(frozen=True)
class Outlook:
    """Get one from `Outlook.of`.

    Attributes:
        names: The series, in the panel's order.
        dated: Their past.
        has_dates: Whether the file has dates, and not only an order of rows.
        forecasts: Their future.
        checked: The rows of the series that were checked. None are, in a very short history.
        origins: The periods of the panel from which they were.
        check: How that went.
    """

    names: list[str]
    dated: DatedPanel
    has_dates: bool
    forecasts: Forecasts
    checked: Ints
    origins: Ints
    check: Check | None

    @classmethod
    def of(
        cls, names: list[str], dated: DatedPanel, has_dates: bool, ahead: int, quickly: bool = False
    ) -> Outlook:
        """Forecast so many periods, and check as many from each of several earlier origins.

        With `quickly`, those are as few as may be, and only the last years of days are used.
        """
        panel = dated.panel
        if quickly and dated.clock.unit == "day" and has_dates:
            panel = panel.between(max(panel.periods - _DAYS_IF_QUICKLY, 0), panel.periods)
            dated = dated._replace(panel=panel)
        forecasts = forecast(panel, np.arange(ahead))
        nothing = np.zeros(0, dtype=np.int64)
        if panel.periods < _FEWEST_PERIODS_TO_CHECK:
            return cls(names, dated, has_dates, forecasts, nothing, nothing, None)
        checked = _checked_series(panel)
        sample = panel.of(checked)
        origins = _origins(sample, ahead, 0 if quickly else _CELLS_CHECKED)
        found = check(sample, origins, min(ahead, panel.periods - origins[0]))
        return cls(names, dated, has_dates, forecasts, checked, origins, found)

    @property
    def ahead(self) -> int:
        return int(self.forecasts.law.size.shape[1])

    def _times(self, periods: Ints) -> np.ndarray:
        """Dates or, without any, numbers from 1. Period 0 is the first that is forecast."""
        if self.has_dates:
            # Parquet keeps no coarser unit.
            return self.dated.clock.start(self.dated.stop + periods).astype("datetime64[ms]")
        return np.asarray(self.dated.panel.periods + 1 + periods)

    def table(self) -> pd.DataFrame:
        """A row for each series and period. A scenario can read it as a forecast of one's own."""
        law = self.forecasts.law
        times = np.tile(self._times(np.arange(self.ahead)), len(self.names))
        return pd.DataFrame(
            {
                "series": np.repeat(np.array(self.names, dtype=object), self.ahead),
                "date" if self.has_dates else "period": times,
                "mean": law.mean.ravel(),
                "sd": law.sd.ravel(),
                "chance_of_zero": law.zeros.ravel(),
            }
        )

    def accuracy(self) -> pd.DataFrame:
        """A row for each series that was checked: its errors, and the share inside each band."""
        columns = ["series", "outcomes", "error", "naive_error", "inside_50", "inside_90"]
        found = self.check
        if found is None:
            return pd.DataFrame(columns=columns)
        counts = np.maximum(found.counts, 1)
        values = [
            [self.names[row] for row in self.checked],
            found.counts,
            found.errors(found.mean),
            found.errors(found.naive),
            found.inside(INNER) / counts,
            found.inside(OUTER) / counts,
        ]
        table = pd.DataFrame(dict(zip(columns, values, strict=True)))
        return table[found.counts > 0].reset_index(drop=True)

    def path(self, name: str) -> pd.DataFrame:
        """One series' last periods, and then its forecast with the edges of both bands."""
        row = self.names.index(name)
        panel = self.dated.panel
        shown = min(max(_PAST_SHOWN * self.ahead, 2 * panel.calendar.repeat), panel.periods)
        past = {"time": self._times(np.arange(-shown, 0)), "value": panel.values[row, -shown:]}
        law = Forecast.model_validate(self.forecasts.table(row))
        periods = np.arange(self.ahead)
        paths = law.sample(StratifiedNoise(0, "figure", 0, _PATHS_FOR_BANDS, PLANNING), periods)
        edges = {"p05": 1 - OUTER, "p25": 1 - INNER, "p75": 1 + INNER, "p95": 1 + OUTER}
        future = {"time": self._times(periods), "mean": law.means(self.ahead)}
        for column, twice in edges.items():
            future[column] = np.quantile(paths, twice / 2, axis=0, method="inverted_cdf")
        return pd.concat([pd.DataFrame(past), pd.DataFrame(future)], ignore_index=True)

    def overall(self) -> dict[str, float]:
        """The check over all series, whose errors are added up. Empty if nothing was judged."""
        table = self.accuracy()
        if table.empty:
            return {}
        outcomes = table.outcomes.sum()
        return {
            "series": len(table),
            "origins": len(self.origins),
            "outcomes": int(outcomes),
            "error": float(table.error.sum()),
            "naive_error": float(table.naive_error.sum()),
            "inside_50": float(table.inside_50 @ table.outcomes / outcomes),
            "inside_90": float(table.inside_90 @ table.outcomes / outcomes),
        }

    def findings(self) -> list[Finding]:
        """What the check found."""
        figures = self.overall()
        if not figures:
            return [Finding(kind="forecast-unchecked")]
        panel = self.dated.panel
        first = int(self.origins[0])
        since = str(self.dated.clock.start(self.dated.stop - panel.periods + first))
        figures |= {"ahead": min(self.ahead, panel.periods - first), "all_series": panel.count}
        if first >= panel.calendar.repeat > 1:
            figures["season_length"] = panel.calendar.repeat
        subject: dict[str, str | tuple[str, ...]] = {
            "unit": panel.unit,
            "since": since if self.has_dates else f"{panel.unit} {first + 1}",
        }
        return [
            Finding(kind=kind, subject=subject, figures=figures, weight=VERDICT)
            for kind in ("forecast-error", "forecast-bands")
        ]

    def warnings(self) -> list[Notice]:
        """Of bands that have not held, of stock-outs that the fitted laws count, and of leaps."""
        notices = self._narrow_bands()
        panel = self.dated.panel
        if panel.out_of_stock is not None and panel.out_of_stock.any():
            message = (
                f"only the forecast leaves out the {panel.unit}s out of stock; the fitted laws "
                "take their sales for demand, and so are too low"
            )
            notices.append(Notice("fits-stock-outs", message))
        leaps = np.flatnonzero(ends_in_a_leap(panel)).tolist()
        if leaps:
            notice = leap_notice(self.dated, leaps[0])
            names = first_few([self.names[row] for row in leaps])
            notices.append(replace(notice, message=f"{notice.message} (series {names})"))
        return notices

    def _narrow_bands(self) -> list[Notice]:
        figures = self.overall()
        if figures.get("outcomes", 0) < _ENOUGH_OUTCOMES or figures["inside_90"] >= _TOO_FEW_INSIDE:
            return []
        message = (
            f"the forecast's {percent(OUTER)} band held only {percent(figures['inside_90'], 2)} of "
            "later periods; a spread above 1 widens it in a scenario"
        )
        return [Notice("narrow-bands", message)]
