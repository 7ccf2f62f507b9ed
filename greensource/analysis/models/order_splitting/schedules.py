"""The two schedules as reports name them, and which of them a simulated difference favours."""

from __future__ import annotations

from collections.abc import Sequence

from greensource.analysis.stats import estimates as stats
from greensource.optimize.models.order_splitting.dominance import Winner
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SPLITTING,
    DeliverySchedule,
)

# Every comparison is splitting minus delivery, so splitting comes first.
NAMES: dict[DeliverySchedule, str] = {SPLITTING: "splitting", DELIVERY: "delivery"}
NEITHER = "neither"
WINNERS: dict[Winner, str] = {"first": NAMES[SPLITTING], "second": NAMES[DELIVERY], "tie": NEITHER}

# What the schedules are compared in, indexed by the solver's `COST` and `EMISSIONS`.
OBJECTIVES = ("cost", "emissions")


def winners(differences: Sequence[stats.Estimate]) -> list[str]:
    """Who wins each of a family of differences, corrected for their number."""
    names = {"lower": NAMES[SPLITTING], "higher": NAMES[DELIVERY]}
    return [names.get(verdict, NEITHER) for verdict in stats.verdicts(differences)]
