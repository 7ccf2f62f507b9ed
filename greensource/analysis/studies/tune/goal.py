"""What a policy is tuned for."""

from __future__ import annotations

from dataclasses import dataclass

from greensource.analysis.execution.search import Metrics, Score
from greensource.analysis.stats.estimates import tail_scores
from greensource.arrays import Array
from greensource.errors import InputError, suggest
from greensource.policies.metrics import objective

GOALS = ("cost", "cvar", "service")


def losses(metrics: Metrics) -> Array:
    """The objective in each replication, turned so that less is better."""
    metric = objective(metrics)
    return metric.loss(metrics[metric.name])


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

    def score(self, metrics: Metrics) -> Score:
        """First by how much the fill rate misses its target, then the mean or the CVaR."""
        missed_by = max(0.0, (self.target or 0.0) - float(metrics["fill_rate"].mean()))
        values = tail_scores(losses(metrics)) if self.name == "cvar" else losses(metrics)
        return missed_by, float(values.mean())
