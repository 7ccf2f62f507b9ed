"""A scenario as a Gymnasium environment."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.learning.task import Task
from greensource.analysis.studies.testbed.instances import ALL, instances
from greensource.errors import InputError
from greensource.scenarios.scenario import BASE
from greensource.sim.buyer.sizing import sizing

if TYPE_CHECKING:
    from greensource.analysis.learning.environments import BuyerEnv, VectorBuyerEnv

# Episodes hold their whole paths, and this many numbers are 8 GB.
_MOST_NUMBERS = 10**9


def _task(
    source: Source,
    settings: Mapping[str, object] | None,
    world: str,
    largest_order: ArrayLike | None,
) -> Task:
    if find_spec("gymnasium") is None:
        raise InputError('An environment needs Gymnasium: pip install ".[rl]"')
    if isinstance(source, str) and not Path(source).exists():
        source = next((each.tables for each in instances(ALL) if each.name == source), source)
    return Task.of(load_scenario(source, settings), world, largest_order)


def make_env(
    scenario: Source,
    *,
    settings: Mapping[str, object] | None = None,
    world: str = BASE,
    largest_order: ArrayLike | None = None,
) -> BuyerEnv:
    """A Gymnasium environment in which an agent places a buyer's orders, a period at each step.

    An episode is one replication, with its warm-up. Its rewards add up to minus the `cost` that
    `run` reports for it, or minus the `net_cost` if `time.ending` is "continue". Episodes meet
    other paths than `run` does, whatever the seed, unless `reset` is given the option
    `{"replication": n}`. `env.as_policy(agent)` makes a trained agent into a policy.

    Args:
        scenario: A scenario, its path, an example's name, its tables, or the name of an instance
            of `testbed`.
        settings: Dotted keys to replace, as `--set` does.
        world: The world to simulate. The agent is told only the planner's facts.
        largest_order: The units that an action of 1 orders: one number, or one for each offer. By
            default, twice what high demand, an economic lot or a price break calls for.

    Returns:
        An environment whose action has a number from 0 to 1 for each of `env.offers.pairs`, and
        whose observation has the numbers that `env.observation_names` lists.

    Raises:
        InputError: The scenario is wrong or is a network, or the extra `rl` is not installed.

    >>> env = make_env("phones")
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, ended, cut_short, info = env.step(env.action_space.high)
    >>> reward < 0
    True
    """
    task = _task(scenario, settings, world, largest_order)
    from greensource.analysis.learning.environments import BuyerEnv

    return BuyerEnv(task)


def make_vector_env(
    scenario: Source,
    count: int,
    *,
    settings: Mapping[str, object] | None = None,
    world: str = BASE,
    largest_order: ArrayLike | None = None,
) -> VectorBuyerEnv:
    """Many of `make_env`'s environments as one Gymnasium `VectorEnv`, on the compiled engine.

    All episodes end at the same step. The step after that resets them, as Gymnasium's default
    `AutoresetMode.NEXT_STEP` has it.

    Args:
        scenario: As for `make_env`.
        count: How many episodes to play at once, each on a path of its own.
        settings: Dotted keys to replace, as `--set` does.
        world: The world to simulate.
        largest_order: As for `make_env`.

    Returns:
        An environment whose observations, actions and rewards have a row for each episode.

    Raises:
        InputError: As for `make_env`, or the count is wrong.

    >>> observations, infos = make_vector_env("phones", 64).reset(seed=1)
    >>> len(observations)
    64
    """
    task = _task(scenario, settings, world, largest_order)
    most = max(1, _MOST_NUMBERS // sizing(task.world).whole.size)
    if not isinstance(count, int | np.integer) or not 1 <= count <= most:
        raise InputError(f"count must be a whole number from 1 to {most:,}, not {count!r}.")
    from greensource.analysis.learning.environments import VectorBuyerEnv

    return VectorBuyerEnv(task, int(count))
