"""What a map of the two schedules records."""

from __future__ import annotations

from typing import ClassVar

import pandas as pd

from greensource.analysis.models.order_splitting.comparison import Conditions
from greensource.analysis.results.study_data import StudyData

# The three comparisons that are made in every cell.
PREDICTED = "predicted"
SIMULATED = "simulated"
RETUNED = "simulated, R re-tuned"


class MapData(StudyData):
    """The table "map" has a row for each comparison and cell: splitting minus delivery.

    Attributes:
        metric: What the schedules are planned for and compared in.
    """

    kind: ClassVar[str] = "schedule-map"

    conditions: Conditions
    metric: str


def cells_of(table: pd.DataFrame, comparison: str) -> pd.DataFrame:
    """The rows of one comparison, indexed by cell so that they line up with another's."""
    return table[table.comparison == comparison].reset_index(drop=True)
