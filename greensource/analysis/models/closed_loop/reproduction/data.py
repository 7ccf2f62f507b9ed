"""What the reproduction of Mirzaee, Samarghandi and Willoughby records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData

# The model as the paper prints it, and as greensource solves it by default.
VARIANTS = ("published", "default")
# The status of a point whose settings no scenario may have.
REFUSED = "refused"


class ReproductionData(StudyData):
    """The table "points" has every plan that was solved, and "trends" the verdicts on them."""

    kind: ClassVar[str] = "reproduce-closed-loop"

    seed: int
