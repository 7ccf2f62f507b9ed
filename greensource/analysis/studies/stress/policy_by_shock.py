"""What each standard shock, at its standard size, does to each policy."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from greensource.analysis.stats import estimates
from greensource.analysis.stats.summaries import among_best
from greensource.analysis.studies.stress.checks import Checks, Failing
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.trials import Outcomes, TrialRunner
from greensource.policies.metrics import objective
from greensource.sim.outcome import Outcome


def _effect(shocked: Outcome, unshocked: Outcome) -> dict[str, str | float]:
    """The change in the objective, and the service and emissions under the shock."""
    metric = objective(unshocked.metrics).name
    before = unshocked.metrics[metric]
    change = estimates.difference(shocked.metrics[metric], before)
    effect: dict[str, str | float] = {
        "metric": metric,
        "mean": shocked.metrics[metric].mean(),
        "change": change.value,
        "ci_low": change.low,
        "ci_high": change.high,
        "relative_change": change.value / (abs(before.mean()) or math.nan),
    }
    for name in ("fill_rate", "emissions"):
        mean = estimates.mean(shocked.metrics[name])
        effect |= {name: mean.value, f"{name}_low": mean.low, f"{name}_high": mean.high}
    return effect


def policy_by_shock(
    runner: TrialRunner, shocks: Sequence[Shock], unshocked: Outcomes, checks: Checks
) -> pd.DataFrame:
    """A row for each shock and policy."""
    rows = []
    for shock, outcomes in zip(shocks, runner.run_standard(shocks), strict=True):
        best = among_best(outcomes)
        for policy, outcome in outcomes.items():
            levels = checks.under_shock(policy, outcome)
            newly_failing = [check for check in levels if levels[check] >= Failing.LIKELY]
            rows.append(
                {
                    "shock": shock.name,
                    "size": float(shock.standard),
                    "policy": policy,
                    **_effect(outcome, unshocked[policy]),
                    "newly_failing": len(newly_failing),
                    "among_best": policy in best,
                }
            )
    return pd.DataFrame(rows)
