"""The compromise (43): the least weighted sum of each objective's distance from its own best."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from greensource.optimize.blocks.stepped_search import solve_in_steps
from greensource.optimize.models.closed_loop.formulation import Programme
from greensource.optimize.solver.arrays import value_of
from greensource.optimize.solver.highs import PLAIN_SEARCH, Solved
from greensource.optimize.solver.lexicographic import Reached, Stages

# A number for each objective, by its name.
ByObjective: TypeAlias = dict[str, float]

# Objectives that differ by less than this share of their size are taken to be equal.
_SAME = 1e-6
# Weights are scaled up as if none were below this share of the largest, lest that one overflow.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class Compromise:
    """How a compromise was reached.

    Attributes:
        payoff: For each objective optimised alone, the value of them all, as minimised.
        scales: What each objective's distance from its best is divided by.
        solved: The report of the least certain solve.
        reached: The value of each objective in the compromise, as minimised.
    """

    payoff: dict[str, ByObjective]
    scales: ByObjective
    solved: Solved
    reached: ByObjective


class _Search:
    """The solves that one compromise takes."""

    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self.objectives = programme.objectives
        options = programme.problem.options
        if programme.problem.supply.has_steps:
            self.stages = Stages(programme.model, options, programme.limits, search=solve_in_steps)
        else:
            # On programmes of this shape the heuristics take most of the time, and find nothing.
            self.stages = Stages(programme.model, options, programme.limits, PLAIN_SEARCH)
        self._optima: dict[str, ByObjective] = {}
        self._service: list[Reached] = []

    def settle_service(self) -> None:
        """Let no plan serve demand worse than the cheapest does, at the price of imbalance.

        Adding that price to the emissions, as (19) does, would drown them once it is high.
        """
        self._optima["cost"] = self.minimise({"cost": 1.0}, held={})
        imbalance = self._programme.imbalance
        self._service = [Reached(imbalance, value_of(imbalance))]

    def minimise(self, weights: Mapping[str, float], held: Mapping[str, float]) -> ByObjective:
        """Each objective's value where the weighted sum is least, with those `held` no worse."""
        # With the least weight at 1, no coefficient falls under the solver's tolerances.
        least = max(min(weights.values()), _LEAST_WEIGHT * max(weights.values()))
        self.stages.minimise(
            sum(weight / least * self.objectives[name] for name, weight in weights.items()),
            self._service + [Reached(self.objectives[name], held[name]) for name in held],
        )
        return self.values()

    def values(self) -> ByObjective:
        """Each objective's value in the latest plan."""
        return {name: value_of(objective) for name, objective in self.objectives.items()}

    def best(self, name: str, ties_for: Iterable[str] = ()) -> ByObjective:
        """One objective's optimum: among its ties, the best for the objectives `ties_for`."""
        values = self._optima.get(name) or self.minimise({name: 1.0}, held={})
        others = {other: 1 / (1 + abs(values[other])) for other in ties_for if other != name}
        return self.minimise(others, held={name: values[name]}) if others else values


def find_compromise(programme: Programme) -> Compromise:
    """Solve the programme, and leave the compromise in its variables.

    Raises:
        InfeasibleError: The limits cannot all hold.
    """
    options = programme.problem.options
    weights = {
        name: weight for name, weight in options.weights if weight and name in programme.objectives
    }
    search = _Search(programme)
    if not options.as_published:
        search.settle_service()
    if len(weights) == 1:
        [name] = weights
        values = search.best(name, ties_for=programme.objectives)
        return Compromise(
            {name: values}, {name: abs(values[name]) or 1.0}, search.stages.solved, search.values()
        )
    if options.as_published:
        return _scaled_by_best(search, weights)
    return _scaled_by_range(search, weights)


def _scaled_by_best(search: _Search, weights: ByObjective) -> Compromise:
    """As the paper has it: each distance is a share of the objective's best value."""
    best = {name: search.best(name)[name] for name in weights}
    scales = {name: abs(value) or 1.0 for name, value in best.items()}
    search.minimise({name: weights[name] / scales[name] for name in scales}, held={})
    # With ties left unbroken, the table's other entries would be arbitrary.
    payoff = {name: {name: value} for name, value in best.items()}
    return Compromise(payoff, scales, search.stages.solved, search.values())


def _scaled_by_range(search: _Search, weights: ByObjective) -> Compromise:
    """Each distance is a share of the objective's range in the payoff table."""
    payoff = {name: search.best(name, ties_for=weights) for name in weights}
    scales = {}
    held = {}
    for name in weights:
        best = payoff[name][name]
        worst = max(row[name] for row in payoff.values())
        if worst - best > _SAME * (1 + abs(best)):
            scales[name] = worst - best
        else:
            # An objective with no range is in conflict with none, so it keeps its best value.
            held[name] = worst
    if scales:
        search.minimise({name: weights[name] / scales[name] for name in scales}, held)
    return Compromise(payoff, scales, search.stages.solved, search.values())
