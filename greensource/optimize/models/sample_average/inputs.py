"""The sampled futures that the schedule is planned against."""

from __future__ import annotations

from greensource.errors import InputError
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.sampled_paths import SampledPaths
from greensource.optimize.blocks.schedule_problem import ScheduleProblem
from greensource.optimize.blocks.supply import MOST_ORDERS, Supply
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
    paths = SampledPaths(Sampler(ahead, options.seed, 0, samples, PLANNING), facts)

    def future(row: int) -> ScheduleProblem:
        read = paths.reader(row)
        supply = Supply.of(ahead, options.candidates(facts), options, read)
        carbon = CarbonTerms.of(facts, lambda quantity: read(quantity)[: facts.time.horizon])
        return ScheduleProblem(supply, paths.stocks(row), carbon)

    return [future(row) for row in range(samples)]
