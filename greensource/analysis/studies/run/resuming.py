"""Continuing an interrupted run with its own plans, if nothing that decides its numbers changed."""

from __future__ import annotations

import hashlib
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

from greensource.analysis.execution.edition import edition
from greensource.analysis.results.files import make_folder, reading, write_bytes
from greensource.analysis.results.folder import (
    FORMAT,
    SCRATCH,
    ResultsFolder,
    read_manifest,
    versions,
)
from greensource.analysis.results.plan_records import plan_record, restore_plan
from greensource.analysis.results.records import Request
from greensource.analysis.results.stores import Store
from greensource.analysis.studies.run.shared_storage import Home
from greensource.errors import InputError
from greensource.policies.plan import Plan
from greensource.policies.rules import CodeRule, FactoryRule
from greensource.scenarios.scenario import Scenario

# Holds the fingerprint and the plans of a run until it is finished.
_PROGRESS = f"{SCRATCH}/progress.json"

# A digest of each thing that decides a run's numbers, by the words in which an error names it.
Fingerprint: TypeAlias = dict[str, str]

_DIGEST_LENGTH = 16


class Choices(NamedTuple):
    """What was asked of a run, beside its scenario and its length."""

    seed: int
    worlds: list[str]
    policies: list[str]
    control_variates: bool
    regret: bool


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:_DIGEST_LENGTH]


def _plug_in_sources(scenario: Scenario, policies: list[str]) -> list[str]:
    """The text of each outside module that defines one of these policies' rule or model."""
    kinds = [type(scenario.policies[name]) for name in policies if name in scenario.policies]
    sources = []
    for kind in kinds:
        if not kind.__module__.startswith("greensource."):
            with suppress(OSError, TypeError):  # a module without a file has no text to compare
                sources.append(Path(inspect.getfile(kind)).read_text(errors="replace"))
    return sources


def _custom_options(scenario: Scenario, written: Mapping[str, Plan]) -> list[object]:
    """Those of the caller's own policies, which the scenario's tables do not hold."""
    rules = [written[name].rule for name in scenario.custom]
    options = (
        each.parameters if isinstance(each, FactoryRule) else each.as_table() for each in rules
    )
    return [each for each in options if each]


def fingerprint_of(
    scenario: Scenario,
    choices: Choices,
    written: Mapping[str, Plan],
    data_digests: Mapping[str, str],
) -> Fingerprint:
    """The fingerprint of a run, given the plans of those of its policies that need no solving."""
    rules = [plan.rule for plan in written.values()]
    installed = versions()
    aspects = {
        "the scenario": scenario.tables,
        "the seed": choices.seed,
        "the choice of worlds and policies": [choices.worlds, choices.policies],
        "the use of control variates or regret": [choices.control_variates, choices.regret],
        "the version of greensource or NumPy": [installed["greensource"], installed["numpy"]],
        "a data file": data_digests,
        "a policy's code": [rule.code_digest() for rule in rules if isinstance(rule, CodeRule)],
        "the code of a plug-in": _plug_in_sources(scenario, choices.policies),
    }
    if options := _custom_options(scenario, written):
        aspects["the options of a custom policy"] = options
    return {aspect: _digest(value) for aspect, value in aspects.items()}


def _changed(folder: Path, aspect: str) -> InputError:
    return InputError(
        f"Cannot resume in {folder}: {aspect} has changed since that run began. "
        "Undo the change, or run without --resume to start afresh."
    )


def _refuse_changes(target: ResultsFolder, earlier: Fingerprint, current: Fingerprint) -> None:
    for aspect, digest in current.items():
        if earlier.get(aspect) != digest:
            raise _changed(target.path, aspect)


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


class Progress(NamedTuple):
    """A run that has begun.

    Attributes:
        staging: Where it writes.
        solved: What its models planned, by policy.
        unstored: A digest of each plan that could not be stored, and so must be solved again.
        home: Where its parts are, if not in `staging`.
    """

    staging: Path
    solved: dict[str, Plan]
    unstored: dict[str, str]
    home: Home | None

    def refuse_other_storage(self, store: Store | None) -> None:
        """Raise `InputError` unless the run's parts are in this store, or it never had one."""
        location = self.home and self.home.location
        if location == (store and str(store)):
            return
        advice = f"Give --storage {location} again" if location else "Leave --storage out"
        raise InputError(
            f"Cannot resume in {self.staging.parent}: that run keeps its replications in "
            f"{location or 'this folder'}. {advice}, or run without --resume to start afresh."
        )

    def refuse_other_plans(self, solved: Mapping[str, Plan]) -> None:
        """Raise `InputError` if solving again has given another plan."""
        for name, digest in self.unstored.items():
            if _digest(solved[name].as_dict()) != digest:
                raise _changed(self.staging.parent, f"the plan of {name!r}")


def begin_run(
    target: ResultsFolder, fingerprint: Fingerprint, solved: Mapping[str, Plan], home: Home | None
) -> Path:
    """A new place for the run to write in, which holds all that resuming it will need."""
    records = {name: plan_record(plan) for name, plan in solved.items()}
    unstored = [name for name, record in records.items() if record is None]
    progress = {
        "format": FORMAT,
        "edition": edition(),
        "fingerprint": fingerprint,
        "plans": {name: record for name, record in records.items() if record is not None},
        "unstored": {name: _digest(solved[name].as_dict()) for name in unstored},
        "home": home,
    }
    staging = target.begin()
    make_folder(staging / SCRATCH)
    # Not strict JSON, since a limit may be infinite.
    write_bytes(staging / _PROGRESS, json.dumps(progress).encode())
    return staging


def interrupted_run(target: ResultsFolder, fingerprint: Fingerprint) -> Progress | None:
    """The run that was begun in this folder and never finished, if there is one.

    Raises:
        InputError: It had another fingerprint or another greensource, or its record is damaged.
    """
    staging = target.unfinished()
    if staging is None or not (staging / _PROGRESS).exists():
        return None
    with reading(staging / _PROGRESS) as path:
        progress = json.loads(path.read_bytes())
        if progress["format"] != FORMAT or progress["edition"] != edition():
            raise _changed(target.path, "the version of greensource")
        _refuse_changes(target, progress["fingerprint"], fingerprint)
        solved = {name: restore_plan(record) for name, record in progress["plans"].items()}
        home = Home(*progress["home"]) if progress["home"] else None
        return Progress(staging, solved, dict(progress["unstored"]), home)
