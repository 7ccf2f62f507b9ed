"""Time stepped from outside: many replications advance by one period at each call.

Whatever decides for all replications at once, such as a learning agent, is a thin layer on this.
"""

from __future__ import annotations

from typing import ClassVar

from greensource.arrays import Array
from greensource.policies.item_state import ItemState
from greensource.policies.rules import BuyerRule
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.batch_state import Briefing, LiveBatchState, OpenOrders
from greensource.sim.buyer.compiled_engine import PausingRun
from greensource.sim.buyer.flows import Flows, Played
from greensource.sim.buyer.history import History
from greensource.sim.buyer.open_orders import oldest_first
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays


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
    """Plays some paths on the compiled engine, under orders that are given period by period.

    Attributes:
        period: The period that the next step plays: from 0, and negative in the warm-up.
    """

    def __init__(self, paths: Paths) -> None:
        self.paths = paths
        self.period = -paths.facts.time.warm_up
        self._pausing = PausingRun(paths, RuleArrays.of(_GivenOrders(), paths))
        self._briefing = Briefing(paths)
        self._replications = range(paths.sampler.start, paths.sampler.stop)

    @property
    def done(self) -> bool:
        """Whether the horizon has ended."""
        return self.period == self.paths.facts.time.horizon

    @property
    def flows(self) -> Flows:
        """The goods moved so far, by period."""
        return self._pausing.flows

    def whole(self) -> Played:
        """What the replications came to, once the horizon has ended."""
        return self._pausing.whole()

    def state(self) -> LiveBatchState:
        """The state as the next period starts."""
        return LiveBatchState(self, self._briefing, self._replications)

    def step(self, orders: Array) -> None:
        """Place these units, by replication and offer, as the period starts, and play it."""
        assert not self.done
        self._pausing.run.workspace.orders[:] = orders
        self._pausing.play_period()
        self.period += 1

    def stock(self, name: str) -> Array:
        """(replications, items): "on_hand", "backlog" or "on_order", until the next step."""
        units: Array = self._pausing.run.workspace.shelves[name]
        return units

    def demand(self) -> Array:
        """(replications, items, periods): with the warm-up, and zero from this period on."""
        return self.flows.demand

    def history(self) -> History:
        """The accounts of the periods that have ended."""
        self._pausing.history.close(self.period)
        return self._pausing.history

    def open_orders(self) -> OpenOrders:
        """Oldest first."""
        return oldest_first(self._pausing.run.workspace, self._pausing.most_open)
