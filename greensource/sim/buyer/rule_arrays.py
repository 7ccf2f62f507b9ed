"""A rule made ready for the engines: its decision function, its parameters, and times in ticks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from greensource.arrays import Array, Ints
from greensource.errors import InputError
from greensource.policies.item_state import ExpectedFacts
from greensource.policies.rules import BuyerRule
from greensource.scenarios.offers import Offers
from greensource.sim.buyer.paths import Paths
from greensource.sim.clock import TICKS_PER_STEP, Clock

_Fields = TypeVar("_Fields", bound=tuple[object, ...])


@dataclass(frozen=True)
class RuleArrays:
    """All that an engine knows of a rule.

    Attributes:
        rule: Its class has the decision function, and says what that reads.
        expected: The planner's facts.
        parameters: What to hand to the decision function.
        review: The ticks between decisions, or None to decide after each demand.
        delay: By offer, the ticks from such a decision after a demand to the order's release.
    """

    rule: BuyerRule
    expected: ExpectedFacts
    parameters: tuple[object, ...]
    review: int | None
    delay: Ints

    @classmethod
    def of(cls, rule: BuyerRule, paths: Paths) -> RuleArrays:
        """This rule, for the buyer of these paths. It is shown the planner's facts alone.

        Raises:
            InputError: If it asks for a timing that the engines do not have.
        """
        clock = paths.clock
        planned = paths.planned
        offers = paths.offers
        timing = rule.timing(planned, offers)
        review = None if timing.every is None else int(clock.ticks(timing.every))
        if review is not None and review < TICKS_PER_STEP:
            raise InputError(f"The rule {rule.rule} reviews more often than time.step allows.")
        if review is not None and timing.stagger is not None:
            raise InputError(f"The rule {rule.rule} can stagger orders only after each demand.")
        delay = _release_delays(timing.stagger, offers, clock)
        parameters = read_only(rule.parameters(planned, offers))
        return cls(rule, read_only(paths.expected), parameters, review, delay)


def read_only(fields: _Fields) -> _Fields:
    """The same named tuple, with arrays that cannot be written.

    All replications share them, so a rule that kept notes there would mix one run into the next.
    """
    if not hasattr(fields, "_make"):
        return fields
    views = [each.view() if isinstance(each, np.ndarray) else each for each in fields]
    for each in views:
        if isinstance(each, np.ndarray):
            each.flags.writeable = False
    frozen: _Fields = fields._make(views)
    return frozen


def _release_delays(lead_times: Array | None, offers: Offers, clock: Clock) -> Ints:
    """How long each offer waits, so as to arrive with the slowest offer of its item."""
    if lead_times is None:
        return np.zeros(len(offers), dtype=np.int64)
    ticks = clock.ticks(lead_times)
    slowest = np.zeros(len(offers.items), dtype=np.int64)
    np.maximum.at(slowest, offers.item, ticks)
    return slowest[offers.item] - ticks
