"""The Gymnasium environments. Import this late: Gymnasium is an extra."""

from __future__ import annotations

from typing import Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box, Space
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from greensource.analysis.execution.evaluation import check_seed
from greensource.analysis.learning.actions import checked_actions
from greensource.analysis.learning.agents import Act, Agent
from greensource.analysis.learning.episodes import Draw, Episodes
from greensource.analysis.learning.observations import BOUND, Observations
from greensource.analysis.learning.task import Task
from greensource.arrays import Array, Flags
from greensource.errors import InputError, suggest
from greensource.scenarios.randomness.streams import JUDGING, TRAINING
from greensource.scenarios.scenario import MOST_REPLICATIONS

# Gymnasium's own type for the options of a reset, and for what a step says beside its reward.
Info: TypeAlias = dict[str, Any]

_ID = "greensource/Buyer-v0"
_REPLICATION = "replication"
_SEEDS = 2**63


class _Buyers:
    """What both environments have.

    Attributes:
        offers: What the actions stand for: `offers.pairs` has the item and supplier of each.
        largest_order: By offer, the units that an action of 1 orders.
        observation_names: What each number of an observation is.
    """

    def __init__(self, task: Task, count: int) -> None:
        self.offers = task.offers.read_only()
        self.largest_order = task.largest_order
        self.observation_names = task.observer.names
        self._task = task
        self._count = count
        self._episodes: Episodes | None = None

    def _spaces(self) -> tuple[Space[Any], Space[Any]]:
        """Those of one observation, and of one action."""
        return Box(-BOUND, BOUND, (len(self.observation_names),)), Box(0, 1, (len(self.offers),))

    def _begin(self, random: np.random.Generator, seed: int | None, options: Info) -> Observations:
        """Training has streams of its own, so no seed leads it to a path that `run` judges on."""
        for key in options.keys() - {_REPLICATION}:
            raise InputError(f"reset has no option {key!r}. {suggest(key, [_REPLICATION])}")
        first = options.get(_REPLICATION)
        most = MOST_REPLICATIONS - self._count
        if first is None:
            draw = Draw(int(random.integers(_SEEDS)), 0, self._count, TRAINING)
        elif isinstance(first, int | np.integer) and 0 <= first <= most:
            seed = self._task.seed if seed is None else seed
            draw = Draw(seed, int(first), int(first) + self._count, JUDGING)
        else:
            raise InputError(f"replication must be a whole number from 0 to {most:,}, not {first}.")
        self._episodes = Episodes(self._task, draw)
        return self._episodes.observe()

    def _begun(self) -> Episodes:
        if self._episodes is None:
            raise gymnasium.error.ResetNeeded("Call reset() before step().")
        return self._episodes


def _checked(seed: int | None) -> int | None:
    if seed is None:
        return None
    return check_seed(int(seed) if isinstance(seed, np.integer) else seed)


class BuyerEnv(_Buyers, gymnasium.Env[Observations, NDArray[np.float32]]):
    """One buyer. `greensource.make_env` describes it."""

    def __init__(self, task: Task) -> None:
        super().__init__(task, 1)
        self.metadata = {"render_modes": []}
        self.observation_space, self.action_space = self._spaces()
        self.spec = EnvSpec(_ID, entry_point=f"{__name__}:BuyerEnv", kwargs={"task": task})

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observations, Info]:
        """Begin an episode: on a fresh path, or on `run`'s path `options["replication"]`."""
        seed = _checked(seed)
        super().reset(seed=seed)
        return self._begin(self.np_random, seed, options or {})[0], {}

    def step(self, action: NDArray[np.float32]) -> tuple[Observations, float, bool, bool, Info]:
        """Order, and play a period. The last step's info holds all the episode's metrics."""
        episodes = self._begun()
        if episodes.done:
            raise gymnasium.error.ResetNeeded("The episode has ended. Call reset().")
        rewards = episodes.step(checked_actions(action, (len(self.offers),))[None])
        metrics: dict[str, Array] = episodes.metrics if episodes.done else {}
        info = {name: values.item() for name, values in metrics.items()}
        return episodes.observe()[0], rewards.item(), episodes.done, False, info

    def as_policy(self, agent: Act) -> Agent:
        """A function from one observation to its action, as a policy for `run` or `testbed`."""
        return Agent.of(agent, False, self._task)


class VectorBuyerEnv(_Buyers, VectorEnv[Observations, NDArray[np.float32], Any]):
    """Many buyers that step together. `greensource.make_vector_env` describes them."""

    def __init__(self, task: Task, count: int) -> None:
        super().__init__(task, count)
        self.metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}
        self.num_envs = count
        self.single_observation_space, self.single_action_space = self._spaces()
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observations, Info]:
        """Begin all episodes: on fresh paths, or on `run`'s from `options["replication"]` on."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("These episodes all end at once, so they can only be reset together.")
        seed = _checked(seed)
        super().reset(seed=seed)
        return self._begin(self.np_random, seed, options), {}

    def step(self, actions: NDArray[np.float32]) -> tuple[Observations, Array, Flags, Flags, Info]:
        """Order, and play a period. The step after the last ignores its actions, and resets."""
        episodes = self._begun()
        count = self.num_envs
        never = np.zeros(count, bool)
        if episodes.done:
            return self._begin(self.np_random, None, {}), np.zeros(count), never.copy(), never, {}
        rewards = episodes.step(checked_actions(actions, (count, len(self.offers))))
        return episodes.observe(), rewards, np.full(count, episodes.done), never, {}

    def metrics(self) -> dict[str, Array]:
        """Each metric of `run`, by episode. Raises `InputError` unless they have just ended."""
        episodes = self._begun()
        if not episodes.done:
            raise InputError("Ask for metrics() after an episode's last step, and before the next.")
        return {name: values.copy() for name, values in episodes.metrics.items()}

    def as_policy(self, agent: Act) -> Agent:
        """A function from rows of observations to rows of actions, as a policy for `run`."""
        return Agent.of(agent, True, self._task)
