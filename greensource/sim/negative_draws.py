"""How often a law without a floor draws a negative value, which a reader should be told."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from greensource.scenarios.distributions.quantity import Quantity

# Below this chance of a negative draw, nothing is said.
NOTABLE = 0.001


def chance_of_negative(quantity: Quantity, horizon: int, step: float = 1.0) -> float:
    """The share of draws below zero, by a normal approximation, when each covers `step` periods."""
    if not quantity.signed:
        return 0.0
    if quantity.surges:
        # A surge multiplies a draw, and so never changes its sign.
        quantity = quantity.model_copy(update={"surges": None})
    sds = quantity.sds(horizon)
    varies = sds > 0
    if not varies.any():
        return 0.0
    margins = quantity.means(horizon)[varies] / sds[varies]
    return float(ndtr(-margins * np.sqrt(step)).mean())


def cut_at_zero(key: str, chance: float) -> str:
    """The warning for a quantity whose negative draws count as zero."""
    return f"{key} is cut at zero in about {chance:.1%} of draws, raising its mean."
