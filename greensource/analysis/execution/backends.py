"""Where work runs: in this process, on a pool of processes, or on a Dask cluster."""

from __future__ import annotations

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, wraps
from pathlib import Path
from types import TracebackType
from typing import ParamSpec, Self, TypeAlias, TypeVar

from greensource.analysis.execution.cluster import Cluster, refuse_other_edition
from greensource.analysis.execution.process_pool import default_workers, process_pool
from greensource.errors import GreensourceError, InputError, suggest

_Result = TypeVar("_Result")
_Arguments = ParamSpec("_Arguments")
# The arguments of one call of a function.
Task: TypeAlias = tuple[object, ...]

ENGINES = ("auto", "simpy", "compiled")
MOST_WORKERS = 512

# Starting a pool takes a few seconds, so it must have this many seconds of work to save on.
_WORTH_A_POOL = 8.0
# A short queue keeps every worker busy, and few results in memory.
_QUEUED_PER_WORKER = 2
_SECONDS_TO_WAIT_FOR_A_RESULT = 1
_SECONDS_BETWEEN_CLUSTER_CHECKS = 5

# The workers of the back ends that are open, the outermost first.
_OPEN: ContextVar[tuple[_Workers, ...]] = ContextVar("open", default=())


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
        storage: A folder that every worker can reach, or an fsspec URL. The workers of `run` then
            write the replications there and sum them up, so that none passes through this process.

    Raises:
        InputError: The engine is unknown, the workers are out of range, both workers and a
            scheduler are given, or the storage is no path or URL.
    """

    engine: str = "auto"
    workers: int | None = None
    scheduler: str | None = None
    allow_code: bool = False
    progress: Callable[[int, int], None] | None = None
    # A URL may hold a password.
    storage: str | Path | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"Unknown engine {self.engine!r}. {suggest(self.engine, ENGINES)}")
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(f"workers must be from 1 to {MOST_WORKERS}, not {self.workers}.")
        if self.workers and self.scheduler:
            raise InputError("Give workers or a scheduler, not both.")
        is_named = isinstance(self.storage, str | Path) and str(self.storage).strip()
        if self.storage is not None and not is_named:
            raise InputError(f"storage must be a folder or a URL, not {self.storage!r}.")


class _Workers:
    """A pool or a cluster, which is started when first needed and may serve several back ends."""

    def __init__(self, compute: Compute) -> None:
        self.name = "this process"
        self.to_close = ExitStack()
        self.pool: futures.Executor | None = None
        self.cluster: Cluster | None = None
        self._workers_asked_for = compute.workers
        self._scheduler = compute.scheduler
        self._pool_size = compute.workers or 1
        self._seconds_spent_here = 0.0

    def serve(self, compute: Compute) -> bool:
        """Whether these are the workers that `compute` asks for."""
        return compute.workers == self._workers_asked_for and compute.scheduler == self._scheduler

    @property
    def have_started(self) -> bool:
        return self.pool is not None or self.cluster is not None

    @property
    def width(self) -> int:
        return self.cluster.threads if self.cluster else self._pool_size

    def connect(self) -> None:
        if self._scheduler and self.cluster is None:
            self.cluster = Cluster(self._scheduler)
            self.to_close.callback(self.cluster.close)
            self.name = "dask"
            self.cluster.check()
            self.cluster.on_each_worker()

    def start_as_asked(self, task_count: int) -> None:
        self.connect()
        if self.pool is None and self._workers_asked_for is not None and task_count > 1:
            self._start_pool(self._workers_asked_for)

    def _start_pool(self, workers: int) -> None:
        """Start a pool, unless it would be a single worker: this process is that already."""
        if workers > 1:
            self.pool = self.to_close.enter_context(process_pool(workers))
            self._pool_size = workers
            self.name = f"{workers} processes"

    def start_pool_if_it_pays(self, seconds_per_task: float, tasks_left: int) -> None:
        """Take note of a task that ran in this process."""
        self._seconds_spent_here += seconds_per_task
        seconds = self._seconds_spent_here + seconds_per_task * tasks_left
        if tasks_left > 1:
            self.expect(seconds)

    def expect(self, seconds: float) -> None:
        """Start a pool for so much work, if that is worth one and the choice is open."""
        is_open = self._workers_asked_for is None and not self.have_started
        if is_open and seconds > _WORTH_A_POOL:
            self._start_pool(default_workers())

    def starter(self, function: Callable[..., _Result]) -> Callable[..., futures.Future[_Result]]:
        if self.cluster is not None:
            return self.cluster.starter(function)
        assert self.pool is not None
        return partial(self.pool.submit, function)


class Backend:
    """Runs tasks for as long as it is open, keeping its workers between calls.

    Unless `compute` asks for workers, tasks run in this process until they prove slow enough
    to be worth a pool. A back end that is made while another is open, and asks for the same
    workers, shares them. So all the plans and simulations of a study use one pool or connection.

    >>> with Backend() as backend:
    ...     backend.map(pow, [(2, 3), (3, 2)])
    [8, 9]
    """

    def __init__(self, compute: Compute | None = None) -> None:
        self.compute = compute or Compute()
        shared = next((each for each in _OPEN.get() if each.serve(self.compute)), None)
        self._workers = shared or _Workers(self.compute)
        self._owns_workers = shared is None
        self._tasks_done = 0
        self._tasks_known = 0

    def __enter__(self) -> Self:
        if self._owns_workers:
            _OPEN.set((*_OPEN.get(), self._workers))
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._owns_workers:
            _OPEN.set(tuple(each for each in _OPEN.get() if each is not self._workers))
            self._workers.to_close.__exit__(kind, error, traceback)

    @property
    def name(self) -> str:
        """Where the tasks ran, for the manifest."""
        return self._workers.name

    @property
    def has_workers(self) -> bool:
        """Whether tasks go to other processes by now."""
        return self._workers.have_started

    @property
    def width(self) -> int:
        """How many tasks can run at once, as far as is known. It connects to a scheduler."""
        self._workers.connect()
        return self._workers.width

    def expect(self, seconds: float) -> None:
        """Say that tasks are coming which take about so long in all, and are too few to time."""
        self._workers.connect()
        self._workers.expect(seconds)

    def on_each_worker(self, check: Callable[[], object]) -> None:
        """Call a function on each worker of a cluster, if there is one, and raise as it does."""
        self._workers.connect()
        if self._workers.cluster is not None:
            with self._explaining_failures():
                self._workers.cluster.on_each_worker(check)

    def call_here(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Count a call as a task, but make it in this process, since it hands out tasks itself."""
        self._count_progress(known=1)
        result = function(*arguments)
        self._count_progress(done=1)
        return result

    def map(self, function: Callable[..., _Result], tasks: Sequence[Task]) -> list[_Result]:
        """The results of calling the function with each task's arguments, in the tasks' order."""
        results = dict(self.as_done(function, tasks))
        return [results[index] for index in range(len(tasks))]

    def as_done(
        self,
        function: Callable[..., _Result],
        tasks: Sequence[Task],
        meanwhile: Callable[[], None] | None = None,
    ) -> Iterator[tuple[int, _Result]]:
        """Each task's index and result, once, in the order that they finish.

        Args:
            function: What to call.
            tasks: The arguments of each call.
            meanwhile: Called every few seconds on a cluster, when its workers have been counted.

        Raises:
            GreensourceError: A worker died, or the cluster failed.
        """
        self._count_progress(known=len(tasks))
        self._workers.start_as_asked(len(tasks))
        waiting = deque(enumerate(tasks))
        yield from self._run_here(function, waiting)
        if waiting:
            with self._explaining_failures():
                yield from self._run_on_workers(function, waiting, meanwhile)

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except GreensourceError:
            raise
        except futures.BrokenExecutor as error:
            raise GreensourceError(
                "A worker process died, perhaps killed or out of memory. Try fewer workers."
            ) from error
        except Exception as error:
            if self._workers.cluster is None:
                raise
            refuse_other_edition(error)
            self._workers.cluster.check()
            raise GreensourceError(
                f"The Dask cluster failed: {type(error).__name__}: {error}. Every worker needs "
                "the same versions of Python and greensource."
            ) from error

    def _count_progress(self, done: int = 0, known: int = 0) -> None:
        self._tasks_done += done
        self._tasks_known += known
        if self.compute.progress:
            self.compute.progress(self._tasks_done, self._tasks_known)

    def _run_here(
        self, function: Callable[..., _Result], waiting: deque[tuple[int, Task]]
    ) -> Iterator[tuple[int, _Result]]:
        """Take tasks from `waiting` until it is empty, or there are workers for the rest."""
        quickest = math.inf
        while waiting and not self.has_workers:
            index, task = waiting.popleft()
            started = time.perf_counter()
            result = function(*task)
            quickest = min(quickest, time.perf_counter() - started)
            yield index, result
            self._count_progress(done=1)
            # The very first task also loads and compiles, so it says little about the rest.
            if self._tasks_done > 1:
                self._workers.start_pool_if_it_pays(quickest, len(waiting))

    def _run_on_workers(
        self,
        function: Callable[..., _Result],
        waiting: deque[tuple[int, Task]],
        meanwhile: Callable[[], None] | None,
    ) -> Iterator[tuple[int, _Result]]:
        start = self._workers.starter(function)
        cluster = self._workers.cluster
        running: dict[futures.Future[_Result], int] = {}
        # Waiting on the futures themselves would visit all of them for each result.
        finished: queue.SimpleQueue[futures.Future[_Result]] = queue.SimpleQueue()
        last_check = time.monotonic()
        while waiting or running:
            while waiting and len(running) <= _QUEUED_PER_WORKER * self._workers.width:
                index, task = waiting.popleft()
                future = start(*task)
                running[future] = index
                future.add_done_callback(finished.put)
            if (done := _next_of(finished)) is not None:
                yield running.pop(done), done.result()
                self._count_progress(done=1)
            if cluster and time.monotonic() - last_check > _SECONDS_BETWEEN_CLUSTER_CHECKS:
                cluster.check()
                last_check = time.monotonic()
                if meanwhile:
                    meanwhile()


def _next_of(finished: queue.SimpleQueue[_Result]) -> _Result | None:
    with suppress(queue.Empty):
        return finished.get(timeout=_SECONDS_TO_WAIT_FOR_A_RESULT)
    return None


def on_one_backend(study: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Have all that a function plans and simulates share the workers of its argument `compute`."""

    @wraps(study)
    def with_shared_workers(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        compute = options.get("compute")
        with Backend(compute if isinstance(compute, Compute) else None):
            return study(*arguments, **options)

    return with_shared_workers
