"""Which periods of a history are played, and which of those are scored."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass

import numpy as np

from greensource.data.series.calendar_units import ONE_DAY, Clock
from greensource.data.series.selection import Day, days_of
from greensource.errors import InputError
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role
from greensource.scenarios.timeline import Timeline

# Unless told, the last third of the history is scored, and no more periods than a year has weeks.
_SHARE_SCORED = 1 / 3
_MOST_SCORED_BY_DEFAULT = 52
# Every period takes a plan, so a longer history is a slip.
_MOST_PLAYED = 5000
# One lead time lets a policy's own orders arrive, and a second uses up the stock it was given.
_LEAD_TIMES_IN_RUN_IN = 2


@dataclass(frozen=True)
class Span:
    """Periods as `clock` numbers them.

    Attributes:
        scored: Those that count. The run-in comes just before them.
        run_in: How many are played first, and not scored.
        today: The one that the scenario's own stock, lists and seasons are stated for.
    """

    clock: Clock
    scored: range
    run_in: int
    today: int

    @property
    def played(self) -> range:
        return range(self.scored.start - self.run_in, self.scored.stop)

    @property
    def opens_as_stated(self) -> bool:
        """Whether the scenario's stock and open orders are those of the first period played."""
        return self.played.start == self.today

    def first_day(self, period: int) -> datetime.date:
        day: datetime.date = self.clock.start(period).astype("datetime64[D]").item()
        return day

    @property
    def last_day(self) -> datetime.date:
        return self.first_day(self.scored.stop) - ONE_DAY.item()


def _longest_lead_time(facts: Facts) -> int:
    """In whole periods."""
    return math.ceil(float(Offers.of(facts).mean_waits(facts).max(initial=0)))


def _with_lead_times_as_of(
    period: int, timeline: Timeline, facts: Facts, lookback: int | None
) -> Facts:
    """The scenario's own lead times may be fitted to rows that were then still to come."""
    declared = facts.declared()
    if all(declared[key].role is not Role.DURATION for key in timeline.walking if key in declared):
        return facts
    then = timeline.known(period, lookback).facts
    assert isinstance(then, Facts)
    return then


def span_of(
    timeline: Timeline,
    facts: Facts,
    *,
    start: Day | None,
    end: Day | None,
    run_in: int | None,
    lookback: int | None,
) -> Span:
    """The periods to play. The options are those of `backtest`.

    Raises:
        InputError: The files leave nothing to score, or no past to forecast it from.
    """
    clock = timeline.clock
    covered = timeline.periods(end)
    if start is None:
        count = min(max(int(len(covered) * _SHARE_SCORED), 1), _MOST_SCORED_BY_DEFAULT)
        first = covered.stop - count
    else:
        first = clock.first_from(days_of(start).first)
    scored = range(first, covered.stop)
    past = first - covered.start
    if not scored or past <= (run_in or 0):
        raise InputError(
            f"No {clock.unit} can be scored with history before it and its run-in: "
            f"{timeline.spans_in_words()}. Move --from and --to, or shorten --run-in."
        )
    stated = facts.time.start
    today = timeline.periods().stop if stated is None else int(clock.period(np.datetime64(stated)))
    if run_in is None and first == today:
        run_in = 0
    elif run_in is None:
        then = _with_lead_times_as_of(first, timeline, facts, lookback)
        wanted = max(_LEAD_TIMES_IN_RUN_IN * _longest_lead_time(then), facts.time.warm_up, 1)
        # The earlier half of the past is kept to learn from.
        run_in = min(wanted, past // 2, max(len(scored), _MOST_SCORED_BY_DEFAULT))
    if len(scored) + run_in > _MOST_PLAYED:
        raise InputError(
            f"That makes {len(scored) + run_in:,} {clock.unit}s to plan; the limit is "
            f"{_MOST_PLAYED:,}. Narrow --from and --to."
        )
    return Span(clock, scored, run_in, today)
