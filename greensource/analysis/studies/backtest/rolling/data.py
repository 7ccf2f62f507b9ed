"""What a rolling backtest records."""

from __future__ import annotations

import datetime
from typing import ClassVar

from greensource.analysis.results.study_data import StudyData


class RollingData(StudyData):
    """Its tables: "summary", "comparisons", "periods", "ranges", "covers", "items" and "orders".

    Attributes:
        baseline: The weeks-of-cover policy that the others are compared with.
        hindsight: What the tables call that policy with the cover that would have been best.
        first_day: Of the scored periods.
        last_day: Likewise.
        periods: How many were scored.
        run_in: How many were played before them.
        opens_as_stated: Whether the run began with the scenario's own stock and open orders.
        block: The periods in a block of the bootstrap.
        stretch: The periods that a simulated range is for.
        emits: Whether any policy emitted anything.
    """

    kind: ClassVar[str] = "rolling-backtest"

    scenario: str
    time_unit: str
    baseline: str
    hindsight: str
    first_day: datetime.date
    last_day: datetime.date
    periods: int
    run_in: int
    opens_as_stated: bool
    block: int
    stretch: int
    emits: bool
