"""A map of which schedule wins, over the variability of demand and of lead times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.search import retune
from greensource.analysis.models.order_splitting.comparison import NAMES, NEITHER, Setup
from greensource.analysis.models.order_splitting.figures import map_figure
from greensource.analysis.models.order_splitting.simulated_fronts import METRICS, winners
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.errors import InputError, suggest
from greensource.formatting import listing, number, plus_minus
from greensource.policies.plan import Plan
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import Skewed
from greensource.scenarios.fields import dotted
from greensource.scenarios.scenario import BASE
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.outcome import Outcome

PREDICTED, SIMULATED, RETUNED = "predicted", "simulated", "simulated, R re-tuned"
_MOST_VALUES, _LARGEST = 12, 10.0


@dataclass(frozen=True)
class _Cell:
    demand_sd: float
    lead_time_cv: float
    case: Case
    scale: float  # the sd of demand over the longest lead time and one step


def schedule_map(
    scenario: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    policy: str | None = None,
    world: str = BASE,
    objective: str = "cost",
    demand_spreads: Sequence[float] = (0.25, 0.5, 1, 2),
    lead_time_cvs: Sequence[float] = (0, 0.25, 0.5, 1),
    replications: int | None = None,
    seed: int | None = None,
    compute: Compute | None = None,
) -> Study:
    """Sequential splitting against sequential delivery on a grid, in cost or emissions.

    Each cell multiplies the sd of demand by a spread, and makes every lead time gamma with its
    own mean and this coefficient of variation. The schedules are compared as the formulas
    predict, as simulated, and with each reorder point re-tuned on other paths.
    """
    if objective not in METRICS:
        raise InputError(f"Unknown objective {objective!r}. {suggest(objective, METRICS)}")
    spreads, cvs = _axis(demand_spreads, "demand spreads"), _axis(lead_time_cvs, "lead-time cvs")
    setup = Setup.of(load_scenario(scenario, settings), policy, world, None, replications, seed)
    # Demand that cannot be stretched, such as a constant, gives the same column again and again.
    spreads = list({_demand_sd(setup, spread): spread for spread in spreads}.values())
    cells = [_cell(setup, objective, spread, cv) for cv in cvs for spread in spreads]
    cases, scales = [cell.case for cell in cells], [cell.scale for cell in cells]
    with Backend(compute) as backend:
        runs = math.ceil(setup.replications / 2)
        tuned = retune(cases, scales, objective, runs, setup.seed, backend)
        finals = [
            Case(
                case.world, case.planned, {**case.plans, **{f"{n}*": p for n, p in better.items()}}
            )
            for case, better in zip(cases, tuned, strict=True)
        ]
        outcomes = evaluate(finals, setup.replications, setup.seed, backend, metrics=[objective])
    table = pd.DataFrame(_rows(cells, finals, outcomes, objective))
    caption = f"Splitting minus delivery: {objective} {setup.basis}"
    figure = map_figure(table, caption)
    notices = [n for case in cases for p in case.plans.values() for n in p.prediction.warnings]
    return Study(
        f"{setup.scenario.name}: which schedule wins on {objective}",
        _findings(table, setup),
        {"map": table},
        {"map": figure},
        [
            Section(
                "The map",
                "Each schedule follows the formulas' optimum for that demand; the formulas see "
                "only mean lead times. Re-tuning moves the reorder point alone, on one set of "
                "futures, and is judged on another. Winners are corrected for the number of cells.",
                {caption: figure},
                {caption: _shown(table)},
            )
        ],
        setup.warnings(notices),
        setup.subtitle,
        setup.settings({"objective": objective, "demand_spreads": spreads, "lead_time_cvs": cvs}),
    )


def _axis(values: Sequence[float], name: str) -> list[float]:
    fit = all(isinstance(value, int | float) and 0 <= value <= _LARGEST for value in values)
    if not fit or not 1 <= len(values) <= _MOST_VALUES:
        raise InputError(
            f"The {name} must be 1 to {_MOST_VALUES} numbers from 0 to {_LARGEST:g}, "
            f"not {list(values)}."
        )
    return sorted({float(value) for value in values})


def _varied(facts: Facts, item: str, spread: float, cv: float) -> Facts:
    demand = facts.items[item].demand
    changes: dict[str, Quantity] = {
        dotted(["items", item, "demand"]): demand.model_copy(
            update={"spread": demand.spread * spread}
        )
    }
    for name, supplier in facts.suppliers.items():
        mean = supplier.lead_time.average(facts.time.horizon)
        changes[dotted(["suppliers", name, "lead_time"])] = (
            Skewed(distribution="gamma", mean=mean, sd=cv * mean)
            if cv * mean
            else Constant(mean=mean)
        )
    return facts.with_quantities(changes)


def _demand_sd(setup: Setup, spread: float) -> float:
    item = setup.market.name
    demand = _varied(setup.world, item, spread, 0).items[item].demand
    return math.sqrt((demand.sds(setup.facts.time.horizon) ** 2).mean())


def _cell(setup: Setup, objective: str, spread: float, cv: float) -> _Cell:
    market = setup.market
    planned, world = (_varied(f, market.name, spread, cv) for f in (setup.facts, setup.world))
    plans = {
        name: setup.model.model_copy(update={"schedule": s, "objective": objective}).plan(planned)
        for s, name in NAMES.items()
    }
    sd, step = _demand_sd(setup, spread), world.time.step
    longest = max(offer.lead_time for offer in market.offers.values())
    variance = sd**2 * (longest + step) + market.mean**2 * ((cv * longest) ** 2 + step**2)
    return _Cell(sd, cv, Case(world, planned, plans), math.sqrt(variance))


def _rows(
    cells: Sequence[_Cell],
    finals: Sequence[Case],
    outcomes: Sequence[Mapping[str, Outcome]],
    metric: str,
) -> Iterator[dict[str, Any]]:
    for comparison, mark in ((PREDICTED, ""), (SIMULATED, ""), (RETUNED, "*")):
        names = [name + mark for name in NAMES.values()]
        if comparison == PREDICTED:
            pairs = [[case.plans[n].prediction.values[metric] for n in names] for case in finals]
            gaps = [0.0 if math.isclose(*p, rel_tol=1e-9) else p[0] - p[1] for p in pairs]
            differences = [stats.Estimate(gap, 0.0, 1) for gap in gaps]
        else:
            runs = [[outcome[name].metrics[metric] for name in names] for outcome in outcomes]
            pairs = [[float(values.mean()) for values in pair] for pair in runs]
            differences = [stats.difference(split, delivered) for split, delivered in runs]
        judged = zip(cells, finals, pairs, differences, winners(differences), strict=True)
        for cell, case, pair, difference, winner in judged:
            row = {"comparison": comparison, "demand_sd": cell.demand_sd}
            row |= {"lead_time_cv": cell.lead_time_cv, "metric": metric}
            row |= {"difference": difference.value, "ci_low": difference.low}
            row |= {"ci_high": difference.high, "winner": winner}
            for side, name, value in zip(NAMES.values(), names, pair, strict=True):
                row |= {side: value, f"{side}_reorder_point": _point(case.plans[name])}
            yield row


def _point(plan: Plan) -> float:
    point = plan.rule.as_table()["reorder_point"]
    return float(next(iter(point.values())) if isinstance(point, dict) else point)


def _tally(rows: pd.DataFrame) -> str:
    counts = rows.winner.value_counts()
    wins = [f"{name} wins {counts[name]}" for name in NAMES.values() if name in counts]
    unclear = [f"there is no clear difference in {counts.get(NEITHER)}"] * (NEITHER in counts)
    return f"{listing(wins + unclear)} of {len(rows)} cell{'s' * (len(rows) > 1)}"


def _findings(table: pd.DataFrame, setup: Setup) -> list[str]:
    predicted, simulated, retuned = (
        table[table.comparison == name].reset_index() for name in (PREDICTED, SIMULATED, RETUNED)
    )
    findings = [
        f"With each reorder point re-tuned, {_tally(retuned)}.",
        f"At the formulas' own reorder points, {_tally(simulated)}.",
        f"By the formulas, {_tally(predicted)}.",
    ]
    clear = retuned.winner != NEITHER
    if wrong := int((clear & (retuned.winner != predicted.winner)).sum()):
        findings.append(f"The formulas miss the winner in {wrong} of {clear.sum()} clear cells.")
    if simulated.difference.any():
        widest = simulated.difference.abs().idxmax()
        before, after = (
            plus_minus(*rows.loc[widest, ["difference", "ci_low", "ci_high"]])
            for rows in (simulated, retuned)
        )
        findings.append(
            f"The widest gap at the formulas' points is {before} {setup.basis}, with demand sd "
            f"{number(simulated.demand_sd[widest])} and lead-time cv "
            f"{number(simulated.lead_time_cv[widest])}; re-tuned, it is {after}."
        )
    return findings


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    views = {name: rows.reset_index() for name, rows in table.groupby("comparison", sort=False)}
    last = views[RETUNED]
    return pd.DataFrame(
        {
            "demand sd": last.demand_sd,
            "lead-time cv": last.lead_time_cv,
            PREDICTED: [number(value, 3) for value in views[PREDICTED].difference],
            **{
                name: list(map(plus_minus, rows.difference, rows.ci_low, rows.ci_high))
                for name, rows in ((SIMULATED, views[SIMULATED]), ("re-tuned", last))
            },
            "winner re-tuned": last.winner,
        }
    )
