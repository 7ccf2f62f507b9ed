"""What the reproduction of Feng, Liu and Chen (2022) records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData

# What a printed figure can be, beside matching or differing.
KNOWN_ERROR = "known error"
NEAR = "near"


class ReproductionData(StudyData):
    """The table "figures" has a row for each printed figure, with the computed one and a status."""

    kind: ClassVar[str] = "reproduce-robust-inventory"
