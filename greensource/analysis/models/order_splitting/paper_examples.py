"""The paper's three examples (section 5.3) and their gamma variants (appendix A.11)."""

from __future__ import annotations

import math
from dataclasses import replace

from greensource.optimize.models.order_splitting.instance import Charge, Instance, Source

# Each unit's charges include the purchase, which is 1 in both objectives.
_SUPPLIERS = (
    Source("s1", 0.02, capacity=50, per_unit=Charge(1.5, 2.1), per_shipment=Charge(9, 12)),
    Source("s2", 0.07, capacity=60, per_unit=Charge(1.6, 2.3), per_shipment=Charge(12, 14)),
    Source("s3", 0.03, capacity=40, per_unit=Charge(1.55, 2.2), per_shipment=Charge(11, 17)),
    Source("s4", 0.01, capacity=70, per_unit=Charge(1.65, 2.4), per_shipment=Charge(10, 13)),
)
_DAYS_A_YEAR = 300


def paper_example(number: int) -> Instance:
    """Example 1, 2 or 3, which has the first two, three or four suppliers. Figures are yearly."""
    return Instance(
        demand_mean=3000,
        demand_sd=500,
        holding=Charge(0.1, 0.5),
        shortage=Charge(15, 10),
        ordering=Charge(20, 15),
        suppliers=_SUPPLIERS[: number + 1],
    )


def gamma_example(number: int) -> Instance:
    """The same with gamma demand. The appendix gives demand and holding by the day."""
    return replace(
        paper_example(number),
        demand_mean=12 * _DAYS_A_YEAR,
        demand_sd=8 * math.sqrt(_DAYS_A_YEAR),
        holding=Charge(0.00033 * _DAYS_A_YEAR, 0.00166 * _DAYS_A_YEAR),
        distribution="gamma",
    )
