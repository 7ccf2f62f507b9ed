"""A policy that decides for many replications at once, and what it sees of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Protocol

from numpy.typing import ArrayLike

from greensource.arrays import Array, Ints
from greensource.policies.item_state import ExpectedFacts
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts


class BatchState(Protocol):
    """Some replications as a period starts, with a row for each. It holds nothing of the future.

    Most of it is worked out only if it is read, so read it in `decide`. Its arrays can be kept.
    """

    @property
    def period(self) -> int:
        """Counts from 0, and is negative in the warm-up."""

    @property
    def replications(self) -> range:
        """Which replications the rows are, numbered as in `Results.replications()`."""

    @property
    def on_hand(self) -> Array:
        """(replications, items): units on the shelf."""

    @property
    def backlog(self) -> Array:
        """(replications, items): units owed to customers."""

    @property
    def position(self) -> Array:
        """(replications, items): on hand, less backlog, plus open orders."""

    @property
    def open_units(self) -> Array:
        """(replications, items, slots): each open order's units, oldest first, and then zeros."""

    @property
    def open_offers(self) -> Ints:
        """The offer of each open order, and -1 in a slot that holds none."""

    @property
    def open_ages(self) -> Array:
        """The periods since each open order was placed."""

    @property
    def open_waits(self) -> Array:
        """The periods until the planner expects each open order. Negative if it is overdue."""

    @property
    def past_demand(self) -> Array:
        """(replications, items, periods): the measured periods that have ended. Read-only."""

    @property
    def emissions(self) -> Array:
        """By replication: what the buyer emitted in those periods."""

    @property
    def allowances(self) -> Array:
        """By replication: the allowances granted in those periods."""

    @property
    def carbon_price(self) -> Array:
        """By replication: the price in the last of them, or until then the planner's first."""

    @property
    def offers(self) -> Offers:
        """The order of the items, suppliers and offers in every array."""

    @property
    def facts(self) -> Facts:
        """What the planner was told, whichever world is simulated."""

    @property
    def expected(self) -> ExpectedFacts:
        """Those facts as read-only arrays: demand by item and period, and terms by offer."""

    def uniform(self, columns: int = 1) -> Array:
        """(replications, columns): fresh random numbers, spread evenly over [0, 1).

        A replication's numbers follow from the run's seed, whichever others are in the batch.
        """

    def normal(self, columns: int = 1) -> Array:
        """As `uniform`, with standard normal numbers."""


class BatchPolicy(ABC):
    """The base of a policy that decides for many replications at once, from arrays.

    Each batch gets a new instance, which follows it from its first period to its last. A batch
    may have one row or thousands. So a row's orders must follow from that row alone: keep notes in
    arrays with a row for each replication, and take random numbers from the state.

    >>> import greensource
    >>> class TopUp(greensource.BatchPolicy):
    ...     def decide(self, state):
    ...         gaps = (2000 - state.position).clip(min=0)
    ...         return gaps[:, state.offers.item] / len(state.offers)
    >>> results = greensource.run("phones", replications=20, custom_policies={"mine": TopUp})
    >>> results.manifest["engines"]["mine"]
    'compiled'
    """

    @abstractmethod
    def decide(self, state: BatchState) -> ArrayLike:
        """Called as each period starts. A replication's orders are one replenishment.

        Args:
            state: The situation of every replication in the batch.

        Returns:
            The units to order, by replication and offer. One row by offer holds for all the
            replications and, if there is only one offer, its axis may be left out.
        """
