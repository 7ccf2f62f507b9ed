"""Continuing an interrupted run, if nothing that decides its numbers has changed."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from greensource.analysis.execution.evaluation import Job
from greensource.analysis.results.files import write_json
from greensource.analysis.results.folder import ResultsFolder, read_manifest, versions
from greensource.analysis.results.records import Request
from greensource.errors import InputError
from greensource.policies.rules import PythonRule
from greensource.scenarios.scenario import Scenario

# Holds the fingerprint of a run until it is finished.
PROGRESS = "progress.json"

# A digest of each thing that decides a run's numbers, by the words in which an error names it.
Fingerprint: TypeAlias = dict[str, str]

_DIGEST_LENGTH = 16


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:_DIGEST_LENGTH]


def fingerprint_of(
    scenario: Scenario, jobs: Mapping[str, Job], data_digests: Mapping[str, str]
) -> Fingerprint:
    """The fingerprint of a run with these jobs, which differ only in their world."""
    job = next(iter(jobs.values()))
    rules = [plan.rule for plan in job.case.plans.values()]
    installed = versions()
    aspects = {
        "the scenario": scenario.tables,
        "the seed": job.seed,
        "the choice of worlds and policies": [list(jobs), list(job.case.plans)],
        "the use of control variates or regret": [job.with_controls, job.with_regret],
        "the version of greensource or NumPy": [installed["greensource"], installed["numpy"]],
        "a data file": data_digests,
        "a plan": [rule.as_table() for rule in rules],
        "a policy's code": [rule.source() for rule in rules if isinstance(rule, PythonRule)],
    }
    return {aspect: _digest(value) for aspect, value in aspects.items()}


def _refuse_changes(target: ResultsFolder, earlier: Fingerprint, current: Fingerprint) -> None:
    for aspect, digest in current.items():
        if earlier.get(aspect) != digest:
            raise InputError(
                f"Cannot resume in {target.path}: {aspect} has changed since that run began. "
                "Undo the change, or run without --resume to start afresh."
            )


def is_already_done(target: ResultsFolder, fingerprint: Fingerprint, request: Request) -> bool:
    """Whether the folder holds this very run, finished.

    Raises:
        InputError: It holds a finished run that differs in more than its length.
    """
    manifest = read_manifest(target.path)
    if manifest is None or target.unfinished():
        return False
    _refuse_changes(target, manifest.get("fingerprint", {}), fingerprint)
    return manifest.get("request") == request


def open_staging(target: ResultsFolder, fingerprint: Fingerprint, resume: bool) -> Path:
    """Where the run writes: the interrupted run's place if it resumes one, or else a new one.

    Raises:
        InputError: The interrupted run had another fingerprint.
    """
    interrupted = target.unfinished() if resume else None
    if interrupted and (interrupted / PROGRESS).exists():
        _refuse_changes(target, json.loads((interrupted / PROGRESS).read_bytes()), fingerprint)
        return interrupted
    staging = target.begin()
    write_json(staging / PROGRESS, fingerprint)
    return staging
