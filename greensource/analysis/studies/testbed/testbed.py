"""How far a policy is from the optimum, on problems whose optimum is known."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.custom_policies import CustomPolicies
from greensource.analysis.execution.evaluation import (
    check_replications,
    check_seed,
    check_study_size,
)
from greensource.analysis.results.study import Study
from greensource.analysis.studies.testbed import instances as shipped
from greensource.analysis.studies.testbed.data import GapData
from greensource.analysis.studies.testbed.entrant import Entrant, PolicyFactory
from greensource.analysis.studies.testbed.findings import find
from greensource.analysis.studies.testbed.instances import FAMILIES, Instance
from greensource.analysis.studies.testbed.measuring import Effort, Measured, measure
from greensource.analysis.studies.testbed.report import present
from greensource.analysis.studies.testbed.tables import family_row, gap_row
from greensource.errors import GreensourceError, InputError, Notice, suggest

_Results = dict[str, Measured | GreensourceError]


def testbed(
    family: str,
    *,
    model: str | None = None,
    rule: str | None = None,
    python: str | PolicyFactory | None = None,
    options: Mapping[str, object] | None = None,
    instances: Sequence[str] | None = None,
    replications: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    compute: Compute | None = None,
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """Plan and simulate a policy on standard problems, and give its gap to each one's optimum.

    A model, rule or class that takes `max_emissions` is given an instance's emission limit.

    Args:
        family: "lost-sales", "dual-sourcing", "emission-limit", "fixed-cost", "lot-sizing" or
            "all".
        model: The model to test. By default "adaptive", unless `rule` or `python` is given.
        rule: A rule to test in its place.
        python: A `Policy` or `BatchPolicy` to test in its place: its class, a function that
            makes it, or "module:Class". Naming it allows its code to run.
        options: The model's or rule's options, or the class's arguments, by dotted key.
        instances: The only instances to run, as names or as patterns such as "*-L2-*".
        replications: The runs on each instance, or with `precision` the most.
        precision: Add runs until each cost's interval is within this share of it. With neither,
            compiled rules run to 0.0005, and Python policies for 100,000 periods.
        seed: The seed of the sample paths. By default, 1.
        compute: How to run. Instances are spread over the workers.
        custom_policies: One policy of your own to test in its place, by name, as `run` takes it.

    Returns:
        A study whose table "gaps" has a row for each instance, and "families" one for each family.
        An instance that the policy refuses or fails on has a row that says why.

    Raises:
        InputError: An argument is wrong, the policy orders after seeing demand, or it refuses
            every instance.
        GreensourceError: It fails on every instance.

    >>> study = testbed(
    ...     "fixed-cost",
    ...     instances=["sS-poisson10"],
    ...     rule="order-up-to",
    ...     options={"level": 40, "reorder_point": 6},
    ... )
    >>> bool(abs(study.tables["gaps"].gap[0]) < 0.001)
    True
    """
    chosen = _chosen(family, instances)
    compute = compute or Compute()
    effort = Effort(replications, precision, 1 if seed is None else seed, compute.engine)
    _check(effort)
    entrant = Entrant.of(model, rule, python, options or {}, custom_policies or {})
    results = _results(chosen, entrant, effort, compute)
    gaps = pd.DataFrame(gap_row(each, entrant.name, results[each.name]) for each in chosen)
    families = pd.DataFrame(family_row(rows) for _, rows in gaps.groupby("family", sort=False))
    data = GapData(
        family=family,
        policy=entrant.name,
        credits={name: FAMILIES[name].credit for name in families.family},
        tables={"gaps": gaps, "families": families},
        findings=find(gaps, families),
        warnings=tuple(_warnings(results)),
        settings={
            "family": family,
            "policy": entrant.name,
            "options": entrant.options,
            "replications": replications,
            "precision": precision,
            "seed": effort.seed,
        },
    )
    return present(data)


# Pytest would take the function for a test wherever a user's test file imports it by name.
testbed.__test__ = False  # type: ignore[attr-defined]


def _chosen(family: str, patterns: Sequence[str] | None) -> list[Instance]:
    every = shipped.instances(family)
    names = [each.name for each in every]
    matched: set[str] = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns or ["*"]:
        found = [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]
        if not found:
            raise InputError(f"No instance of {family} is {pattern!r}. {suggest(pattern, names)}")
        matched.update(found)
    return [each for each in every if each.name in matched]


def _check(effort: Effort) -> None:
    if effort.replications is not None:
        check_study_size(1, 1, check_replications(effort.replications, least=2))
    if effort.precision is not None and not 0 < effort.precision < 1:
        raise InputError(f"precision must be a share between 0 and 1, not {effort.precision}.")
    check_seed(effort.seed)


def _results(
    chosen: Sequence[Instance], entrant: Entrant, effort: Effort, compute: Compute
) -> _Results:
    """By instance, what was measured or why nothing was. If nothing was anywhere, it raises."""
    results: _Results = {}
    tasks = {}
    for instance in chosen:
        try:
            tasks[instance.name] = (instance, entrant.name, entrant.entry(instance), effort)
        except InputError as error:
            results[instance.name] = error
    with Backend(compute) as backend:
        results |= zip(tasks, backend.map(measure, list(tasks.values())), strict=True)
    first = results[chosen[0].name]
    if isinstance(first, Measured) or any(isinstance(each, Measured) for each in results.values()):
        return results
    raise type(first)(f"No instance has a result. On {chosen[0].name}: {first}") from first


def _warnings(results: _Results) -> Iterator[Notice]:
    """Each kind once, in the words of the first instance that has it."""
    by_kind: dict[str, dict[str, Notice]] = defaultdict(dict)
    for name, result in results.items():
        for notice in result.warnings if isinstance(result, Measured) else ():
            by_kind[notice.name].setdefault(name, notice)
    for notices in by_kind.values():
        name, first = next(iter(notices.items()))
        others = f" and {len(notices) - 1} more" if len(notices) > 1 else ""
        yield replace(first, message=f"On {name}{others}: {first.message}")
