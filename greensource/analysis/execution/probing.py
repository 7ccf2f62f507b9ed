"""Finding out whether a number of runs is enough for a scenario's rare events, and saying so."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, Job, simulate
from greensource.analysis.stats.evidence import AMPLY_STRUCK, Evidence, Probe, Shortfall
from greensource.errors import Notice
from greensource.formatting import listing, number, percent
from greensource.policies.metrics import KEY_METRICS
from greensource.scenarios.sampling.rare_events import (
    RareEvent,
    is_random,
    made_common,
    rare_events,
    removed,
)

# A probe has as many runs as the study, within these bounds: its cost stays in proportion.
_FEWEST_PROBE_RUNS = 32
_MOST_PROBE_RUNS = 128
# More events than this share their probes.
_MOST_PROBES = 8
_MOST_EVENTS_NAMED = 3
# The runs needed are told to this many digits, rounded up, since a probe only estimates them.
_DIGITS_OF_RUNS = 2


def probe_runs(count: int) -> int:
    """The runs of each probe, for a study of `count` replications."""
    return min(max(count, _FEWEST_PROBE_RUNS), _MOST_PROBE_RUNS)


def _in_groups(events: Sequence[RareEvent]) -> list[Sequence[RareEvent]]:
    size = math.ceil(len(events) / _MOST_PROBES)
    return [events[first : first + size] for first in range(0, len(events), size)]


def weigh_evidence(job: Job, count: int, backend: Backend) -> Evidence:
    """What `count` replications of a job can support. It simulates only if events are scarce."""
    world = job.case.world
    scarce = [event for event in rare_events(world) if event.chance * count < AMPLY_STRUCK]
    if not scarce:
        return Evidence(count, exact=not is_random(world))
    world = removed(world, scarce)
    groups = _in_groups(scarce)
    runs = probe_runs(count)
    plain = replace(job, keep_stock=False, with_controls=False)
    tasks = [
        (replace(plain, case=replace(job.case, world=made_common(world, group))), 0, runs)
        for group in [(), *groups]
    ]
    calm, *struck = backend.map(simulate, tasks)
    probes = [
        Probe(
            events=tuple(event.name for event in group),
            chance=min(event.chance for event in group),
            most_chance=max(event.chance for event in group),
            struck=min(event.chance_if_common for event in group),
            outcomes=simulated.outcomes,
        )
        for group, simulated in zip(groups, struck, strict=True)
    ]
    return Evidence(count, calm=calm.outcomes, probes=probes)


def _rounded_up(runs: int) -> int:
    step = int(10 ** max(0, len(str(runs)) - _DIGITS_OF_RUNS))
    return math.ceil(runs / step) * step


def _named(events: Sequence[str]) -> str:
    names = list(dict.fromkeys(events))
    others = len(names) - _MOST_EVENTS_NAMED
    return listing([*names[:_MOST_EVENTS_NAMED], f"{others:,} more"] if others > 0 else names)


def too_few_seen(shortfalls: Sequence[Shortfall], count: int) -> str:
    """The sentence that names the events which `count` runs see too seldom, the rarest first."""
    worst_first = sorted(shortfalls, key=lambda each: each.probe.chance)
    names = [name for each in worst_first for name in each.probe.events]
    rarest = "it" if len(set(names)) == 1 else "the first"
    return (
        f"{number(count)} replications are too few for {_named(names)}: {rarest} strikes in "
        f"{percent(worst_first[0].probe.chance, digits=2)} of runs, and about "
        f"{number(_rounded_up(max(each.for_all for each in shortfalls)))} replications are needed."
    )


def weigh_cases(
    cases: Iterable[Case], replications: int, seed: int, backend: Backend
) -> list[Evidence]:
    """What so many replications can support in each of a study's cases."""
    jobs = (Job.of(case, backend.compute, seed) for case in cases)
    return [weigh_evidence(job, replications, backend) for job in jobs]


def rare_event_notices(
    evidence: Iterable[Evidence], replications: int, metrics: Collection[str] = KEY_METRICS
) -> list[Notice]:
    """The warning, if one is due, that a study's runs see some rare event too seldom.

    Args:
        evidence: That of each of the study's cases.
        replications: How many each case gets.
        metrics: Those that the study reports.
    """
    shortfalls = [shortfall for each in evidence for shortfall in each.shortfalls(metrics)]
    if not shortfalls:
        return []
    caution = "Until then, the figures that it can move may be far off, and their intervals too."
    return [Notice("rare-event", f"{too_few_seen(shortfalls, replications)} {caution}")]
