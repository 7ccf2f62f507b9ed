"""What a policy is tuned for."""

from __future__ import annotations

from dataclasses import dataclass

from greensource.analysis.execution.search import Metrics, Score
from greensource.analysis.stats.estimates import tail_scores
from greensource.analysis.stats.ratios import for_mean
from greensource.arrays import Array
from greensource.errors import InputError, suggest
from greensource.policies.metrics import METRICS, objective

GOALS = ("cost", "cvar", "service")


def losses(metrics: Metrics, ending: str | None) -> Array:
    """The objective in each replication, turned so that less is better."""
    metric = objective(metrics, ending)
    return metric.loss(metrics[metric.name])


def fill_rates(metrics: Metrics) -> Array:
    """Values whose mean is the share of all the runs' demand that was served."""
    return for_mean(METRICS["fill_rate"], metrics)


@dataclass(frozen=True)
class Goal:
    """The best mean ("cost"), the best CVaR ("cvar"), or the best mean at a fill rate ("service").

    Raises:
        InputError: The name is unknown, or `target` is missing, needless or not a fill rate.
    """

    name: str
    target: float | None = None

    def __post_init__(self) -> None:
        if self.name not in GOALS:
            raise InputError(f"Unknown goal {self.name!r}. {suggest(self.name, GOALS)}")
        if (self.name == "service") != (self.target is not None):
            raise InputError(
                "The goal service needs a target fill rate, and only that goal takes one."
            )
        if self.target is not None and not 0 < self.target <= 1:
            raise InputError(
                f"The target fill rate must be above 0 and at most 100%, not {self.target:.0%}."
            )

    def losses(self, metrics: Metrics, ending: str | None) -> Array:
        """Values whose mean is what this goal minimises: the objective's mean, or its CVaR."""
        values = losses(metrics, ending)
        return tail_scores(values) if self.name == "cvar" else values

    def score(self, metrics: Metrics, ending: str | None) -> Score:
        """First by how much the fill rate misses its target, then the mean or the CVaR."""
        missed_by = max(0.0, (self.target or 0.0) - float(fill_rates(metrics).mean()))
        return missed_by, float(self.losses(metrics, ending).mean())
