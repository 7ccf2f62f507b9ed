"""The rare events that a scenario states: outages, surges, jumps and outlying values.

Their chance in a run is known before anything is simulated, and so is how many runs will see them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.fields import Key, dotted
from greensource.scenarios.randomness.streams import Noise
from greensource.scenarios.sampling.outliers import outliers
from greensource.scenarios.schema.common import CommonFacts, Time
from greensource.scenarios.schema.roles import Declared
from greensource.scenarios.schema.traversal import replaced_all

# An event in a smaller share of runs is rare: twenty runs might well miss it.
RARE = 0.25

# A rate that is to strike in every draw is still kept finite.
_HIGHEST_CHANCE = 0.99
# How many random numbers to draw again at once: 8 MB.
_NUMBERS_AT_ONCE = 2**20

# New values for fields of a table, from the chance that one draw is to strike.
_Restate: TypeAlias = Callable[[float], dict[str, object]]


class Stream(NamedTuple):
    """The uniform numbers that decide an event. It strikes on the lowest, or on the highest."""

    source: str
    part: str
    on_highest: bool = False


@dataclass(frozen=True)
class RareEvent:
    """Something that each of a run's draws brings about with a small chance.

    Attributes:
        name: As a sentence says it, such as "the outage fire".
        per_draw: The chance that one draw strikes.
        draws: How many draws a run makes.
        table: Where the scenario states it.
        restate: Gives that table's fields for another chance.
        stream: Where its strikes can be counted, if it has a stream of its own.
    """

    name: str
    per_draw: float
    draws: int
    table: Key
    restate: _Restate
    stream: Stream | None = None

    @property
    def chance(self) -> float:
        """The share of runs in which it strikes."""
        return _at_least_once(self.per_draw, self.draws)

    @property
    def chance_if_common(self) -> float:
        """The share of runs in which it strikes, once `made_common`."""
        return _at_least_once(1 / self.draws, self.draws)


def made_common(facts: CommonFacts, events: Sequence[RareEvent]) -> CommonFacts:
    """The facts, with each of these events striking about once a run."""
    return _restated(facts, events, strikes=1)


def removed(facts: CommonFacts, events: Sequence[RareEvent]) -> CommonFacts:
    """The facts, with none of these events ever striking."""
    return _restated(facts, events, strikes=0)


def _restated(facts: CommonFacts, events: Sequence[RareEvent], strikes: int) -> CommonFacts:
    values = {
        (*event.table, field): value
        for event in events
        for field, value in event.restate(strikes / event.draws).items()
    }
    restated: CommonFacts = replaced_all(facts, values)
    return restated


def _at_least_once(per_draw: float, draws: int) -> float:
    return -math.expm1(draws * math.log1p(-per_draw)) if per_draw < 1 else 1.0


def _as_rate(interval: float, per_draw: float) -> dict[str, object]:
    return {"rate": -math.log1p(-min(per_draw, _HIGHEST_CHANCE)) / interval}


def _as_probability(per_draw: float) -> dict[str, object]:
    return {"probability": per_draw}


def _outages(facts: CommonFacts) -> Iterator[RareEvent]:
    time = facts.time
    for name, outage in facts.outages.items():
        yield RareEvent(
            name=f"the outage {name}",
            per_draw=-math.expm1(-outage.rate * time.step),
            draws=time.periods * time.steps,
            table=("outages", name),
            restate=partial(_as_rate, time.step),
            stream=Stream(dotted(["outages", name]), "onset"),
        )


def _of_quantity(key: str, stated: Declared, time: Time) -> Iterator[RareEvent]:
    quantity = stated.quantity
    if quantity.surges and quantity.surges.size != 1:
        yield RareEvent(
            name=f"a surge in {key}",
            per_draw=quantity.surges.probability,
            draws=time.periods,
            table=(*stated.path, "surges"),
            restate=_as_probability,
            stream=Stream(key, "surges"),
        )
    if isinstance(quantity, PriceProcess):
        yield RareEvent(
            name=f"a jump in {key}",
            per_draw=-math.expm1(-quantity.jumps.rate),
            draws=time.periods,
            table=(*stated.path, "jumps"),
            restate=partial(_as_rate, 1.0),
            stream=Stream(key, "jumps", on_highest=True),
        )
    for outlier in outliers(quantity):
        yield RareEvent(
            name=f"{outlier.name} in {key}",
            per_draw=outlier.chance,
            draws=1 if quantity.draw == "once" else time.periods,
            table=stated.path,
            restate=outlier.restate,
        )


def rare_events(facts: CommonFacts) -> list[RareEvent]:
    """The events that strike in some runs but in few, the rarest first."""
    events = list(_outages(facts))
    for key, stated in facts.declared().items():
        if stated.quantity.steady is None:
            events += _of_quantity(key, stated, facts.time)
    rare = [event for event in events if 0 < event.chance < RARE]
    return sorted(rare, key=lambda event: event.chance)


def is_random(facts: CommonFacts) -> bool:
    """Whether two replications can meet different sample paths."""
    if any(outage.rate for outage in facts.outages.values()):
        return True
    drawn = (quantity for quantity in facts.quantities().values() if quantity.random)
    return any(quantity.sds(facts.time.horizon).any() for quantity in drawn)


def excess_strikes(events: Sequence[RareEvent], seed: int, count: int) -> list[Array]:
    """For each event with a stream: its strikes in each judging run, less their known mean."""
    return [
        _strikes(event, event.stream, seed, count) - event.per_draw * event.draws
        for event in events
        if event.stream
    ]


def _strikes(event: RareEvent, stream: Stream, seed: int, count: int) -> Array:
    """Draws the event's numbers again, which is cheaper than storing its strikes with each run."""
    size = max(1, _NUMBERS_AT_ONCE // event.draws)
    strikes = np.empty(count)
    for start in range(0, count, size):
        noise = Noise(seed, stream.source, start, min(start + size, count))
        numbers = noise.uniform(event.draws, stream.part)
        if stream.on_highest:
            numbers = 1 - numbers
        strikes[start : noise.stop] = (numbers < event.per_draw).sum(axis=1)
    return strikes
