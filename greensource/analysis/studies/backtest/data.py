"""What a backtest records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData


class BacktestData(StudyData):
    """The tables are "windows", "summary", "comparisons", "promises" and "inputs".

    Attributes:
        horizon: The length of each window, in periods of `time_unit`.
        ending: The scenario's `time.ending`.
    """

    kind: ClassVar[str] = "backtest"

    scenario: str
    time_unit: str
    horizon: int
    ending: str | None = None
