"""What the reproduction of Ma and Du (2018) records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData


class ReproductionData(StudyData):
    """The table "cases" has every plan that was solved, and "claims" the verdicts on them.

    Attributes:
        seed: That of the first instance, which the figures show.
        replications: The runs behind each realised figure.
    """

    kind: ClassVar[str] = "reproduce-green-network"

    seed: int
    replications: int
