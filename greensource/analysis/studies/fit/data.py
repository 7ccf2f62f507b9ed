"""What the report of a fit records."""

from __future__ import annotations

from typing import ClassVar

from pydantic import BaseModel, ConfigDict

from greensource.analysis.results.study_data import StudyData
from greensource.data.series.history import Topic


class DrawnSeries(BaseModel):
    """What the diagnostic figure needs of a series, beside its two tables among the details.

    Attributes:
        count: Its usable values.
        unit: The period of a demand.
        breaks: The days on which a price broke from its course, as ISO dates.
        law: The name of the fitted distribution, which may have `jumps`.
        of_log_changes: Whether the law is of changes in a price, and not of the values.
    """

    model_config = ConfigDict(frozen=True)

    name: str
    count: int
    mean: float
    unit: str | None
    breaks: tuple[str, ...]
    law: str
    jumps: bool
    of_log_changes: bool

    @property
    def history_table(self) -> str:
        """Names its table of time, value and, if the fitted mean changes, expected."""
        return f"history of {self.name}"

    @property
    def spread_table(self) -> str:
        """Names its table of bins: left, right, and the per cent of the data and of the law."""
        return f"spread of {self.name}"

    @property
    def forecast_table(self) -> str:
        """Names its table of time, past value, and future mean, p05, p25, p75 and p95."""
        return f"forecast of {self.name}"


class FitData(StudyData):
    """The tables are "series" and "candidates" and, with a forecast, "forecast" and "accuracy".

    Attributes:
        source: The name of the file.
        dated: Whether its rows have dates, and not only an order.
        drawn: The largest series, which the figure shows.
    """

    kind: ClassVar[str] = "fit"

    source: str
    topic: Topic
    dated: bool
    drawn: tuple[DrawnSeries, ...]
