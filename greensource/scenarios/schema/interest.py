"""Interest, folded into the costs as they are read so that every model and engine sees it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from greensource.arrays import LARGEST
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import at


def with_interest(costs: Mapping[str, Quantity], rate: float, horizon: int) -> dict[str, Quantity]:
    """Each cost grown by `rate` in every period after the first, by way of its season.

    Raises:
        ValueError: The growth is past the solver's range, or a season cannot scale some cost.
    """
    if (horizon - 1) * np.log1p(rate) > np.log(LARGEST):
        raise ValueError(f"time.interest grows costs more than {LARGEST:g} times; it is per period")
    periods = np.arange(horizon)
    growth = (1 + rate) ** periods
    grown = {}
    for key, cost in costs.items():
        if getattr(cost, "start", None) is not None or cost.plus:
            raise ValueError(
                f"time.interest cannot grow {key}, which has a start or a plus of its own"
            )
        season = at(cost.season, periods) * growth
        grown[key] = cost.model_copy(update={"season": tuple(season.tolist())})
    return grown


def with_further_interest(
    costs: Mapping[str, Quantity], rate: float, periods: int
) -> dict[str, Quantity]:
    """Costs that `with_interest` has grown, growing on for so many periods after the horizon."""
    grown = {}
    for key, cost in costs.items():
        horizon = len(cost.season)
        later = np.arange(horizon + periods)
        season = at(cost.season, later) * (1 + rate) ** (later - later % horizon)
        grown[key] = cost.model_copy(update={"season": tuple(season.tolist())})
    return grown
