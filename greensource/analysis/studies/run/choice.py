"""Which policy a run speaks for in one world, or why it speaks for none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from greensource.analysis.execution.mixed_timing import MIXED_TIMING
from greensource.analysis.reporting.warning_groups import kind_of
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.service import emits_notably_less, serves_notably_better
from greensource.analysis.studies.run.winners import leaders
from greensource.policies.metrics import Metric, as_judged, metric_named

FILL_RATE = metric_named("fill_rate")


class Verdict(Enum):
    """How the contest in one world ends."""

    ALONE = auto()
    NONE_ALLOWED = auto()
    TOO_FEW_RUNS = auto()
    WINNER = auto()
    TIE = auto()
    TRADE = auto()


class Edge(NamedTuple):
    """A policy is notably better than another on a metric, which is service or emissions."""

    policy: str
    over: str
    metric: Metric

    @property
    def gain(self) -> str:
        return "service" if self.metric == FILL_RATE else "emissions"


class Choice(NamedTuple):
    """The outcome of a contest.

    Attributes:
        objective: The figure of cost or profit on which it was judged.
        named: The winner; or those that tie; or, in a trade, the best on the objective.
        level: The allowed policies that cannot be told apart on the objective, the best first.
        edges: In a trade, the cheapest ways to better service and to lower emissions than the
            first named policy has. For a winner, what puts it ahead of one that is level with it.
        merits: In a trade, where the named policy is better than a rival that is level with it.
    """

    verdict: Verdict
    objective: Metric
    named: tuple[str, ...]
    level: tuple[str, ...] = ()
    edges: tuple[Edge, ...] = ()
    merits: tuple[Edge, ...] = ()

    def agrees_with(self, other: Choice) -> bool:
        """Whether a buyer would take the same advice from both."""
        return self.verdict is other.verdict and set(self.named) == set(other.named)

    @property
    def terms(self) -> set[tuple[str, str]]:
        """In a trade, each policy with what it is better at, whether figures are net or not."""
        if self.verdict is not Verdict.TRADE:
            return set()
        gains = {(edge.policy, edge.gain) for edge in (*self.edges, *self.merits)}
        return gains | {(policy, "objective") for policy in self.level}

    @property
    def policies(self) -> list[str]:
        """Every policy that the advice mentions."""
        return list(dict.fromkeys([*self.named, *(edge.policy for edge in self.edges)]))


class _Field:
    """The allowed policies of one world, the best on the objective first."""

    def __init__(self, run: RunLookup, world: str, objective: Metric, emissions: Metric) -> None:
        self._run = run
        self._world = world
        self._emissions = emissions
        ruled_out = run.ruled_out(world)
        ranked = [row.policy for row in run.ranks_on(world, objective)]
        self.allowed = [policy for policy in ranked if policy not in ruled_out]
        self._ranks = {
            metric: {row.policy: row for row in run.ranks_on(world, metric)}
            for metric in (objective, FILL_RATE, emissions)
        }

    def is_withheld(self, policy: str, other: str, metric: Metric) -> bool:
        """Whether the runs are too few to compare the two."""
        paired = self._run.paired(self._world, policy, other, metric)
        if paired:
            return paired.is_withheld
        return any(math.isnan(self._ranks[metric][name].ci_low) for name in (policy, other))

    def _is_noise(self, better: str, worse: str, metric: Metric) -> bool:
        """Whether the runs could judge a lead, and do not bear it out."""
        if self.is_withheld(better, worse, metric):
            return False
        paired = self._run.paired(self._world, better, worse, metric)
        if paired:
            return not paired.is_clear
        # Only differences from the baseline are stored, but ranks rest on those of all pairs: the
        # policies that clearly beat one are as many as rank above its best rank.
        ahead = self._ranks[metric][better]
        behind = self._ranks[metric][worse]
        is_apart = ahead.ci_high < behind.ci_low or behind.ci_high < ahead.ci_low
        return not is_apart and ahead.rank >= behind.best_rank

    def _serves_better(self, policy: str, other: str) -> bool:
        fills = self._ranks[FILL_RATE]
        return serves_notably_better(fills[policy].value, fills[other].value)

    def _emits_less(self, policy: str, other: str) -> bool:
        emitted = self._ranks[self._emissions]
        fills = self._ranks[FILL_RATE]
        return emits_notably_less(
            emitted[policy].value, emitted[other].value, fills[policy].value, fills[other].value
        )

    def edges(self, policies: list[str], over: str) -> tuple[Edge, ...]:
        """The first of these policies to serve notably better, and the first to emit less."""
        found = []
        for metric, is_better in (
            (FILL_RATE, self._serves_better),
            (self._emissions, self._emits_less),
        ):
            better = [
                policy
                for policy in policies
                if is_better(policy, over) and not self._is_noise(policy, over, metric)
            ]
            if better:
                found.append(Edge(better[0], over, metric))
        return tuple(found)


def _trade(field: _Field, objective: Metric, level: tuple[str, ...]) -> Choice:
    """The trade, as seen from the best on the objective that no equal is simply better than."""

    def is_outdone(policy: str) -> bool:
        return any(
            field.edges([other], over=policy) and not field.edges([policy], over=other)
            for other in level
        )

    first = next((policy for policy in level if not is_outdone(policy)), level[0])
    edges = field.edges(field.allowed, over=first)
    equals = [edge.policy for edge in edges if edge.policy in level]
    merits = field.edges([first], over=equals[0]) if equals else ()
    return Choice(Verdict.TRADE, objective, (first,), level, edges, merits)


def _choose(run: RunLookup, world: str, objective: Metric, emissions: Metric) -> Choice:
    field = _Field(run, world, objective, emissions)
    if not field.allowed:
        return Choice(Verdict.NONE_ALLOWED, objective, ())
    first = field.allowed[0]
    if not run.rivals:
        return Choice(Verdict.ALONE, objective, (first,))
    level = tuple(row.policy for row in leaders(run, world, objective)) or (first,)
    if any(field.is_withheld(other, first, objective) for other in level[1:]):
        return Choice(Verdict.TOO_FEW_RUNS, objective, (first,), level)
    unbeaten = [policy for policy in level if not field.edges(field.allowed, over=policy)]
    if not unbeaten:
        return _trade(field, objective, level)
    best = unbeaten[0]
    ahead_of = {policy: field.edges([best], over=policy) for policy in level}
    equals = tuple(policy for policy in level if not ahead_of[policy])
    if len(equals) > 1:
        return Choice(Verdict.TIE, objective, equals, level)
    edges = next(filter(None, ahead_of.values()), ())
    return Choice(Verdict.WINNER, objective, (best,), level, edges)


def choose(run: RunLookup, world: str) -> Choice:
    """The choice on the figures that the scenario's ending asks for.

    A policy wins if it keeps the stated limits, none that does is clearly better on the
    objective, and none serves notably better or emits notably less.
    """
    return _choose(run, world, run.objective, as_judged("emissions", run.ending))


def net_choice(run: RunLookup, world: str, choice: Choice) -> Choice | None:
    """The choice net of closing positions, if the ending is left open and it is another one."""
    objective = run.net_twin(run.objective)
    emissions = run.net_twin(metric_named("emissions"))
    if objective is None or emissions is None or choice.verdict is Verdict.TOO_FEW_RUNS:
        return None
    net = _choose(run, world, objective, emissions)
    return None if net.agrees_with(choice) and net.terms == choice.terms else net


class Advice(NamedTuple):
    """A world's choice, and the `net` one where that would differ."""

    world: str
    choice: Choice
    net: Choice | None

    @property
    def policies(self) -> list[str]:
        """Every policy that either choice mentions."""
        return list(
            dict.fromkeys([*self.choice.policies, *(self.net.policies if self.net else ())])
        )

    @property
    def hangs_on_ending(self) -> bool:
        """Whether the net figures overturn the choice. A winner that ties on them still stands."""
        if self.net is None or self.net.agrees_with(self.choice):
            return False
        if self.choice.verdict is Verdict.WINNER and self.net.verdict is Verdict.TIE:
            return self.choice.named[0] not in self.net.named
        return True

    def agrees_with(self, other: Advice) -> bool:
        net = self.net or self.choice
        return self.choice.agrees_with(other.choice) and net.agrees_with(other.net or other.choice)


def gains_by_timing(run: RunLookup, choice: Choice) -> bool:
    """Whether the policy that leads may order after seeing demand, while a rival orders before."""
    if not choice.named or MIXED_TIMING not in map(kind_of, run.results.warnings):
        return False
    return choice.named[0] in run.manifest.get("order_after_demand", run.policies)


def advice_by_world(run: RunLookup) -> list[Advice]:
    """The advice in each world, the main one first."""
    choices = {world: choose(run, world) for world in run.worlds}
    return [Advice(world, each, net_choice(run, world, each)) for world, each in choices.items()]


def foremost(run: RunLookup, advice: Sequence[Advice], count: int) -> list[str]:
    """So many policies, the best first.

    Those that the advice mentions are kept before others, and then the best on each other metric.
    """
    ranks = run.ranks(advice[0].world)
    ranked = [row.policy for row in ranks[run.objective.name]]
    champions = [rows[0].policy for rows in ranks.values()]
    mentioned = [policy for each in advice for policy in each.policies]
    kept = list(dict.fromkeys([*mentioned, *champions, *ranked]))[:count]
    return [policy for policy in ranked if policy in kept]
