"""Folders of results: claimed only if they are ours, and changed all at once or not at all."""

from __future__ import annotations

import json
import platform
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

from greensource.analysis.results.files import DRAFTS, make_folder, write_json, writing
from greensource.analysis.results.lock import LOCK, locked
from greensource.analysis.results.records import JsonObject
from greensource.errors import InputError

FORMAT = 1
MANIFEST = "manifest.json"
REPORT = "report.html"
# Where unfinished results keep what they need only until they are published.
SCRATCH = ".scratch"

_GENERATOR = "greensource"
# New results are written in a folder with the first name, and get the second once whole.
_UNFINISHED = ".unfinished-"
_FINISHED = ".finished"
# What file browsers and killed runs leave behind is nobody's work.
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini", LOCK}
_PACKAGES = ("greensource", "numpy", "scipy", "simpy", "numba", "pyomo", "highspy", "pandas")


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that decide a result's digits."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


def read_manifest(folder: Path) -> JsonObject | None:
    """The manifest of the results in this folder, if it has one of ours."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    if isinstance(manifest, dict) and manifest.get("generator") == _GENERATOR:
        return manifest
    return None


def _files_under(folder: Path) -> list[str]:
    """Every file in the folder and below it, by its path from there."""
    files = (path for path in folder.rglob("*") if not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _top_level_names(manifest: JsonObject) -> set[str]:
    """The entries of a results folder that are, or hold, the files that its manifest lists."""
    return {str(name).partition("/")[0] for name in manifest.get("files", ())}


class ResultsFolder:
    """Where a run or a study is saved.

    New results grow in a hidden folder inside it (`begin`), and replace the old only when they
    are whole (`publish`). Whoever does so must first `claim` the folder, which keeps other writers
    out. The manifest lists the files, so that no other file is ever removed.

    Raises:
        InputError: The path is a file.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, not a folder.")
        if (self.path / _FINISHED).is_dir():
            with locked(self.path):
                self._complete_publishing()

    def manifest(self) -> JsonObject:
        """The manifest of the finished results here.

        Raises:
            InputError: There are none, or they are in a format that this release cannot read.
        """
        manifest = read_manifest(self.path)
        if manifest is None:
            message = f"{self.path} holds no results: it has no manifest.json of a run."
            if self.unfinished():
                message += " Its run is unfinished: wait for it, or repeat it with --resume."
            raise InputError(message)
        if manifest.get("format") != FORMAT:
            raise InputError(
                f"{self.path} has results in format {manifest.get('format')}, and this release "
                f"reads format {FORMAT}. Upgrade greensource."
            )
        return manifest

    def check(self) -> None:
        """Raise `InputError` if the folder is in use, or holds anything but earlier results."""
        if self.path.exists():
            with self.claim():
                pass

    @contextmanager
    def claim(self) -> Iterator[None]:
        """Be the only writer here, until this ends or the process does.

        Raises:
            InputError: The folder is in use, cannot be written to, or holds other files.
        """
        with locked(self.path):
            self._complete_publishing()
            self._refuse_other_files()
            yield

    def _refuse_other_files(self) -> None:
        manifest = read_manifest(self.path) or {}
        ours = set(manifest.get("files", ()))
        for name in self._contents(look_inside=_top_level_names(manifest)):
            if name not in ours and Path(name).name not in _CLUTTER:
                raise InputError(
                    f"{self.path} holds {name!r}, which is not among earlier results, "
                    "so it will not be overwritten. Choose another folder."
                )

    def _contents(self, look_inside: set[str]) -> Iterator[str]:
        """What the folder holds, apart from unfinished runs, with the named folders opened."""
        for entry in sorted(self.path.iterdir()):
            if entry.is_dir() and entry.name in look_inside:
                yield from (f"{entry.name}/{name}" for name in _files_under(entry))
            elif not entry.name.startswith(_UNFINISHED):
                yield entry.name

    def unfinished(self) -> Path | None:
        """The hidden folder of results that were begun here and never published."""
        return next(self.path.glob(f"{_UNFINISHED}*"), None)

    def begin(self) -> Path:
        """A new place to write in. Under our claim, any other such place is a dead run's."""
        for abandoned in list(self.path.glob(f"{_UNFINISHED}*")):
            with writing(abandoned):
                shutil.rmtree(abandoned)
        staging = self.path / f"{_UNFINISHED}{uuid.uuid4().hex[:12]}"
        make_folder(staging)
        return staging

    def publish(self, staging: Path, description: Mapping[str, object]) -> JsonObject:
        """Put what was written in `staging` in place of earlier results.

        Returns:
            The manifest: the description, with the format and the list of files.
        """
        for draft in list(staging.glob(DRAFTS)):
            draft.unlink()
        kept = [name for name in _files_under(staging) if not name.startswith(f"{SCRATCH}/")]
        files = sorted({*kept, MANIFEST})
        manifest = {"format": FORMAT, "generator": _GENERATOR, **description, "files": files}
        write_json(staging / MANIFEST, manifest)
        with writing(self.path / _FINISHED):
            staging.rename(self.path / _FINISHED)
        self._complete_publishing()
        return manifest

    def _complete_publishing(self) -> None:
        """Move finished results into place. If this is cut short, the next look finishes it."""
        finished = self.path / _FINISHED
        if not finished.is_dir():
            return
        if read_manifest(finished):
            shutil.rmtree(finished / SCRATCH, ignore_errors=True)
            self._remove_earlier_results()
            # The manifest moves last, since its place says whether the move is complete.
            for entry in sorted(finished.iterdir(), key=lambda entry: entry.name == MANIFEST):
                with writing(self.path / entry.name):
                    entry.replace(self.path / entry.name)
        if not any(finished.iterdir()):
            finished.rmdir()

    def _remove_earlier_results(self) -> None:
        manifest = read_manifest(self.path)
        if manifest is None:
            return
        ours = _top_level_names(manifest) - {MANIFEST}
        for entry in [entry for entry in self.path.iterdir() if entry.name in ours]:
            with writing(entry):
                if entry.is_dir():
                    shutil.rmtree(entry)
                else:
                    entry.unlink()
        (self.path / MANIFEST).unlink()
