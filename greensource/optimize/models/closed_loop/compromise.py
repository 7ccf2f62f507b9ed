"""The compromise (43) between several objectives, from a table of what each can reach."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from greensource.optimize.models.closed_loop.formulation import Programme
from greensource.optimize.solver.highs import Solved
from greensource.optimize.solver.lexicographic import Stages

# Objectives that differ by less than this share of their size are taken to be equal.
_SAME = 1e-6
# On programmes of this shape these searches take most of the time, and find nothing new.
_HIGHS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}


@dataclass(frozen=True)
class Compromise:
    """`payoff` has, for each objective optimised alone, the value of them all, as minimised."""

    payoff: dict[str, dict[str, float]]
    scales: dict[str, float]
    solved: Solved


class _Search:
    def __init__(self, programme: Programme) -> None:
        self.programme, self.objectives = programme, programme.objectives
        self.stages = Stages(programme.model, programme.problem.options, programme.limits, _HIGHS)
        self.optima: dict[str, dict[str, float]] = {}
        self.service: list[tuple[Any, float]] = []

    def settle_service(self) -> None:
        """Let no plan serve demand worse than the cheapest does, at the price of imbalance.

        Adding that price to the emissions, as (19) does, would drown them once it is high.
        """
        self.optima["cost"] = self.minimise({"cost": 1.0}, {})
        self.service = [(self.programme.imbalance, pyo.value(self.programme.imbalance))]

    def minimise(self, weights: Mapping[str, float], held: Mapping[str, float]) -> dict[str, float]:
        """Each objective's value where the weighted sum is least, with those `held` no worse."""
        # With the least weight at 1, no coefficient falls under the solver's tolerances.
        least = max(min(weights.values()), 1e-6 * max(weights.values()))
        self.stages.minimise(
            sum(weight / least * self.objectives[name] for name, weight in weights.items()),
            self.service + [(self.objectives[name], value) for name, value in held.items()],
        )
        return {name: pyo.value(objective) for name, objective in self.objectives.items()}

    def best(self, name: str, among: Mapping[str, float], efficient: bool) -> dict[str, float]:
        """One objective's optimum. If `efficient`, the best of its ties for the others."""
        values = self.optima.get(name) or self.minimise({name: 1.0}, {})
        others = {other: 1 / (1 + abs(values[other])) for other in among if other != name}
        return self.minimise(others, {name: values[name]}) if efficient and others else values


def find_compromise(programme: Programme) -> Compromise:
    """Leaves the compromise in the programme's variables."""
    options, search = programme.problem.options, _Search(programme)
    weights = {name: w for name, w in options.weights if w and name in programme.objectives}
    if not options.as_published:
        search.settle_service()
    if len(weights) == 1:
        [name] = weights
        payoff = {name: search.best(name, programme.objectives, efficient=True)}
        scales = {name: abs(payoff[name][name]) or 1.0}
    else:
        payoff = {name: search.best(name, weights, not options.as_published) for name in weights}
        ideal = {name: payoff[name][name] for name in weights}
        if options.as_published:
            scales = {name: abs(best) or 1.0 for name, best in ideal.items()}
            # With ties left unbroken, the other entries would be arbitrary.
            payoff = {name: {name: best} for name, best in ideal.items()}
        else:
            ranges = {n: max(row[n] for row in payoff.values()) - ideal[n] for n in weights}
            scales = {n: span for n, span in ranges.items() if span > _SAME * (1 + abs(ideal[n]))}
        # An objective with no range is in conflict with none, so it keeps its best value.
        held = {n: max(row[n] for row in payoff.values()) for n in weights if n not in scales}
        if scales:
            search.minimise({name: weights[name] / scale for name, scale in scales.items()}, held)
    return Compromise(payoff, scales, search.stages.solved)
