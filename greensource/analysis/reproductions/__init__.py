"""Recomputing the papers' results. Each module here is named after a model, and has `reproduce`."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from typing import Any

from greensource.analysis.compute import Compute
from greensource.analysis.study import Study
from greensource.errors import InputError, suggest


def reproduce(
    model: str, *, size: int | None = None, seed: int | None = None, compute: Compute | None = None
) -> Study:
    """The results of a model's paper, printed beside computed.

    Where the paper's studies use random instances, `size` and `seed` say how many and which.
    """
    names = [m.name.replace("_", "-") for m in pkgutil.iter_modules(__path__) if m.name[0] != "_"]
    if model not in names:
        raise InputError(f"There is no reproduction of {model!r}. {suggest(model, names)}")
    function = importlib.import_module(f"{__name__}.{model.replace('-', '_')}").reproduce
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
