"""Who keeps a run's parts: this process, or the workers themselves in a store that all can reach.

In the second case no replication passes through this process. It hands out a few long stretches of
blocks to each worker, and has the workers do whatever must look at every part.
"""

from __future__ import annotations

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from greensource.analysis.execution.backends import Backend, Task
from greensource.analysis.execution.evaluation import Job, block_size, simulate_worlds
from greensource.analysis.results.part import EncodedPart, Part, PartWriter
from greensource.analysis.results.replications import HeldParts, Parts, StoredParts
from greensource.analysis.results.stores import Folder, Store
from greensource.analysis.results.tiling import blocks_in, stretches_of
from greensource.errors import GreensourceError, InputError

_Result = TypeVar("_Result")
_Parts = TypeVar("_Parts", bound=Parts, covariant=True)

# With so many stretches each, workers of unequal speed still finish at about the same time.
_STRETCHES_PER_WORKER = 8
# A stretch of so many blocks takes seconds, against the few milliseconds of handing it out.
_BLOCKS_WORTH_A_TASK = 16
# Stretches are cut again for a cluster that has grown to this many times its size.
_GROWTH = 2
# A pool's workers must first load the statistics, which takes longer than summing up fewer.
_FEWEST_FOR_A_POOL_TO_READ = 2**17
_LEASE = "lease"


def _simulate_part(jobs: Mapping[str, Job], block: range) -> Part:
    """A block of replications of every policy in every world."""
    writer = PartWriter(block)
    by_world = simulate_worlds(list(jobs.values()), block)
    for world, (outcomes, controls) in zip(jobs, by_world, strict=True):
        for policy, outcome in outcomes.items():
            writer.add(world, policy, outcome, controls)
    return writer.part()


def _encoded_part(jobs: Mapping[str, Job], block: range) -> EncodedPart:
    return _simulate_part(jobs, block).encoded()


class Depot(ABC, Generic[_Parts]):
    """A run's parts, and the way in which they are added to and read."""

    def __init__(self, parts: _Parts, backend: Backend) -> None:
        self.parts = parts
        self.backend = backend

    def complete(self, jobs: Mapping[str, Job], count: int) -> Parts:
        """Run those of the first `count` replications that are missing, and return just those."""
        parts = self.parts
        parts.tiling = parts.tiling.cut_at(count)
        size = block_size(jobs.values())
        while gaps := parts.tiling.gaps(count):
            missing = [stretch for gap in gaps for stretch in stretches_of(gap, size)]
            parts.tiling = parts.tiling.plus(self._run(jobs, missing))
        first = copy(parts)
        first.tiling = parts.tiling.within(count)
        return first

    @abstractmethod
    def _run(self, jobs: Mapping[str, Job], stretches: Sequence[range]) -> Sequence[range]:
        """Simulate and keep some or all of these stretches. Returns what was done."""

    @property
    def readers(self) -> int:
        """How many processes can read the parts at once."""
        return 1

    def map(self, function: Callable[..., _Result], tasks: Sequence[Task]) -> list[_Result]:
        """As `Backend.map`, wherever the parts can be read."""
        return [function(*task) for task in tasks]


def _block_by_block(stretches: Sequence[range]) -> list[Task]:
    return [(block,) for stretch in stretches for block in blocks_in(stretch)]


class InMemory(Depot[HeldParts]):
    """The workers send each part here, where it stays."""

    def _run(self, jobs: Mapping[str, Job], stretches: Sequence[range]) -> Sequence[range]:
        tasks = _block_by_block(stretches)
        for _, part in self.backend.as_done(partial(_simulate_part, jobs), tasks):
            self.parts.keep(part)
        return stretches


class WrittenHere(Depot[StoredParts]):
    """The workers send each part here, to be written to a folder that they may not see."""

    def _run(self, jobs: Mapping[str, Job], stretches: Sequence[range]) -> Sequence[range]:
        tasks = _block_by_block(stretches)
        for _, part in self.backend.as_done(partial(_encoded_part, jobs), tasks):
            self.parts.keep(part)
        return stretches


class _Lease(NamedTuple):
    """Leave to write parts, which lasts until the token in the store changes.

    Finding the token also proves that a worker sees the same store as this process, and not
    another folder of the same name.

    Attributes:
        store: Where the token is.
        token: What it must be.
        where: What to call the storage in an error.
    """

    store: Store
    token: bytes
    where: str

    def holds(self) -> bool:
        if not self.store.has(_LEASE):
            raise InputError(
                f"A worker cannot see what this run wrote in {self.where}. The storage must be "
                "the same folder, at the same path or URL, on every machine. Give one that is "
                "shared, or leave the storage out."
            )
        with self.store.open(_LEASE) as file:
            return file.read() == self.token


def _write_stretch(
    jobs: Mapping[str, Job], parts: StoredParts, lease: _Lease, stretch: range
) -> range:
    """One task. Returns the start of the stretch, as far as it got while the lease held."""
    for done, block in enumerate(blocks_in(stretch)):
        if not lease.holds():
            return stretch[:done]
        # A task is run again if its worker dies, and need not start from the beginning.
        if not parts.has(block):
            parts.keep(_encoded_part(jobs, block))
    return stretch


class WrittenByWorkers(Depot[StoredParts]):
    """Each worker writes its own parts, and reads those that it sums up.

    Args:
        parts: In a store whose folders exist.
        backend: Its workers must be able to reach the store.
        where: What to call the store in an error.
    """

    def __init__(self, parts: StoredParts, backend: Backend, where: str) -> None:
        super().__init__(parts, backend)
        self._where = where

    def stop_writers(self) -> _Lease:
        """Have each task stop after its present block. Returns the lease for further ones."""
        lease = _Lease(self.parts.scratch, uuid.uuid4().hex.encode(), self._where)
        lease.store.write(_LEASE, lease.token)
        return lease

    def check_workers(self) -> None:
        """Raise `InputError` if any worker of a cluster cannot see the store."""
        self.backend.on_each_worker(self.stop_writers().holds)

    def _blocks_per_task(self, blocks: int, workers: int) -> int:
        compute = self.backend.compute
        # Small tasks cost a local pool little, and show when one is worth starting.
        if not compute.scheduler and (compute.storage is None or workers == 1):
            return 1
        few = min(_BLOCKS_WORTH_A_TASK, math.ceil(blocks / workers))
        return max(few, math.ceil(blocks / (workers * _STRETCHES_PER_WORKER)))

    def _run(self, jobs: Mapping[str, Job], stretches: Sequence[range]) -> Sequence[range]:
        workers = self.backend.width
        size = self._blocks_per_task(sum(map(len, stretches)), workers)
        tasks = [
            (stretch[first : first + size],)
            for stretch in stretches
            for first in range(0, len(stretch), size)
        ]
        lease = self.stop_writers()

        def make_room_for_new_workers() -> None:
            nonlocal workers
            if size > 1 and self.backend.width > _GROWTH * workers:
                workers = self.backend.width
                self.stop_writers()

        write = partial(_write_stretch, jobs, self.parts, lease)
        return [done for _, done in self.backend.as_done(write, tasks, make_room_for_new_workers)]

    @property
    def _workers_read(self) -> bool:
        is_long = self.parts.tiling.replications >= _FEWEST_FOR_A_POOL_TO_READ
        return bool(self.backend.compute.scheduler) or (self.backend.has_workers and is_long)

    @property
    def readers(self) -> int:
        return self.backend.width if self._workers_read else 1

    def map(self, function: Callable[..., _Result], tasks: Sequence[Task]) -> list[_Result]:
        if self._workers_read:
            return self.backend.map(function, tasks)
        return super().map(function, tasks)


@contextmanager
def depot_in(staging: Path, backend: Backend) -> Iterator[Depot[StoredParts]]:
    """The depot of a run whose parts go with its other results, which grow in `staging`."""
    parts = StoredParts(Folder(staging))
    parts.make_folders()
    if backend.compute.scheduler and backend.compute.storage is None:
        yield WrittenHere(parts, backend)
        return
    depot = WrittenByWorkers(parts, backend, str(staging.parent))
    depot.check_workers()
    try:
        yield depot
    except BaseException:
        with suppress(GreensourceError):
            depot.stop_writers()
        raise
