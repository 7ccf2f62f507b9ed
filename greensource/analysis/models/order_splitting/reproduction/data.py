"""What the reproduction of the order-splitting paper records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData


class ReproductionData(StudyData):
    """The tables are the examples' "optima" and "verdicts", the "algorithms" of section 5.1 and
    the "variance" of section 5.2. The details are the examples' "fronts" and the "variance_means".

    Attributes:
        size: The random instances of each kind.
        seed: Which instances they were.
    """

    kind: ClassVar[str] = "reproduce-order-splitting"

    size: int
    seed: int
