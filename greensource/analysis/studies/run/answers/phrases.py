"""The words that a run's four answers share."""

from __future__ import annotations

from collections.abc import Sequence

from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.run.choice import (
    FILL_RATE,
    Choice,
    Edge,
    Verdict,
    gains_by_timing,
)
from greensource.formatting import listing, number
from greensource.policies.metrics import Metric

# A first screen has no room for more names in a row.
_MOST_NAMED = 4


def few(names: Sequence[str], others: str = "others") -> str:
    """The names, or the first of them and a count of the rest."""
    if len(names) <= _MOST_NAMED:
        return listing(names)
    named = names[: _MOST_NAMED - 1]
    return listing([*named, f"{len(names) - len(named):,} {others}"])


def counted(count: int, noun: str) -> str:
    """Such as "1 run" or "2,000 runs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def on_average(run: RunLookup) -> str:
    """What the figures of a table are, to begin a sentence."""
    is_rate = run.manifest["time"]["basis"] == "rate"
    return f"Figures are {run.basis if is_rate else 'totals'}, averaged over the runs"


def in_worlds(worlds: Sequence[str]) -> str:
    """Such as "the calm and stormy worlds"."""
    return f"the {few(worlds, 'other')} {'worlds' if len(worlds) > 1 else 'world'}"


def amount(run: RunLookup, metric: Metric, value: float, digits: int = 4) -> str:
    """A number with its unit."""
    return run.labels.amount(metric, number(value, digits))


def realised(run: RunLookup, world: str, policy: str, metric: Metric) -> str:
    """A mean with its interval and its unit."""
    return run.labels.amount(metric, run.realised(world, policy, metric.name))


def leads(objective: Metric) -> str:
    """What the best policy on the objective does."""
    return "earns most" if objective.higher_is_better else "is cheapest"


def _merit(edge: Edge) -> str:
    return "serves better" if edge.metric == FILL_RATE else "emits less"


def merits(edges: Sequence[Edge]) -> str:
    """Such as "safe serves better and green emits less"."""
    by_policy: dict[str, list[str]] = {}
    for edge in edges:
        by_policy.setdefault(edge.policy, []).append(_merit(edge))
    return listing([f"{policy} {listing(own)}" for policy, own in by_policy.items()])


def in_short(run: RunLookup, choice: Choice) -> str:
    """A choice as one clause."""
    if choice.verdict is Verdict.NONE_ALLOWED:
        return "every policy is ruled out"
    if choice.verdict is Verdict.TOO_FEW_RUNS:
        return "the runs are too few to choose"
    if choice.verdict is Verdict.TIE:
        return f"{few(choice.named)} tie"
    [first] = choice.named
    if choice.verdict is Verdict.ALONE:
        return f"{first} keeps the stated limits"
    if choice.verdict is Verdict.WINNER:
        if gains_by_timing(run, choice):
            return f"{first} leads, perhaps only by its timing"
        return f"{first} is best"
    if len(choice.level) > 1:
        gains = merits([*choice.merits, *choice.edges])
        return f"{few(choice.level)} tie on {choice.objective.label}, but {gains}"
    return f"{first} {leads(choice.objective)}, but {merits(choice.edges)}"
