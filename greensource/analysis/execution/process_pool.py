"""A pool of worker processes on this machine."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe

from greensource.own_process import start_quickly

# Windows cannot wait on more processes than this.
_MOST_BY_DEFAULT = 61
# The pool fills every core, so numerical libraries must not start threads of their own.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def default_workers() -> int:
    """A worker for each core that this process may use."""
    import loky

    return min(int(loky.cpu_count()), _MOST_BY_DEFAULT)


def _exit_when_closed(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def _prepare_worker(lifeline: Connection) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_quickly()
    threading.Thread(target=_exit_when_closed, args=(lifeline,), daemon=True).start()


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """A pool that finishes its tasks when it closes, unless an error is what closes it."""
    import loky

    # Nothing is sent through this pipe. Any system closes our end when we die, and workers see it.
    lifeline, our_end = Pipe(duplex=False)
    with lifeline, our_end:
        # loky starts fresh interpreters, and unlike "spawn" does not rerun the user's script.
        pool = loky.ProcessPoolExecutor(
            workers, initializer=_prepare_worker, initargs=(lifeline,), env=_ONE_THREAD
        )
        try:
            yield pool
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        pool.shutdown()
