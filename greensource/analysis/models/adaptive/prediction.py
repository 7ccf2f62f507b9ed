"""A rule simulated for the whole buyer, with every shared charge, cap and return."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.tuning.predicted import PREDICTED
from greensource.analysis.models.adaptive.bench import ERRORS_OF_MARGIN, tail_mean
from greensource.analysis.models.adaptive.effort import Effort
from greensource.analysis.models.adaptive.options import AdaptiveOptions
from greensource.analysis.stats.breaches import Breach, broken_limits
from greensource.analysis.stats.ratios import for_mean
from greensource.policies.metrics import KEY_METRICS, as_judged, metric_named
from greensource.policies.plan import Plan
from greensource.policies.rules import Adaptive
from greensource.scenarios.schema.buyer import Facts

# A portfolio's totals are far steadier than an item's.
_MOST_ITEM_PATHS = 40_000
_FEWEST_PATHS = 50


class Whole(NamedTuple):
    """What a rule comes to, in the scenario's basis.

    Attributes:
        means: By metric, under the planner's facts.
        objective: The mean over all the worlds that are tuned against.
        emissions: Those that a limit is on, in the worst of those worlds.
        emissions_error: Their standard error.
        broken: The stated limits that the rule breaks too often.
    """

    paths: int
    means: dict[str, float]
    objective: float
    emissions: float
    emissions_error: float
    broken: list[Breach]

    @property
    def most_emissions(self) -> float:
        """With the margin by which a limit should be kept."""
        return self.emissions + ERRORS_OF_MARGIN * self.emissions_error


def _paths(facts: Facts, effort: Effort) -> int:
    most = _MOST_ITEM_PATHS // len(facts.items)
    return min(effort.check_paths, max(most, _FEWEST_PATHS))


def simulated(
    facts: Facts,
    rule: Adaptive,
    options: AdaptiveOptions,
    effort: Effort,
    backend: Backend,
    purpose: str,
) -> Whole:
    """The rule's figures on paths of this purpose, none of which it was tuned on."""
    paths = _paths(facts, effort)
    worlds = [facts, *options.other_worlds(facts).values()]
    cases = [Case(world, facts, {options.model: Plan(rule)}) for world in worlds]
    kept = [*KEY_METRICS, "on_hand"]
    outcomes = evaluate(cases, paths, options.seed + 1, backend, purpose=purpose, metrics=kept)
    by_world = [each[options.model].metrics for each in outcomes]
    ending = facts.time.ending
    costs = np.array([metrics[as_judged("cost", ending).name] for metrics in by_world]).T
    emissions = max((each[as_judged("emissions", ending).name] for each in by_world), key=np.mean)
    objective = tail_mean(costs) if options.objective == "cvar" else costs.mean(axis=0)
    return Whole(
        paths=paths,
        means={name: float(for_mean(metric_named(name), by_world[0]).mean()) for name in PREDICTED},
        objective=float(objective.mean()),
        emissions=float(emissions.mean()),
        emissions_error=float(emissions.std()) / math.sqrt(paths),
        broken=broken_limits(by_world[0], facts),
    )
