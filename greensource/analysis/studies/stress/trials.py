"""Plans held fixed, ready to be tried in one shocked world after another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, TypeAlias

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, check_study_size, evaluate
from greensource.analysis.studies.stress.shocks import Shock, ShockedWorlds
from greensource.policies.metrics import Metric, objective
from greensource.scenarios.randomness.streams import JUDGING
from greensource.scenarios.schema.common import CommonFacts
from greensource.sim.outcome import Outcome

# What each policy did in one world, by the policy's name.
Outcomes: TypeAlias = Mapping[str, Outcome]


# A world with more quantities is too large to hold and to send to a worker once for each trial.
_MOST_QUANTITIES_SENT = 100
# A task then carries the world once, and shocks it for so many trials.
_TRIALS_PER_TASK = 6


class Trial(NamedTuple):
    """The size of each shock, and the policies that meet them: by default, all.

    Trials with the same `purpose` meet the same futures.
    """

    sizes: Mapping[Shock, float]
    policies: Sequence[str] = ()
    purpose: str = JUDGING


@dataclass(frozen=True)
class TrialRunner:
    """Simulates the plans of `case` under shocks to its world.

    Of each replication, only the `metrics` are kept.
    """

    case: Case
    replications: int
    seed: int
    backend: Backend
    metrics: Sequence[str]

    @property
    def ending(self) -> str | None:
        return self.case.planned.time.ending

    def objective(self, outcome: Outcome) -> Metric:
        """The metric by which this scenario's outcomes are judged."""
        return objective(outcome.metrics, self.ending)

    def run(self, trials: Sequence[Trial]) -> Sequence[Outcomes]:
        """The outcomes of each trial, in order."""
        if len(self.case.world.quantities()) <= _MOST_QUANTITIES_SENT:
            return self._run_together(trials)
        check_study_size(len(trials), len(self.case.plans), self.replications)
        alone = replace(self.backend.compute, workers=1, scheduler=None, progress=None)
        tasks = [
            (replace(self, backend=Backend(alone)), trials[first : first + _TRIALS_PER_TASK])
            for first in range(0, len(trials), _TRIALS_PER_TASK)
        ]
        return list(chain(*self.backend.map(TrialRunner._run_in_turn, tasks)))

    def _run_in_turn(self, trials: Sequence[Trial]) -> list[Outcomes]:
        return [self._run_together([trial])[0] for trial in trials]

    def _run_together(self, trials: Sequence[Trial]) -> Sequence[Outcomes]:
        worlds = ShockedWorlds(self.case.world)
        return evaluate(
            [self._shocked_case(trial, worlds) for trial in trials],
            self.replications,
            self.seed,
            self.backend,
            purpose=[trial.purpose for trial in trials],
            metrics=self.metrics,
        )

    def run_standard(self, shocks: Sequence[Shock]) -> Sequence[Outcomes]:
        """The outcomes under each shock alone, at its standard size."""
        return self.run([Trial({shock: shock.standard}) for shock in shocks])

    def world_in(self, trial: Trial) -> CommonFacts:
        """The world under a trial's shocks."""
        return ShockedWorlds(self.case.world).under(trial.sizes)

    def world_under(self, shock: Shock) -> CommonFacts:
        """The world under this shock alone, at its standard size."""
        return self.world_in(Trial({shock: shock.standard}))

    def _shocked_case(self, trial: Trial, worlds: ShockedWorlds) -> Case:
        plans = {name: self.case.plans[name] for name in trial.policies or self.case.plans}
        return Case(worlds.under(trial.sizes), self.case.planned, plans)
