"""What a trace records."""

from __future__ import annotations

from typing import ClassVar

from pydantic import BaseModel, ConfigDict

from greensource.analysis.results.study_data import StudyData


class Accounts(BaseModel):
    """What a run came to: the `amount` of its objective, which is the `metric`, and the rest."""

    model_config = ConfigDict(frozen=True)

    metric: str
    amount: float
    predicted: float | None
    fill_rate: float
    emissions: float


class TraceData(StudyData):
    """One replication of one policy. The table "trace" has a row for each event.

    Attributes:
        accounts: Those of the run, unless only some of its items were followed.
    """

    kind: ClassVar[str] = "trace"

    scenario: str
    policy: str
    replication: int
    time_unit: str
    horizon: int
    accounts: Accounts | None = None
