"""A map of which schedule wins, over the variability of demand and of lead times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.models.order_splitting.caveats import (
    CONDUCT_METRICS,
    Conduct,
    Win,
    caveats,
)
from greensource.analysis.models.order_splitting.comparison import Setup
from greensource.analysis.models.order_splitting.map_study.cells import (
    Cell,
    distinct_spreads,
    plan_cell,
)
from greensource.analysis.models.order_splitting.map_study.data import (
    PREDICTED,
    RETUNED,
    SIMULATED,
    MapData,
)
from greensource.analysis.models.order_splitting.map_study.findings import (
    ending_matters,
    map_findings,
)
from greensource.analysis.models.order_splitting.map_study.report import present
from greensource.analysis.models.order_splitting.map_study.retuning import reorder_points, retune
from greensource.analysis.models.order_splitting.schedules import (
    NAMES,
    NEITHER,
    OBJECTIVES,
    winners,
)
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.errors import InputError, Notice, suggest
from greensource.policies.metrics import NET, as_judged
from greensource.policies.plan import Plan
from greensource.scenarios.scenario import BASE
from greensource.sim.outcome import Outcome

# More cells along a side cannot be read in the figure.
_MOST_VALUES = 12
_LARGEST_VALUE = 10.0
# Predictions that differ by less than this share are the same.
_ROUND_OFF = 1e-9


def schedule_map(
    scenario: Source,
    *,
    settings: Mapping[str, object] | None = None,
    policy: str | None = None,
    world: str = BASE,
    objective: str = "cost",
    demand_spreads: Sequence[float] = (0.25, 0.5, 1, 2),
    lead_time_cvs: Sequence[float] = (0, 0.25, 0.5, 1),
    replications: int | None = None,
    seed: int | None = None,
    compute: Compute | None = None,
) -> Study:
    """Sequential splitting against sequential delivery, on a grid of more and less randomness.

    In each cell the schedules are compared three times: as the formulas predict, as simulated,
    and with each reorder point re-tuned on other paths.

    Args:
        scenario: A buyer of one item: a scenario, its path, an example's name, or its tables.
        settings: Changes to the scenario, by dotted key.
        policy: The order-splitting policy whose options to use. By default, the first.
        world: The world to simulate.
        objective: What to plan for and compare in: "cost" or "emissions". Where the business
            continues, they are compared in its net figure.
        demand_spreads: Factors on the standard deviation of demand: up to 12, from 0 to 10.
        lead_time_cvs: Coefficients of variation, likewise. Every lead time becomes gamma with its
            own mean and this much spread.
        replications: Paths for each cell. By default, the scenario's.
        seed: Their seed. By default, the scenario's.
        compute: Where and how to simulate.

    Returns:
        A study whose table "map" has a row for each cell and comparison, with splitting minus
        delivery, its interval and the winner.

    Raises:
        InputError: The scenario or an argument is wrong, or the buyer has not just one item.
        InfeasibleError: No supplier can ship.
    """
    if objective not in OBJECTIVES:
        raise InputError(f"Unknown objective {objective!r}. {suggest(objective, OBJECTIVES)}")
    spreads = _axis(demand_spreads, "demand spreads")
    cvs = _axis(lead_time_cvs, "lead-time cvs")
    loaded = load_scenario(scenario, settings)
    setup = Setup.of(loaded, policy=policy, world=world, replications=replications, seed=seed)
    return present(_compute(setup, objective, distinct_spreads(setup, spreads), cvs, compute))


def _axis(values: Sequence[float], name: str) -> list[float]:
    usable = all(isinstance(each, int | float) and 0 <= each <= _LARGEST_VALUE for each in values)
    if not usable or not 1 <= len(values) <= _MOST_VALUES:
        raise InputError(
            f"The {name} must be 1 to {_MOST_VALUES} numbers from 0 to {_LARGEST_VALUE:g}, "
            f"not {list(values)}."
        )
    return sorted({float(value) for value in values})


class _Pair(NamedTuple):
    """One comparison in one cell, by the schedule's name. A prediction has no conduct."""

    plans: Mapping[str, Plan]
    means: Mapping[str, float]
    difference: stats.Estimate
    conduct: Mapping[str, Conduct] = {}


def _compute(
    setup: Setup, objective: str, spreads: list[float], cvs: list[float], compute: Compute | None
) -> MapData:
    ending = setup.facts.time.ending
    metric = as_judged(objective, ending).name
    cells = [plan_cell(setup, objective, spread, cv) for cv in cvs for spread in spreads]
    planned = [cell.case for cell in cells]
    scales = [cell.lead_time_demand_sd for cell in cells]
    with Backend(compute) as backend:
        retuned = retune(planned, scales, metric, setup.tuning_replications, setup.seed, backend)
        # Both versions of a cell are one case, so that its paths are drawn once.
        cases = list(map(_side_by_side, planned, retuned))
        kept = (objective, NET[objective], *CONDUCT_METRICS)
        outcomes = evaluate(cases, setup.replications, setup.seed, backend, metrics=kept)

    pairs: dict[str, list[_Pair]] = {PREDICTED: [], SIMULATED: [], RETUNED: []}
    by_net = []
    notices: list[Notice] = []
    for before, after, outcome in zip(planned, retuned, outcomes, strict=True):
        pairs[PREDICTED].append(_predicted(before.plans, metric))
        pairs[SIMULATED].append(_simulated(before, outcome, metric))
        of_retuned = {name: outcome[_retuned_name(name)] for name in after}
        case = replace(before, plans=after)
        pairs[RETUNED].append(_simulated(case, of_retuned, metric))
        by_net.append(_simulated(case, of_retuned, NET[objective]).difference)
        for plan in before.plans.values():
            notices += plan.prediction.warnings
    table = _map_table(cells, pairs, metric)
    conclusions = [
        *map_findings(table, setup.conditions.basis),
        *caveats(list(_wins(pairs[RETUNED]))),
    ]
    if ending is None:
        conclusions += ending_matters(table, winners(by_net))
    return MapData(
        conditions=setup.conditions,
        metric=objective,
        tables={"map": table},
        findings=tuple(conclusions),
        warnings=setup.warnings(notices),
        settings=setup.settings(objective=objective, demand_spreads=spreads, lead_time_cvs=cvs),
    )


def _wins(pairs: Sequence[_Pair]) -> Iterator[Win]:
    for pair, winner in zip(pairs, winners([pair.difference for pair in pairs]), strict=True):
        if winner != NEITHER:
            [loser] = pair.conduct.keys() - {winner}
            yield Win(winner, pair.conduct[winner], pair.conduct[loser])


def _retuned_name(name: str) -> str:
    return f"{name}, re-tuned"


def _side_by_side(case: Case, retuned: Mapping[str, Plan]) -> Case:
    renamed = {_retuned_name(name): plan for name, plan in retuned.items()}
    return Case(case.world, case.planned, {**case.plans, **renamed})


def _predicted(plans: Mapping[str, Plan], metric: str) -> _Pair:
    means = {name: plans[name].prediction.values[metric] for name in NAMES.values()}
    splitting, delivery = means.values()
    gap = 0.0 if math.isclose(splitting, delivery, rel_tol=_ROUND_OFF) else splitting - delivery
    return _Pair(plans, means, stats.Estimate(gap, error=0.0, degrees=1))


def _simulated(case: Case, outcomes: Mapping[str, Outcome], metric: str) -> _Pair:
    runs = {name: outcomes[name].metrics[metric] for name in NAMES.values()}
    splitting, delivery = runs.values()
    means = {name: float(values.mean()) for name, values in runs.items()}
    conduct = {name: Conduct.of(outcomes[name].metrics, case.planned, case.world) for name in runs}
    return _Pair(case.plans, means, stats.difference(splitting, delivery), conduct)


def _map_table(
    cells: Sequence[Cell], comparisons: Mapping[str, Sequence[_Pair]], metric: str
) -> pd.DataFrame:
    rows = []
    for comparison, pairs in comparisons.items():
        found = winners([pair.difference for pair in pairs])
        for cell, pair, winner in zip(cells, pairs, found, strict=True):
            row = {
                "comparison": comparison,
                "demand_sd": cell.demand_sd,
                "lead_time_cv": cell.lead_time_cv,
                "metric": metric,
                "difference": pair.difference.value,
                "ci_low": pair.difference.low,
                "ci_high": pair.difference.high,
                "winner": winner,
            }
            for name, mean in pair.means.items():
                [point] = reorder_points(pair.plans[name]).values()
                row |= {name: mean, f"{name}_reorder_point": point}
            for name, conduct in pair.conduct.items():
                row[f"{name}_fill_rate"] = conduct.fill_rate
            rows.append(row)
    return pd.DataFrame(rows)
