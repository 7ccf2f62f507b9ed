"""The sampled futures that the schedule is planned against."""

from __future__ import annotations

from collections.abc import Sequence

from greensource.errors import InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ending import with_following_periods
from greensource.optimize.blocks.sampled_paths import SampledPaths
from greensource.optimize.blocks.schedule_problem import ScheduleProblem
from greensource.optimize.blocks.supply import MOST_ORDERS, Reader, Supply
from greensource.optimize.models.sample_average.options import SampleOptions
from greensource.scenarios.randomness.streams import PLANNING
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts


def sampled_futures(facts: Facts, ahead: Facts, options: SampleOptions) -> list[ScheduleProblem]:
    """Equally likely futures, in each of which every quantity follows one sampled path.

    Args:
        facts: The planner's.
        ahead: The same, with any periods that follow the horizon.
        options: How many futures there are, unless nothing is random and one stands for all.

    Raises:
        InputError: The programme would be too large to build.
    """
    size = options.samples * len(facts.items) * ahead.time.horizon
    if size > MOST_ORDERS:
        raise InputError(f"samples x items x periods is {size:,}; the limit is {MOST_ORDERS:,}.")
    is_random = any(quantity.random for quantity in facts.quantities().values())
    samples = options.samples if is_random else 1
    paths = _paths(facts, ahead, options, samples)

    def future(row: int) -> ScheduleProblem:
        supply = Supply.of(ahead, options.candidates(facts), options, paths.reader(row))
        return ScheduleProblem(supply, paths.stocks(row), _carbon(facts, paths.reader(row)))

    return [future(row) for row in range(samples)]


def futures_as_of(
    now: Facts, futures: Sequence[ScheduleProblem], options: SampleOptions
) -> list[ScheduleProblem]:
    """The same futures within a run, from the stock, receipts and carbon price of `now`."""
    ahead = with_following_periods(now, options.candidates(now), options)
    paths = _paths(now, ahead, options, len(futures))
    return [each.as_of(now, _carbon(now, paths.reader(row))) for row, each in enumerate(futures)]


def _paths(facts: Facts, ahead: Facts, options: SampleOptions, samples: int) -> SampledPaths:
    return SampledPaths(Sampler(ahead, options.seed, 0, samples, PLANNING), facts)


def _carbon(facts: Facts, read: Reader) -> CarbonTerms:
    return CarbonTerms.of(facts, lambda quantity: read(quantity)[: facts.time.horizon])
