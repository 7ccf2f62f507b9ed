"""What a study of the cost of less carbon records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.results.records import JsonObject
from greensource.analysis.results.study_data import StudyData

# The column "service": a point's fill rate against that of the plan without a limit.
EQUAL = "equal"
HIGHER = "higher"
LOWER = "lower"


class AbatementData(StudyData):
    """The table "front" has a row for each point, and "mix" one for each point and supplier.

    Point 0 is the plan without a limit, and each further one emits less. The table "beside",
    if there is one, has the caller's own policies that were not traced.

    Attributes:
        ending: The scenario's `time.ending`, which says whether the figures are net.
        per: The unit of time that figures are for, or "" if they are totals.
        carbon_price: The mean price that a further unit of emissions pays, if there is a regime.
        rules: Each point's rule, as a scenario would state it.
    """

    kind: ClassVar[str] = "abatement"

    scenario: str
    policy: str
    world: str
    replications: int
    ending: str | None
    per: str
    carbon_price: float | None
    rules: tuple[JsonObject, ...]
