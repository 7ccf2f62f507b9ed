"""Tries a rule for each of a group's items at once, always on the same paths."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from greensource.analysis.models.adaptive.numbers import ByPeriod
from greensource.analysis.models.adaptive.task import Task
from greensource.analysis.stats.breaches import TOLERATED
from greensource.arrays import Array, Flags
from greensource.policies.rules import Adaptive
from greensource.policies.rules.adaptive.decision import NUMBERS, Parameters
from greensource.scenarios.offers import Offers
from greensource.scenarios.randomness.streams import TUNING
from greensource.sim.buyer.replays import Replays, Totals
from greensource.sim.buyer.supply import opening_pairs

# A target is met by this many standard errors, so that it holds on new paths too.
ERRORS_OF_MARGIN = 2.0


class Scores(NamedTuple):
    """By item, over the horizon. Cost is the mean over the worlds, and the rest is their worst.

    Attributes:
        cost: The objective.
        emissions: The mean, as reports give it.
        unearned: What that is too low by, for crediting a surplus with more than it emitted.
        emissions_error: Its standard error on as many paths as a check takes.
        units_short: The mean.
        excess_short: What that is above the fill rate's allowance, with its margin. It is
            negative where there is room, and minus infinity where there is no such target.
        fill_rate: Over all the paths.
        overfull: The mean number of periods in which the store overflows.
    """

    cost: Array
    emissions: Array
    unearned: Array
    emissions_error: Array
    units_short: Array
    excess_short: Array
    fill_rate: Array
    overfull: Array

    def where(self, chosen: Flags, others: Scores) -> Scores:
        """These scores for the chosen items, and the others for the rest."""
        return Scores._make(np.where(chosen, *pair) for pair in zip(self, others, strict=True))


class Bench:
    """The simulator, set up for a task.

    Args:
        task: What to simulate.
        paths: Which of the tuning paths.

    Attributes:
        offers: Those that a rule has a row for.
        parameters: What a decision gets, apart from its numbers.
        trials: How many rules have been tried.
    """

    def __init__(self, task: Task, paths: range) -> None:
        blank = Adaptive.model_construct(sources={}, review=task.review)
        self._task = task
        worlds = (task.facts, *task.worlds)
        self.offers = Offers.of(
            task.facts, {pair for each in worlds for pair in opening_pairs(each)}
        )
        self._worlds = [
            Replays(task.facts, blank, task.seed, paths, TUNING, world, self.offers)
            for world in worlds
        ]
        self.parameters = cast(Parameters, self._worlds[0].parameters)
        self.trials = 0
        surcharges = task.setting.surcharges
        self._surcharges = np.array([surcharges.get(name, 0.0) for _, name in self.offers.pairs])

    def follow(self, lists: Mapping[int, ByPeriod]) -> None:
        """Give these offers their lists, for the rules that go by period."""
        periods = max((len(each.levels) for each in lists.values()), default=0)
        reorder_points = np.zeros((len(self.offers), periods))
        levels = np.zeros((len(self.offers), periods))
        for offer, own in lists.items():
            reorder_points[offer] = own.reorder_points
            levels[offer] = own.levels
        self.parameters = self.parameters._replace(reorder_points=reorder_points, levels=levels)

    def _with(self, numbers: Array) -> Parameters:
        return self.parameters._replace(numbers=numbers.view(NUMBERS)[:, 0].copy())

    def ships_nothing(self, numbers: Array) -> Flags:
        """By offer, whether these numbers never get anything from it in any world."""
        shipped = [replays.totals(self._with(numbers)).shipped for replays in self._worlds]
        return np.asarray(~np.any(shipped, axis=(0, 1)))

    def scores(self, numbers: Array) -> Scores:
        """How each item does with these numbers."""
        self.trials += 1
        parameters = self._with(numbers)
        by_world = [
            self._scores(replays.totals(parameters, self._task.settles)) for replays in self._worlds
        ]
        if len(by_world) == 1:
            return by_world[0]
        stacked = Scores._make(map(np.array, zip(*by_world, strict=True)))
        worst = Scores._make(each.max(axis=0) for each in stacked)
        return worst._replace(
            cost=stacked.cost.mean(axis=0), fill_rate=stacked.fill_rate.min(axis=0)
        )

    def _by_item(self, by_offer: Array) -> Array:
        sums = np.bincount(self.offers.item, by_offer, len(self.offers.items))
        return sums.astype(float)

    def _scores(self, totals: Totals) -> Scores:
        task = self._task
        emissions = totals.emissions
        cost = totals.cost
        shipped = totals.shipped.mean(axis=0)
        if task.pays_charges:
            emissions = emissions + totals.shared_emissions
            cost = cost + totals.shared_cost
        else:
            cost = cost + self._by_item(self._surcharges * shipped)
        cost = cost + (
            totals.carbon_cost if task.settles else task.setting.carbon_price * emissions
        )
        unearned = np.zeros(len(self.offers.items))
        if task.facts.time.ending == "continue":
            cost = cost - totals.closing_credit
            emissions = emissions - totals.closing_emissions
            unearned = self._unearned(totals, shipped)
        units_short = totals.units_short.mean(axis=0)
        demand = totals.demand.mean(axis=0)
        unmet = np.divide(units_short, demand, out=np.zeros(len(demand)), where=demand > 0)
        return Scores(
            cost=tail_mean(cost) if task.minds_the_tail else cost.mean(axis=0),
            emissions=emissions.mean(axis=0),
            unearned=unearned,
            emissions_error=self._error(emissions),
            units_short=units_short,
            excess_short=self._excess_short(totals),
            fill_rate=np.maximum(1 - unmet, 0),
            overfull=totals.stock_breaches.mean(axis=0),
        )

    def _unearned(self, totals: Totals, shipped: Array) -> Array:
        """The accounts' credit for a surplus, beyond what the units bought emitted on average.

        The accounts take a surplus to be of the cheapest offer. If that is dirty, a search under
        a limit would hoard clean units for the difference, unless it pays for that too.
        """
        lanes = self.parameters.outlook.lanes
        usable = shipped * lanes.usable
        bought = self._by_item(usable)
        emitted = self._by_item(usable * lanes.emissions)
        surplus = np.maximum(totals.position_change.mean(axis=0), 0)
        in_surplus = np.divide(
            surplus * emitted, bought, out=np.zeros(len(bought)), where=bought > 0
        )
        return np.asarray(np.maximum(totals.closing_emissions.mean(axis=0) - in_surplus, 0))

    def _error(self, values: Array) -> Array:
        return np.asarray(values.std(axis=0) / math.sqrt(self._task.effort.check_paths))

    def _excess_short(self, totals: Totals) -> Array:
        fill_rate = self._task.fill_rate
        if fill_rate is None:
            return np.full(len(self.offers.items), -np.inf)
        excess = totals.units_short - (1 - fill_rate) * np.maximum(totals.demand, 0)
        return np.asarray(excess.mean(axis=0) + ERRORS_OF_MARGIN * self._error(excess))


def tail_mean(cost: Array) -> Array:
    """By item, the mean of the worst runs."""
    worst = max(1, round(TOLERATED * len(cost)))
    return np.asarray(np.partition(cost, -worst, axis=0)[-worst:].mean(axis=0))
