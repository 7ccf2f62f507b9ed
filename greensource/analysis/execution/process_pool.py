"""A pool of worker processes on this machine."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

# Windows cannot wait on more processes than this.
_MOST_BY_DEFAULT = 61
_SECONDS_BETWEEN_LOOKS = 0.5
# The pool fills every core, so numerical libraries must not start threads of their own.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def default_workers() -> int:
    """A worker for each core that this process may use."""
    import loky

    return min(int(loky.cpu_count()), _MOST_BY_DEFAULT)


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


def _prepare_worker(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """A pool that finishes its tasks when it closes, unless an error is what closes it."""
    import loky

    # loky starts fresh interpreters, and unlike "spawn" does not rerun the user's script.
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_prepare_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()
