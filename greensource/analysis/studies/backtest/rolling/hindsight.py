"""The cover that would have cost least, found by playing the same history under many."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from greensource.analysis.execution.backends import Backend
from greensource.analysis.studies.backtest.rolling.outcome import Outcome
from greensource.arrays import Array
from greensource.policies.item_state import ItemState
from greensource.policies.rules.weeks_of_cover import Cover, WeeksOfCover
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.live_run import LiveRun
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.today import Release

# The periods of cover beyond the lead time that are tried first.
_FIRST_MARGINS = (0.0, 1.0, 2.0, 4.0)
_LARGEST_MARGIN = 256.0
# The search ends when the best margin's neighbours are this near, in periods or as a share of it.
_FINEST_STEP = 0.25
_FINEST_SHARE = 1 / 16
# A cover less a lead time is exact to so many places.
_DECIMALS = 9
_NOTHING_SEEN = np.zeros(0)


class _Today(NamedTuple):
    """As much of an `ItemState` as the rule reads, in the first period of a new plan."""

    item: int
    offers: range
    position: float
    period: int = 0
    past_demand: Array = _NOTHING_SEEN


@dataclass(frozen=True)
class Replay:
    """All that it takes to play the history under another cover, without planning anything.

    Attributes:
        actual: What happened.
        seed: Of what is drawn in it.
        offers: The order of every array.
        covers: The baseline's parameters in each period, or None where it had no review.
    """

    actual: Facts
    seed: int
    offers: Offers
    covers: Sequence[Cover | None]

    def under(self, margin: float) -> Outcome:
        """The outcome with every item covered for so many periods beyond its lead time."""
        # A copy, since offers know facts by their identity, which no other process shares.
        offers = replace(self.offers)
        run = LiveRun(Paths(Sampler(self.actual, self.seed, 0, 1), self.actual, offers))
        of_items = [offers.of_item(item) for item in range(len(offers.items))]
        for cover in self.covers:
            units = np.zeros(len(offers))
            if cover is not None:
                parameters = cover.with_margin(margin)
                for item, position in enumerate(run.positions()):
                    state = cast(ItemState, _Today(item, of_items[item], position))
                    WeeksOfCover.decide(state, parameters, units)
            ordered = np.flatnonzero(units).tolist()
            run.play(_release(offers, offer, units.item(offer)) for offer in ordered)
        return Outcome.of(run)

    def own_margins(self) -> list[float]:
        """The baseline's own margin, if it has one for all items and periods."""
        margins = np.concatenate([each.cover - each.lead_time for each in self.covers if each])
        return [round(margins.item(0), _DECIMALS)] if np.allclose(margins, margins[0]) else []

    def lead_times(self) -> Array:
        """Those of every item in every review."""
        return np.concatenate([cover.lead_time for cover in self.covers if cover is not None])


def _release(offers: Offers, offer: int, units: float) -> Release:
    item, supplier = offers.pairs[offer]
    return Release(0.0, 0.0, supplier, item, units, 1.0)


def best_margin(outcomes: dict[float, Outcome]) -> float:
    """The one with the least net cost; of equals, the least."""
    return min(outcomes, key=lambda margin: (outcomes[margin].totals["net_cost"], margin))


def margins_tried(replay: Replay, backend: Backend) -> dict[float, Outcome]:
    """The outcome of each margin that a search for the best one tries, in rising order."""
    no_cover = -float(np.ceil(replay.lead_times().max()))
    outcomes: dict[float, Outcome] = {}
    margins = sorted({*_FIRST_MARGINS, *replay.own_margins()})
    while margins:
        found = backend.map(replay.under, [(margin,) for margin in margins])
        outcomes = dict(sorted((outcomes | dict(zip(margins, found, strict=True))).items()))
        margins = _next_margins(list(outcomes), best_margin(outcomes), no_cover)
    return outcomes


def _next_margins(tried: list[float], best: float, no_cover: float) -> list[float]:
    """Further out while the best is at an edge, and then halfway to each of its neighbours."""
    index = tried.index(best)
    if best == tried[-1] < _LARGEST_MARGIN:
        return [2 * best]
    if best == tried[0] > no_cover:
        return [max(min(2 * best, -1.0), no_cover)]
    finest = max(_FINEST_STEP, _FINEST_SHARE * abs(best))
    neighbours = tried[max(index - 1, 0) : index + 2]
    return [(best + other) / 2 for other in neighbours if abs(other - best) > finest]
