"""Service levels over many runs: all the failures over all the trials, not a mean of ratios."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from greensource.arrays import Array
from greensource.policies.metrics import Metric


def for_mean(metric: Metric, metrics: Mapping[str, Array]) -> Array:
    """A value for each run, whose mean and standard error are those of the metric.

    For most metrics these are its own values. For a service level they are the first-order terms
    of its ratio (the delta method), so means, paired differences and control variates all apply.
    Percentiles and tails are by run, and must use the metric's own values.

    Args:
        metric: What to estimate.
        metrics: Each run's values by name, with those that the metric's ratio names.

    >>> from greensource.policies.metrics import METRICS
    >>> runs = {"units_short": np.array([0.0, 45.0]), "demand": np.array([10.0, 90.0])}
    >>> round(float(for_mean(METRICS["fill_rate"], runs).mean()), 9)
    0.55
    """
    if metric.ratio is None:
        return metrics[metric.name]
    failures = metrics[metric.ratio.failures]
    trials = metrics[metric.ratio.trials]
    mean_trials = trials.mean()
    if mean_trials <= 0:
        return metrics[metric.name]
    failed = failures.mean() / mean_trials
    return np.asarray(max(1 - failed, 0) - (failures - failed * trials) / mean_trials)


def needed_for(metric: Metric) -> tuple[str, ...]:
    """The names of the metrics that `for_mean` needs for this one."""
    return (metric.name, *(metric.ratio or ()))
