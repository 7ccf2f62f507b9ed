"""Which futures the model plans against: the listed ones, a sample, or the mean alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.optimize.blocks.ending import with_following_periods
from greensource.optimize.models.closed_loop.options import LoopOptions
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.randomness.streams import PLANNING, StratifiedNoise
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.listed_futures import steady
from greensource.scenarios.schema.roles import Role

DEFAULT_SAMPLES = 9


class Possibility(NamedTuple):
    """Facts in which nothing is left to chance, with their probability."""

    probability: float
    facts: Facts


def scenarios_of(facts: Facts, options: LoopOptions) -> dict[str, Possibility]:
    """The futures to plan against, by name, with any periods that follow the horizon."""
    facts = with_following_periods(facts, options.candidates(facts), options)
    if options.nominal:
        return {"mean": Possibility(1.0, _at_means(facts))}
    if facts.scenarios and not options.samples:
        total = sum(listed.probability for listed in facts.scenarios.values())
        return {
            name: Possibility(listed.probability / total, facts.listed(name))
            for name, listed in facts.scenarios.items()
        }
    drawn = _sampled(facts.unlisted(), options.samples or DEFAULT_SAMPLES, options.seed)
    return {
        f"sample {number}": Possibility(1 / len(drawn), each)
        for number, each in enumerate(drawn, 1)
    }


def _at_means(facts: Facts) -> Facts:
    means = {
        key: steady(quantity, quantity.means(facts.time.horizon))
        for key, quantity in facts.unlisted().quantities().items()
        if quantity.random
    }
    return facts.fixed(means)


def _sampled(facts: Facts, count: int, seed: int) -> list[Facts]:
    """A Latin hypercube, so that few futures span each law; correlated laws are drawn jointly."""
    horizon = facts.time.horizon
    sampler = Sampler(facts, seed, 0, count, PLANNING)
    futures: list[dict[str, Quantity]] = [{} for _ in range(count)]
    random = {key: each for key, each in facts.declared().items() if each.quantity.random}
    if not random:
        return [facts.fixed({})]
    for key, each in random.items():
        noise = sampler.noise(each.quantity)
        if not noise.partners:
            noise = StratifiedNoise(seed, key, 0, count, PLANNING)
        paths = np.maximum(each.quantity.sample(noise, np.arange(horizon)), 0)
        if each.role is Role.ALLOWANCE:
            # What a cap grants depends on how it is written, so each path keeps its shape.
            shape = each.quantity.means(horizon)
            paths = shape * paths.mean(axis=1, keepdims=True) / (shape.mean() or 1)
        for constants, path in zip(futures, paths, strict=True):
            constants[key] = steady(each.quantity, path)
    return [facts.fixed(constants) for constants in futures]
