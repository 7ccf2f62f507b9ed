"""The compiled engine: lays a block of replications out for the loop in `kernel`, and calls it."""

from __future__ import annotations

import numpy as np
from numba.core.errors import NumbaError

from greensource.arrays import Ints
from greensource.errors import InputError
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.history import CarbonSoFar, History
from greensource.sim.buyer.kernel.compiler import loop_of
from greensource.sim.buyer.kernel.fields import (
    OPEN_ORDER,
    SHELF,
    Items,
    Run,
    Sight,
    Times,
    Workspace,
)
from greensource.sim.buyer.kernel.queue import PLACES_AN_ORDER
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays
from greensource.sim.clock import TICKS_PER_STEP

# The first queue fits the processor's nearest cache. One that proves too short grows this much.
_FIRST_ROOM = 256
_GROWTH = 16


def _times(paths: Paths, rule: RuleArrays, spans: Ints) -> Times:
    clock = paths.clock
    return Times(
        period=clock.period,
        per_tick=1 / clock.period,
        end=clock.end,
        spans=spans,
        warm_up=clock.time.warm_up,
        after_demand=rule.review is None,
        review=rule.review or clock.end,
        delay=rule.delay,
    )


def _items(paths: Paths) -> Items:
    items = paths.facts.items.values()
    return Items(
        opening=np.array([item.initial_stock for item in items]),
        loses=np.array([item.unmet == "lost" for item in items]),
        discards=np.array([item.leftover == "discard" for item in items]),
    )


def _sight(paths: Paths, rule: RuleArrays, carbon: CarbonSoFar, room: int) -> Sight:
    return Sight(
        reads_open_orders=rule.rule.reads_open_orders,
        reads_history=rule.rule.reads_history,
        open_units=np.empty(room),
        open_offers=np.empty(room, np.int64),
        open_ages=np.empty(room),
        carbon=carbon,
        expected=paths.expected,
    )


def _workspace(paths: Paths, rule: RuleArrays, room: int, pauses: bool) -> Workspace:
    offers = paths.offers
    rows, items = (paths.rows, len(offers.items)) if pauses else (1, 1)
    shared_reviews = 0
    if len(offers.items) > 1 and rule.review is not None:
        shared_reviews = -(-paths.clock.end // rule.review)
    return Workspace(
        pauses=pauses,
        shelves=np.zeros((rows, items), SHELF),
        queues=np.zeros((rows, items, room), OPEN_ORDER),
        orders=np.zeros((rows, len(offers))),
        loads=np.zeros((shared_reviews, len(offers.suppliers))),
        replenished=np.zeros(shared_reviews, dtype=bool),
    )


def _laid_out(
    paths: Paths, rule: RuleArrays, spans: Ints, flows: Flows, sight: Sight, pauses: bool
) -> Run:
    return Run(
        times=_times(paths, rule, spans),
        items=_items(paths),
        demands=paths.demands,
        supply=paths.supply,
        sight=sight,
        workspace=_workspace(paths, rule, len(sight.open_units), pauses),
        flows=flows,
    )


def _play(run: Run, rule: RuleArrays, first: int, stop: int) -> bool:
    try:
        return loop_of(rule.rule)(run, rule.parameters, first, stop)
    except NumbaError as error:
        raise InputError(
            f"The rule {rule.rule.rule} cannot be compiled; --engine simpy runs it as it stands. "
            f"Numba says: {error}"
        ) from error


class PausingRun:
    """A block of replications that is played one period at a time.

    Attributes:
        run: The loop's arrays, which hold the state between periods.
        history: The accounts so far.
        played: The periods played, the warm-up included.
    """

    def __init__(self, paths: Paths, rule: RuleArrays) -> None:
        self._paths = paths
        self._rule = rule
        spans = paths.clock.spans(by_period=True)
        flows = Flows.empty(paths.offers, paths.rows, len(spans))
        self.history = History(paths, flows, slice(None))
        self._most_offers = int(np.diff(paths.offers.first).max())
        self._most_new_orders = self._most_offers * _most_decisions_in_a_period(paths, rule)
        sight = _sight(paths, rule, self.history.carbon, room=0)
        self.run = _laid_out(paths, rule, spans, flows, sight, pauses=True)
        self.played = 0
        # Playing no period at all sets the opening stock.
        _play(self.run, rule, 0, 0)

    def _lengthen_queues(self) -> None:
        """A period cannot be played twice, so every queue must first have room for the worst."""
        workspace = self.run.workspace
        most_open = int((workspace.shelves["tail"] - workspace.shelves["head"]).max())
        needed = PLACES_AN_ORDER * (most_open + self._most_new_orders) + self._most_offers
        room = workspace.queues.shape[2]
        if needed <= room:
            return
        queues = np.zeros((*workspace.shelves.shape, max(needed, 2 * room)), OPEN_ORDER)
        queues[:, :, :room] = workspace.queues
        self.run = self.run._replace(
            workspace=workspace._replace(queues=queues),
            sight=_sight(self._paths, self._rule, self.history.carbon, queues.shape[2]),
        )

    def play_period(self) -> None:
        """Advance every replication by one period."""
        self._lengthen_queues()
        had_room = _play(self.run, self._rule, self.played, self.played + 1)
        assert had_room
        self.played += 1
        self.history.close(self.played - self._paths.clock.time.warm_up)


def _most_decisions_in_a_period(paths: Paths, rule: RuleArrays) -> int:
    """For any one item."""
    period = paths.clock.period
    if rule.review is not None:
        return -(-period // rule.review)
    if paths.demands.on_grid:
        return period // TICKS_PER_STEP
    counts = (
        np.bincount(ticks[ticks < paths.clock.end] // period) for ticks in paths.demands.ticks
    )
    return max(int(count.max()) for count in counts)


def run_compiled(paths: Paths, rule: RuleArrays, spans: Ints) -> Flows:
    """The flows of a block of replications under a rule.

    Args:
        paths: What the replications meet.
        rule: What to follow. One that reads the history is played a period at a time.
        spans: When each column of the flows ends; every period, for such a rule.

    Raises:
        InputError: If the rule's decision function cannot be compiled.
    """
    if rule.rule.reads_history:
        pausing = PausingRun(paths, rule)
        for _ in spans:
            pausing.play_period()
        return pausing.run.flows
    unknown = np.full(paths.rows, np.nan)
    room = _FIRST_ROOM
    while True:
        flows = Flows.empty(paths.offers, paths.rows, len(spans))
        sight = _sight(paths, rule, CarbonSoFar(unknown, unknown, unknown), room)
        if _play(_laid_out(paths, rule, spans, flows, sight, pauses=False), rule, 0, len(spans)):
            return flows
        room *= _GROWTH
