"""Interest, folded into the costs as they are read so that every model and engine sees it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from greensource.arrays import LARGEST
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import at


def with_interest(stated: Mapping[str, Quantity], rate: float, horizon: int) -> dict[str, Quantity]:
    """Each cost among the quantities, grown by `rate` in every period after the first."""
    if (horizon - 1) * np.log1p(rate) > np.log(LARGEST):
        raise ValueError(f"time.interest grows costs more than {LARGEST:g} times; it is per period")
    periods = np.arange(horizon)
    growth = (1 + rate) ** periods
    grown = {}
    for key, quantity in stated.items():
        # The keys of a listed scenario's values end in a quotation mark.
        if key.endswith((".cost", '.cost"')):
            if getattr(quantity, "start", None) is not None or quantity.plus:
                raise ValueError(
                    f"time.interest cannot grow {key}, which has a start or a plus of its own"
                )
            season = at(quantity.season, periods) * growth
            grown[key] = quantity.model_copy(update={"season": tuple(season.tolist())})
    return grown
