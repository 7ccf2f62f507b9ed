"""The paper's three algorithms for the front, with its settings (appendix A.9).

Each continuous subproblem goes to one local solve, as in the paper, so every result is
heuristic. The solver is SLSQP with analytic gradients where the paper has an interior point.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations

import numpy as np

from greensource.errors import InputError
from greensource.optimize.models.order_splitting.algorithms.best_plan import (
    first_plans,
    with_tie_break,
)
from greensource.optimize.models.order_splitting.algorithms.local_search import (
    COST,
    EMISSIONS,
    descend,
    within,
)
from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.front import Front
from greensource.optimize.models.order_splitting.lead_time_demand import Array

Selection = frozenset[int]

STEPS = 4  # M: caps tried between the ends of one set's front, for each objective
MOST_ENUMERATED = 16
_OBJECTIVES = (COST, EMISSIONS)


class Subproblems:
    """The problems with the suppliers given, each solved at most once."""

    def __init__(self, formulas: Formulas) -> None:
        self.formulas = formulas
        self.count = len(formulas.names)
        self._weights = with_tie_break(formulas, np.eye(2))
        self.ends = cache(self._ends)
        self.front = cache(self._front)

    def _ends(self, chosen: Selection) -> tuple[Array, Array]:
        """The cheapest and the cleanest plan, and their figures."""
        used = np.tile(np.isin(np.arange(self.count), list(chosen)), (2, 1))
        starts = first_plans(self.formulas, used, self._weights)
        rows = np.array(
            [descend(self.formulas, *pair) for pair in zip(starts, self._weights, strict=True)]
        )
        return rows, self.formulas.values(rows)

    def capped(self, chosen: Selection, objective: int, cap: float) -> Array | None:
        """The plan with the least of one objective while the other keeps to `cap`."""
        rows, points = self.ends(chosen)
        other = 1 - objective
        if within(points[objective, other], cap):
            return np.asarray(rows[objective])
        if not within(points[other, other], cap):
            return None
        limit = (_OBJECTIVES[other], cap)
        return descend(self.formulas, rows[other], _OBJECTIVES[objective], limit)

    def _front(self, chosen: Selection) -> Array:
        """The classical epsilon-constraint method (A.2): 2M + 2 plans."""
        rows, points = self.ends(chosen)
        found = [
            self.capped(chosen, objective, cap)
            for objective in (0, 1)
            for cap in np.linspace(points[0], points[1], STEPS + 2)[1:-1, 1 - objective]
        ]
        return np.vstack([rows, *(row for row in found if row is not None)])

    def merged(self, rows: Iterable[Array]) -> Front:
        return Front.of(self.formulas.plans(self.formulas.without_idle(np.vstack(list(rows)))))

    def random_sets(self, rng: np.random.Generator) -> set[Selection]:
        """Two for each supplier, as the paper draws for starts, populations and mutants."""
        draws = rng.random((2 * self.count, self.count)) < 0.5
        draws[~draws.any(axis=1), rng.integers(self.count)] = True
        return {frozenset(np.flatnonzero(draw).tolist()) for draw in draws}

    def flips(self, chosen: Selection) -> list[Selection]:
        return [flipped for i in range(self.count) if (flipped := chosen ^ {i})]


def total_enumeration(formulas: Formulas, seed: int = 0) -> Front:
    """Approximate the front of every supplier set and keep what is efficient (A.4)."""
    problems = Subproblems(formulas)
    if problems.count > MOST_ENUMERATED:
        raise InputError(
            f"Total enumeration of {problems.count} suppliers means {2**problems.count - 1:,} "
            f"sets; it takes at most {MOST_ENUMERATED} suppliers. Use the default algorithm."
        )
    return problems.merged(
        problems.front(frozenset(chosen))
        for size in range(1, problems.count + 1)
        for chosen in combinations(range(problems.count), size)
    )


def adaptive_epsilon(formulas: Formulas, seed: int = 0) -> Front:
    """Tighten a cap on each objective in turn, by steps that suit the set in hand (A.5)."""
    problems, rng = Subproblems(formulas), np.random.default_rng(seed)
    rows = []
    for objective in (0, 1):
        other = 1 - objective
        cap, step, current = np.inf, 0.0, None
        while found := _multi_start(problems, objective, cap, rng):
            chosen, row = found
            rows.append(row)
            reached = formulas.values(row[None])[0, other]
            if chosen != current:
                current, cap = chosen, min(cap, reached)
                step = (cap - problems.ends(chosen)[1][other, other]) / STEPS
            # A set whose front is one point gives a step of zero, and the paper's loop would stall.
            cap -= max(step, 1e-6 * abs(cap), 1e-12)
    return problems.merged(rows)


def _multi_start(
    problems: Subproblems, objective: int, cap: float, rng: np.random.Generator
) -> tuple[Selection, Array] | None:
    """From random sets, add or drop one supplier for as long as that helps (A.6)."""
    plan = cache(lambda chosen: problems.capped(chosen, objective, cap))

    @cache
    def score(chosen: Selection) -> float:
        row = plan(chosen)
        return np.inf if row is None else float(problems.formulas.values(row[None])[0, objective])

    reached = []
    for chosen in sorted(problems.random_sets(rng), key=sorted):
        while (best := min([chosen, *problems.flips(chosen)], key=score)) != chosen:
            chosen = best
        reached.append(chosen)
    best = min(reached, key=score)
    return None if (row := plan(best)) is None else (best, row)


def evolutionary_search(formulas: Formulas, seed: int = 0) -> Front:
    """Evolve the supplier sets that properties 1 to 3 cannot rule out (A.8)."""
    problems, rng = Subproblems(formulas), np.random.default_rng(seed)
    population, seen = problems.random_sets(rng), set[Selection]()
    parents, unchanged = set[Selection](), 0
    while unchanged <= problems.count:
        seen |= population
        fittest = survivors(problems, population | parents)
        unchanged = unchanged + 1 if fittest == parents else 0
        parents = fittest
        population = problems.random_sets(rng)
        for parent in parents:
            unused = set(range(problems.count)) - parent
            population.update(problems.flips(parent))
            population.update(parent ^ {out, into} for out in parent for into in unused)
        population -= seen
    return problems.merged(problems.front(parent) for parent in sorted(parents, key=sorted))


def survivors(problems: Subproblems, population: set[Selection]) -> set[Selection]:
    """The sets that may hold an efficient plan, by properties 1 to 3.

    A set goes if an end of another set's front beats its ideal point (its least cost with its
    least emissions), or if one of its suppliers is charged for but never ships.
    """
    ends = np.vstack([problems.ends(chosen)[1] for chosen in population])
    formulas = problems.formulas
    unbeaten = set()
    for chosen in population:
        ideal = problems.ends(chosen)[1].min(axis=0)
        if not ((ends <= ideal).all(axis=1) & (ends < ideal).any(axis=1)).any():
            unbeaten.add(chosen)

    def busy(chosen: Selection) -> bool:
        rows = formulas.without_idle(problems.front(chosen))
        return all(rows[:, 1 + i].any() or not formulas.per_shipment[i].any() for i in chosen)

    # Without parents the search would have nothing to mutate.
    return set(filter(busy, unbeaten)) or unbeaten


PUBLISHED: dict[str, Callable[[Formulas, int], Front]] = {
    "enumeration": total_enumeration,
    "adaptive-epsilon": adaptive_epsilon,
    "evolutionary": evolutionary_search,
}
