"""Where work runs: in this process, on a pool of processes, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from greensource.errors import GreensourceError, InputError, suggest

_Result = TypeVar("_Result")
ENGINES = ("auto", "simpy", "compiled")
MOST_WORKERS = 512

# Starting a pool takes a few seconds, so it must have at least this much work to save on.
_WORTH_A_POOL = 8.0
_CONNECT_SECONDS = 10
_WORKERLESS_SECONDS = 30
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Compute:
    """How to run. None of this changes a result.

    `workers` defaults to all cores when the job is large enough to gain, and `scheduler` is the
    address of a Dask scheduler. `allow_code` lets a scenario's `rule = "python"` run.
    `progress` is called with the tasks done and the tasks known so far.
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


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


class Backend:
    """Runs tasks for as long as it is open, keeping its workers between calls."""

    def __init__(self, compute: Compute | None = None) -> None:
        self.compute = compute or Compute()
        self.name = "this process"
        self._stack = ExitStack()
        self._executor: futures.Executor | None = None
        self._client: Any = None
        self._width, self._done, self._known = 1, 0, 0
        self._spent = self._last_worker_seen = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._stack.__exit__(*failure)

    def _start_pool(self, workers: int) -> None:
        import loky

        # loky starts fresh interpreters, and unlike "spawn" does not rerun the user's script.
        pool = loky.ProcessPoolExecutor(
            workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self._stack.push(lambda failure, *_: pool.shutdown(kill_workers=failure is not None))
        self._executor, self._width, self.name = pool, workers, f"{workers} processes"

    def _connect(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('A scheduler needs Dask: pip install ".[cluster]"') from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise GreensourceError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        self._stack.callback(self._client.close)
        # Without pure=False, Dask would merge equal calls.
        self._executor, self.name = self._client.get_executor(pure=False), "dask"
        self._last_worker_seen = time.monotonic()
        self._check_cluster()

    def _check_cluster(self) -> None:
        try:
            if self._client.status != "running":
                raise OSError(self._client.status)
            threads = sum(self._client.nthreads(callback_timeout=_WORKERLESS_SECONDS).values())
        except (OSError, RuntimeError) as error:
            raise GreensourceError(
                f"Lost the Dask scheduler at {self.compute.scheduler}."
            ) from error
        if threads:
            self._width, self._last_worker_seen = threads, time.monotonic()
        elif time.monotonic() - self._last_worker_seen > _WORKERLESS_SECONDS:
            raise GreensourceError(
                f"The Dask scheduler at {self.compute.scheduler} has had no workers for "
                f"{_WORKERLESS_SECONDS} s. Start some with: dask worker {self.compute.scheduler}"
            )

    def _advance(self, done: int = 0, known: int = 0) -> None:
        self._done, self._known = self._done + done, self._known + known
        if self.compute.progress:
            self.compute.progress(self._done, self._known)

    def as_done(
        self, function: Callable[..., _Result], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, _Result]]:
        """Each task's place and result, once, in the order that they finish."""
        self._advance(known=len(tasks))
        if self._executor is None and self.compute.scheduler:
            self._connect(self.compute.scheduler)
        elif self._executor is None and (self.compute.workers or 1) > 1 and len(tasks) > 1:
            self._start_pool(self.compute.workers or 1)
        place, quickest = 0, float("inf")
        while self._executor is None and place < len(tasks):
            started = time.perf_counter()
            result = function(*tasks[place])
            quickest = min(quickest, time.perf_counter() - started)
            yield place, result
            self._advance(done=1)
            place += 1
            # The very first task also loads and compiles, so it says little about the rest.
            self._spent += quickest * (self._done > 1)
            work = self._spent + quickest * (len(tasks) - place)
            if self.compute.workers is None and self._done > 1 and len(tasks) - place > 1:
                import loky

                if work > _WORTH_A_POOL and loky.cpu_count() > 1:
                    self._start_pool(min(loky.cpu_count(), 61))
        if place < len(tasks):
            yield from self._elsewhere(function, tasks, place)

    def _elsewhere(
        self, function: Callable[..., _Result], tasks: Sequence[tuple[Any, ...]], place: int
    ) -> Iterator[tuple[int, _Result]]:
        assert self._executor is not None
        running: dict[futures.Future[_Result], int] = {}
        checked = time.monotonic()
        try:
            while running or place < len(tasks):
                # A short queue keeps every worker busy, and few results in memory.
                while place < len(tasks) and len(running) < 2 * self._width + 1:
                    running[self._executor.submit(function, *tasks[place])] = place
                    place += 1
                for future in futures.wait(running, 1, futures.FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
                    self._advance(done=1)
                if self._client and time.monotonic() - checked > 2:
                    self._check_cluster()
                    checked = time.monotonic()
        except GreensourceError:
            raise
        except futures.BrokenExecutor as error:
            raise GreensourceError(
                "A worker process died, perhaps killed or out of memory. Try fewer workers."
            ) from error
        except Exception as error:
            if self._client is None:
                raise
            self._check_cluster()
            raise GreensourceError(
                f"The Dask cluster failed: {type(error).__name__}: {error}. Every worker needs "
                "the same versions of Python and greensource."
            ) from error

    def map(
        self, function: Callable[..., _Result], tasks: Sequence[tuple[Any, ...]]
    ) -> list[_Result]:
        """The results in the order of the tasks."""
        results = dict(self.as_done(function, tasks))
        return [results[place] for place in range(len(tasks))]
