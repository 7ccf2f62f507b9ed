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
# So many steps of so many offers are simulated at once, which keeps the flows to some 200 MB.
_CELLS_AT_ONCE = 1_000_000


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


def _cut_to_length(stretch: Stretch) -> Facts:
    time = stretch.facts.time.model_copy(update={"horizon": len(stretch.placed)})
    return stretch.facts.unlisted().model_copy(update={"time": time})


def simulated_ranges(
    stretches: Sequence[Stretch],
    values: Sequence[ClosingValue],
    replications: int,
    seed: int,
    engine: str,
) -> list[Range]:
    """The range of each policy's stretch of the same periods, with stock at these values."""
    runs = [(_cut_to_length(each), _as_schedule(each.placed)) for each in stretches]
    facts, _ = runs[0]
    cells = max(len(Offers.of(facts)), len(facts.items)) * facts.time.horizon * facts.time.steps
    rows = max(_CELLS_AT_ONCE // cells, 1)
    # Each stretch has paths of its own, and none has that of the history itself.
    first_path = 1 + stretches[0].first * replications
    wanted = range(first_path, first_path + replications)
    parts: list[list[ItemFigures]] = [[] for _ in stretches]
    for first in wanted[::rows]:
        demands = None
        for (facts, schedule), found in zip(runs, parts, strict=True):
            simulator = BuyerSimulator(Sampler(facts, seed, first, min(first + rows, wanted.stop)))
            paths = simulator.paths_for(schedule, facts)
            # Every policy would draw the same demands, and that is most of the work.
            demands = paths.demands = demands or paths.demands
            found.append(item_figures(paths, simulator.flows(schedule, facts, engine), values))
    return list(map(_range_of, stretches, parts))


def _range_of(stretch: Stretch, parts: Sequence[ItemFigures]) -> Range:
    totals = np.concatenate(parts, axis=1).sum(axis=2)
    # The outermost draws that are wanted, so that few of them give no narrower a range.
    low = np.quantile(totals, (1 - HELD) / 2, axis=1, method="lower")
    high = np.quantile(totals, (1 + HELD) / 2, axis=1, method="higher")
    figures = (
        dict(zip(ItemFigures._fields, each.tolist(), strict=True))
        for each in (totals.mean(axis=1), low, high)
    )
    periods = slice(stretch.first, stretch.first + len(stretch.placed))
    return Range(stretch.policy, periods, *figures)
