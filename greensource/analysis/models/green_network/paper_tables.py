"""The studies of Ma and Du (2018): what they vary, and what Table 2 prints."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

WEIGHTS = (0.5, 0.6, 0.7, 0.8, 0.9)
SERVICE_LEVELS = (0.91, 0.93, 0.95, 0.97, 0.99)
# The paper holds each of the two at this value while it varies the other.
HELD_WEIGHT = 0.7
HELD_LEVEL = 0.99

VARIANTS = ("robust", "gaussian")
# The options that give the model as the paper prints it, and with its faults mended.
FORMS: dict[str, dict[str, object]] = {
    "published": {"as_published": True, "factor_sd": 2},
    "repaired": {"factor_sd": 0.58, "hard": True},
}
# The paper's bills fix the level of each part.
BILLS = {
    "product-1": {"bill": {"part-1": {"standard": 1}, "part-2": {"green": 1}}},
    "product-2": {"bill": {"part-1": {"green": 1}, "part-2": {"standard": 1}}},
}


class PrintedPlan(NamedTuple):
    """The numbers of the suppliers that are chosen, and the two aims."""

    suppliers: str
    profit: float
    greenness: float


# By the weight on profit.
TABLE_2 = {
    0.5: PrintedPlan("2 3 4 5", 23729670, 263829900),
    0.6: PrintedPlan("2 4 5", 25513290, 263200000),
    0.7: PrintedPlan("1 2 3 4", 33188420, 244830400),
    0.8: PrintedPlan("1 2 4", 33828270, 245800000),
    0.9: PrintedPlan("1 2 3 5", 34491430, 244400000),
}


def varying(
    option: str, cases: pd.DataFrame, form: str = "published", variant: str = "robust"
) -> pd.DataFrame:
    """Of one instance's cases, those in which "profit_weight" or "service_level" alone rises."""
    own = cases[(cases.form == form) & (cases.variant == variant)]
    if option == "profit_weight":
        return own[own.service_level == HELD_LEVEL].sort_values(option)
    return own[own.profit_weight == HELD_WEIGHT].sort_values(option)
