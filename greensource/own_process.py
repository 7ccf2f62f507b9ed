"""Settings for a process that greensource has to itself: a command, or a worker of its pool.

They reach the whole interpreter, so a program that only imports greensource never gets them.
"""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

# Imports make a million lasting objects. At Python's usual few hundred between collections,
# searching them for cycles takes a fifth of a short command.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_PYOMO_DEPENDENCIES = "pyomo.common.dependencies"
# Whenever a process has one of these, Pyomo loads scipy.stats or pyplot too. We use neither.
_LEFT_UNTIL_USED = ("scipy", "matplotlib")


class _DeferringLoader(SourceFileLoader):
    """Loads Pyomo's optional dependencies as Pyomo does where they are not imported yet."""

    def exec_module(self, module: ModuleType) -> None:
        hidden = {name: sys.modules.pop(name) for name in _LEFT_UNTIL_USED if name in sys.modules}
        try:
            super().exec_module(module)
        finally:
            sys.modules.update(hidden)
        # Without its callback, Pyomo still completes a dependency when it first uses it.
        finder = getattr(module, "DeferredImportCallbackFinder", None)
        callbacks = getattr(finder, "_callbacks", {})
        for name in _LEFT_UNTIL_USED:
            callbacks.pop(name, None)


class _LeanPyomo(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != _PYOMO_DEPENDENCIES:
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _DeferringLoader(name, spec.loader.path)
        return spec


def start_quickly() -> None:
    """Spare this process the work that would only slow its start and its end. Call it first."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Python would otherwise search every module for cycles, just to free what the system frees.
    atexit.register(gc.freeze)
    sys.meta_path.insert(0, _LeanPyomo())
