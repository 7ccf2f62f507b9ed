"""What a shock is, and the world that shocks turn another into."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from greensource.analysis.studies.stress.data import PERCENT
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.outages import Outage
from greensource.scenarios.schema.traversal import Inventory, Key, replaced_all

# Given a quantity and a shock's size, the shocked quantity.
Change: TypeAlias = Callable[[Quantity, float], Quantity]

# A size that round-off has put this many grains past a multiple is still that multiple.
_ROUND_OFF = 1e-9


class SensitivityInput(NamedTuple):
    """A shock as an input of the sensitivity analysis: its name there, and its range of sizes."""

    name: str
    low: float
    high: float


class Phrase(NamedTuple):
    """The words for a shock in a sentence, such as "demand is" 6% "up".

    Attributes:
        more: What follows a size above zero.
        less: What follows one below zero.
        in_points: Whether the size is added to a rate, and so is in percentage points.
    """

    subject: str
    more: str = "up"
    less: str = "down"
    in_points: bool = False


@dataclass(frozen=True)
class Shock:
    """A change of the world that grows with its size, and at size 0 is none.

    It either applies `change` to the quantities at `keys`, or stops some suppliers for a time.

    Attributes:
        standard: The size in the table of shocks.
        largest: The size at which the search for a breaking point ends.
        stopped: The suppliers that deliver nothing for as long as the size says.
        as_input: Its part in the sensitivity analysis, if it has one.
        phrase: How a region of the inputs says it.
        unit: What its size is measured in.
        grain: If not 0, only whole multiples of this size differ from each other.
    """

    name: str
    standard: float
    largest: float
    keys: tuple[Key, ...] = ()
    change: Change | None = None
    stopped: tuple[str, ...] = ()
    as_input: SensitivityInput | None = None
    phrase: Phrase | None = None
    unit: str = PERCENT
    grain: float = 0.0

    def rounded_up(self, size: float) -> float:
        """The nearest size, at or above this one, that the shock can take."""
        if not self.grain:
            return size
        return math.ceil(size / self.grain - _ROUND_OFF) * self.grain

    def rounded_down(self, size: float) -> float:
        """The nearest size, at or below this one, that the shock can take."""
        return -self.rounded_up(-size) + 0.0


def outage_start(horizon: int) -> int:
    """An outage begins a third of the way in, which leaves time to prepare and to recover."""
    return horizon // 3


class ShockedWorlds:
    """Makes the worlds that shocks turn one world into."""

    def __init__(self, facts: CommonFacts) -> None:
        self._facts = facts
        self._quantities = Inventory.of(facts, defaults=True).by_path

    def under(self, sizes: Mapping[Shock, float]) -> CommonFacts:
        """The world under all these shocks at once. Those on one quantity apply in turn."""
        facts = self._facts
        changed: dict[Key, Quantity] = {}
        for shock, size in sizes.items():
            if not size:
                continue
            if shock.change is None:
                facts = _with_outage(facts, shock, size)
                continue
            for key in shock.keys:
                changed[key] = shock.change(changed.get(key, self._quantities[key]), size)
        shocked: CommonFacts = replaced_all(facts, changed)
        return shocked


def _with_outage(facts: CommonFacts, shock: Shock, length: float) -> CommonFacts:
    in_whole_steps = round(length / shock.grain) * shock.grain
    outage = Outage.model_construct(
        suppliers=shock.stopped,
        start=outage_start(facts.time.horizon),
        length=Constant.model_construct(mean=in_whole_steps),
    )
    return facts.model_copy(update={"outages": facts.outages | {shock.name: outage}})
