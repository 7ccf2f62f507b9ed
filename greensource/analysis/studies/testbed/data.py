"""What a test-bed study records."""

from __future__ import annotations

import math
from typing import ClassVar, NamedTuple

from greensource.analysis.results.study_data import StudyData

# The column "reference" says what the column "optimum" holds.
PROVEN = "optimum"
BEST_KNOWN = "best_known"

# The column "status". Only the first two have a gap.
MEASURED = "measured"
SPLITS_UNITS = "orders parts of units"
BREAKS_LIMIT = "breaks the emission limit"
REFUSED = "refused"


class GapRow(NamedTuple):
    """One instance. A gap is the cost over the optimum, less one; `seconds` is the time to plan."""

    instance: str
    policy: str
    cost: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    optimum: float = math.nan
    gap: float = math.nan
    seconds: float = math.nan
    gap_low: float = math.nan
    gap_high: float = math.nan
    family: str = ""
    reference: str = PROVEN
    status: str = MEASURED
    predicted: float = math.nan
    periods: int = 0
    emissions: float = math.nan
    emissions_low: float = math.nan
    emissions_high: float = math.nan
    max_emissions: float = math.nan
    reason: str = ""


class FamilyRow(NamedTuple):
    """The mean and the worst gap over those of a family's `instances` that have one."""

    family: str
    policy: str
    instances: int
    with_gap: int
    gap: float
    gap_low: float
    gap_high: float
    worst_gap: float
    worst_instance: str
    most_seconds: float


class GapData(StudyData):
    """The table "gaps" has a `GapRow` for each instance, and "families" a `FamilyRow` for each.

    Attributes:
        family: The one that was asked for, or "all".
        credits: Whose work each family is.
    """

    kind: ClassVar[str] = "testbed"

    family: str
    policy: str
    credits: dict[str, str]
