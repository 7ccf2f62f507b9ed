"""Letting `import` find a policy's sources, and nothing older, for as long as the policy runs.

Python keeps one module for each name. So a policy's modules enter `sys.modules` only while it
runs, and whatever had their names comes back afterwards.
"""

from __future__ import annotations

import importlib.util
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from greensource.policies.user_code.sources import (
    ModuleFile,
    Sources,
    holds_libraries,
    read_module,
    top_name,
)

# Importing may be slow, so this many policies' modules are kept from one block to the next.
_MOST_KEPT = 64


class _Loader(SourceFileLoader):
    """Compiles the text in hand. A .pyc file would miss a second edit within the same second."""

    def __init__(self, name: str, file: ModuleFile) -> None:
        super().__init__(name, file.path)
        self._text = file.text

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._text, self.path, "exec", dont_inherit=True)


class _Importer(MetaPathFinder):
    """Finds modules in one set of sources, and keeps those that have been imported."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._own_folders = [each for each in sources.folders if not holds_libraries(each)]
        self._top_names = {top_name(name) for name in sources.modules}
        self._imported: dict[str, ModuleType] = {}
        # Modules whose names were worked out as the policy ran, and so were read only then.
        self._read_late: dict[str, ModuleFile] = {}

    def is_current(self) -> bool:
        late = self._read_late.items()
        return all(read_module(name, self._own_folders) == file for name, file in late)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        file = self.sources.modules.get(fullname) or self._read_now(fullname)
        if file is None:
            return self._folder_spec(fullname)
        inside = [str(Path(file.path).parent)] if file.is_package else None
        return importlib.util.spec_from_file_location(
            fullname, file.path, loader=_Loader(fullname, file), submodule_search_locations=inside
        )

    def _read_now(self, name: str) -> ModuleFile | None:
        file = read_module(name, self._own_folders)
        if file is not None:
            self._read_late[name] = file
            self._top_names.add(top_name(name))
        return file

    def _folder_spec(self, name: str) -> ModuleSpec | None:
        """A package without `__init__.py`, if any of the sources lie in one of this name."""
        if not any(module.startswith(f"{name}.") for module in self.sources.modules):
            return None
        spec = ModuleSpec(name, loader=None, is_package=True)
        inside = [str(Path(folder, *name.split("."))) for folder in self.sources.folders]
        spec.submodule_search_locations = inside
        return spec

    def _take_out(self) -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if top_name(name) in self._top_names]
        return {name: sys.modules.pop(name) for name in names}

    @contextmanager
    def installed(self) -> Iterator[None]:
        displaced = self._take_out()
        sys.modules.update(self._imported)
        sys.meta_path.insert(0, self)
        # Compiled modules have no source, so Python itself must find them.
        added = [folder for folder in self.sources.folders if folder not in sys.path]
        sys.path.extend(added)
        try:
            yield
        finally:
            sys.path[:] = [folder for folder in sys.path if folder not in added]
            sys.meta_path.remove(self)
            self._imported = self._take_out()
            sys.modules.update(displaced)


# Threads share `sys.modules`, so they take turns.
_TURN = threading.RLock()
_kept: dict[tuple[str, ...], _Importer] = {}


def _importer_of(sources: Sources) -> _Importer:
    key = (sources.digest, *sources.folders)
    importer = _kept.pop(key, None)
    if importer is None or not importer.is_current():
        importer = _Importer(sources)
    _kept[key] = importer
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return importer


@contextmanager
def importable(sources: Sources) -> Iterator[None]:
    """Within this, importing any of the sources' modules gives the code that they hold."""
    with _TURN:
        if any(isinstance(each, _Importer) and each.sources == sources for each in sys.meta_path):
            yield
        else:
            with _importer_of(sources).installed():
                yield
