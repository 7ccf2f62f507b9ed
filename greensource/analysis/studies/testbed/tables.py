"""From what was measured on each instance to the gaps, by instance and by family."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from greensource.analysis.studies.testbed import data
from greensource.analysis.studies.testbed.data import FamilyRow, GapRow
from greensource.analysis.studies.testbed.instances import Instance
from greensource.analysis.studies.testbed.measuring import Measured
from greensource.arrays import SLACK
from greensource.errors import GreensourceError


def gap_row(instance: Instance, policy: str, result: Measured | GreensourceError) -> GapRow:
    """A policy that clearly emits more than the limit has a cost, but no gap."""
    limit = instance.max_emissions
    row = GapRow(
        instance=instance.name,
        policy=policy,
        optimum=instance.optimum,
        family=instance.family,
        reference=data.PROVEN if instance.is_proven else data.BEST_KNOWN,
        max_emissions=math.nan if limit is None else limit,
    )
    if isinstance(result, GreensourceError):
        return row._replace(status=data.REFUSED, reason=" ".join(str(result).split()))
    cost = result.cost
    row = row._replace(
        cost=cost.value,
        ci_low=cost.low,
        ci_high=cost.high,
        seconds=result.seconds,
        predicted=result.predicted,
        periods=result.periods,
    )
    if limit is not None:
        emitted = result.emissions
        row = row._replace(
            emissions=emitted.value, emissions_low=emitted.low, emissions_high=emitted.high
        )
        if emitted.low > limit * (1 + SLACK):
            return row._replace(status=data.BREAKS_LIMIT)
    return row._replace(
        gap=cost.value / instance.optimum - 1,
        gap_low=cost.low / instance.optimum - 1,
        gap_high=cost.high / instance.optimum - 1,
        status=data.SPLITS_UNITS if result.splits_units else data.MEASURED,
    )


def family_row(rows: pd.DataFrame) -> FamilyRow:
    """The instances meet independent paths, so the squares of their intervals add up."""
    gaps = rows[rows.gap.notna()]
    mean = gaps.gap.mean()
    count = max(len(gaps), 1)
    return FamilyRow(
        family=rows.family.iloc[0],
        policy=rows.policy.iloc[0],
        instances=len(rows),
        with_gap=len(gaps),
        gap=mean,
        gap_low=mean - np.linalg.norm(gaps.gap - gaps.gap_low) / count,
        gap_high=mean + np.linalg.norm(gaps.gap_high - gaps.gap) / count,
        worst_gap=gaps.gap.max(),
        worst_instance=gaps.instance[gaps.gap.idxmax()] if len(gaps) else "",
        most_seconds=rows.seconds.max(),
    )
