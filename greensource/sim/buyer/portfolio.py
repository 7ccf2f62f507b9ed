"""Many items, simulated a few at a time so that the arrays stay small.

Items meet only in their shipments and in the carbon settlement. So each part adds its loads to one
tally, which is dispatched after the last, and the accounts settle the parts' emissions together.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from greensource.arrays import Array
from greensource.policies.plan import Series
from greensource.policies.rules import BuyerRule
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.accounts import (
    Accounts,
    emissions_to_settle,
    planned_trades,
    series_of_books,
)
from greensource.sim.buyer.books import Books, Summary
from greensource.sim.buyer.keeping import is_one_column, kept_by_period
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays


class Portfolio:
    """The parts of a buyer's items, in a block of replications.

    Args:
        sampler: The world, and the block.
        planned: What the planner was told.
        offers: Those of all the items.
        items_at_once: How many make a part.
    """

    def __init__(
        self, sampler: Sampler[Facts], planned: Facts, offers: Offers, items_at_once: int
    ) -> None:
        self._sampler = sampler
        count = len(offers.items)
        self._parts = [
            Paths(sampler, planned, offers.part(slice(first, first + items_at_once)), False)
            for first in range(0, count, items_at_once)
        ]
        # A last part without items dispatches the others' loads, and pays for that.
        self._parts.append(Paths(sampler, planned, offers.part(slice(count, count))))

    def run(self, rule: BuyerRule, wanted: Collection[Series]) -> Accounts:
        """Replay a rule on the compiled engine. Only the `wanted` series can be had afterwards."""
        last = self._parts[-1]
        trades = planned_trades(rule, last.facts)
        needed = series_of_books(wanted, emissions_to_settle(last.facts, last.market, trades))
        attempt = 0
        while (tally := self._played(rule, needed, attempt)) is None:
            attempt += 1
        parts, series = tally
        return Accounts(self._sampler, parts, series.__getitem__, trades)

    def _played(
        self, rule: BuyerRule, needed: Collection[Series], attempt: int
    ) -> tuple[list[Summary], dict[Series, Array]] | None:
        """Each part's books, and the series over all of them. None if a queue overflowed."""
        from greensource.sim.buyer.compiled_engine import SharedRun

        last = self._parts[-1]
        kept_by_part = [kept_by_period(paths, needed) for paths in self._parts]
        spans = last.clock.spans(by_period=any(kept_by_part))
        shared = SharedRun(last, RuleArrays.of(rule, last), spans, attempt)
        horizon = last.facts.time.horizon
        series = {
            each: np.zeros((last.rows, 1 if is_one_column(each) else horizon), order="F")
            for each in needed
        }
        parts = []
        for paths, kept in zip(self._parts, kept_by_part, strict=True):
            played = shared.play(paths, RuleArrays.of(rule, paths), kept)
            if played is None:
                return None
            summary = Books(paths, played, {}).summary(needed)
            for each, values in summary.series.items():
                series[each] += values
            parts.append(summary.detached())
            paths.forget_draws()
        return parts, series
