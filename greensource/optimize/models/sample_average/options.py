"""What a user may ask of the sample-average baseline."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from greensource.optimize.model import LimitOptions, Model
from greensource.scenarios.fields import Fraction, Whole


class SampleOptions(Model, LimitOptions):
    """The options of sample-average.

    Attributes:
        samples: How many futures to plan against.
        seed: Of the planners' random streams, which are never those that judge the plan.
    """

    samples: Annotated[Whole, Field(ge=1, le=2000)] = 100
    seed: Whole = 0
    # The error of sampling is far larger than this, so a closer proof would only cost time.
    gap: Fraction = 1e-6
