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


def sampled_futures(facts: Facts, options: SampleOptions) -> list[ScheduleProblem]:
    """Equally likely futures, in each of which every quantity follows one sampled path.

    Raises:
        InputError: The programme would be too large to build.
    """
    size = options.samples * len(facts.items) * facts.time.horizon
    if size > MOST_ORDERS:
        raise InputError(f"samples x items x periods is {size:,}; the limit is {MOST_ORDERS:,}.")
    paths = SampledPaths(Sampler(facts, options.seed, 0, options.samples, PLANNING))
    futures = []
    for row in range(options.samples):
        read = paths.reader(row)
        supply = Supply.of(facts, options.candidates(facts), options, read)
        futures.append(ScheduleProblem(supply, paths.stocks(row), CarbonTerms.of(facts, read)))
    return futures
