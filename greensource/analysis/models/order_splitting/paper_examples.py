"""The paper's three examples (section 5.3) and their gamma variants (appendix A.11)."""

from __future__ import annotations

import math

from greensource.optimize.models.order_splitting.instance import Charge, Instance, Source

# Each unit's charges include the purchase, which is 1 in both objectives.
_SUPPLIERS = (
    Source("s1", 0.02, 50, Charge(1.5, 2.1), Charge(9, 12)),
    Source("s2", 0.07, 60, Charge(1.6, 2.3), Charge(12, 14)),
    Source("s3", 0.03, 40, Charge(1.55, 2.2), Charge(11, 17)),
    Source("s4", 0.01, 70, Charge(1.65, 2.4), Charge(10, 13)),
)
_DAYS = 300


def paper_example(number: int) -> Instance:
    """Example 1, 2 or 3, which has the first two, three or four suppliers. Figures are yearly."""
    suppliers = _SUPPLIERS[: number + 1]
    return Instance(3000, 500, Charge(0.1, 0.5), Charge(15, 10), Charge(20, 15), suppliers)


def gamma_example(number: int) -> Instance:
    """The same with gamma demand of mean 12 and deviation 8 a day, over a year of 300 days."""
    normal = paper_example(number)
    holding = Charge(0.00033 * _DAYS, 0.00166 * _DAYS)
    mean, sd = 12 * _DAYS, 8 * math.sqrt(_DAYS)
    return Instance(mean, sd, holding, normal.shortage, normal.ordering, normal.suppliers, "gamma")
