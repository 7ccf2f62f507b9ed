"""Time stepped from outside: many replications advance by one period at each call.

Whatever decides for all replications at once, such as a learning agent, is a thin layer on this.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from greensource.arrays import Array, Ints
from greensource.errors import InputError
from greensource.policies.item_state import ExpectedFacts, ItemState
from greensource.policies.rules import BuyerRule
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.accounts import WholeAccounts
from greensource.sim.buyer.compiled_engine import PausingRun
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays
from greensource.sim.buyer.supply import opening_pairs


@dataclass(frozen=True)
class BatchState:
    """Every replication as a period starts. `ItemState` says what each field means.

    The first axis of every array is the replication. Stock then has an axis for the item, and
    `past_demand` one more for the period. Open orders are (replications, items, slots), oldest
    first; a slot that is not in use has no units, and the offer -1.
    """

    period: int
    on_hand: Array
    backlog: Array
    position: Array
    open_units: Array
    open_offers: Ints
    open_ages: Array
    past_demand: Array
    emissions: Array
    allowances: Array
    carbon_price: Array
    expected: ExpectedFacts


class _GivenOrders(BuyerRule):
    """Places the orders that the stepper has already written."""

    reads_open_orders: ClassVar[bool] = False
    reads_history: ClassVar[bool] = False

    rule: str = "given"

    def parameters(self, facts: Facts, offers: Offers) -> tuple[()]:
        return ()

    @staticmethod
    def decide(state: ItemState, parameters: tuple[()], orders: Array) -> float:
        return 1.0


class Stepper:
    """Plays a sampler's replications under orders that are given period by period.

    Args:
        sampler: The world, and the block of replications.
        planned: What the decision maker is told. By default, the world itself.

    Attributes:
        offers: The order of the items and offers in every array.
    """

    def __init__(self, sampler: Sampler[Facts], planned: Facts | None = None) -> None:
        planned = planned or sampler.facts
        self.offers = Offers.of(planned, opening_pairs(sampler.facts))
        self._paths = Paths(sampler, planned, self.offers)
        self._rule = RuleArrays.of(_GivenOrders(), self._paths)
        self._pausing = PausingRun(self._paths, self._rule)

    @property
    def period(self) -> int:
        """The period that the next step plays: from 0, and negative in the warm-up."""
        return self._pausing.played - self._paths.facts.time.warm_up

    @property
    def done(self) -> bool:
        """Whether the horizon has ended."""
        return self.period == self._paths.facts.time.horizon

    def reset(self) -> BatchState:
        """Go back to the start of the same paths, and return the state there."""
        self._pausing = PausingRun(self._paths, self._rule)
        return self.state()

    def step(self, orders: ArrayLike) -> Array:
        """Place orders as the period starts, and play it.

        Args:
            orders: The units by replication and offer, or by offer alone for all replications.

        Returns:
            The period's cost in each replication, carbon included. It is zero in the warm-up.
            Over the horizon, these add up to the total cost in the accounts.

        Raises:
            InputError: If the orders have another shape or are negative, or the horizon has ended.
        """
        if self.done:
            raise InputError("The horizon has ended. Call reset() to start again.")
        self._pausing.run.workspace.orders[:] = self._checked(orders)
        period = self.period
        self._pausing.play_period()
        return self._pausing.history.cost(period) if period >= 0 else np.zeros(self._paths.rows)

    def _checked(self, orders: ArrayLike) -> Array:
        units = np.asarray(orders, dtype=float)
        shape = (self._paths.rows, len(self.offers))
        if units.shape not in (shape, shape[1:]):
            raise InputError(
                f"Orders must have the shape {shape}, replications by offers, not {units.shape}."
            )
        if not np.all(np.isfinite(units) & (units >= 0)):
            raise InputError("Orders must be finite, and 0 or more.")
        return units

    def state(self) -> BatchState:
        """The state as the next period starts. Its arrays are copies."""
        run = self._pausing.run
        shelves = run.workspace.shelves
        carbon = self._pausing.history.carbon
        first = run.times.warm_up
        units, offers, ages = self._open_orders()
        return BatchState(
            period=self.period,
            on_hand=shelves["on_hand"].copy(),
            backlog=shelves["backlog"].copy(),
            position=shelves["on_hand"] - shelves["backlog"] + shelves["on_order"],
            open_units=units,
            open_offers=offers,
            open_ages=ages,
            past_demand=run.flows.demand[:, :, first : first + max(self.period, 0)].copy(),
            emissions=carbon.emissions.copy(),
            allowances=carbon.allowances.copy(),
            carbon_price=carbon.price.copy(),
            expected=self._paths.expected,
        )

    def _open_orders(self) -> tuple[Array, Ints, Array]:
        """The units, offers and ages, oldest first. The queue's order would tell the future."""
        workspace = self._pausing.run.workspace
        head = workspace.shelves["head"][..., None]
        tail = workspace.shelves["tail"][..., None]
        slots = head + np.arange((tail - head).max())
        in_use = slots < tail
        orders = np.take_along_axis(workspace.queues, np.where(in_use, slots, 0), axis=2)
        order = np.lexsort((orders["offer"], orders["placed"], ~in_use), axis=2)
        orders = np.take_along_axis(orders, order, axis=2)
        ages = self._pausing.played - orders["placed"] / self._paths.clock.period
        return (
            np.where(in_use, orders["units"], 0.0),
            np.where(in_use, orders["offer"], -1),
            np.where(in_use, ages, 0.0),
        )

    def accounts(self) -> WholeAccounts:
        """Every metric of the finished run.

        Raises:
            InputError: If the horizon has not ended.
        """
        if not self.done:
            raise InputError(f"The run is at period {self.period}, and has not ended.")
        return WholeAccounts(self._paths, self._pausing.run.flows)
