"""Walk through history: fit on the past, plan, replay what really came next, and move on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from greensource.analysis.execution.backends import Backend, Compute, on_one_backend
from greensource.analysis.execution.custom_policies import (
    CustomPolicies,
    chosen_policies,
    load_with_policies,
)
from greensource.analysis.execution.evaluation import Case, check_replications, evaluate, seed_of
from greensource.analysis.execution.loading import Source
from greensource.analysis.execution.mixed_timing import mixed_timing
from greensource.analysis.execution.probing import rare_event_notices, weigh_cases
from greensource.analysis.results.study import Study
from greensource.analysis.studies.backtest.data import BacktestData
from greensource.analysis.studies.backtest.findings import find
from greensource.analysis.studies.backtest.report import present
from greensource.analysis.studies.backtest.rolling.rolling import rolling_backtest
from greensource.analysis.studies.backtest.tables import Replay, ruled_out, tabulate
from greensource.analysis.studies.backtest.windows import Window, plan_windows, warnings
from greensource.data.series.selection import Day
from greensource.errors import InputError
from greensource.policies.metrics import KEY_METRICS
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.common import MOST_PERIODS
from greensource.scenarios.timeline import Timeline

_METRICS = (*KEY_METRICS, "on_hand", "greenness")
# So many runs place each end of a 90% range to about one point in a hundred.
_ENOUGH_FOR_A_RANGE = 400


@on_one_backend
def backtest(
    scenario: Source,
    *,
    start: Day | None = None,
    end: Day | None = None,
    stride: int | None = None,
    lookback: int | None = None,
    policies: Sequence[str] | None = None,
    settings: Mapping[str, object] | None = None,
    seed: int | None = None,
    replications: int | None = None,
    compute: Compute | None = None,
    rolling: bool = False,
    run_in: int | None = None,
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """Test each policy on the history in the scenario's files, a horizon at a time.

    For each window, the laws are fitted to what was known before it and the policies are planned
    from those. The plans then meet what really happened, from the scenario's opening stock.

    With `rolling`, there is one unbroken history instead. Every period, each policy is planned
    again from what was known, and places what `orders` would give. Stock, open orders and
    allowances are carried forward, and each policy is compared with `weeks-of-cover`.

    Args:
        scenario: A scenario, its path, an example's name, or its tables. At least one of its
            quantities must point at a dated file.
        start: The earliest day of any window: a date, or a year or month such as "2021-03". By
            default, up to two seasons of history come before the first window. With `rolling`,
            the first day that is scored: by default, that of the last third of the history, or
            of its last 52 periods if they are fewer.
        end: The latest day of any window. By default, where the shortest file ends.
        stride: The periods from one window to the next. By default, the horizon.
        lookback: Fit on only this many periods before each window. By default, on all.
        policies: The policies to test. By default, all.
        settings: Dotted keys to replace, as `--set` does.
        seed: The seed for whatever is sampled. By default, the scenario's.
        replications: The runs of each window. By default, the scenario's. With `rolling`, those
            behind each simulated range: by default no more than 400.
        compute: The engine and the workers.
        rolling: Whether to play one unbroken history, and no windows.
        run_in: With `rolling`, the periods that are played before `start` and not scored. By
            default, twice the longest lead time; or none, where `start` is `time.start`.
        custom_policies: Further policies of your own, by name, as `run` takes them.

    Returns:
        A study with the tables "windows", "summary", "comparisons", "promises" and "inputs". A
        window that cannot be fitted or planned is left out, with a warning. With `rolling`, the
        tables are "summary", "comparisons", "periods", "ranges", "covers", "items" and "orders".

    Raises:
        InputError: The scenario or an option is wrong, or the files leave no window to test.
        InfeasibleError: No window has a plan for every policy. With `rolling`, a policy has none
            in the first period.

    >>> study = backtest("own-data", start="2025", policies=["nominal"], replications=20)
    >>> study.tables["windows"].start.unique().tolist()
    ['2025-01-01', '2025-07-01']
    """
    _check_periods("stride", stride)
    _check_periods("lookback", lookback)
    _check_periods("run_in", run_in, least=0)
    if rolling and stride is not None:
        raise InputError("A rolling backtest plays every period, so it takes no --stride.")
    if not rolling and run_in is not None:
        raise InputError("--run-in is for a rolling backtest: add --rolling.")
    loaded = load_with_policies(scenario, settings, custom_policies)
    seed = seed_of(loaded, seed)
    if replications is None:
        replications = loaded.simulation.replications
        if rolling:
            replications = min(replications, _ENOUGH_FOR_A_RANGE)
    replications = check_replications(replications)
    if rolling:
        return rolling_backtest(
            loaded,
            start=start,
            end=end,
            run_in=run_in,
            lookback=lookback,
            policies=policies,
            seed=seed,
            replications=replications,
            compute=compute or Compute(),
        )
    names = chosen_policies(loaded, policies)
    timeline = Timeline(loaded)
    starts = timeline.windows(start, end, stride or timeline.horizon)
    windows, left_out = plan_windows(timeline, starts, lookback, names, compute or Compute())
    foreseen = [Case(each.known.facts, each.known.facts, each.plans) for each in windows]
    happened = [Case(each.actual.facts, each.known.facts, each.plans) for each in windows]
    with Backend(compute) as backend:
        results = evaluate([*foreseen, *happened], replications, seed, backend, metrics=_METRICS)
        evidence = weigh_cases(foreseen, replications, seed, backend)
    replays = [
        Replay(window, expected=results[index], actual=results[len(windows) + index])
        for index, window in enumerate(windows)
    ]
    tables = tabulate(replays, _baseline(loaded, names), timeline.walking)
    time = loaded.facts.time
    data = BacktestData(
        scenario=loaded.name,
        time_unit=time.unit,
        horizon=timeline.horizon,
        ending=time.ending,
        tables=tables,
        findings=find(tables, ruled_out(replays), time),
        warnings=(
            *left_out,
            *warnings(loaded, timeline, windows),
            *mixed_timing(happened),
            *rare_event_notices(evidence, replications),
        ),
        settings={
            "scenario": loaded.tables,
            "data": loaded.digests(),
            "seed": seed,
            "replications": replications,
            "lookback": lookback,
            "plans": {window.start: _rules(window) for window in windows},
        },
    )
    return present(data)


def _check_periods(option: str, periods: int | None, least: int = 1) -> None:
    if periods is None or (isinstance(periods, int) and least <= periods <= MOST_PERIODS):
        return
    raise InputError(f"{option} must be from {least} to {MOST_PERIODS:,} periods, not {periods}.")


def _baseline(scenario: Scenario, policies: Sequence[str]) -> str:
    stated = scenario.simulation.baseline
    return stated if stated is not None and stated in policies else policies[0]


def _rules(window: Window) -> dict[str, object]:
    return {policy: plan.rule.as_table() for policy, plan in window.plans.items()}
