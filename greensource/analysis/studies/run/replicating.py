"""Running replications in every world: a fixed number, or as few as reach a precision."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Job
from greensource.analysis.execution.probing import weigh_evidence
from greensource.analysis.results.records import Request
from greensource.analysis.results.replications import Parts
from greensource.analysis.stats.evidence import Evidence
from greensource.analysis.studies.run.depots import Depot
from greensource.analysis.studies.run.merging import widest_interval
from greensource.analysis.studies.run.topics import Basis
from greensource.analysis.studies.run.withheld import withheld_notices
from greensource.errors import Notice
from greensource.formatting import number, percent

# A precision is first judged on this many, which only a rare event makes too few.
_FIRST_ROUND = 100
# Each round aims a little past the precision, so that noise seldom calls for one more.
_OVERSHOOT = 1.1
# An early width is itself uncertain, so one round narrows the intervals at most this many times.
_MOST_NARROWING = 5
# Where only its stretch for skew keeps an interval too wide, a round narrows it this many times.
_LEAST_NARROWING = 1.15


class Replicated(NamedTuple):
    """How many replications were run, what they support in each world, and what they do not."""

    replications: int
    evidence: Mapping[str, Evidence]
    warnings: tuple[Notice, ...]


def _weighed(jobs: Mapping[str, Job], count: int, backend: Backend) -> Replicated:
    evidence = {world: weigh_evidence(job, count, backend) for world, job in jobs.items()}
    return Replicated(count, evidence, tuple(withheld_notices(evidence, count)))


def _given_up(replicated: Replicated, why: str) -> Replicated:
    message = f"At the maximum of {number(replicated.replications)} replications {why}."
    notice = Notice("precision-not-reached", message)
    return replicated._replace(warnings=(notice, *replicated.warnings))


def replicate(jobs: Mapping[str, Job], depot: Depot[Parts], request: Request) -> Replicated:
    """Add to the depot until it holds what was requested of each world's job."""
    backend = depot.backend
    most = request["replications"]
    precision = request["precision"]
    if precision is None:
        depot.complete(jobs, most)
        return _weighed(jobs, most, backend)
    count = min(most, _FIRST_ROUND)
    while True:
        parts = depot.complete(jobs, count)
        widths = widest_interval(depot, Basis(parts, jobs, stratified=True))
        reached = widths.stretched
        if reached > precision and count < most:
            # An interval narrows with the square root of the replications.
            expected = max(widths.plain, min(reached, precision * _LEAST_NARROWING))
            narrowing = min(expected / precision, _MOST_NARROWING)
            count = min(most, math.ceil(count * _OVERSHOOT * narrowing**2))
            continue
        replicated = _weighed(jobs, count, backend)
        worlds = replicated.evidence.values()
        needed = max(evidence.runs_for_levels(widths.judged) for evidence in worlds)
        if needed and count < most:
            count = min(most, math.ceil(needed * _OVERSHOOT))
        elif needed:
            return _given_up(replicated, "a rare event has been seen too seldom for an interval")
        elif reached > precision:
            why = f"the widest interval is ±{percent(reached)}, not ±{percent(precision)}"
            return _given_up(replicated, why)
        else:
            return replicated
