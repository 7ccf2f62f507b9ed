"""What the page may ask: numbers, and names that the scenario has. It can name no key or file."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

import greensource

_LARGEST_RISE_IN_PERCENT = 1000


class _Asked(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class WhatIf(_Asked):
    """The changes to one world. An item or a supplier that is None stands for all of them.

    Attributes:
        world: The world to start from.
        demand: The change of demand, in percent.
        lead_time: The periods added to lead times, or taken off them.
        outage: The periods for which suppliers stop, from the time `outage_start`.
        carbon_price: The mean price over the horizon, or None to leave it.
        cap: The allowances on the scenario's basis, a total or a rate, or None to leave them.
    """

    world: str = "base"
    demand: Annotated[float, Field(ge=-100, le=_LARGEST_RISE_IN_PERCENT)] = 0.0
    demand_item: str | None = None
    lead_time: float = 0.0
    lead_time_supplier: str | None = None
    outage: Annotated[float, Field(ge=0)] = 0.0
    outage_start: Annotated[float, Field(ge=0)] = 0.0
    outage_supplier: str | None = None
    carbon_price: Annotated[float, Field(ge=0)] | None = None
    cap: Annotated[float, Field(ge=0)] | None = None

    @property
    def unchanged(self) -> WhatIf:
        """The same world, as it stands."""
        return WhatIf(world=self.world)

    def tidied(self) -> Self:
        """Without the details of changes that are nil, so that equal worlds compare equal."""
        idle: dict[str, float | None] = {}
        if not self.demand:
            idle["demand_item"] = None
        if not self.lead_time:
            idle["lead_time_supplier"] = None
        if not self.outage:
            idle |= {"outage_start": 0.0, "outage_supplier": None}
        return self.model_copy(update=idle)


class Question(_Asked):
    """The state of the page's controls.

    Attributes:
        what_if: The changes.
        plan_again: Whether planners are told of them. Otherwise only the simulator is.
        policy: The policy in view, which is worked out first. By default, the first one.
        item: The item whose figures to give, or None for the totals.
    """

    what_if: WhatIf = WhatIf()
    plan_again: bool = False
    policy: str | None = None
    item: str | None = None

    @classmethod
    def read(cls, body: bytes) -> Self:
        """The question in a request's JSON.

        Raises:
            InputError: With a sentence on each value that is wrong.
        """
        try:
            question = cls.model_validate_json(body)
        except ValidationError as error:
            faults = [_in_words(fault["loc"], fault["msg"]) for fault in error.errors()]
            raise greensource.InputError("\n".join(faults)) from None
        return question.model_copy(update={"what_if": question.what_if.tidied()})


def _in_words(place: tuple[int | str, ...], message: str) -> str:
    subject = str(place[-1] if place else "request").replace("_", " ").capitalize()
    if message.startswith("Input "):
        return f"{subject} {message.removeprefix('Input ')}."
    return f"{subject}: {message}."
