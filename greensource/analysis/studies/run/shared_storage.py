"""A run's own folder at the location that `Compute.storage` names, from its making to its tidying.

Nothing outside that folder is ever changed, so runs can share a location with each other and with
anything else.
"""

from __future__ import annotations

import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from greensource.analysis.execution.backends import Backend
from greensource.analysis.results.records import StoredLocation
from greensource.analysis.results.replications import StoredParts
from greensource.analysis.results.stores import Folder, Remote, Store, store_at
from greensource.analysis.results.tiling import Tiling
from greensource.analysis.studies.run.depots import WrittenByWorkers
from greensource.errors import GreensourceError, InputError

_RANDOM_DIGITS = 12


class Home(NamedTuple):
    """Where a run keeps its parts: a location without its credentials, and a folder there."""

    location: str
    folder: str


def storage_beside(out: Path | None, storage: str | Path | None) -> Store | None:
    """The store at `storage`, unless there is none, or it is the folder of results itself.

    Raises:
        InputError: It lies inside that folder, where a run leaves nothing but its results.
    """
    if storage is None:
        return None
    store = store_at(storage)
    if out is None or not isinstance(store, Folder):
        return store
    if store.path.resolve() == out.resolve():
        return None
    if store.path.resolve().is_relative_to(out.resolve()):
        raise InputError(
            f"The storage {store} is inside the folder of results. Give that folder itself, "
            f"{out}, or one outside it."
        )
    return store


class SharedStorage:
    """A folder of one run's own in a store, which every worker has been found to see.

    Args:
        store: The location.
        backend: Where the run simulates.
        earlier: The home of the interrupted run to go on with, if there is one.

    Raises:
        InputError: The store cannot be opened, or a worker cannot see it.
        WriteError: It cannot be written to.
    """

    def __init__(self, store: Store, backend: Backend, earlier: Home | None = None) -> None:
        name = f"run-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:_RANDOM_DIGITS]}"
        self.home = earlier or Home(str(store), name)
        self._store = store.inside(self.home.folder)
        self._is_worth_keeping = earlier is not None
        self.depot = WrittenByWorkers(StoredParts(self._store), backend, str(store))

    def __enter__(self) -> SharedStorage:
        self.depot.parts.make_folders()
        try:
            self.depot.check_workers()
        except BaseException:
            self._abandon()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is not None:
            self._abandon()
            return
        # The results are whole by now, and must not be lost for the sake of tidiness.
        with suppress(GreensourceError):
            self.depot.map(_tidy, [(self.depot.parts,)])

    def keep_if_interrupted(self) -> None:
        """From here on there is a record that `resume` can go on from."""
        self._is_worth_keeping = True

    def _abandon(self) -> None:
        # The error that ended the run is the one to report.
        with suppress(GreensourceError):
            self.depot.stop_writers()
            if not self._is_worth_keeping:
                self._store.remove_all()

    def record(self) -> StoredLocation:
        """Where the parts that count are, for the manifest."""
        stretches = self.depot.parts.tiling.stretches
        blocks = [[stretch.start, stretch.stop, stretch.step] for stretch in stretches]
        return StoredLocation(location=self.home.location, folder=self.home.folder, blocks=blocks)


def _tidy(parts: StoredParts) -> None:
    parts.drop_strays()
    parts.scratch.remove_all()


class RecordedParts(NamedTuple):
    """The parts that a manifest points to. Their location is opened only to read them."""

    record: StoredLocation

    def table(self) -> pa.Table:
        store = store_at(self.record["location"])
        tiling = Tiling.of(range(*stretch) for stretch in self.record["blocks"])
        try:
            return StoredParts(store.inside(self.record["folder"]), tiling).table()
        except InputError as error:
            advice = f"This run keeps its replications in {store}, not with its other results."
            if isinstance(store, Remote):
                advice += " Results store no credentials: give them in fsspec's configuration."
            raise InputError(f"{error} {advice}") from None
