"""What each model adds to studies and reports.

Functions are named here as "module:function" below this package, and loaded on first use, so a
command pays only for the models that it meets.

A model from another package adds to a run's report with either or both of two class methods:

    @classmethod
    def report_sections(cls, results: Results) -> list[Section]: ...

    @classmethod
    def report_findings(cls, results: Results) -> list[str]: ...

Each is called once for a run in which any policy names the model, and again by `report`. They
see only what the results folder holds, so a model keeps what they need in `Prediction.details`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Protocol, TypeVar

from greensource.analysis.execution.backends import Compute
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.run_results import Results
from greensource.analysis.results.study import Study
from greensource.errors import GreensourceError, InputError, Notice, suggest
from greensource.optimize.registry import find_model
from greensource.scenarios.scenario import Scenario

_Part = TypeVar("_Part", Section, str)


class FrontStudy(Protocol):
    """Traces a model's Pareto front, and refuses the options that it cannot take."""

    def __call__(
        self,
        scenario: Scenario,
        *,
        policy: str | None,
        world: str,
        points: int | None,
        algorithm: str | None,
        replications: int | None,
        seed: int | None,
        compute: Compute | None,
    ) -> Study: ...


@dataclass(frozen=True)
class _Additions:
    """What a built-in model adds, each as "module:function".

    Attributes:
        reproduce: Recomputes its paper's results. It may take `size`, `seed` and `compute`.
        report_sections: Gives sections for a run's report, as a plug-in's method would.
        report_findings: Gives sentences for a run's findings, likewise.
        rule: A rule that gets the same additions to its report when it is written by hand.
    """

    reproduce: str | None = None
    report_sections: str | None = None
    report_findings: str | None = None
    rule: str | None = None


# Models that add nothing are listed too, so that a report need not import them to find that out.
_BUILT_IN = {
    "adaptive": _Additions(),
    "best-single-supplier": _Additions(),
    "closed-loop": _Additions(reproduce="closed_loop.reproduce:reproduce"),
    "dynamic-programme": _Additions(),
    "goal-allocation": _Additions(
        reproduce="goal_allocation.reproduce:reproduce",
        report_sections="goal_allocation.report:sections",
        report_findings="goal_allocation.report:findings",
    ),
    "green-network": _Additions(
        reproduce="green_network.reproduce:reproduce",
        report_sections="green_network.report:sections",
        rule="network",
    ),
    "order-splitting": _Additions(reproduce="order_splitting.reproduce:reproduce"),
    "robust-inventory": _Additions(reproduce="robust_inventory.reproduce:reproduce"),
    "sample-average": _Additions(),
    "tuned-order-up-to": _Additions(),
}

# The front of a scenario, by the kind of its facts.
_FRONTS = {
    "buyer": "order_splitting.front:front",
    "network": "green_network.front:front",
}


def front_study(kind_of_facts: str) -> FrontStudy:
    """The function that traces the front of a buyer, or of a network."""
    study: FrontStudy = resolve_name(f"{__package__}.{_FRONTS[kind_of_facts]}")
    return study


def reproduction(model: str) -> Callable[..., Study]:
    """The function that recomputes the results of a model's paper.

    Raises:
        InputError: The model has none.
    """
    known = {name: added.reproduce for name, added in _BUILT_IN.items() if added.reproduce}
    if model not in known:
        raise InputError(f"There is no reproduction of {model!r}. {suggest(model, known)}")
    study: Callable[..., Study] = resolve_name(f"{__package__}.{known[model]}")
    return study


def _models_in(results: Results) -> list[str]:
    """The models that a run's policies name, or whose rule they follow, each once."""
    stated = results.manifest["scenario"].get("policies", {})
    owners = {added.rule: name for name, added in _BUILT_IN.items() if added.rule}
    models = []
    for policy, plan in results.policies.items():
        # A policy that the calling program handed over is not in the scenario.
        models.append(stated.get(policy, {}).get("model"))
        models.append(owners.get(plan["policy"].get("rule", "")))
    return [model for model in dict.fromkeys(models) if model is not None]


def _plug_in(model: str) -> type | None:
    """A plug-in's class, or None if it has been removed since it made the results."""
    try:
        return find_model(model)
    except ImportError:
        return None


def _contributor(model: str, hook: str) -> Callable[[Results], object] | None:
    """The model's function for `report_sections` or `report_findings`, if it has one."""
    if model not in _BUILT_IN:
        return getattr(_plug_in(model), hook, None)
    target = getattr(_BUILT_IN[model], hook)
    return resolve_name(f"{__package__}.{target}") if target else None


def _gather(results: Results, hook: str, part_type: type[_Part]) -> list[_Part]:
    gathered: list[_Part] = []
    for model in _models_in(results):
        contributor = _contributor(model, hook)
        if contributor is None:
            continue
        parts = contributor(results)
        if not isinstance(parts, list) or not all(isinstance(part, part_type) for part in parts):
            raise GreensourceError(
                f"{hook} of the model {model!r} must return a list of {part_type.__name__}."
            )
        gathered += parts
    return gathered


def model_sections(results: Results) -> list[Section]:
    """The sections that a run's models add to its report."""
    return _gather(results, "report_sections", Section)


def model_findings(results: Results) -> list[str]:
    """The sentences that a run's models add to its findings."""
    return _gather(results, "report_findings", str)


def missing_models(results: Results) -> list[Notice]:
    """A warning for each model of a run that is no longer installed."""
    return [
        Notice(
            "model-not-installed",
            f"The model {model!r} is not installed, so this report lacks anything that it adds.",
        )
        for model in _models_in(results)
        if model not in _BUILT_IN and _plug_in(model) is None
    ]
