"""The warnings of a run's plans, worlds and engines, each said once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.evaluation import Case, Job
from greensource.analysis.execution.mixed_timing import mixed_timing
from greensource.analysis.studies.run.batch_check import batch_notices
from greensource.errors import Notice
from greensource.sim.simulator import simulator_for


class _Mention(NamedTuple):
    """A warning about one policy or world, which is named by `subject`."""

    notice: Notice
    about: Literal["policy", "world"]
    subject: str


def _of_plans(case: Case) -> Iterator[_Mention]:
    for policy, plan in case.plans.items():
        for notice in plan.prediction.warnings:
            yield _Mention(notice, "policy", policy)


def _of_world(world: str, case: Case, compute: Compute) -> Iterator[_Mention]:
    simulator = simulator_for(case.world)
    for notice in simulator.warnings(case.world):
        yield _Mention(notice, "world", world)
    for policy, choice in case.engines(compute).items():
        if choice.why_slower:
            message = f"The SimPy engine ran, because {choice.why_slower}."
            yield _Mention(Notice("slower-engine", message), "policy", policy)


def job_notices(jobs: Mapping[str, Job], compute: Compute) -> list[Notice]:
    """What a reader should know about these jobs, with the policies or worlds that it concerns."""
    first_job = next(iter(jobs.values()))
    first_case = first_job.case
    mentions = list(_of_plans(first_case))
    for policy in first_case.plans:
        mentions += (_Mention(each, "policy", policy) for each in batch_notices(first_job, policy))
    for world, job in jobs.items():
        mentions += _of_world(world, job.case, compute)
    subjects: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for notice, about, subject in mentions:
        concerned = subjects[notice.name, notice.message, about]
        if subject not in concerned:
            concerned.append(subject)
    notices = [
        Notice(name, f"{message} ({about} {', '.join(concerned)})")
        for (name, message, about), concerned in subjects.items()
    ]
    return [*notices, *mixed_timing([first_case])]
