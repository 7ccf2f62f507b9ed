"""What tuning a policy records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData


class TuneData(StudyData):
    """The table "curve" has a row for each value of the first key, judged on fresh paths.

    The other keys stay at their best, and the column "chosen" marks the row that won. The column
    "allowed" says whether a row keeps the stated limits.

    Attributes:
        keys: The names of what was tuned, which are also columns of the curve.
        metric: The objective, such as "cost".
        replications: The paths to tune on, and as many others to judge on.
    """

    kind: ClassVar[str] = "tune"

    scenario: str
    policy: str
    world: str
    keys: tuple[str, ...]
    metric: str
    replications: int
