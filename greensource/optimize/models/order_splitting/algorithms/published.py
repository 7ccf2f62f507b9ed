"""The paper's three algorithms for the front, with its settings (appendix A.9).

Each continuous subproblem goes to one local solve, as in the paper, so every result is
heuristic. The solver is SLSQP with analytic gradients where the paper has an interior point.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.optimize.models.order_splitting.algorithms.local_search import (
    SOLE_WEIGHTS,
    Cap,
    descend,
    within,
)
from greensource.optimize.models.order_splitting.algorithms.starts import (
    first_plans,
    with_tie_break,
)
from greensource.optimize.models.order_splitting.formulation import Formulas, in_use
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS, Front
from greensource.optimize.pareto import is_dominated

# A set of suppliers, by their places in the order of lead times.
Selection = frozenset[int]

# The paper's M: caps tried between the ends of one set's front, for each objective.
STEPS = 4
MOST_ENUMERATED = 16

# Each objective, with the one that is capped while it is minimised.
_OTHER = {COST: EMISSIONS, EMISSIONS: COST}
# A set whose front is one point gives a step of zero, and the paper's loop would stall. So a cap
# always falls by this share of itself, and by this amount.
_LEAST_SHARE = 1e-6
_LEAST_STEP = 1e-12


class Ends(NamedTuple):
    """The cheapest and the cleanest plan of a set, indexed by `COST` and `EMISSIONS`."""

    rows: Array
    points: Array


class _Choice(NamedTuple):
    """A set of suppliers, and a plan that uses them."""

    suppliers: Selection
    row: Array


class Subproblems:
    """The problems with the suppliers given, each solved at most once."""

    def __init__(self, formulas: Formulas) -> None:
        self.formulas = formulas
        self.count = len(formulas.names)
        self._weights = with_tie_break(formulas, SOLE_WEIGHTS)
        self.ends = cache(self._ends)
        self.front = cache(self._front)

    def _ends(self, chosen: Selection) -> Ends:
        used = np.tile(np.isin(np.arange(self.count), list(chosen)), (2, 1))
        starts = first_plans(self.formulas, used, self._weights)
        rows = np.array([descend(self.formulas, starts[end], self._weights[end]) for end in _OTHER])
        return Ends(rows, self.formulas.values(rows))

    def capped(self, chosen: Selection, objective: int, cap: float) -> Array | None:
        """The plan with the least of one objective while the other keeps to `cap`, if any does."""
        rows, points = self.ends(chosen)
        other = _OTHER[objective]
        if within(points[objective, other], cap):
            return np.asarray(rows[objective])
        if not within(points[other, other], cap):
            return None
        return descend(self.formulas, rows[other], SOLE_WEIGHTS[objective], Cap(other, cap))

    def _front(self, chosen: Selection) -> Array:
        """The classical epsilon-constraint method (A.2): 2M + 2 plans."""
        ends = self.ends(chosen)
        between = np.linspace(ends.points[COST], ends.points[EMISSIONS], STEPS + 2)[1:-1]
        rows = list(ends.rows)
        for objective, other in _OTHER.items():
            for cap in between[:, other]:
                row = self.capped(chosen, objective, cap)
                if row is not None:
                    rows.append(row)
        return np.array(rows)

    def merged(self, rows: Iterable[Array]) -> Front:
        """The efficient plans among all these."""
        return Front.of(self.formulas.plans(self.formulas.without_idle(np.vstack(list(rows)))))

    def random_sets(self, rng: np.random.Generator) -> set[Selection]:
        """Two for each supplier, as the paper draws for starts, populations and mutants."""
        draws = rng.random((2 * self.count, self.count)) < 0.5
        empty = ~draws.any(axis=1)
        draws[empty, rng.integers(self.count)] = True
        return {frozenset(np.flatnonzero(draw).tolist()) for draw in draws}

    def flips(self, chosen: Selection) -> list[Selection]:
        """The sets with one supplier more or one fewer, but never none."""
        flipped = (chosen ^ {supplier} for supplier in range(self.count))
        return [each for each in flipped if each]

    def swaps(self, chosen: Selection) -> list[Selection]:
        """The sets with one supplier exchanged for another."""
        unused = set(range(self.count)) - chosen
        return [chosen ^ {leaving, joining} for leaving in chosen for joining in unused]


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
    problems = Subproblems(formulas)
    rng = np.random.default_rng(seed)
    cheapest = list(_under_falling_caps(problems, COST, rng))
    cleanest = list(_under_falling_caps(problems, EMISSIONS, rng))
    return problems.merged(cheapest + cleanest)


def _under_falling_caps(
    problems: Subproblems, objective: int, rng: np.random.Generator
) -> Iterator[Array]:
    """The best plan for one objective as the cap on the other falls, until none keeps to it."""
    other = _OTHER[objective]
    cap = np.inf
    step = 0.0
    current = None
    while best := _multi_start(problems, objective, cap, rng):
        yield best.row
        if best.suppliers != current:
            current = best.suppliers
            cap = min(cap, problems.formulas.values(best.row[None])[0, other])
            step = (cap - problems.ends(current).points[other, other]) / STEPS
        cap -= max(step, _LEAST_SHARE * abs(cap), _LEAST_STEP)


def _multi_start(
    problems: Subproblems, objective: int, cap: float, rng: np.random.Generator
) -> _Choice | None:
    """From random sets, add or drop one supplier for as long as that helps (A.6)."""

    @cache
    def plan(chosen: Selection) -> Array | None:
        return problems.capped(chosen, objective, cap)

    @cache
    def score(chosen: Selection) -> float:
        row = plan(chosen)
        return np.inf if row is None else float(problems.formulas.values(row[None])[0, objective])

    def local_optimum(chosen: Selection) -> Selection:
        better = min([chosen, *problems.flips(chosen)], key=score)
        return chosen if better == chosen else local_optimum(better)

    starts = sorted(problems.random_sets(rng), key=sorted)
    best = min(map(local_optimum, starts), key=score)
    row = plan(best)
    return None if row is None else _Choice(best, row)


def evolutionary_search(formulas: Formulas, seed: int = 0) -> Front:
    """Evolve the supplier sets that properties 1 to 3 cannot rule out (A.8)."""
    problems = Subproblems(formulas)
    rng = np.random.default_rng(seed)
    population = problems.random_sets(rng)
    seen: set[Selection] = set()
    parents: set[Selection] = set()
    generations_unchanged = 0
    while generations_unchanged <= problems.count:
        seen |= population
        fittest = survivors(problems, population | parents)
        generations_unchanged = generations_unchanged + 1 if fittest == parents else 0
        parents = fittest
        population = problems.random_sets(rng)
        for parent in parents:
            population.update(problems.flips(parent), problems.swaps(parent))
        population -= seen
    return problems.merged(problems.front(parent) for parent in sorted(parents, key=sorted))


def survivors(problems: Subproblems, population: set[Selection]) -> set[Selection]:
    """The sets that may hold an efficient plan, by properties 1 to 3.

    A set goes if an end of another set's front beats its ideal point (its least cost with its
    least emissions), or if one of its suppliers is charged for but never ships.
    """
    ends = np.vstack([problems.ends(chosen).points for chosen in population])
    unbeaten = {
        chosen
        for chosen in population
        if not is_dominated(problems.ends(chosen).points.min(axis=0), ends)
    }
    all_shipping = {chosen for chosen in unbeaten if not _pays_an_idle_supplier(problems, chosen)}
    # Without parents the search would have nothing to mutate.
    return all_shipping or unbeaten


def _pays_an_idle_supplier(problems: Subproblems, chosen: Selection) -> bool:
    formulas = problems.formulas
    used = in_use(formulas.without_idle(problems.front(chosen)))
    return any(formulas.per_shipment[each].any() and not used[:, each].any() for each in chosen)


PUBLISHED: dict[str, Callable[[Formulas, int], Front]] = {
    "enumeration": total_enumeration,
    "adaptive-epsilon": adaptive_epsilon,
    "evolutionary": evolutionary_search,
}
