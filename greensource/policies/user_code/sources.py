"""Finding the files that a policy's module is made of, without running any of them."""

from __future__ import annotations

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from greensource.errors import InputError

# A file beside a scenario never stands in for one of these.
_NEVER_THE_USERS = sys.stdlib_module_names | {"__main__", "greensource"}
_IMPORT_FUNCTIONS = ("import_module", "__import__")
_PACKAGE_FILE = "__init__.py"


class ModuleFile(NamedTuple):
    """A module's source, and where it was read."""

    path: str
    text: bytes
    is_package: bool


@dataclass(frozen=True)
class Sources:
    """Some modules as they were at one moment, with those beside them that they import.

    Attributes:
        folders: Where the modules were looked for, in order.
        modules: Each one's file, by its full name.
    """

    folders: tuple[str, ...]
    modules: Mapping[str, ModuleFile]

    @classmethod
    def gather(cls, names: Iterable[str], beside: Path | None = None) -> Sources:
        """Read the named modules from the folder `beside`, or else from Python's path.

        Raises:
            InputError: A file cannot be read.
        """
        waiting = list(names)
        named = {top_name(name) for name in waiting}
        homes = [beside, *(_home_on_path(name) for name in sorted(named))]
        folders = tuple(dict.fromkeys(str(home) for home in homes if home is not None))
        # Among installed libraries, only the policy's own package is the user's.
        own_folders = [folder for folder in folders if not holds_libraries(folder)]
        modules: dict[str, ModuleFile] = {}
        while waiting:
            name = waiting.pop()
            if name in modules:
                continue
            file = read_module(name, folders if top_name(name) in named else own_folders)
            if file is not None:
                modules[name] = file
                waiting += _imported_by(name, file)
        return cls(folders, dict(sorted(modules.items())))

    @cached_property
    def digest(self) -> str:
        """Of the names and texts, wherever they lie."""
        texts = [(name, file.text) for name, file in self.modules.items()]
        return hashlib.sha256(repr(texts).encode()).hexdigest()


def top_name(name: str) -> str:
    return name.partition(".")[0]


def holds_libraries(folder: str | Path) -> bool:
    """Whether packages have been installed into this folder, as they are into site-packages."""
    return any(Path(folder).glob("*.dist-info"))


def is_users_own(name: str) -> bool:
    """Whether a module comes from a source file that is not among installed libraries."""
    home = _home_on_path(top_name(name))
    return home is not None and not holds_libraries(home)


def _home_on_path(top: str) -> Path | None:
    """The folder from which Python would import this module or package, if it has source."""
    if top in _NEVER_THE_USERS:
        return None
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).parent
    return Path(spec.origin).parent if spec.origin and spec.origin.endswith(".py") else None


def read_module(name: str, folders: Iterable[str]) -> ModuleFile | None:
    """The module's file as it is now, from the first of the folders that has it.

    Raises:
        InputError: It cannot be read.
    """
    if not name or top_name(name) in _NEVER_THE_USERS:
        return None
    for folder in folders:
        stem = Path(folder, *name.split("."))
        for path in (stem / _PACKAGE_FILE, stem.with_name(f"{stem.name}.py")):
            try:
                if path.is_file():
                    return ModuleFile(str(path), path.read_bytes(), path.name == _PACKAGE_FILE)
            except OSError as error:
                raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return None


def _imported_by(name: str, file: ModuleFile) -> Iterator[str]:
    """Every name that may be a module which this one needs, its own packages included."""
    parent = name.rpartition(".")[0]
    yield from _with_packages(parent)
    try:
        tree = ast.parse(file.text)
    except (SyntaxError, ValueError):
        return  # importing it will say what is wrong
    for node in ast.walk(tree):
        for imported in _named_in(node, name if file.is_package else parent):
            yield from _with_packages(imported)


def _with_packages(name: str) -> Iterator[str]:
    while name:
        yield name
        name = name.rpartition(".")[0]


def _named_in(node: ast.AST, package: str) -> list[str]:
    match node:
        case ast.Import(names=aliases):
            return [alias.name for alias in aliases]
        case ast.ImportFrom(module=module, names=aliases, level=level):
            start = package.rsplit(".", level - 1)[0] if level else ""
            origin = ".".join(filter(None, [start, module]))
            return [f"{origin}.{alias.name}" for alias in aliases] if origin else []
        case ast.Call(
            func=ast.Name(id=function) | ast.Attribute(attr=function),
            args=[ast.Constant(value=str(imported)), *_],
        ) if function in _IMPORT_FUNCTIONS:
            return [package + imported if imported.startswith(".") else imported]
    return []
