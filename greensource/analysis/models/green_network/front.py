"""Profit against greenness, by the epsilon-constraint method, with each point simulated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, check_replications, evaluate, seed_of
from greensource.analysis.execution.planning import plan_policy
from greensource.analysis.models.green_network.report import picture
from greensource.analysis.reporting import plot_style as figures
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.analysis.stats import estimates as stats
from greensource.errors import InputError
from greensource.formatting import number, percent, plus_minus
from greensource.optimize.models.green_network.model import GreenNetwork
from greensource.policies.plan import Plan
from greensource.scenarios.scenario import BASE, Scenario
from greensource.sim.outcome import Outcome

DEFAULT_POINTS, MOST_POINTS, DEFAULT_REPLICATIONS = 12, 200, 200
# Figures that differ by less than this share of their size are the same.
_SAME = 1e-7
_SIMULATED = ("profit", "greenness", "emissions", "stockouts")


def _chosen(scenario: Scenario, policy: str | None) -> tuple[str, GreenNetwork]:
    """The named policy, or else the first that this model plans."""
    for name in scenario.select("policies", [policy] if policy else None):
        if isinstance(model := scenario.policies[name], GreenNetwork):
            return name, model
    raise InputError('A network\'s front needs a policy with model = "green-network".')


def _aims(plan: Plan) -> tuple[float, float]:
    return plan.prediction.values["greenness"], plan.prediction.values["profit"]


def _efficient(plans: Sequence[Plan]) -> list[Plan]:
    """The distinct plans that no other beats on both aims, the most profitable first."""
    kept: list[Plan] = []
    for plan in sorted(plans, key=_aims, reverse=True):
        greenness, profit = _aims(plan)
        if kept and profit <= _aims(kept[-1])[1] + _SAME * abs(profit):
            continue
        if kept and greenness >= _aims(kept[-1])[0] * (1 - _SAME):
            kept.pop()
        kept.append(plan)
    return kept[::-1]


def _plans(
    scenario: Scenario, name: str, model: GreenNetwork, points: int, backend: Backend
) -> list[Plan]:
    def solved(aims: Sequence[tuple[float, float | None]]) -> list[Plan]:
        models = (
            model.model_copy(update={"profit_weight": w, "min_greenness": g}) for w, g in aims
        )
        return backend.map(plan_policy, [(name, each, scenario.facts) for each in models])

    ends = solved([(1.0, None), (0.0, None)])
    if len(_efficient(ends)) == 1:
        return _efficient(ends)
    floors = np.linspace(_aims(ends[0])[0], _aims(ends[1])[0], points)[1:-1]
    return _efficient(ends + solved([(1.0, float(floor)) for floor in floors]))


def _missed_by_weights(plans: Sequence[Plan]) -> list[bool]:
    """Whether each point lies below the line between two others, where no weight can choose it."""
    aims = [_aims(plan) for plan in plans]
    if len(aims) < 3:
        return [False] * len(aims)
    hull: list[tuple[float, float]] = []
    for x, y in aims:
        while len(hull) > 1 and hull[-1][1] < np.interp(
            hull[-1][0], [hull[-2][0], x], [hull[-2][1], y]
        ):
            hull.pop()
        hull.append((x, y))
    across, up = np.transpose(hull)
    slack = 10 * _SAME * np.abs(up).max()
    return [bool(y < np.interp(x, across, up) - slack) for x, y in aims]


def _table(plans: Sequence[Plan], outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = []
    for place, missed in enumerate(_missed_by_weights(plans)):
        prediction, rule = plans[place].prediction, plans[place].rule.as_table()
        row: dict[str, Any] = {"point": place + 1}
        row |= {name: prediction.values[name] for name in _SIMULATED[:3]}
        row |= {"missed_by_weights": missed, "status": prediction.status}
        row |= {key: "; ".join(rule[key]) for key in ("suppliers", "centres")}
        row |= {f"open_{key}": len(rule[key]) for key in ("suppliers", "centres")}
        row |= {name: value for name, value in prediction.values.items() if "_share[" in name}
        for name in _SIMULATED:
            found = stats.mean(outcomes[place].metrics[name])
            row |= {f"realised_{name}": found.value}
            row |= {f"realised_{name}_low": found.low, f"realised_{name}_high": found.high}
        rows.append(row)
    return pd.DataFrame(rows)


@figures.styled
def _figure(table: pd.DataFrame, basis: str) -> Figure:
    figure, [axes] = figures.panels(1, 4.6)
    planned: dict[str, Any] = {"marker": "D", "color": figures.INK, "ls": ":", "lw": 1, "ms": 5}
    missed: dict[str, Any] = {
        "marker": "o",
        "mfc": "none",
        "color": figures.BAD,
        "ls": "none",
        "ms": 12,
    }
    realised: dict[str, Any] = {"marker": "o", "color": figures.colour(0), "ls": "none", "ms": 5}
    axes.plot(table.greenness, table.profit, **planned)
    hidden = table[table.missed_by_weights]
    axes.plot(hidden.greenness, hidden.profit, **missed)
    axes.plot(table.realised_greenness, table.realised_profit, **realised)
    axes.vlines(
        table.realised_greenness,
        table.realised_profit_low,
        table.realised_profit_high,
        color=realised["color"],
    )
    for row in table.iloc[:: 1 + len(table) // 25].itertuples():
        place = (row.greenness, row.profit)
        axes.annotate(row.point, place, (7, 6), textcoords="offset points", color=figures.MUTED)
    axes.set(xlabel=f"greenness {figures.label(basis)}", ylabel=f"profit {figures.label(basis)}")
    figures.plain_numbers(axes.xaxis, 7)
    figures.plain_numbers(axes.yaxis, 6)
    entries = [("planned", planned), ("realised mean, 95% interval", realised)]
    figures.key(figure, entries + [("no weighted sum finds it", missed)] * bool(len(hidden)))
    return figure


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    def realised(row: Any, name: str) -> str:
        return plus_minus(*(row[f"realised_{name}{end}"] for end in ("", "_low", "_high")))

    return pd.DataFrame(
        {
            "point": row.point,
            "greenness": number(row.greenness),
            "profit": number(row.profit),
            "realised profit": realised(row, "profit"),
            "realised emissions": realised(row, "emissions"),
            "service": percent(1 - row.realised_stockouts),
            "suppliers": row.open_suppliers,
            "centres": row.open_centres,
            "weights miss it": "yes" if row.missed_by_weights else "",
        }
        for _, row in table.iterrows()
    )


def _findings(table: pd.DataFrame, name: str, basis: str) -> list[str]:
    first, last = table.iloc[0], table.iloc[-1]
    if len(table) == 1:
        return [
            f"Profit and greenness do not conflict: one network earns the most, "
            f"{number(first.profit)} {basis}, and scores the most, {number(first.greenness)}."
        ]
    missed = int(table.missed_by_weights.sum())
    return [
        f"From the most profitable network to the greenest, greenness rises from "
        f"{number(first.greenness)} to {number(last.greenness)}, and planned profit falls from "
        f"{number(first.profit)} to {number(last.profit)} {basis}.",
        f"Emissions go from {number(first.realised_emissions)} to "
        f"{number(last.realised_emissions)}: the score rewards money spent on green levels, and "
        "does not measure emissions.",
        f"No profit_weight can find {missed} of these {len(table)} points."
        if missed
        else f"None of these {len(table)} points lies below the line between two others, "
        "which would hide it from every profit_weight.",
        f"To adopt a point, give {name} profit_weight = 1 and the point's greenness, rounded "
        "down, as min_greenness.",
    ]


def front(
    scenario: Scenario,
    *,
    policy: str | None,
    world: str,
    points: int | None,
    algorithm: str | None,
    replications: int | None,
    seed: int | None,
    compute: Compute | None,
) -> Study:
    """The most profit at each of `points` evenly spaced floors on greenness."""
    if world != BASE or algorithm is not None:
        raise InputError("The front of a network takes neither a world nor an algorithm.")
    name, model = _chosen(scenario, policy)
    points = DEFAULT_POINTS if points is None else points
    if not isinstance(points, int) or not 2 <= points <= MOST_POINTS:
        raise InputError(f"points must be a whole number from 2 to {MOST_POINTS}, not {points}.")
    count = check_replications(DEFAULT_REPLICATIONS if replications is None else replications)
    seed, facts = seed_of(scenario, seed), scenario.facts
    with Backend(compute) as backend:
        plans = _plans(scenario, name, model, points, backend)
        cases = [Case(facts, facts, {name: plan}) for plan in plans]
        outcomes = evaluate(cases, count, seed, backend, metrics=_SIMULATED)
    table = _table(plans, [outcome[name] for outcome in outcomes])
    basis = f"per {facts.time.unit}" if facts.time.basis == "rate" else "in total"
    curve = _figure(table, basis)
    ends = {"most-profitable": plans[0], "greenest": plans[-1]}
    drawn = {end: picture(scenario.tables, plan.rule.as_table()) for end, plan in ends.items()}
    warnings = {w.name: str(w) for plan in plans for w in plan.prediction.warnings}
    return Study(
        f"{scenario.name}: profit against greenness for {name}",
        _findings(table, name, basis),
        {"front": table},
        {"front": curve, **drawn},
        [
            Section(
                "The front",
                f"Each point is the most profitable network above a floor on greenness, replayed "
                f"in the same {count:,} futures (seed {seed}).",
                {"Profit against greenness.": curve},
                {"": _shown(table)},
                {"Open sites": table[["point", "suppliers", "centres"]]},
            ),
            Section(
                "The two ends",
                figures={f"The {end.replace('-', ' ')} network.": f for end, f in drawn.items()},
            ),
        ],
        [*map(str, scenario.notices), *warnings.values()],
        settings={"scenario": scenario.tables, "seed": seed, "replications": count},
    )
