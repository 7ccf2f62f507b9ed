"""A connection to a Dask cluster, which notices when the cluster can no longer work."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import TypeVar, cast

import cloudpickle

from greensource.analysis.execution.edition import edition
from greensource.errors import GreensourceError, InputError

_Result = TypeVar("_Result")

_CONNECT_SECONDS = 10
# Dask would wait for workers for ever. This is long enough for one to start or restart.
_WORKERLESS_SECONDS = 30
# A client would fetch a description of the cluster every two seconds, only to display it.
_QUIET_CLIENT = {"distributed.client.scheduler-info-interval": "1 hour"}


def _guard(ours: str) -> Callable[..., object]:
    """A function that unpacks and makes a call, but only where greensource is the same as here.

    Being a closure, it travels whole, so it runs on a worker that has any greensource or none.
    """

    def call_if_same(function: bytes | None = None, arguments: bytes = b"") -> object:
        import pickle

        try:
            from greensource.analysis.execution.edition import edition as its_edition

            theirs = its_edition()
        except ImportError:
            theirs = "an older greensource, or none"
        if theirs != ours:
            raise ImportError(f"has {theirs}, and this process has {ours}", name="greensource")
        if function is None:
            return None
        return pickle.loads(function)(*pickle.loads(arguments))

    return call_if_same


def refuse_other_edition(error: object, worker: str = "A Dask worker") -> None:
    """Raise `GreensourceError` if this outcome of a task says that its worker is not like us."""
    if isinstance(error, ImportError) and error.name == "greensource":
        raise GreensourceError(
            f"{worker} {error}. Install the same greensource on every worker, and restart them."
        ) from None


class Cluster:
    """The workers of the Dask scheduler at an address.

    Attributes:
        threads: How many tasks the workers could run at once, when last seen.

    Raises:
        InputError: Dask is not installed.
        GreensourceError: The scheduler does not answer.
    """

    def __init__(self, address: str) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise InputError('A scheduler needs Dask: pip install ".[cluster]"') from None
        try:
            with dask.config.set(_QUIET_CLIENT):
                client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise GreensourceError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        self._address = address
        self._client = client
        self._last_worker_seen = time.monotonic()
        # Without pure=False, Dask would merge equal calls.
        self._executor: Executor = client.get_executor(pure=False)
        self._guard = _guard(edition())
        self.threads = 1

    def starter(self, function: Callable[..., _Result]) -> Callable[..., Future[_Result]]:
        """What starts a task, given its arguments. Each checks its worker, which may be new."""
        # Whatever the function holds is packed once for all its tasks.
        packed = cloudpickle.dumps(function)

        def start(*arguments: object) -> Future[_Result]:
            future = self._executor.submit(self._guard, packed, cloudpickle.dumps(arguments))
            return cast("Future[_Result]", future)

        return start

    def on_each_worker(self, check: Callable[[], object] | None = None) -> None:
        """Make sure that every worker that is there now has our greensource, and call `check`.

        Raises:
            GreensourceError: A worker has another greensource, or `check` raised this on it.
        """
        call = (cloudpickle.dumps(check), cloudpickle.dumps(())) if check else ()
        for worker, answer in self._client.run(self._guard, *call, on_error="return").items():
            refuse_other_edition(answer, f"The Dask worker at {worker}")
            if isinstance(answer, GreensourceError):
                raise type(answer)(f"On the Dask worker at {worker}: {answer}")

    def check(self) -> None:
        """Raise `GreensourceError` if the scheduler is gone, or has long had no workers."""
        try:
            if self._client.status != "running":
                raise OSError(self._client.status)
            threads = sum(self._client.nthreads(callback_timeout=_WORKERLESS_SECONDS).values())
        except (OSError, RuntimeError) as error:
            raise GreensourceError(f"Lost the Dask scheduler at {self._address}.") from error
        if threads:
            self.threads = threads
            self._last_worker_seen = time.monotonic()
        elif time.monotonic() - self._last_worker_seen > _WORKERLESS_SECONDS:
            raise GreensourceError(
                f"The Dask scheduler at {self._address} has had no workers for "
                f"{_WORKERLESS_SECONDS} s. Start some with: dask worker {self._address}"
            )

    def close(self) -> None:
        self._client.close()
