"""Recomputing the papers' results. Each module here is named after a model, and has `reproduce`."""

from __future__ import annotations

import importlib
import inspect
from typing import Any

from greensource.analysis.execution.backends import Compute
from greensource.analysis.results.study import Study
from greensource.errors import InputError, suggest


def reproduce(
    model: str, *, size: int | None = None, seed: int | None = None, compute: Compute | None = None
) -> Study:
    """The results of a model's paper, printed beside computed.

    Where the paper's studies use random instances, `size` and `seed` say how many and which.
    """
    names = [
        "closed-loop",
        "goal-allocation",
        "green-network",
        "order-splitting",
        "robust-inventory",
    ]
    if model not in names:
        raise InputError(f"There is no reproduction of {model!r}. {suggest(model, names)}")
    function = importlib.import_module(
        f"greensource.analysis.models.{model.replace('-', '_')}.reproduce"
    ).reproduce
    accepted = inspect.signature(function).parameters
    options: dict[str, Any] = {"compute": compute} if "compute" in accepted else {}
    for name, value, least in (("size", size, 1), ("seed", seed, 0)):
        if value is not None:
            if name not in accepted:
                raise InputError(f"The reproduction of {model} has no {name} to choose.")
            if value < least:
                raise InputError(f"{name} must be at least {least}, not {value}.")
            options[name] = value
    return function(**options)  # type: ignore[no-any-return]
