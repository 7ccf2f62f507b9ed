"""A testbed for green sourcing and inventory policies.

The names in `__all__` are the public API. `__init__.pyi` lists them, which gives them their types.
Each is imported on first use, so that importing the package is quick.
"""

import ast
import importlib
from pathlib import Path


def _homes() -> dict[str, str]:
    """The module that defines each public name."""
    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    return {alias.name: str(line.module) for line in imports for alias in line.names}


_HOMES = _homes()
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
