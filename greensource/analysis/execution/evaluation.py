"""Simulating plans in a world: the unit of work behind every command.

A `Case` says what to simulate, and a `Job` adds how. `simulate` runs a block of a job's
replications, and `evaluate` spreads whole cases over a back end.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain, pairwise
from typing import NamedTuple, cast

import numpy as np

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.groups import Groups
from greensource.arrays import Array
from greensource.errors import InputError
from greensource.optimize.replanning import Replanning
from greensource.policies.metrics import as_judged
from greensource.policies.plan import Plan
from greensource.policies.rules import CodeRule, PythonRule
from greensource.scenarios.randomness.streams import JUDGING
from greensource.scenarios.sampling.sampler import Sampler, SharedDraws
from greensource.scenarios.scenario import MOST_REPLICATIONS, Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts
from greensource.sim.footprint import PASS_SIZE, Footprint, keep_freed_memory, power_of_two
from greensource.sim.item_moments import ItemMoments
from greensource.sim.outcome import Outcome, judge, series_needed
from greensource.sim.simulator import Simulator, simulator_for
from greensource.sim.sums import is_nothing, nothing

# Stock over time is kept for this many replications, at no more than this many periods.
STOCK_SAMPLE = 1024
STOCK_POINTS = 400
# A study holds the metrics of all its runs at once.
MOST_IN_MEMORY = 20_000_000

# Work is counted in numbers moved by the compiled engine. A task is about a third of a second.
_TASK_WORK = 2**26
_MOST_REPLICATIONS_PER_TASK = 2**15
# The numbers that a pass may move, if its worlds are to share their draws.
_MOST_SHARED = 4 * PASS_SIZE
# Setting a plan up takes time however few its replications: a task has time for this many.
_SET_UPS_PER_TASK = 200
# A task should simulate for this many times as long as it sets up.
_WORK_PER_SET_UP = 5
# How many times slower than the compiled engine each other way of simulating is.
_BATCH_SLOWDOWN = 6
_SIMPY_SLOWDOWN = 100
_PYTHON_SLOWDOWN = 600
_HINDSIGHT_SLOWDOWN = 5000
# Runs that solve a model are slow, so tasks are longer for more of them to share each set-up.
_LONGER_IF_SOLVING = 8


class EngineChoice(NamedTuple):
    """The engine for a policy and, if "auto" had to settle for SimPy, the reason."""

    engine: str
    why_slower: str | None = None


@dataclass(frozen=True)
class Case:
    """Plans, by policy, made for the facts `planned` and to be replayed in `world`."""

    world: CommonFacts
    planned: CommonFacts
    plans: Mapping[str, Plan]

    def engines(self, compute: Compute) -> dict[str, EngineChoice]:
        """The engine for each policy.

        Raises:
            InputError: A policy runs code that is not allowed, or cannot use the engine asked for.
        """
        return {policy: self._engine(policy, compute) for policy in self.plans}

    def _engine(self, policy: str, compute: Compute) -> EngineChoice:
        rule = self.plans[policy].rule
        if isinstance(rule, PythonRule) and not compute.allow_code:
            raise InputError(
                f"Policy {policy!r} runs the Python code {rule.python}. "
                "If you trust it, pass --allow-code."
            )
        if compute.engine == "simpy":
            return EngineChoice("simpy")
        obstacle = simulator_for(self.world).why_not_compiled(self.world, rule)
        if obstacle is None:
            return EngineChoice("compiled")
        if compute.engine == "compiled":
            raise InputError(f"Policy {policy!r} cannot use the compiled engine: {obstacle}.")
        return EngineChoice("simpy", obstacle)


@dataclass(frozen=True)
class Job:
    """A case, with everything else that a worker needs to simulate it.

    Attributes:
        engines: The engine for each policy.
        purpose: Which random streams to draw from: those that judge, or those that tune.
        keep_stock: Whether to keep stock over time, for the first `STOCK_SAMPLE` replications.
        with_items: Whether to keep each item's figures.
        groups: Those whose figures to keep after the items'.
        with_controls: Whether to work out control variates.
        with_regret: Whether to solve each sample path with hindsight too.
    """

    case: Case
    engines: Mapping[str, str]
    seed: int
    purpose: str = JUDGING
    keep_stock: bool = False
    with_items: bool = False
    with_controls: bool = False
    with_regret: bool = False
    groups: Groups | None = None

    @classmethod
    def of(cls, case: Case, compute: Compute, seed: int, purpose: str = JUDGING) -> Job:
        """The job that runs this case on the engines that `compute` allows."""
        engines = {policy: choice.engine for policy, choice in case.engines(compute).items()}
        return cls(case, engines, seed, purpose)

    @cached_property
    def footprint(self) -> Footprint:
        """How large the simulation is."""
        rules = [(plan.rule, self.engines[policy]) for policy, plan in self.case.plans.items()]
        return simulator_for(self.case.world).footprint(self.case.world, rules)

    @property
    def work(self) -> int:
        """The rough effort of one replication, which is at least 1."""
        slowdown = sum(map(self._slowdown, self.case.plans))
        if self.with_regret:
            slowdown += _HINDSIGHT_SLOWDOWN
        return 1 + self.footprint.size * slowdown

    @property
    def solves(self) -> bool:
        """Whether a model is solved in each replication."""
        rules = (plan.rule for plan in self.case.plans.values())
        return self.with_regret or any(isinstance(rule, Replanning) for rule in rules)

    def _slowdown(self, policy: str) -> int:
        rule = self.case.plans[policy].rule
        if isinstance(rule, CodeRule) and self.engines[policy] == "compiled":
            return _BATCH_SLOWDOWN
        if isinstance(rule, CodeRule):
            return _PYTHON_SLOWDOWN * rule.effort(self.case.planned.time.horizon)
        return _SIMPY_SLOWDOWN if self.engines[policy] == "simpy" else 1


class Simulated(NamedTuple):
    """Each policy's outcome in some replications, and the world's control variates in them."""

    outcomes: dict[str, Outcome]
    controls: dict[str, Array]


def seed_of(scenario: Scenario, seed: int | None) -> int:
    """The seed to draw from: the one given, or else the scenario's own."""
    return scenario.simulation.seed if seed is None else check_seed(seed)


def check_seed(seed: int) -> int:
    """The seed, or an `InputError` if it is not a whole number of 0 or more."""
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed}.")
    return seed


def check_replications(replications: int, least: int = 1) -> int:
    """The number of replications, or an `InputError` if it is not a whole number in range."""
    is_whole = isinstance(replications, int | np.integer)
    if not is_whole or not least <= replications <= MOST_REPLICATIONS:
        raise InputError(
            f"replications must be a whole number from {least} to {MOST_REPLICATIONS:,}, "
            f"not {replications}."
        )
    return int(replications)


def check_study_size(points: int, policies: int, replications: int) -> None:
    """Raise `InputError` if a study's outcomes would not fit in memory."""
    runs = points * policies * check_replications(replications)
    if runs > MOST_IN_MEMORY:
        raise InputError(
            f"This study has {runs:,} runs ({points:,} points x {policies} policies x "
            f"{replications:,} replications); the limit is {MOST_IN_MEMORY:,}."
        )


def _cut(replications: range, size: int) -> list[range]:
    """The replications, cut at every multiple of `size`."""
    if not replications:
        return []
    first_cut = (replications.start // size + 1) * size
    edges = [replications.start, *range(first_cut, replications.stop, size), replications.stop]
    return [range(start, stop) for start, stop in pairwise(edges)]


def block_size(jobs: Collection[Job]) -> int:
    """How many replications make one task for these jobs together."""
    # With hundreds of plans to set up, a task of the usual length would do little else.
    set_up = sum(len(job.case.plans) for job in jobs) * _TASK_WORK // _SET_UPS_PER_TASK
    task = _TASK_WORK * _LONGER_IF_SOLVING if any(job.solves for job in jobs) else _TASK_WORK
    size = power_of_two(max(task, _WORK_PER_SET_UP * set_up) // sum(job.work for job in jobs))
    size = max(size, *(job.footprint.fewest_rows for job in jobs))
    return min(size, _MOST_REPLICATIONS_PER_TASK)


def blocks(replications: range, jobs: Collection[Job]) -> list[range]:
    """The replications in blocks, each of which makes one task for these jobs together."""
    return _cut(replications, block_size(jobs))


def stock_periods(horizon: int) -> slice:
    """The periods at which stock is kept: all, or evenly spaced ones of a long horizon."""
    return slice(None, None, math.ceil(horizon / STOCK_POINTS))


def _joined(pieces: Sequence[Array]) -> Array:
    if all(map(is_nothing, pieces)):
        return nothing(sum(map(len, pieces)))
    return np.concatenate(pieces)


def _join_columns(pieces: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: _joined([piece[name] for piece in pieces]) for name in pieces[0]}


def _join_outcomes(pieces: Sequence[Outcome]) -> Outcome:
    broken_by_promise = zip(*(piece.broken for piece in pieces), strict=True)
    stock = [piece.stock for piece in pieces if piece.stock is not None]
    items = [piece.items for piece in pieces if piece.items is not None]
    return Outcome(
        metrics=_join_columns([piece.metrics for piece in pieces]),
        broken=tuple(map(np.concatenate, broken_by_promise)),
        stock=np.concatenate(stock) if stock else None,
        items=reduce(ItemMoments.merged, items) if items else None,
    )


def _join_by_policy(pieces: Sequence[Mapping[str, Outcome]]) -> dict[str, Outcome]:
    """Each policy's outcomes in consecutive blocks of replications, as one."""
    return {policy: _join_outcomes([piece[policy] for piece in pieces]) for policy in pieces[0]}


def _replay(job: Job, simulator: Simulator[CommonFacts], policy: str, keep_stock: bool) -> Outcome:
    """One policy's outcome on the simulator's sample paths."""
    plan = job.case.plans[policy]
    time = job.case.world.time
    series = series_needed(plan.prediction, keep_stock)
    ledger = simulator.run(plan.rule, job.case.planned, job.engines[policy], series)
    outcome = judge(ledger, plan.prediction, time, keep_stock)
    if job.with_items:
        by_item = job.groups.appended_to(ledger.by_item()) if job.groups else ledger.by_item()
        outcome = replace(outcome, items=ItemMoments.of(by_item))
    if outcome.stock is None:
        return outcome
    # The copy lets go of the periods in between.
    return replace(outcome, stock=outcome.stock[:, stock_periods(time.horizon)].copy())


def _with_regret(
    outcomes: Mapping[str, Outcome], sampler: Sampler[CommonFacts], planned: CommonFacts
) -> dict[str, Outcome]:
    """The outcomes, set against each path's least cost. Whoever asks has checked for a buyer."""
    # Imported late, so that workers which only simulate never load the solver.
    from greensource.optimize.hindsight import hindsight_costs

    credits = [each.metrics["cost"] - each.metrics["net_cost"] for each in outcomes.values()]
    most_credit = np.max(credits, axis=0)
    none = np.zeros(sampler.rows)
    breaches = [each.metrics.get("pack_breaches", none) for each in outcomes.values()]
    in_packs = np.max(breaches, axis=0) == 0
    paths = cast("Sampler[Facts]", sampler)
    hindsight = hindsight_costs(paths, cast(Facts, planned), most_credit, in_packs)
    judged = as_judged("cost", planned.time.ending).name
    extended = {}
    for policy, outcome in outcomes.items():
        regret = outcome.metrics[judged] - hindsight
        metrics = {**outcome.metrics, "regret": regret, "hindsight": hindsight}
        extended[policy] = replace(outcome, metrics=metrics)
    return extended


def _simulate_pass(job: Job, replications: range, shared: SharedDraws | None) -> Simulated:
    """Draw these replications' sample paths once, and replay every policy on them."""
    case = job.case
    start = replications.start
    sampler = Sampler(case.world, job.seed, start, replications.stop, job.purpose, shared)
    simulator = simulator_for(case.world)(sampler)
    keep_stock = job.keep_stock and replications.start < STOCK_SAMPLE
    outcomes = {policy: _replay(job, simulator, policy, keep_stock) for policy in case.plans}
    if job.with_regret:
        outcomes = _with_regret(outcomes, sampler, case.planned)
    return Simulated(outcomes, simulator.controls() if job.with_controls else {})


def _passes(replications: range, size: int, keep_stock: bool) -> list[range]:
    """A pass keeps the stock of all its replications or of none, so one ends with the sample."""
    in_sample = max(STOCK_SAMPLE - replications.start, 0) if keep_stock else 0
    return _cut(replications[:in_sample], size) + _cut(replications[in_sample:], size)


def _in_one_piece(pieces: Sequence[Simulated]) -> Simulated:
    if len(pieces) == 1:
        return pieces[0]
    return Simulated(
        _join_by_policy([piece.outcomes for piece in pieces]),
        _join_columns([piece.controls for piece in pieces]),
    )


def simulate_worlds(jobs: Sequence[Job], replications: range) -> Iterator[Simulated]:
    """Run these replications of each job, in this process. The jobs differ only in their worlds.

    The arrays may be views of larger ones, and may not be written to.
    """
    keep_freed_memory()
    first = jobs[0]
    size = min(job.footprint.rows_at_once for job in jobs)
    # A portfolio that is played in parts has too many draws to hold.
    shares_draws = len(jobs) > 1 and first.footprint.size * size <= _MOST_SHARED

    def in_each_world(rows: range) -> Iterator[Simulated]:
        shared = SharedDraws(first.case.planned) if shares_draws else None
        return (_simulate_pass(job, rows, shared) for job in jobs)

    *earlier, last = _passes(replications, size, first.keep_stock)
    by_pass = [list(in_each_world(rows)) for rows in earlier]
    # A world's last pass waits until it is asked for, and so reuses the memory of the one before.
    for index, piece in enumerate(in_each_world(last)):
        yield _in_one_piece([*(pieces[index] for pieces in by_pass), piece])


def simulate(job: Job, start: int, stop: int) -> Simulated:
    """Run one job's replications from `start` up to `stop`, as `simulate_worlds` does."""
    [simulated] = simulate_worlds([job], range(start, stop))
    return simulated


class _Piece(NamedTuple):
    """A block of the replications of one of a study's cases."""

    case_index: int
    job: Job
    replications: range


def _batches(jobs: Iterable[Job], replications: int) -> list[list[_Piece]]:
    """The jobs as tasks of similar size: large jobs are cut up, and small ones go together."""
    batches: list[list[_Piece]] = []
    room = 0
    for case_index, job in enumerate(jobs):
        work = job.work
        set_up = len(job.case.plans) * _TASK_WORK // _SET_UPS_PER_TASK
        for block in blocks(range(replications), [job]):
            if room <= 0:
                batches.append([])
                # The last piece may overshoot, so a batch closes when it is half full.
                room = _TASK_WORK // 2
            batches[-1].append(_Piece(case_index, job, block))
            room -= work * len(block) + set_up
    return batches


def _keeping(outcome: Outcome, metrics: Sequence[str] | None) -> Outcome:
    """These metrics, or all, as copies: a view would keep a whole pass's flows in memory."""
    kept = {
        name: values if is_nothing(values) else values.copy()
        for name, values in outcome.metrics.items()
        if metrics is None or name in metrics
    }
    return replace(outcome, metrics=kept)


def _simulate_batch(batch: list[_Piece], metrics: Sequence[str] | None) -> list[dict[str, Outcome]]:
    results = []
    for piece in batch:
        outcomes = simulate(piece.job, piece.replications.start, piece.replications.stop).outcomes
        results.append({policy: _keeping(outcome, metrics) for policy, outcome in outcomes.items()})
    return results


def evaluate(
    cases: Sequence[Case],
    replications: int,
    seed: int,
    backend: Backend,
    *,
    purpose: str | Sequence[str] = JUDGING,
    metrics: Sequence[str] | None = None,
) -> list[dict[str, Outcome]]:
    """Simulate several cases on common random numbers, and hold the outcomes in memory.

    Args:
        cases: What to simulate.
        replications: How many sample paths each case meets.
        seed: The seed of those paths.
        backend: Where to run.
        purpose: `TUNING` for whatever tunes a policy, so that it is judged on other paths.
            With a purpose for each case, the cases meet different paths.
        metrics: The only metrics to keep. By default, all.

    Returns:
        For each case, each policy's outcome.

    Raises:
        InputError: The study is too large, or a policy may not run as `backend` asks.
    """
    most_policies = max((len(case.plans) for case in cases), default=0)
    check_study_size(len(cases), most_policies, replications)
    purposes = [purpose] * len(cases) if isinstance(purpose, str) else purpose
    jobs = [
        Job.of(case, backend.compute, seed, own) for case, own in zip(cases, purposes, strict=True)
    ]
    batches = _batches(jobs, replications)
    results = backend.map(_simulate_batch, [(batch, metrics) for batch in batches])
    by_case: list[list[dict[str, Outcome]]] = [[] for _ in cases]
    for piece, outcomes in zip(chain(*batches), chain(*results), strict=True):
        by_case[piece.case_index].append(outcomes)
    return [_join_by_policy(pieces) for pieces in by_case]
