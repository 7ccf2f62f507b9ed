"""Plans held fixed, ready to be tried in one shocked world after another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.studies.stress.shocks import Shock, ShockedWorlds
from greensource.sim.outcome import Outcome

# The size of each shock, and the policies to try (None for all).
Trial = tuple[Mapping[Shock, float], Sequence[str] | None]


@dataclass(frozen=True)
class Bench:
    case: Case
    worlds: ShockedWorlds
    replications: int
    seed: int
    backend: Backend
    metrics: Sequence[str]

    def run(
        self, trials: Sequence[Trial], replications: int | None = None
    ) -> list[dict[str, Outcome]]:
        plans = self.case.plans
        cases = [
            Case(self.worlds.world(sizes), self.case.planned, {n: plans[n] for n in names or plans})
            for sizes, names in trials
        ]
        count = replications or self.replications
        return evaluate(cases, count, self.seed, self.backend, metrics=self.metrics)
