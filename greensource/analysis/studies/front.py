"""The Pareto front of a scenario, traced by the model for its kind of facts."""

from __future__ import annotations

from collections.abc import Mapping

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.models.registry import front_study
from greensource.analysis.results.study import Study
from greensource.errors import InputError
from greensource.scenarios.scenario import BASE

# A front has two ends, and each point on it is solved and simulated.
FEWEST_POINTS = 2
MOST_POINTS = 200


def _check_points(points: int) -> None:
    if not isinstance(points, int) or not FEWEST_POINTS <= points <= MOST_POINTS:
        raise InputError(
            f"points must be a whole number from {FEWEST_POINTS} to {MOST_POINTS}, not {points}."
        )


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
) -> Study:
    """Trace the plans that no other beats on both of two aims, and simulate some of them.

    For a buyer the aims are cost and emissions. Sequential splitting and sequential delivery each
    get a front, and the first finding says which to choose. For a network the aims are profit
    and greenness.

    Args:
        scenario: A path, an example's name, the tables of a scenario file, or a `Scenario`.
        settings: Values by dotted key, which replace the scenario's own as `--set` does.
        policy: The policy whose options to use. By default, the first of the right model.
        world: The world to simulate. For a buyer only.
        points: How many plans to simulate along each front.
        algorithm: "default", "enumeration", "adaptive-epsilon" or "evolutionary". For a buyer only.
        replications: How many sample paths each plan meets.
        seed: The seed of those paths. By default, the scenario's.
        compute: How to run.

    Returns:
        The fronts as predicted and as simulated, with findings and figures.

    Raises:
        InputError: The scenario or an option is wrong, or the model cannot take it.
        InfeasibleError: No plan keeps the scenario's limits.

    >>> study = front("splitting", points=2, replications=2)
    >>> "By the formulas, sequential delivery dominates." in study.findings
    True
    """
    loaded = load_scenario(scenario, settings)
    if points is not None:
        _check_points(points)
    trace_front = front_study(loaded.facts.kind)
    return trace_front(
        loaded,
        policy=policy,
        world=world,
        points=points,
        algorithm=algorithm,
        replications=replications,
        seed=seed,
        compute=compute,
    )
