"""Each point's realised figures, set against those of the plan without a limit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.stats import estimates
from greensource.analysis.stats.breaches import broken_limits, in_one_cell
from greensource.analysis.stats.estimates import Estimate
from greensource.analysis.stats.ratios import for_mean
from greensource.analysis.studies.front.data import EQUAL, HIGHER, LOWER
from greensource.analysis.studies.front.levers import Service
from greensource.analysis.studies.front.tracing import Point
from greensource.arrays import Array
from greensource.policies.metrics import METRICS, as_judged
from greensource.policies.plan import Measure, Plan, Prediction, Series
from greensource.scenarios.closing_values import least_carbon_price
from greensource.scenarios.schema.buyer import Facts

_UNKNOWN = Estimate(math.nan, math.nan, 1)


def _shipped_by(supplier: str) -> str:
    return f"shipped by {supplier}"


def with_mix(point: Point, facts: Facts) -> Plan:
    """The point's rule, with a measure of what each supplier ships."""
    measures = {
        _shipped_by(name): Measure({Series("shipped", site=name): 1.0}) for name in facts.suppliers
    }
    return Plan(point.plan.rule, Prediction(measures=measures))


class Runs(NamedTuple):
    """One point's figures in each run.

    Attributes:
        before_carbon: The cost without what carbon costs or earns, in the closing value too.
        credit: What the closing position takes off the emissions.
        units: Those shipped.
    """

    cost: Array
    emissions: Array
    fill_rate: Array
    before_carbon: Array
    credit: Array
    units: Array

    @classmethod
    def of(cls, metrics: Mapping[str, Array], world: Facts) -> Runs:
        cost = metrics[as_judged("cost", world.time.ending).name]
        emissions = metrics[as_judged("emissions", world.time.ending).name]
        credit = metrics["emissions"] - emissions
        carbon = metrics.get("carbon_cost", 0.0) - least_carbon_price(world)[-1] * credit
        fill_rate = for_mean(METRICS["fill_rate"], metrics)
        return cls(cost, emissions, fill_rate, cost - carbon, credit, metrics["units_shipped"])

    @property
    def intensity(self) -> float:
        """The emissions of a unit shipped, before any credit."""
        return float((self.emissions + self.credit).mean() / max(self.units.mean(), estimates.TINY))


def _cut_at_own_mix(own: Runs, free: Runs) -> float:
    """The cut, were the closing position as much cleaner than the free plan's as all units are."""
    if not free.intensity or free.emissions.mean() <= 0:
        return math.nan
    overstated = own.credit.mean() * (1 - own.intensity / free.intensity)
    return float(1 - (own.emissions.mean() + overstated) / free.emissions.mean())


def _ratio(above: Array, below: Array) -> Estimate:
    """The ratio of two means, by the delta method. There is none unless the lower is above 0."""
    divisor = estimates.mean(below)
    if not divisor.low > 0:
        return _UNKNOWN
    ratio = above.mean() / divisor.value
    return estimates.mean(ratio + (above - ratio * below) / divisor.value)


def _cost_of_a_tonne(own: Runs, dirtier: Runs) -> Estimate:
    return _ratio(own.before_carbon - dirtier.before_carbon, dirtier.emissions - own.emissions)


def service_against(own: Runs, free: Runs) -> str:
    """Whether the first fill rate is equal to the second, or clearly higher or lower."""
    tolerance = Service(float(free.fill_rate.mean())).tolerance
    change = estimates.difference(own.fill_rate, free.fill_rate)
    if change.high < -tolerance:
        return LOWER
    return HIGHER if change.low > tolerance else EQUAL


def in_columns(**figures: Estimate) -> dict[str, float]:
    """Each figure under its name, and the ends of its interval under that name's low and high."""
    return {
        f"{name}{suffix}": value
        for name, each in figures.items()
        for suffix, value in (("", each.value), ("_low", each.low), ("_high", each.high))
    }


def front_table(
    points: Sequence[Point], outcomes: Sequence[Mapping[str, Array]], facts: Facts, world: Facts
) -> pd.DataFrame:
    """A row for each point. One that serves less has no cost of a tonne, which would flatter it."""
    free = Runs.of(outcomes[0], world)
    dirtier = free
    rows = []
    for index, (point, metrics) in enumerate(zip(points, outcomes, strict=True)):
        own = Runs.of(metrics, world)
        service = service_against(own, free)
        marginal = average = _UNKNOWN
        if service != LOWER:
            marginal = _cost_of_a_tonne(own, dirtier)
            average = _cost_of_a_tonne(own, free)
        if math.isfinite(marginal.value):
            dirtier = own
        figures = in_columns(
            emissions=estimates.mean(own.emissions),
            cost=estimates.mean(own.cost),
            fill_rate=estimates.as_share(estimates.mean(own.fill_rate)),
            cut=_ratio(free.emissions - own.emissions, free.emissions),
            extra_cost=estimates.difference(own.cost, free.cost),
            marginal_cost=marginal,
            average_cost=average,
        )
        broken = broken_limits(metrics, facts, world)
        rows.append(
            {
                "point": index,
                "max_emissions": math.nan if point.limit is None else point.limit,
                **figures,
                "service": service,
                "cut_at_own_mix": _cut_at_own_mix(own, free),
                "shadow_price": point.plan.prediction.details.get("shadow_price", math.nan),
                "breaks": in_one_cell(breach.limit.name for breach in broken),
            }
        )
    return pd.DataFrame(rows)


def mix_table(outcomes: Sequence[Mapping[str, Array]], facts: Facts) -> pd.DataFrame:
    """Each supplier's share of the units shipped, at each point."""
    rows = []
    for index, metrics in enumerate(outcomes):
        shipped = {name: metrics[_shipped_by(name)] for name in facts.suppliers}
        total = np.sum(list(shipped.values()), axis=0)
        for name, units in shipped.items():
            share = in_columns(share=estimates.as_share(_ratio(units, total)))
            rows.append({"point": index, "supplier": name, "units": units.mean(), **share})
    return pd.DataFrame(rows)
