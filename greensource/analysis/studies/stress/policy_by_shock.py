"""What each standard shock, at its standard size, does to each policy."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from greensource.analysis.results.contests import Contests
from greensource.analysis.stats import estimates
from greensource.analysis.stats.evidence import Evidence, Support
from greensource.analysis.stats.ratios import for_mean
from greensource.analysis.stats.standings import standings
from greensource.analysis.stats.summaries import mean_of
from greensource.analysis.studies.stress.checks import Checks, Failing
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.trials import Outcomes, TrialRunner
from greensource.policies.metrics import Unit, as_judged, metric_named, net_twin
from greensource.sim.outcome import Outcome


class Effects(NamedTuple):
    """A row for each shock and policy, and how the policies stand under each shock.

    In the `strict` contests, to miss a limit of the user's rules a policy out too.
    """

    table: pd.DataFrame
    contests: Contests
    strict: Contests
    units_limited: Collection[Unit]


def _effect(
    runner: TrialRunner, shocked: Outcome, unshocked: Outcome, support: Callable[[str], Support]
) -> dict[str, str | float]:
    """The change in the objective, and the service and emissions under the shock."""
    metric = runner.objective(unshocked).name
    before = unshocked.metrics[metric]
    change = estimates.difference(shocked.metrics[metric], before)
    if not support(metric).mean:
        change = change.withheld()
    effect: dict[str, str | float] = {
        "metric": metric,
        "mean": shocked.metrics[metric].mean(),
        "change": change.value,
        "ci_low": change.low,
        "ci_high": change.high,
        "relative_change": change.value / (abs(before.mean()) or math.nan),
    }
    for name in ("fill_rate", "emissions", as_judged("emissions", runner.ending).name):
        declared = metric_named(name)
        mean = mean_of(declared, for_mean(declared, shocked.metrics), support=support(name))
        effect |= {name: mean.value, f"{name}_low": mean.low, f"{name}_high": mean.high}
    return effect


def _net_effect(runner: TrialRunner, shocked: Outcome, unshocked: Outcome) -> dict[str, float]:
    """Where the ending is left open: the change in the net figure, and in the closing position."""
    twin = net_twin(runner.objective(unshocked), unshocked.metrics, runner.ending)
    if twin is None:
        return {}

    def change(name: str) -> float:
        return estimates.difference(shocked.metrics[name], unshocked.metrics[name]).value

    usual = abs(unshocked.metrics[twin.name].mean()) or math.nan
    return {
        "net_change": change(twin.name),
        "net_relative_change": change(twin.name) / usual,
        "position_gap": change("position_change") * runner.case.world.time.divisor,
    }


def policy_by_shock(
    runner: TrialRunner,
    shocks: Sequence[Shock],
    unshocked: Outcomes,
    checks: Checks,
    evidence: Evidence,
) -> Effects:
    """Try every shock at its standard size.

    The `evidence` is that of the unshocked world, whose rare events every shocked one shares.
    """
    rows = []
    contests = {}
    strict = {}
    for shock, outcomes in zip(shocks, runner.run_standard(shocks), strict=True):
        world = runner.world_under(shock)
        contest = standings(outcomes, runner.case.planned, world, evidence)
        contests[f"under {shock.name}"] = contest
        strict[f"under {shock.name}"] = checks.standings(outcomes, world, evidence)
        for policy, outcome in outcomes.items():
            support = partial(evidence.support, policy=policy)
            levels = checks.under_shock(policy, outcome)
            newly_failing = [check for check in levels if levels[check] >= Failing.LIKELY]
            rows.append(
                {
                    "shock": shock.name,
                    "size": float(shock.standard),
                    "policy": policy,
                    **_effect(runner, outcome, unshocked[policy], support),
                    "newly_failing": len(newly_failing),
                    "among_best": contest[policy].among_best,
                    "breaks": contest[policy].breaks,
                    **_net_effect(runner, outcome, unshocked[policy]),
                }
            )
    return Effects(pd.DataFrame(rows), contests, strict, checks.units_limited)
