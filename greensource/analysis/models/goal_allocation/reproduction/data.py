"""What the reproduction of Jia, Liu and Bai (2020) records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData

# What a printed plan can be, beside matching or differing.
MISPRINTED = "same plan"  # but with a deviation that does not follow from it
BEATEN = "beaten"
UNSAFE = "breaks a limit"


class ReproductionData(StudyData):
    """The table "experiments" has each printed and computed plan, and "sigma" those of Table 6."""

    kind: ClassVar[str] = "reproduce-goal-allocation"
