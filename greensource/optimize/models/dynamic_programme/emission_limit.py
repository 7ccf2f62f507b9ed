"""The least cost under a limit on mean emissions, by putting a shadow price on them.

At any shadow price, the least of cost + price x (emissions - limit) is a lower bound. The best
such price is where two policies tie, one either side of the limit. Taking turns between those two
then meets the limit, and comes to the bound.
"""

from __future__ import annotations

from typing import NamedTuple

from greensource.optimize.models.dynamic_programme.formulation import Layer, Recursion, Solution
from greensource.optimize.models.dynamic_programme.periods import Periods
from greensource.optimize.models.dynamic_programme.prediction import Outlook, outlook_of

# The first price is the cost of the free optimum for each unit that it emits. It is raised by this
# factor, so many times, until the limit is kept. At the last, cost counts for a millionth.
_RAISE = 4.0
_MOST_RAISES = 11
_MOST_CHORDS = 30
# A policy that beats two others by less than this share of the cost ties with them.
_TIED = 1e-6
# Solved this share either side of the tie, two policies differ only where they tie.
_NUDGE = 1e-3
# In the long run, turns are taken within a cycle of up to so many periods, and so much work.
_LONGEST_CYCLE = 1000
_WORK_OF_A_CYCLE = 2e9
# A limit that is passed by this share is kept, but for rounding.
_ROUNDING = 1e-7


class Answer(NamedTuple):
    """A policy on a grid.

    Attributes:
        solution: Its decisions.
        outlook: Its prospects.
        bound: No policy on this grid that keeps the limit, if there is one, costs less.
        shadow_price: What it charges for a unit of emissions, beside the regime.
        keeps_limit: False if no policy on this grid does.
    """

    solution: Solution
    outlook: Outlook
    bound: float
    shadow_price: float
    keeps_limit: bool = True


def best_at(periods: Periods, shadow_price: float = 0.0, limit: float = 0.0) -> Answer:
    """The best policy at this shadow price, and the bound that it gives under this limit."""
    solution = Recursion(periods, shadow_price).solve()
    outlook = outlook_of(periods, solution.layers)
    time = periods.problem.facts.time
    slack = solution.slack * time.horizon / time.divisor
    bound = outlook.cost + shadow_price * (outlook.emissions - limit) - slack
    return Answer(solution, outlook, bound, shadow_price)


class _Mix(NamedTuple):
    dirty_turns: int
    emissions: float


def _between(kept: _Mix, broken: _Mix, limit: float) -> int:
    """The turns, strictly between those of these two, at which a line would meet the limit."""
    span = broken.dirty_turns - kept.dirty_turns
    more = int(span * (limit - kept.emissions) / (broken.emissions - kept.emissions))
    return kept.dirty_turns + min(max(more, 1), span - 1)


class _Search:
    """Keeps the policies nearest to the limit: `dirty` passes it, and `clean` keeps it."""

    def __init__(self, periods: Periods, limit: float, free: Answer) -> None:
        self._periods = periods
        self._limit = limit
        self._allowed = limit + _ROUNDING * (limit or free.outlook.emissions)
        self.dirty = free
        self.clean = free
        self.bound = free.bound

    def keeps(self, outlook: Outlook) -> bool:
        return outlook.emissions <= self._allowed

    def _try(self, shadow_price: float) -> Answer:
        answer = best_at(self._periods, shadow_price, self._limit)
        if answer.solution.is_least:
            self.bound = max(self.bound, answer.bound)
        if self.keeps(answer.outlook):
            self.clean = answer
        else:
            self.dirty = answer
        return answer

    def bracket(self) -> bool:
        """Look for a policy that keeps the limit, and say whether there is one."""
        free = self.dirty.outlook
        first = (abs(free.cost) or 1.0) / free.emissions
        prices = (first * _RAISE**raises for raises in range(_MOST_RAISES))
        return any(self.keeps(self._try(price).outlook) for price in prices)

    def narrow(self) -> float:
        """Solve at the price at which the two tie, until no policy beats them there. Returns it."""
        for _ in range(_MOST_CHORDS):
            clean = self.clean.outlook
            dirty = self.dirty.outlook
            price = max(0.0, (clean.cost - dirty.cost) / (dirty.emissions - clean.emissions))
            found = self._try(price).outlook
            gain = clean.cost - found.cost + price * (clean.emissions - found.emissions)
            if gain <= _TIED * abs(found.cost):
                break
        self._try(price * (1 - _NUDGE))
        self._try(price * (1 + _NUDGE))
        return price

    def _in_turns(self, dirty_turns: int, turns: int) -> tuple[Layer, ...]:
        """The clean policy, with the dirty one in so many of the periods, evenly spread."""
        layers = []
        for turn in range(turns):
            is_dirty = (turn + 1) * dirty_turns // turns > turn * dirty_turns // turns
            own = (self.dirty if is_dirty else self.clean).solution.layers
            layers.append(own[turn % len(own)])
        return tuple(layers)

    def mixed(self) -> Answer:
        """The cheapest way found of taking turns that keeps the limit."""
        problem = self._periods.problem
        cycle = min(_LONGEST_CYCLE, int(_WORK_OF_A_CYCLE / self._periods.grid.work_a_period))
        turns = min(cycle, problem.facts.time.horizon) if problem.long_run else problem.periods
        best = self.clean
        kept = _Mix(0, self.clean.outlook.emissions)
        broken = _Mix(turns, self.dirty.outlook.emissions)
        while broken.dirty_turns - kept.dirty_turns > 1:
            dirty_turns = _between(kept, broken, self._limit)
            layers = self._in_turns(dirty_turns, turns)
            outlook = outlook_of(self._periods, layers)
            if not self.keeps(outlook):
                broken = _Mix(dirty_turns, outlook.emissions)
                continue
            kept = _Mix(dirty_turns, outlook.emissions)
            if outlook.cost < best.outlook.cost:
                best = best._replace(
                    solution=best.solution._replace(layers=layers), outlook=outlook
                )
        return best


def best_within(periods: Periods, limit: float | None) -> Answer:
    """The best policy on this grid that keeps the limit, or else the one that emits least."""
    free = best_at(periods)
    if limit is None:
        return free
    search = _Search(periods, limit, free)
    if search.keeps(free.outlook):
        return free
    if not search.bracket():
        return search.dirty._replace(keeps_limit=False)
    shadow_price = search.narrow()
    return search.mixed()._replace(bound=search.bound, shadow_price=shadow_price)
