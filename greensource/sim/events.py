"""What both SimPy engines are built from: timed events, and the lines of a trace."""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple, TypeAlias

import simpy

Process: TypeAlias = Generator[simpy.Event, object, None]


class Moment(simpy.Event):
    """A timeout with a phase, which orders the events of one instant."""

    def __init__(self, env: simpy.Environment, delay: int, phase: int) -> None:
        # As SimPy's own Timeout does, this sets the event up by hand to save a call.
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, phase, delay)  # type: ignore[arg-type]


class Event(NamedTuple):
    """A line of the trace, with the stock as the event left it."""

    time: float
    event: str
    item: str
    supplier: str
    units: float
    on_hand: float
    backlog: float
    position: float
