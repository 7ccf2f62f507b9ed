"""What an order sheet holds."""

from __future__ import annotations

import datetime
from typing import ClassVar

import pandas as pd

from greensource.analysis.results.study_data import StudyData

# What the buyer spends on placing orders. It belongs to no supplier.
ORDERING = "ordering"
WHAT_COSTS_COVER = (
    "A line's cost is the purchase at its price break, with freight and transport by the unit, at "
    "expected rates. It leaves out charges for a whole order, which are in the totals, and the "
    "costs of carbon, holding and shortage, which are not. Lines are due after the mean lead time."
)


class OrdersData(StudyData):
    """One policy's orders.

    The table "orders" has a row for each line. Of the details, "charges" has each `supplier`'s
    `charge` for whole orders, with the `times` it is paid and their `cost` and `emissions`; and
    "choice" has the policies that were simulated, if any were.

    Attributes:
        suppliers: All of the scenario's, with or without orders.
        start: The day on which period 0 begins, if periods have dates.
        periods: How many periods a schedule covers, or None for today's orders alone.
    """

    kind: ClassVar[str] = "orders"

    scenario: str
    policy: str
    suppliers: tuple[str, ...]
    time_unit: str
    start: datetime.date | None
    periods: int | None
    currency: str | None
    emissions_unit: str | None

    @property
    def cost_heading(self) -> str:
        return f"cost ({self.currency})" if self.currency else "cost"

    @property
    def emissions_heading(self) -> str:
        return f"emissions ({self.emissions_unit})" if self.emissions_unit else "emissions"

    @property
    def due_heading(self) -> str:
        return "due" if self.start else f"due ({self.time_unit})"

    @property
    def scope(self) -> str:
        """Which orders these are, in a sentence."""
        if self.periods is None:
            day = f"on {self.start}" if self.start else "today"
            return f"Orders to place {day}, under the policy {self.policy}."
        first = self.start or f"{self.time_unit} 0"
        span = in_periods(f"{self.periods:,}", self.time_unit)
        return f"Orders for {span} from {first}, under the policy {self.policy}."

    def totals(self) -> pd.DataFrame:
        """By supplier: `lines`, `units`, `charges`, and the `cost` and `emissions` of it all."""
        suppliers = list(self.suppliers)
        lines = self.tables["orders"].assign(lines=1).groupby("supplier")
        totals = lines[["lines", "units", "cost", "emissions"]].sum()
        totals = totals.reindex(suppliers, fill_value=0)
        charges = self.details["charges"].groupby("supplier")[["cost", "emissions"]].sum()
        charges = charges.reindex(suppliers, fill_value=0)
        return totals.assign(
            charges=charges.cost,
            cost=totals.cost + charges.cost,
            emissions=totals.emissions + charges.emissions,
        )

    def summary(self) -> pd.DataFrame:
        """The totals of each `supplier` with orders, then any cost of ordering, then their sum."""
        totals = self.totals().query("lines > 0")
        rows = totals.rename_axis("supplier").reset_index().to_dict("records")
        charges = self.details["charges"]
        for own in charges[charges.charge == ORDERING].itertuples():
            figures = {"charges": own.cost, "cost": own.cost, "emissions": own.emissions}
            rows.append({"supplier": "Own cost of ordering", "lines": 0, "units": 0, **figures})
        figure_names = ["lines", "units", "charges", "cost", "emissions"]
        sums = {name: sum(row[name] for row in rows) for name in figure_names}
        rows.append({"supplier": "Total", **sums})
        return pd.DataFrame(rows, columns=["supplier", *figure_names])


def in_periods(count: str, unit: str) -> str:
    """A number of periods, which has been formatted already, with its unit.

    >>> in_periods("1", "week"), in_periods("2.5", "week"), in_periods("3", "days")
    ('1 week', '2.5 weeks', '3 days')
    """
    return f"{count} {unit}" if count == "1" or unit.endswith("s") else f"{count} {unit}s"
