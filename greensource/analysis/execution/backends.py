"""Where work runs: in this process, on a pool of processes, or on a Dask cluster."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import TracebackType
from typing import Self, TypeAlias, TypeVar

from greensource.analysis.execution.cluster import Cluster, refuse_other_edition
from greensource.analysis.execution.process_pool import default_workers, process_pool
from greensource.errors import GreensourceError, InputError, suggest

_Result = TypeVar("_Result")
# The arguments of one call of a function.
Task: TypeAlias = tuple[object, ...]

ENGINES = ("auto", "simpy", "compiled")
MOST_WORKERS = 512

# Starting a pool takes a few seconds, so it must have this many seconds of work to save on.
_WORTH_A_POOL = 8.0
# A short queue keeps every worker busy, and few results in memory.
_QUEUED_PER_WORKER = 2
_SECONDS_TO_WAIT_FOR_A_RESULT = 1
_SECONDS_BETWEEN_CLUSTER_CHECKS = 2

_LENDER: ContextVar[Backend | None] = ContextVar("lender", default=None)


@dataclass(frozen=True)
class Compute:
    """How to run. None of this changes a result.

    Attributes:
        engine: "simpy", "compiled", or "auto" for the compiled engine wherever it applies.
        workers: How many processes to use. By default all cores, if the job is large enough to
            gain from them.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        allow_code: Whether a scenario's `rule = "python"` may run.
        progress: Called with the tasks done and the tasks known so far.

    Raises:
        InputError: The engine is unknown, the workers are out of range, or both workers and a
            scheduler are given.
    """

    engine: str = "auto"
    workers: int | None = None
    scheduler: str | None = None
    allow_code: bool = False
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"Unknown engine {self.engine!r}. {suggest(self.engine, ENGINES)}")
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(f"workers must be from 1 to {MOST_WORKERS}, not {self.workers}.")
        if self.workers and self.scheduler:
            raise InputError("Give workers or a scheduler, not both.")


class Backend:
    """Runs tasks for as long as it is open, keeping its workers between calls.

    Unless `compute` asks for workers, tasks run in this process until they prove slow enough
    to be worth a pool.

    >>> with Backend() as backend:
    ...     backend.map(pow, [(2, 3), (3, 2)])
    [8, 9]

    Attributes:
        name: Where the tasks ran, for the manifest.
    """

    def __init__(self, compute: Compute | None = None) -> None:
        self.compute = compute or Compute()
        self.name = "this process"
        self._to_close = ExitStack()
        self._executor: futures.Executor | Cluster | None = None
        self._cluster: Cluster | None = None
        self._pool_size = 1
        self._tasks_done = 0
        self._tasks_known = 0
        self._seconds_spent_here = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._to_close.__exit__(kind, error, traceback)

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Run here the tasks of each back end that asks for the same workers meanwhile.

        A model opens its own for each plan, and would otherwise start a pool as many times.
        """
        token = _LENDER.set(self)
        try:
            yield
        finally:
            _LENDER.reset(token)

    def _asks_for_the_same(self, other: Backend) -> bool:
        ours = self.compute
        return ours.workers == other.compute.workers and ours.scheduler == other.compute.scheduler

    def map(self, function: Callable[..., _Result], tasks: Sequence[Task]) -> list[_Result]:
        """The results of calling the function with each task's arguments, in the tasks' order."""
        results = dict(self.as_done(function, tasks))
        return [results[index] for index in range(len(tasks))]

    def as_done(
        self, function: Callable[..., _Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, _Result]]:
        """Each task's index and result, once, in the order that they finish.

        Raises:
            GreensourceError: A worker died, or the cluster failed.
        """
        lender = _LENDER.get()
        if lender is not None and lender is not self and self._asks_for_the_same(lender):
            yield from lender.as_done(function, tasks)
            return
        self._count_progress(known=len(tasks))
        if self._executor is None:
            self._start_requested_workers(len(tasks))
        waiting = deque(enumerate(tasks))
        yield from self._run_here(function, waiting)
        try:
            yield from self._run_on_workers(function, waiting)
        except GreensourceError:
            raise
        except futures.BrokenExecutor as error:
            raise GreensourceError(
                "A worker process died, perhaps killed or out of memory. Try fewer workers."
            ) from error
        except Exception as error:
            if self._cluster is None:
                raise
            refuse_other_edition(error)
            self._cluster.check()
            raise GreensourceError(
                f"The Dask cluster failed: {type(error).__name__}: {error}. Every worker needs "
                "the same versions of Python and greensource."
            ) from error

    def _count_progress(self, done: int = 0, known: int = 0) -> None:
        self._tasks_done += done
        self._tasks_known += known
        if self.compute.progress:
            self.compute.progress(self._tasks_done, self._tasks_known)

    def _start_requested_workers(self, task_count: int) -> None:
        if self.compute.scheduler:
            self._cluster = Cluster(self.compute.scheduler)
            self._to_close.callback(self._cluster.close)
            self._executor = self._cluster
            self.name = "dask"
            self._cluster.check()
            self._cluster.check_editions()
        elif self.compute.workers is not None and task_count > 1:
            self._start_pool(self.compute.workers)

    def _start_pool(self, workers: int) -> None:
        """Start a pool, unless it would be a single worker: this process is that already."""
        if workers > 1:
            self._executor = self._to_close.enter_context(process_pool(workers))
            self._pool_size = workers
            self.name = f"{workers} processes"

    def _run_here(
        self, function: Callable[..., _Result], waiting: deque[tuple[int, Task]]
    ) -> Iterator[tuple[int, _Result]]:
        """Take tasks from `waiting` until it is empty, or there are workers for the rest."""
        quickest = math.inf
        while waiting and self._executor is None:
            index, task = waiting.popleft()
            started = time.perf_counter()
            result = function(*task)
            quickest = min(quickest, time.perf_counter() - started)
            yield index, result
            self._count_progress(done=1)
            # The very first task also loads and compiles, so it says little about the rest.
            if self._tasks_done > 1:
                self._seconds_spent_here += quickest
                self._start_pool_if_it_pays(quickest, len(waiting))

    def _start_pool_if_it_pays(self, seconds_per_task: float, tasks_left: int) -> None:
        seconds = self._seconds_spent_here + seconds_per_task * tasks_left
        if self.compute.workers is None and tasks_left > 1 and seconds > _WORTH_A_POOL:
            self._start_pool(default_workers())

    @property
    def _queue_length(self) -> int:
        workers = self._cluster.threads if self._cluster else self._pool_size
        return _QUEUED_PER_WORKER * workers + 1

    def _run_on_workers(
        self, function: Callable[..., _Result], waiting: deque[tuple[int, Task]]
    ) -> Iterator[tuple[int, _Result]]:
        if self._executor is None:
            return
        running: dict[futures.Future[_Result], int] = {}
        last_check = time.monotonic()
        while waiting or running:
            while waiting and len(running) < self._queue_length:
                index, task = waiting.popleft()
                running[self._executor.submit(function, *task)] = index
            waited = futures.wait(running, _SECONDS_TO_WAIT_FOR_A_RESULT, futures.FIRST_COMPLETED)
            for future in waited.done:
                yield running.pop(future), future.result()
                self._count_progress(done=1)
            if self._cluster and time.monotonic() - last_check > _SECONDS_BETWEEN_CLUSTER_CHECKS:
                self._cluster.check()
                last_check = time.monotonic()
