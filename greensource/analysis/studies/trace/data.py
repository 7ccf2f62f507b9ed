"""What a trace records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.study_data import StudyData


class TraceData(StudyData):
    """One replication of one policy. The table "trace" has a row for each event."""

    kind: ClassVar[str] = "trace"

    scenario: str
    policy: str
    replication: int
    time_unit: str
    horizon: int
