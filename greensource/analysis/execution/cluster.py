"""A connection to a Dask cluster, which notices when the cluster can no longer work."""

from __future__ import annotations

import time
from concurrent.futures import Executor

from greensource.errors import GreensourceError, InputError

_CONNECT_SECONDS = 10
# Dask would wait for workers for ever. This is long enough for one to start or restart.
_WORKERLESS_SECONDS = 30


class Cluster:
    """The workers of the Dask scheduler at an address.

    Attributes:
        executor: Takes tasks, as a pool of processes would.
        threads: How many tasks the workers could run at once, when last seen.

    Raises:
        InputError: Dask is not installed.
        GreensourceError: The scheduler does not answer.
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('A scheduler needs Dask: pip install ".[cluster]"') from None
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise GreensourceError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        self._address = address
        self._client = client
        self._last_worker_seen = time.monotonic()
        # Without pure=False, Dask would merge equal calls.
        self.executor: Executor = client.get_executor(pure=False)
        self.threads = 1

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
