"""The compiled engine: lays a block of replications out for the loop in `kernel`, and calls it."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numba.core.errors import NumbaError

from greensource.arrays import Array, Ints
from greensource.errors import InputError
from greensource.sim.buyer.flows import Played
from greensource.sim.buyer.history import CarbonSoFar, History
from greensource.sim.buyer.kernel.compiler import loop_of
from greensource.sim.buyer.kernel.fields import (
    BEGINNING,
    OPEN_ORDER,
    SHELF,
    Run,
    Sight,
    Times,
    Workspace,
)
from greensource.sim.buyer.kernel.loop import Loop
from greensource.sim.buyer.kernel.queue import PLACES_AN_ORDER
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays
from greensource.sim.buyer.sheet import NO_EXTRACT, Sheet
from greensource.sim.clock import TICKS_PER_STEP

# The first queue fits the processor's nearest cache. One that proves too short grows this much.
_FIRST_ROOM = 256
_GROWTH = 16
_LINES_OF_CAUSE = 12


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
        in_step=paths.demands.on_grid and rule.review == clock.period == TICKS_PER_STEP,
        delay=rule.delay,
    )


def _room(paths: Paths, attempt: int) -> int:
    """The length of a queue. Each attempt that overflows is followed by one with a longer one."""
    most_opening = int(np.diff(paths.opening_orders.first).max(initial=0))
    return int(_FIRST_ROOM * _GROWTH**attempt + most_opening)


def _sight(paths: Paths, rule: RuleArrays, carbon: CarbonSoFar, room: int) -> Sight:
    periods_seen = paths.facts.time.horizon if rule.rule.reads_history else 0
    return Sight(
        reads_open_orders=rule.rule.reads_open_orders,
        reads_history=rule.rule.reads_history,
        open_units=np.empty(room),
        open_offers=np.empty(room, np.int64),
        open_ages=np.empty(room),
        past_demand=np.empty((paths.rows, len(paths.items), periods_seen)),
        carbon=carbon,
        prices=paths.carbon_prices,
        first_price=paths.first_price,
        expected=rule.expected,
    )


def _workspace(paths: Paths, rule: RuleArrays, room: int, pauses: bool) -> Workspace:
    offers = paths.offers
    rows, items = (paths.rows, len(offers.items)) if pauses else (1, 1)
    shared_reviews = 0
    if paths.with_shared and len(paths.facts.items) > 1 and rule.review is not None:
        shared_reviews = -(-paths.clock.end // rule.review)
    return Workspace(
        pauses=pauses,
        shelves=np.zeros((rows, items), SHELF),
        queues=np.zeros((rows, items, room), OPEN_ORDER),
        orders=np.zeros((rows, len(offers))),
        loads=np.zeros((paths.rows, shared_reviews, len(offers.suppliers))),
        replenished=np.zeros((paths.rows, shared_reviews), dtype=bool),
        dispatches=paths.with_shared,
    )


def _no_open_orders(paths: Paths) -> Array:
    return np.zeros((paths.rows, len(paths.items)))


def _laid_out(
    paths: Paths, rule: RuleArrays, spans: Ints, sheet: Sheet, sight: Sight, pauses: bool
) -> Run:
    return Run(
        times=_times(paths, rule, spans),
        items=paths.shelves,
        opening_orders=paths.opening_orders,
        demands=paths.demands,
        supply=paths.supply,
        recovery=paths.recovery,
        sight=sight,
        workspace=_workspace(paths, rule, len(sight.open_units), pauses),
        sheet=sheet,
        shared=sheet,
        extract=NO_EXTRACT,
        open_orders=_no_open_orders(paths),
    )


def _in_one_go(paths: Paths, rule: RuleArrays, spans: Ints, sheet: Sheet, attempt: int) -> Run:
    """The arrays for playing from beginning to end, under a rule that reads no history."""
    unknown = np.empty(0)
    sight = _sight(paths, rule, CarbonSoFar(unknown, unknown, unknown), _room(paths, attempt))
    return _laid_out(paths, rule, spans, sheet, sight, pauses=False)


def _extracting(
    paths: Paths, rule: RuleArrays, spans: Ints, kept: Collection[str], attempt: int
) -> Run:
    """The same on a reused sheet, from which the flows called `kept` are copied by period."""
    layout = paths.layout
    extract = layout.extract(paths.rows, len(spans), paths.clock.first_measured(spans), kept)
    run = _in_one_go(paths, rule, spans, layout.reused_sheet(len(spans)), attempt)
    return run._replace(extract=extract)


def _play(run: Run, rule: RuleArrays, first: int, stop: int) -> bool:
    try:
        return loop_of(rule.rule)(run, rule.parameters, first, stop)
    except NumbaError as error:
        # Numba's full account runs to pages. Its opening lines name the cause.
        cause = "\n".join(str(error).splitlines()[:_LINES_OF_CAUSE])
        raise InputError(
            f"The rule {rule.rule.rule} cannot be compiled; --engine simpy runs it as it stands. "
            f"It may not write to its parameters. Numba says: {cause}"
        ) from error


def _without_dispatch(loop: Loop) -> Loop:
    """A loop that has just been called, for further calls with arguments of the very same types.

    Numba takes as long to find the types of a `Run` as to play a period of a thousand rows.
    """
    # An ordered dictionary's own `values` would hash those types, which is slower still.
    versions = list(dict.values(getattr(loop, "overloads", {})))
    return versions[0].entry_point if len(versions) == 1 else loop


class PausingRun:
    """A block of replications that is played one period at a time.

    Attributes:
        run: The loop's arrays, which hold the state between periods.
        flows: By period, as far as they have been played.
        history: The accounts so far. They are kept up only for a rule that reads them.
        played: The periods played, the warm-up included.
        most_open: The most orders that are open for any one item and replication.
    """

    def __init__(self, paths: Paths, rule: RuleArrays) -> None:
        self._paths = paths
        self._rule = rule
        spans = paths.clock.spans(by_period=True)
        sheet = paths.layout.whole_sheet(paths.rows, len(spans))
        open_orders = _no_open_orders(paths)
        self.flows = paths.layout.flows_on(sheet, open_orders)
        self.history = History(paths, self.flows, slice(None))
        self._most_offers = int(np.diff(paths.offers.first).max())
        self._most_new_orders = self._most_offers * _most_decisions_in_a_period(paths, rule)
        most_opening = int(np.diff(paths.opening_orders.first).max())
        sight = _sight(paths, rule, self.history.carbon, room=most_opening)
        run = _laid_out(paths, rule, spans, sheet, sight, pauses=True)
        self.run = run._replace(open_orders=open_orders)
        self.played = 0
        _play(self.run, rule, BEGINNING, 0)
        self._loop = _without_dispatch(loop_of(rule.rule))
        self.most_open = most_opening

    def _lengthen_queues(self) -> None:
        """A period cannot be played twice, so every queue must first have room for the worst."""
        workspace = self.run.workspace
        needed = PLACES_AN_ORDER * (self.most_open + self._most_new_orders) + 2 * self._most_offers
        room = workspace.queues.shape[2]
        if needed <= room:
            return
        queues = np.zeros((*workspace.shelves.shape, max(needed, 2 * room)), OPEN_ORDER)
        queues[:, :, :room] = workspace.queues
        room = queues.shape[2]
        self.run = self.run._replace(
            workspace=workspace._replace(queues=queues),
            sight=self.run.sight._replace(
                open_units=np.empty(room),
                open_offers=np.empty(room, np.int64),
                open_ages=np.empty(room),
            ),
        )

    def play_period(self) -> None:
        """Advance every replication by one period."""
        self._lengthen_queues()
        had_room = self._loop(self.run, self._rule.parameters, self.played, self.played + 1)
        assert had_room
        shelves = self.run.workspace.shelves
        self.most_open = int((shelves["tail"] - shelves["head"]).max())
        period = self.played - self._paths.clock.time.warm_up
        if period >= 0 and self._rule.rule.reads_history:
            self.run.sight.past_demand[:, :, period] = self.flows.demand[:, :, self.played]
            self.history.close(period + 1)
        self.played += 1

    def whole(self) -> Played:
        """What the block came to, once every period has been played."""
        warm_up = self._paths.clock.time.warm_up
        return self._paths.layout.played_on(self.run.sheet, self.run.open_orders, warm_up)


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


def run_compiled(paths: Paths, rule: RuleArrays, kept: Collection[str]) -> Played:
    """The flows of a block of replications under a rule.

    Args:
        paths: What the replications meet.
        rule: What to follow. One that reads the history is played a period at a time.
        kept: The names of the flows that are wanted by period.

    Raises:
        InputError: If the rule's decision function cannot be compiled.
    """
    if rule.rule.reads_history:
        pausing = PausingRun(paths, rule)
        for _ in range(paths.clock.time.periods):
            pausing.play_period()
        return pausing.whole()
    spans = paths.clock.spans(by_period=bool(kept))
    attempt = 0
    while True:
        run = _extracting(paths, rule, spans, kept, attempt)
        if _play(run, rule, BEGINNING, len(spans)):
            return paths.layout.played_in(run.extract, kept, run.open_orders)
        attempt += 1


class SharedRun:
    """Plays the parts of a portfolio in turn, on one tally of their orders, loads and trucks.

    Args:
        last: The part that is played last, and dispatches the loads.
        rule: The rule, made ready for that part.
        spans: When each column of the flows ends.
        attempt: How many times the portfolio has overflowed a queue already.
    """

    def __init__(self, last: Paths, rule: RuleArrays, spans: Ints, attempt: int) -> None:
        sheet = last.layout.whole_sheet(last.rows, len(spans))
        self._tally = _in_one_go(last, rule, spans, sheet, attempt)
        self._spans = spans
        self._attempt = attempt

    def play(self, paths: Paths, rule: RuleArrays, kept: Collection[str]) -> Played | None:
        """One part's flows, or None if a queue overflowed, which spoils the tally."""
        tally = self._tally
        spans = self._spans
        if paths.with_shared:
            _play(tally, rule, BEGINNING, len(spans))
            first_measured = paths.clock.first_measured(spans)
            return paths.layout.played_on(tally.sheet, tally.open_orders, first_measured)
        own = _extracting(paths, rule, spans, kept, self._attempt)
        workspace = own.workspace._replace(
            loads=tally.workspace.loads, replenished=tally.workspace.replenished
        )
        run = own._replace(workspace=workspace, shared=tally.sheet)
        if not _play(run, rule, BEGINNING, len(spans)):
            return None
        return paths.layout.played_in(run.extract, kept, run.open_orders)
