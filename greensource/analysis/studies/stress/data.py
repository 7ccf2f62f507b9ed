"""What a stress test records."""

from __future__ import annotations

from enum import Enum
from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field

from greensource.analysis.results.study_data import StudyData

# The unit of a shock whose size is a share of what it changes.
PERCENT = "%"
# In the table of breaking points, the shock of a check that fails with no shock at all.
NO_SHOCK = "none"
# The search for a breaking point resolves nothing finer than this share of the largest size.
FINEST_SHARE = 2.0**-13

# A policy with no promise or limit left that can break fails when it does this much worse.
DEFAULT_WORSENING = 0.1

# The runs that are replayed for each policy.
MEDIAN_RUN = "median run"
WORST_RUN = "worst sampled run"
WORST_CASE = "worst case of its set"


class Pattern(Enum):
    """How a check's failures lie among the combinations of shocks."""

    REGIONS = "mostly in regions"
    NEVER = "never fails"
    EVERYWHERE = "fails nearly everywhere"
    TOO_FEW = "too few cases to place"
    SCATTERED = "no clear region"


class Bound(BaseModel):
    """A check that is a limit on a metric: the user's own, or one that stands in by default."""

    model_config = ConfigDict(frozen=True)

    metric: str
    bound: float
    at_most: bool
    is_default: bool = False


class ShockScale(BaseModel):
    """How a shock is measured: its standard size and the largest searched, in its unit."""

    model_config = ConfigDict(frozen=True)

    standard: float
    largest: float
    unit: str


class Checked(BaseModel):
    """What a policy's breaking points are those of: its `own` checks, and any `defaults`."""

    model_config = ConfigDict(frozen=True)

    own: tuple[str, ...]
    defaults: tuple[str, ...]


class StressData(StudyData):
    """The tables are "shocks", "breaking_points", "tornado", "sobol", "worst_runs", "worst_stock".

    Since release 0.2 there are also "regions", "region_ranges", "failures" and, with several
    policies, "best_policy". The details "fresh_points" and "failing_points" draw the regions.

    Attributes:
        shocks: The scale of each shock tried, by name.
        checked: By policy, the checks that were left for a shock to break.
        tolerance: How often a promise that allows for no failures was allowed to fail.
        replications: The runs of each policy under each shock.
        sobol_points: The combinations of inputs behind the Sobol indices.
        sobol_replications: The runs at each of those.
        judging_replications: The runs by which a check is judged at a combination of inputs.
        bounds: The checks that are limits, by their text.
        absent_in_half: The inputs that are zero in half of the combinations behind the regions.
        input_units: What each input's size is measured in.
    """

    kind: ClassVar[str] = "stress"

    scenario: str
    world: str
    time_unit: str
    shocks: dict[str, ShockScale]
    checked: dict[str, Checked]
    tolerance: float
    replications: int
    sobol_points: int
    sobol_replications: int
    judging_replications: int = 0
    bounds: dict[str, Bound] = Field(default_factory=dict)
    absent_in_half: tuple[str, ...] = ()
    input_units: dict[str, str] = Field(default_factory=dict)
