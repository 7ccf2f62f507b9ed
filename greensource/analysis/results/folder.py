"""Folders of results: claimed only if they are ours, and changed all at once or not at all."""

from __future__ import annotations

import json
import os
import platform
import re
import shutil
import uuid
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from greensource.errors import InputError

FORMAT = 1
MANIFEST = "manifest.json"
_GENERATOR = "greensource"
_UNFINISHED, _FINISHED = ".unfinished-", ".finished"
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
_PACKAGES = ("greensource", "numpy", "scipy", "simpy", "numba", "pyomo", "highspy", "pandas")

# A spreadsheet would run a cell that starts like a formula, so it gets a leading apostrophe.
_FORMULA = re.compile(r"^(?='|\s*[=+\-@]|[\t\r])")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


def write_bytes(path: Path, data: bytes) -> None:
    """The file appears whole or not at all."""
    draft = path.with_name(f".{path.name}.draft")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def to_json(data: Any) -> str:
    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    # The round trip turns NaN and infinity, which JSON lacks, into null.
    finite = json.loads(json.dumps(data, default=plain), parse_constant=lambda _: None)
    return json.dumps(finite, indent=2)


def write_json(path: Path, data: Any) -> None:
    write_bytes(path, (to_json(data) + "\n").encode())


def write_csv(path: Path, table: pd.DataFrame) -> None:
    def defused(value: Any) -> Any:
        return _FORMULA.sub("'", value) if isinstance(value, str) else value

    safe = table.apply(
        lambda column: column if column.dtype.kind in "biufM" else column.map(defused)
    )
    write_bytes(
        path, safe.rename(columns=defused).to_csv(index=False, lineterminator="\r\n").encode()
    )


def read_csv(path: Path, text: tuple[str, ...]) -> pd.DataFrame:
    """What `write_csv` wrote. The `text` columns stay text, whatever they look like."""
    restore = dict.fromkeys(text, lambda cell: cell.removeprefix("'"))
    return pd.read_csv(path, converters=restore)


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest of the results in this folder, if it has one of ours."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    return (
        manifest if isinstance(manifest, dict) and manifest.get("generator") == _GENERATOR else None
    )


def _files(folder: Path) -> list[str]:
    found = (path for path in folder.rglob("*") if not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in found)


class ResultsFolder:
    """New results grow in a hidden folder inside, and replace the old only when they are whole."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, not a folder.")
        self._complete_publishing()

    def _stranger(self) -> str | None:
        ours = set((read_manifest(self.path) or {}).get("files", ()))
        folders = {name.partition("/")[0] for name in ours}
        for entry in sorted(self.path.iterdir()) if self.path.exists() else ():
            if entry.name.startswith(_UNFINISHED):
                continue
            inside = entry.is_dir() and entry.name in folders
            for name in [f"{entry.name}/{n}" for n in _files(entry)] if inside else [entry.name]:
                if name not in ours and Path(name).name not in _CLUTTER:
                    return name
        return None

    def check(self) -> None:
        """Refuse a folder that holds anything but earlier results."""
        if stranger := self._stranger():
            raise InputError(
                f"{self.path} holds {stranger!r}, which is not among earlier results, "
                "so it will not be overwritten. Choose another folder."
            )

    def unfinished(self) -> Path | None:
        return next(self.path.glob(f"{_UNFINISHED}*"), None)

    def begin(self) -> Path:
        """A new place to write in. Its name is unique, so two runs can never mix their files."""
        self.check()
        while abandoned := self.unfinished():
            shutil.rmtree(abandoned)
        staging = self.path / f"{_UNFINISHED}{uuid.uuid4().hex[:12]}"
        try:
            staging.mkdir(parents=True)
        except OSError as error:
            raise InputError(f"Cannot write to {self.path}: {error.strerror}.") from None
        return staging

    def publish(self, staging: Path, manifest: dict[str, Any]) -> dict[str, Any]:
        files = sorted({*_files(staging), MANIFEST})
        manifest = {"format": FORMAT, "generator": _GENERATOR, **manifest, "files": files}
        write_json(staging / MANIFEST, manifest)
        staging.rename(self.path / _FINISHED)
        self._complete_publishing()
        return manifest

    def _complete_publishing(self) -> None:
        """Move finished results into place. If this is cut short, the next look finishes it."""
        finished = self.path / _FINISHED
        if finished.is_dir() and read_manifest(finished):
            if old := read_manifest(self.path):
                owned = {str(name).partition("/")[0] for name in old.get("files", ())} - {MANIFEST}
                for entry in (entry for entry in self.path.iterdir() if entry.name in owned):
                    shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
                (self.path / MANIFEST).unlink()
            for entry in sorted(finished.iterdir(), key=lambda entry: entry.name == MANIFEST):
                entry.replace(self.path / entry.name)
        if finished.is_dir() and not any(finished.iterdir()):
            finished.rmdir()
