"""Moves a rule until it just keeps its fill rate and its allowance of emissions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greensource.analysis.models.adaptive.bench import Bench
from greensource.analysis.models.adaptive.goal import Goal
from greensource.analysis.models.adaptive.line_search import Tried, better_of, line_search
from greensource.analysis.models.adaptive.steps import Steps
from greensource.analysis.models.adaptive.task import Task
from greensource.arrays import Array

# Finding where a target is just met takes more than finding a flat minimum.
TRIALS_FOR_A_TARGET = 8
# A start may be far from its allowance. A tuned rule misses it on other paths only by chance.
_TRIALS_FROM_AFAR = 12
_TRIALS_FROM_NEARBY = 5
# For the latter, this share of a step is about right.
_SHORT_STEP = 0.25
# Keeping one target may break the other, so they take turns.
_MOST_TURNS = 3


class Targets:
    """A task's targets.

    Args:
        task: States them.
        bench: The tuning paths, on which slopes are measured.
        steps: Those of the task's rules.
        goal: The strict one.
    """

    def __init__(self, task: Task, bench: Bench, steps: Steps, goal: Goal) -> None:
        self._task = task
        self._bench = bench
        self._steps = steps
        self._goal = goal

    def service_price(self, numbers: Array) -> Array:
        """What it costs at the margin to leave one unit less short, by raising the levels."""
        if self._task.fill_rate is None:
            return np.zeros(len(self._bench.offers.items))
        step = self._steps.of_levels(numbers)
        lower = Tried.on(self._bench, numbers - step).scores
        higher = Tried.on(self._bench, numbers + step).scores
        dearer = higher.cost - lower.cost
        dearer += self._task.shadow_price * (higher.emissions - lower.emissions)
        served = lower.units_short - higher.units_short
        price = np.divide(dearer, served, out=np.zeros(len(served)), where=served > 0)
        return np.asarray(np.maximum(price, 0))

    def _levers(self, numbers: Array) -> list[Array]:
        """The steps that change an item's emissions, those that lose least by it first."""
        priced = self._goal.priced(self.service_price(numbers))
        here = priced.merit(Tried.on(self._bench, numbers).scores).cost.sum()
        losses = []
        for step in self._steps.of_each_supplier(numbers):
            ends = [Tried.on(self._bench, numbers + each).scores for each in (step, -step)]
            change = np.ptp([each.emissions.sum() for each in ends])
            loss = sum(abs(priced.merit(each).cost.sum() - here) for each in ends)
            if change > 0:
                losses.append((loss / change, _SHORT_STEP * step))
        return [step for _, step in sorted(losses, key=lambda each: each[0])]

    def _serving(self, bench: Bench, rule: Tried, goal: Goal) -> Tried:
        if self._task.fill_rate is None:
            return rule
        step = self._steps.of_levels(rule.numbers)
        return line_search(bench, goal, rule, step, TRIALS_FOR_A_TARGET)

    def met(self, bench: Bench, rule: Tried) -> Tried:
        """The rule moved until it just keeps its targets on this bench, as far as it can."""
        goal = self._goal
        if goal.allowances is None:
            return self._serving(bench, rule, goal)
        best = rule
        levers = self._levers(rule.numbers)
        trials = _TRIALS_FROM_AFAR if bench is self._bench else _TRIALS_FROM_NEARBY
        for turn in range(_MOST_TURNS):
            rule = self._serving(bench, rule, replace(goal, allowances=None))
            for lever in levers[: turn + 1]:
                rule = line_search(bench, goal, rule, lever, trials * (turn + 1))
            best = better_of(bench, goal, best, rule)
            if not goal.merit(best.scores).miss.any():
                break
        return best
