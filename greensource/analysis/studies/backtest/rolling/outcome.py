"""What came of one policy over the scored periods."""

from __future__ import annotations

from typing import NamedTuple

from greensource.arrays import Array
from greensource.sim.buyer.live_run import LiveRun
from greensource.sim.buyer.period_books import PeriodBooks


class Outcome(NamedTuple):
    """The simulator's accounts.

    Attributes:
        totals: Every metric.
        by_item: Some of them, for each item.
        by_period: And for each period.
    """

    totals: dict[str, float]
    by_item: dict[str, Array]
    by_period: PeriodBooks

    @classmethod
    def of(cls, run: LiveRun) -> Outcome:
        """That of a run that has ended."""
        accounts = run.accounts()
        return cls(
            totals={name: values.item() for name, values in accounts.metrics().items()},
            by_item={name: values[0] for name, values in accounts.by_item().items()},
            by_period=run.books(accounts),
        )
