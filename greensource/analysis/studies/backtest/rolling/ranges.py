"""The range that each stretch's outcome should have fallen in, had the forecasts been right.

A stretch lasts until the first order placed in it can have served a period's demand. Later orders
change only its purchases, so simulating the orders that were placed, from the state in which it
began and under the laws that were then known, shows what planning again could not have mended.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greensource.policies.rules import Schedule
from greensource.scenarios.closing_values import ClosingValue
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.period_books import ItemFigures, item_figures
from greensource.sim.buyer.simulator import BuyerSimulator
from greensource.sim.buyer.today import Release

# The share of outcomes that a range should hold.
HELD = 0.9
# So many steps of so many offers are simulated at once, which keeps the flows to some 100 MB.
_CELLS_AT_ONCE = 500_000


class Stretch(NamedTuple):
    """Some periods of one policy's run.

    Attributes:
        first: The first of them, counted among the scored ones.
        facts: What was known as it began, with the run's state then.
        placed: The orders of each period.
    """

    policy: str
    first: int
    facts: Facts
    placed: Sequence[Sequence[Release]]


class Range(NamedTuple):
    """The totals that single items cause in a stretch, by metric: the mean and the two ends."""

    policy: str
    periods: slice
    mean: dict[str, float]
    low: dict[str, float]
    high: dict[str, float]


def stretch_length(facts: Facts) -> int:
    """One period more than the shortest lead time."""
    times = Offers.of(facts).mean_waits(facts)
    return min(int(times.min()) + 1 if len(times) else 1, facts.time.horizon)


def _as_schedule(placed: Sequence[Sequence[Release]]) -> Schedule:
    orders: dict[str, dict[str, list[float]]] = {}
    for period, releases in enumerate(placed):
        for release in releases:
            by_supplier = orders.setdefault(release.item, {})
            units = by_supplier.setdefault(release.supplier, [0.0] * len(placed))
            released = period + int(release.delay)
            if released < len(placed):
                units[released] += release.units * release.batches
    return Schedule.model_construct(orders=orders)


def simulated_range(
    stretch: Stretch, values: Sequence[ClosingValue], replications: int, seed: int, engine: str
) -> Range:
    """The stretch's range, with each item's stock at these values."""
    periods = len(stretch.placed)
    time = stretch.facts.time.model_copy(update={"horizon": periods})
    facts = stretch.facts.unlisted().model_copy(update={"time": time})
    schedule = _as_schedule(stretch.placed)
    if BuyerSimulator.why_not_compiled(facts, schedule):
        engine = "simpy"
    cells = max(len(Offers.of(facts)), len(facts.items)) * periods * time.steps
    rows = max(_CELLS_AT_ONCE // cells, 1)
    # Each stretch has paths of its own, and none has that of the history itself.
    first_path = 1 + stretch.first * replications
    paths = range(first_path, first_path + replications)
    parts = []
    for first in paths[::rows]:
        simulator = BuyerSimulator(Sampler(facts, seed, first, min(first + rows, paths.stop)))
        flows = simulator.flows(schedule, facts, engine)
        parts.append(item_figures(simulator.paths_for(schedule, facts), flows, values))
    totals = np.concatenate(parts, axis=1).sum(axis=2)
    # The outermost draws that are wanted, so that few of them give no narrower a range.
    low = np.quantile(totals, (1 - HELD) / 2, axis=1, method="lower")
    high = np.quantile(totals, (1 + HELD) / 2, axis=1, method="higher")
    figures = (
        dict(zip(ItemFigures._fields, each.tolist(), strict=True))
        for each in (totals.mean(axis=1), low, high)
    )
    return Range(stretch.policy, slice(stretch.first, stretch.first + periods), *figures)
