"""A group's search: from the best simple rule to the best adaptive one, checked on other paths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from greensource.analysis.models.adaptive.bench import Bench
from greensource.analysis.models.adaptive.evolution import evolved
from greensource.analysis.models.adaptive.goal import Goal
from greensource.analysis.models.adaptive.line_search import Tried, better_of, line_search
from greensource.analysis.models.adaptive.line_up import line_up
from greensource.analysis.models.adaptive.numbers import WEIGHT_COLUMNS, Column, source_of, unused
from greensource.analysis.models.adaptive.steps import Steps, first_weight
from greensource.analysis.models.adaptive.targets import TRIALS_FOR_A_TARGET, Targets
from greensource.analysis.models.adaptive.task import Task, Tuned
from greensource.analysis.models.adaptive.traits import Lane, lanes_by_item
from greensource.arrays import Array, Flags

_TRIALS_OF_A_START = 4
_TRIALS_OF_A_LINE = 6
_MOST_PASSES = 2
# The best rule may keep the limits of the simple one, or may hardly need them. A search does not
# find its way from the one kind to the other, so there is one for each.
_LOOSENINGS = (0.5, 4.0)
# More suppliers take longer to tune, and are a shield in worlds that the planner does not know.
# So the widest rule is the one to evolve, unless it is this share dearer than the best so far.
_ABOUT_AS_GOOD = 0.01
# Up to this share dearer, it is evolved beside the best.
_MAY_CATCH_UP = 0.1
# Beyond any path that is tuned on, so that every search of an item is checked on the same ones.
_FIRST_CHECK_PATH = 2**21
# Trials are counted on the tuning paths. This share of them is kept for the checks.
_FOR_THE_CHECKS = 0.1
# Every unit of an allowance that the margin leaves unused costs the shadow price.
_MORE_PATHS_FOR_AN_ALLOWANCE = 4


def tuned_group(task: Task) -> dict[str, Tuned]:
    """The best rule found for each of a task's items."""
    return _Search(task).run()


class _Search:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._bench = Bench(task, range(task.effort.paths))
        self._offers = self._bench.offers
        lanes = lanes_by_item(task, self._bench)
        self._steps = Steps(task, lanes)
        self._starts = line_up(task, self._bench, lanes)
        self._bench.follow(self._starts.lists)
        self._is_ample = task.effort.is_ample
        self._is_bound = task.fill_rate is not None or bool(task.allowances)
        allowances = [task.allowances.get(item, np.inf) for item in self._offers.items]
        self._goal = Goal(task.shadow_price, np.array(allowances) if task.allowances else None)
        self._targets = Targets(task, self._bench, self._steps, self._goal)

    def run(self) -> dict[str, Tuned]:
        levelled = [self._levelled(numbers) for numbers in self._starts.usual]
        # The recursion's own answer may be exact, so it also stays in the race untouched.
        untouched = [Tried.on(self._bench, numbers) for numbers in self._starts.listed]
        promising = [self._best(self._bench, levelled)]
        for numbers in self._starts.given:
            promising.append(self._targets.met(self._bench, Tried.on(self._bench, numbers)))
        if untouched:
            promising.append(self._best(self._bench, untouched))
        simple = [self._one_at_a_time(each) for each in promising]
        if self._is_ample:
            is_new = not np.array_equal(promising[0].numbers, levelled[0].numbers)
            widest = self._one_at_a_time(levelled[0]) if is_new else simple[0]
            revived = self._revived(widest, levelled[0])
            further = self._evolved(self._worth_evolving(self._best(self._bench, simple), revived))
            return self._results(self._checked([*simple, widest, *untouched, *further]))
        if self._task.has_targets or len(simple) > 1:
            return self._results(self._checked([*simple, *untouched]))
        return self._results(self._best(self._bench, [*simple, self._never_ordering(self._bench)]))

    def _never_ordering(self, bench: Bench) -> Tried:
        return Tried.on(bench, unused(len(self._offers)))

    def _best(self, bench: Bench, rules: Sequence[Tried]) -> Tried:
        return reduce(lambda first, second: better_of(bench, self._goal, first, second), rules)

    def _levelled(self, numbers: Array) -> Tried:
        """A start, with all its levels moved together to where they do best."""
        trials = TRIALS_FOR_A_TARGET if self._is_bound else _TRIALS_OF_A_START
        start = Tried.on(self._bench, numbers)
        return line_search(
            self._bench, self._goal, start, self._steps.of_levels(start.numbers), trials
        )

    def _one_at_a_time(self, start: Tried) -> Tried:
        """Each number in turn, at prices for the targets; and then back onto the targets."""
        best = start
        for _ in range(_MOST_PASSES if self._is_ample else 1):
            goal = self._goal.priced(self._targets.service_price(best.numbers))
            moved = best
            for step in self._steps.one_at_a_time(best.numbers):
                moved = line_search(self._bench, goal, moved, step, _TRIALS_OF_A_LINE)
            best = better_of(self._bench, self._goal, best, self._targets.met(self._bench, moved))
        return best

    def _with_weights(self, rule: Tried, lanes: Sequence[Lane], loosening: float) -> Tried:
        """The rule with a second level, against which early orders count for less.

        Its other limits give way by so many steps, so that the new one is felt.
        """
        rows = [lane.offer for lane in lanes]
        weights = np.array([first_weight(lane) for lane in lanes])
        numbers = rule.numbers.copy()
        numbers[np.ix_(rows, WEIGHT_COLUMNS)] = weights[:, None]
        numbers[rows, Column.MARGIN] = weights * numbers[rows, Column.SAFETY]
        steps = self._steps.of(numbers)
        limits = np.ix_(rows, [Column.PACE, Column.SAFETY])
        numbers[limits] += loosening * steps[limits]
        step = np.zeros(numbers.shape)
        step[rows, Column.MARGIN] = steps[rows, Column.MARGIN]
        start = Tried.on(self._bench, numbers)
        return line_search(self._bench, self._goal, start, step, _TRIALS_OF_A_LINE)

    def _revived(self, rule: Tried, start: Tried) -> Tried:
        """The rule with any supplier that it has tuned away back at its start.

        No small step brings such a supplier back, though it may pay once orders are weighed.
        """
        is_idle = self._bench.ships_nothing(rule.numbers)
        numbers = np.where(is_idle[:, None], start.numbers, rule.numbers)
        return rule if np.array_equal(numbers, rule.numbers) else Tried.on(self._bench, numbers)

    def _evened(self, rule: Tried, steps: Array, goal: Goal) -> Array:
        """The steps, shortened where they cost far more than most.

        A rule that mixes two others to meet a limit has cliffs beside it, which would waste trials.
        """
        cost = goal.merit(rule.scores).cost
        rises = np.zeros(steps.shape)
        for cell in zip(*np.nonzero(steps), strict=True):
            step = np.zeros(steps.shape)
            step[cell] = steps[cell]
            ends = [Tried.on(self._bench, rule.numbers + each).scores for each in (step, -step)]
            rises[cell] = sum((goal.merit(each).cost - cost).sum() for each in ends)
        usual = np.median(rises[rises > 0]) if np.any(rises > 0) else 1.0
        return np.asarray(steps * usual / np.maximum(rises, usual))

    def _worth_evolving(self, best: Tried, widest: Tried) -> list[Tried]:
        """The widest rule where it is about as good as the best, or both if it may catch up."""
        merit = self._goal.merit(best.scores)
        of_widest = self._goal.merit(widest.scores)

        def is_within(share: float) -> Flags:
            favoured = of_widest._replace(cost=of_widest.cost - share * abs(of_widest.cost))
            return ~merit.beats(favoured)

        chosen = widest.where(self._bench, is_within(_ABOUT_AS_GOOD), best)
        is_wider = widest.numbers[:, Column.IS_USED] > chosen.numbers[:, Column.IS_USED]
        may_catch_up = is_wider & is_within(_MAY_CATCH_UP)[self._offers.item]
        return [chosen, widest] if may_catch_up.any() else [chosen]

    def _evolved(self, rules: Sequence[Tried]) -> list[Tried]:
        service_price = self._targets.service_price(rules[0].numbers)
        goal = self._goal.penalised(service_price)
        effort = self._task.effort
        trials = round(effort.trials * (1 - _FOR_THE_CHECKS)) - self._bench.trials
        trials = max(trials, effort.trials // 2)
        starts = []
        for rule in rules:
            if lanes := self._steps.can_weigh_orders(rule.numbers):
                starts += [self._with_weights(rule, lanes, loosening) for loosening in _LOOSENINGS]
            else:
                starts.append(rule)
        found = []
        for start in starts:
            steps = self._steps.of(start.numbers)
            if self._task.allowances:
                steps = self._evened(start, steps, self._goal.priced(service_price))
            found += evolved(
                self._bench, goal, start, steps, trials // len(starts), self._task.seed
            )
        return found

    def _check_bench(self, times: int = 1) -> Bench:
        """Paths that nothing is tuned on: the usual number of them, or so many times more."""
        paths = times * self._task.effort.check_paths
        task = replace(self._task, effort=self._task.effort._replace(check_paths=paths))
        bench = Bench(task, range(_FIRST_CHECK_PATH, _FIRST_CHECK_PATH + paths))
        bench.follow(self._starts.lists)
        return bench

    def _checked(self, finalists: Sequence[Tried]) -> Tried:
        """The best of these rules on other paths. Not ordering is tried too."""
        bench = self._check_bench()
        distinct = {each.numbers.tobytes(): each.numbers for each in finalists}
        checked = [Tried.on(bench, numbers) for numbers in distinct.values()]
        checked.append(self._never_ordering(bench))
        best = self._best(bench, checked)
        if not self._is_bound:
            return best
        # A finalist that misses a target by a little may be the best, once it is moved onto it.
        goal = self._goal.penalised(self._targets.service_price(finalists[-1].numbers))
        nearest = reduce(lambda first, second: better_of(bench, goal, first, second), checked[:-1])
        if self._task.allowances:
            bench = self._check_bench(_MORE_PATHS_FOR_AN_ALLOWANCE)
            best = Tried.on(bench, best.numbers)
            nearest = Tried.on(bench, nearest.numbers)
        return self._best(bench, [best, self._targets.met(bench, nearest)])

    def _results(self, best: Tried) -> dict[str, Tuned]:
        offers = self._offers
        scores = best.scores
        found = {}
        for index, item in enumerate(offers.items):
            sources = {
                offers.pairs[offer][1]: source_of(
                    best.numbers[offer], self._starts.lists.get(offer)
                )
                for offer in offers.of_item(index)
                if best.numbers[offer, Column.IS_USED]
            }
            found[item] = Tuned(
                sources=sources,
                cost=scores.cost.item(index),
                emissions=scores.emissions.item(index),
                unearned=scores.unearned.item(index),
                emissions_error=scores.emissions_error.item(index),
                fill_rate=scores.fill_rate.item(index),
            )
        return found
