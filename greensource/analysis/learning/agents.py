"""A trained agent as a batch policy, which sees and acts as it did in its environment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from greensource.analysis.learning.actions import Ordering, checked_actions
from greensource.analysis.learning.observations import Observations, Observer
from greensource.analysis.learning.task import Task
from greensource.arrays import Array
from greensource.errors import InputError
from greensource.policies.batch import BatchPolicy, BatchState
from greensource.scenarios.offers import Offers, in_words

Act: TypeAlias = Callable[[Observations], ArrayLike]


@dataclass(frozen=True, eq=False)
class Agent:
    """Makes the policies that follow `act`. Pass it wherever a policy's class goes.

    Attributes:
        act: From observations to actions.
        takes_batches: Whether it takes a row for each replication, and not one observation.
        observer: The observations that it learnt on.
        offers: What its actions stand for.
        largest_order: By offer, the units that an action of 1 orders.
    """

    act: Act
    takes_batches: bool
    observer: Observer
    offers: Offers
    largest_order: Array

    __name__ = "agent"

    @classmethod
    def of(cls, act: Act, takes_batches: bool, task: Task) -> Agent:
        """One that learnt this task. Raises `InputError` if `act` is no function."""
        if not callable(act):
            raise InputError("An agent must be a function from observations to actions.")
        offers = task.offers.read_only()
        return cls(act, takes_batches, task.observer, offers, task.largest_order)

    def __call__(self) -> BatchPolicy:
        return _AgentPolicy(self)

    def actions(self, observations: Observations) -> Array:
        """(replications, offers), checked."""
        shape = (len(observations), len(self.offers))
        if self.takes_batches:
            return checked_actions(self.act(observations), shape)
        return np.array([checked_actions(self.act(row), shape[1:]) for row in observations])


class _Placement:
    """Where an agent's items and offers are in a scenario: by name, or else by position.

    Attributes:
        items: The position in the scenario of each of the agent's items.
        actions: Those of its actions whose offers the scenario has.
        offers: Their positions in the scenario.

    Raises:
        InputError: Neither fits.
    """

    def __init__(self, agent: Agent, state: BatchState) -> None:
        own = agent.offers
        met = state.offers
        self.actions = list(range(len(own)))
        if set(own.items) == set(met.items) and set(own.suppliers) <= set(met.suppliers):
            positions = {name: index for index, name in enumerate(met.items)}
            self.items = [positions[name] for name in own.items]
            self.actions = [own.index[pair] for pair in own.pairs if pair in met.index]
            self.offers = [met.index[own.pairs[action]] for action in self.actions]
        elif np.array_equal(own.first, met.first):
            self.items = list(range(len(own.items)))
            self.offers = self.actions
        else:
            raise InputError(
                f"The agent learnt to order {in_words(own)}, and cannot order {in_words(met)}."
            )
        largest = np.zeros(len(met))
        largest[self.offers] = agent.largest_order[self.actions]
        self.ordering = Ordering(state.facts, met, largest)


class _AgentPolicy(BatchPolicy):
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._placement: _Placement | None = None

    def decide(self, state: BatchState) -> Array:
        agent = self._agent
        if self._placement is None:
            self._placement = _Placement(agent, state)
        placement = self._placement
        own = agent.actions(agent.observer.observe(state, placement.items))
        actions = np.zeros((len(own), len(state.offers)))
        actions[:, placement.offers] = own[:, placement.actions]
        return placement.ordering.orders(actions, state.period)
