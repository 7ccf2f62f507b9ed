"""Recomputing the results of a model's paper."""

from __future__ import annotations

import inspect

from greensource.analysis.execution.backends import Compute
from greensource.analysis.models.registry import reproduction
from greensource.analysis.results.study import Study
from greensource.errors import InputError

_LEAST = {"size": 1, "seed": 0}


def reproduce(
    model: str, *, size: int | None = None, seed: int | None = None, compute: Compute | None = None
) -> Study:
    """Recompute the results of a model's paper.

    Args:
        model: The model's name, such as "robust-inventory".
        size: How many random instances to use, where the paper's studies use any.
        seed: The seed of those instances.
        compute: How to run.

    Returns:
        The paper's figures beside the computed ones, and findings on where they agree.

    Raises:
        InputError: The model has no paper to reproduce, or has no such size or seed.
    """
    run_studies = reproduction(model)
    accepted = inspect.signature(run_studies).parameters
    options: dict[str, object] = {}
    for name, value in {"size": size, "seed": seed}.items():
        if value is None:
            continue
        if name not in accepted:
            raise InputError(f"The reproduction of {model} has no {name} to choose.")
        if value < _LEAST[name]:
            raise InputError(f"{name} must be at least {_LEAST[name]}, not {value}.")
        options[name] = value
    if "compute" in accepted:
        options["compute"] = compute
    return run_studies(**options)
