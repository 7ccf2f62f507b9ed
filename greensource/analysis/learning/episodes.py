"""Episodes that are played side by side: each is one replication, from its warm-up to its end."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensource.analysis.learning.observations import Observations
from greensource.analysis.learning.task import Task
from greensource.arrays import Array
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.accounts import WholeAccounts
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.period_costs import PeriodCosts
from greensource.sim.buyer.stepper import Stepper
from greensource.sim.footprint import keep_freed_memory


class Draw(NamedTuple):
    """Which sample paths: the arguments of a `Sampler`, after the facts."""

    seed: int
    start: int
    stop: int
    purpose: str


class Episodes:
    """The rewards of each add up to minus the cost by which `run` judges that replication.

    Where the business continues, that is the net cost. Each period is then credited with the
    value of its change in position, so that running stock down earns nothing at any time.
    """

    def __init__(self, task: Task, draw: Draw) -> None:
        keep_freed_memory()
        self._task = task
        self._draw = draw
        self._paths = Paths(Sampler(task.world, *draw), task.planned, task.offers)
        self._paths.expected = task.expected
        self._paths.closing_values = task.closing_values
        self._stepper = Stepper(self._paths)
        self._costs = PeriodCosts(self._stepper)
        self._time = task.world.time
        self._state = self._stepper.state()
        self._credited = np.zeros(self._paths.rows)
        self._placed: list[Array] = []

    @property
    def done(self) -> bool:
        """Whether they have ended, which they all do at once."""
        return self._stepper.done

    @cached_property
    def metrics(self) -> dict[str, Array]:
        """All that `run` reports for each. They must have ended."""
        return WholeAccounts(self._paths, self._stepper.whole()).metrics()

    def observe(self) -> Observations:
        """A row for each."""
        return self._task.observer.observe(self._state)

    def step(self, actions: Array) -> Array:
        """Play a period under these actions, by episode and offer, and return its rewards."""
        return self._play(self._task.ordering.orders(actions, self._stepper.period))

    def _play(self, orders: Array) -> Array:
        is_credited = self._time.ending == "continue" and self._stepper.period >= 0
        before = self._state.position
        self._placed.append(orders)
        self._stepper.step(orders)
        self._state = self._stepper.state()
        cost = self._costs.latest()
        if is_credited:
            cost -= self._credit(self._state.position - before)
        return 0.0 - cost / self._time.divisor

    def _credit(self, change: Array) -> Array:
        """Only the accounts know what will never arrive or will expire, so the last corrects."""
        if self.done:
            whole = (self.metrics["cost"] - self.metrics["net_cost"]) * self._time.divisor
            return np.asarray(whole - self._credited)
        credit = change @ np.array([value.cost for value in self._paths.closing_values])
        self._credited += credit
        return np.asarray(credit)

    def __reduce__(self) -> tuple[type[Episodes], tuple[Task, Draw], tuple[list[Array]]]:
        """A copy plays the same orders again, since a paused engine cannot be copied."""
        return Episodes, (self._task, self._draw), (self._placed,)

    def __setstate__(self, state: tuple[list[Array]]) -> None:
        [placed] = state
        for orders in placed:
            self._play(orders)
