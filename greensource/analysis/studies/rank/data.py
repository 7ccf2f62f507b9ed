"""What a ranking of suppliers records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData


class RankData(StudyData):
    """AHP gives the tables "shares" and "criteria"; TOPSIS gives "scores" and "ratings".

    Attributes:
        ahp_method: How AHP found its weights, or None if it was not used.
        topsis_normalisation: How TOPSIS scaled its ratings, or None if it was not used.
    """

    kind: ClassVar[str] = "rank"

    ahp_method: str | None
    topsis_normalisation: str | None
