"""What a scenario calls its money and its emissions, and the dates of its horizon."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import NamedTuple

from greensource.formatting import printable
from greensource.policies.metrics import Metric, Unit
from greensource.scenarios.schema.common import Time


class Labels(NamedTuple):
    """The names of the units. One that is not stated is empty, and changes no text.

    >>> cost = Metric("cost", "cost", Unit.MONEY)
    >>> Labels("EUR").heading(cost), Labels("EUR").amount(cost, "12"), Labels().heading(cost)
    ('cost (EUR)', '12 EUR', 'cost')
    """

    currency: str = ""
    emissions_unit: str = ""

    @classmethod
    def of(cls, scenario: Mapping[str, object]) -> Labels:
        """From a scenario's tables, which every manifest holds."""
        return cls(*(printable(scenario.get(key) or "") for key in cls._fields))

    def unit(self, metric: Metric) -> str:
        """What the metric is measured in, if the scenario names that."""
        return {Unit.MONEY: self.currency, Unit.EMISSIONS: self.emissions_unit}.get(metric.unit, "")

    def heading(self, metric: Metric, text: str | None = None) -> str:
        """The heading of a column or an axis in this metric's unit: by default, its label."""
        unit = self.unit(metric)
        text = metric.label if text is None else text
        return f"{text} ({unit})" if unit else text

    def amount(self, metric: Metric, figure: str) -> str:
        """A figure in a sentence, followed by its unit."""
        unit = self.unit(metric)
        return f"{figure} {unit}" if unit else figure

    def in_words(self) -> str:
        """A sentence that names the units, or nothing."""
        named = {"money": self.currency, "emissions": self.emissions_unit}
        units = ", ".join(f"{what} in {unit}" for what, unit in named.items() if unit)
        return f"Units: {units}." if units else ""


def dates_covered(time: Mapping[str, object]) -> str:
    """The days of the horizon, given a scenario's [time] table. Without a start, nothing.

    >>> dates_covered({"unit": "week", "horizon": 2, "start": "2026-01-05"})
    'from 2026-01-05 to 2026-01-18'
    """
    if not time.get("start"):
        return ""
    stated = Time.model_validate(time)
    after = stated.date_at(stated.horizon)
    if after is None:
        return f"from {stated.start}"
    return f"from {stated.start} to {after - datetime.timedelta(days=1)}"


def with_remarks(text: str, *remarks: str) -> str:
    """A subtitle, followed by those of these sentences that are not empty."""
    said = [remark for remark in remarks if remark]
    if not said:
        return text
    ended = text if text.endswith((".", "!", "?")) or not text else f"{text}."
    return " ".join([ended, *said]).lstrip()


def horizon_in_words(time: Mapping[str, object]) -> str:
    """`dates_covered` as a sentence."""
    dates = dates_covered(time)
    return f"The horizon runs {dates}." if dates else ""
