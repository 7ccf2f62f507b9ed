"""The options of `model = "dynamic-programme"`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from greensource.optimize.model import Model
from greensource.scenarios.fields import Flag, Number, Positive, Whole


class ProgrammeOptions(Model):
    """None is needed.

    Attributes:
        step: The units between points of the grid. By default, the largest that is exact, or
            else as fine a one as solves in seconds.
        price_points: The points for a carbon price that follows a process.
        long_run: True for the least cost a period in a business that never ends, and False for
            the least over the horizon. By default, the scenario's `time` decides.
        max_emissions: A limit on mean emissions, in the scenario's basis. Where the business
            continues, it is on net emissions.
    """

    model: Literal["dynamic-programme"] = "dynamic-programme"
    step: Positive | None = None
    price_points: Annotated[Whole, Field(ge=5, le=1001)] = 41
    long_run: Flag | None = None
    max_emissions: Number | None = None
