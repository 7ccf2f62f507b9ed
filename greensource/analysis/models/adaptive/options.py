"""What a user may ask of the adaptive model. None of it is needed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr

from greensource.errors import InputError
from greensource.optimize.model import Model
from greensource.scenarios.fields import Fraction, Number, Positive, Whole, distinct, name_of
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts

_WorldNames = Annotated[tuple[Annotated[str, name_of("worlds")], ...], AfterValidator(distinct)]


class AdaptiveOptions(Model):
    """The options of the adaptive model.

    Attributes:
        fill_rate: The share of each item's demand that must be met from stock.
        max_emissions: A limit on the mean emissions of all items, in the scenario's basis.
        objective: "cvar" minimises the mean cost of each item's worst 5% of runs.
        worlds: Worlds to tune against beside the facts. Their costs weigh equally, and the
            targets must hold in each.
        effort: Multiplies the simulation that tuning takes.
        seed: Of the tuning streams, which are never those that judge the plan.
    """

    fill_rate: Fraction | None = None
    max_emissions: Number | None = None
    objective: Literal["mean", "cvar"] = "mean"
    worlds: _WorldNames = ()
    effort: Annotated[Positive, Field(le=1000)] = 1.0
    seed: Whole = 0
    _known_worlds: dict[str, CommonFacts] = PrivateAttr(default_factory=dict)

    @property
    def has_targets(self) -> bool:
        """Whether there is a fill rate or an emission limit to keep."""
        return self.fill_rate is not None or self.max_emissions is not None

    def with_worlds(self, worlds: Mapping[str, CommonFacts]) -> Self:
        """The same options, holding the facts of the worlds that they name."""
        shown = self.model_copy()
        shown._known_worlds = {name: worlds[name] for name in self.worlds}
        return shown

    def other_worlds(self, facts: Facts) -> dict[str, Facts]:
        """The named worlds that differ from these facts, over the same time.

        Raises:
            InputError: The options were not read with a scenario, which alone has the worlds.
        """
        others = {}
        for name in self.worlds:
            world = self._known_worlds.get(name)
            if not isinstance(world, Facts):
                raise InputError(f"The world {name!r} is known only to a scenario's own policies.")
            if world is not facts:
                others[name] = world.model_copy(update={"time": facts.time})
        return others
