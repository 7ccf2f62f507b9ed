"""The Pareto front of a scenario, traced in the way that suits its facts and its policies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from greensource.analysis.execution.backends import Compute, on_one_backend
from greensource.analysis.execution.custom_policies import CustomPolicies, load_with_policies
from greensource.analysis.execution.loading import Source
from greensource.analysis.models.registry import front_study
from greensource.analysis.results.study import Study
from greensource.analysis.studies.front.abatement import abatement
from greensource.analysis.studies.front.levers import is_for_schedule_fronts
from greensource.analysis.studies.front.report import present
from greensource.errors import InputError, Notice
from greensource.optimize.models.order_splitting.options import SplittingOptions
from greensource.scenarios.scenario import BASE, Scenario
from greensource.scenarios.schema.buyer import Facts

# A front has two ends, and each point on it is solved and simulated.
FEWEST_POINTS = 2
MOST_POINTS = 200


def _check_points(points: int) -> None:
    if not isinstance(points, int) or not FEWEST_POINTS <= points <= MOST_POINTS:
        raise InputError(
            f"points must be a whole number from {FEWEST_POINTS} to {MOST_POINTS}, not {points}."
        )


def _check_cut(cut: float) -> None:
    if not isinstance(cut, int | float) or not 0 < cut <= 1:
        raise InputError(f"cut must be a share above 0 and up to 1, such as 20% or 0.2, not {cut}.")


@on_one_backend
def front(
    scenario: Source,
    *,
    settings: Mapping[str, object] | None = None,
    policy: str | None = None,
    world: str = BASE,
    points: int | None = None,
    algorithm: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    compute: Compute | None = None,
    cut: float | None = None,
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """Trace the plans that no other beats on both of two aims, and simulate some of them.

    For a buyer the aims are cost and emissions. A model that takes `max_emissions` is planned
    under ever tighter limits, at the fill rate that it has without one. Under order splitting,
    sequential splitting and sequential delivery each get a front, and the first finding says which
    to choose. For a network the aims are profit and greenness.

    Args:
        scenario: A path, an example's name, the tables of a scenario file, or a `Scenario`.
        settings: Values by dotted key, which replace the scenario's own as `--set` does.
        policy: The policy whose options to use. By default, the first of the right model. A buyer
            of one item gets order splitting unless this or `cut` is given, or it has a policy
            that is adaptive or states a limit, and none that splits orders.
        world: The world to simulate. For a buyer only.
        points: How many plans to simulate along each front.
        algorithm: "default", "enumeration", "adaptive-epsilon" or "evolutionary". For order
            splitting only.
        replications: How many sample paths each plan meets.
        seed: The seed of those paths. By default, the scenario's.
        compute: How to run.
        cut: A share of a buyer's emissions, such as 0.2. The first finding says what cutting it
            costs, or that it cannot be had.
        custom_policies: Policies of your own, by name, as `run` takes them. One that has the
            argument `max_emissions` is traced. Any other is set beside the front.

    Returns:
        The fronts as predicted and as simulated, with findings and figures.

    Raises:
        InputError: The scenario or an option is wrong, or the model cannot take it.
        InfeasibleError: No plan keeps the scenario's limits.

    >>> study = front("splitting", points=2, replications=2)
    >>> "By the formulas, sequential delivery dominates." in study.findings
    True
    """
    loaded = load_with_policies(scenario, settings, custom_policies)
    if points is not None:
        _check_points(points)
    is_buyer = isinstance(loaded.facts, Facts)
    if cut is not None:
        _check_cut(cut)
        if not is_buyer:
            raise InputError("The front of a network takes no cut: its second aim is greenness.")
    if is_buyer and (cut is not None or not is_for_schedule_fronts(loaded, policy)):
        if algorithm is not None:
            raise InputError("An algorithm is only for the two fronts of order splitting.")
        data = abatement(
            loaded,
            policy=policy,
            world=world,
            points=points,
            cut=cut,
            replications=replications,
            seed=seed,
            compute=compute or Compute(),
        )
        return present(data)
    trace_front = front_study(loaded.facts.kind)
    study = trace_front(
        loaded,
        policy=policy,
        world=world,
        points=points,
        algorithm=algorithm,
        replications=replications,
        seed=seed,
        compute=compute,
    )
    return _with_hint(study, loaded) if is_buyer and policy is None else study


def _with_hint(study: Study, scenario: Scenario) -> Study:
    """Say so if the fronts are of a model that the scenario does not name."""
    if any(isinstance(each, SplittingOptions) for each in scenario.policies.values()):
        return study
    hint = Notice(
        "default-model",
        "These fronts are of order splitting, which no policy names. For what less carbon costs "
        "under another model, give --policy NAME or --cut 20%.",
    )
    assert study.data is not None
    data = study.data.model_copy(update={"warnings": (*study.data.warnings, hint)})
    return replace(study, warnings=[*study.warnings, str(hint)], data=data)
