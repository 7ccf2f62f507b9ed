"""A process for slow work. It leaves the page responsive, and can be ended in mid-solve."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import util
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple

import cloudpickle
from loky.backend import get_context

import greensource

# A new process takes about this long to load, so a job that nobody wants may first try to finish.
_SECONDS_OF_GRACE = 3.0
_SECONDS_BETWEEN_LOOKS = 0.1
# A worker leaves when its pipe closes, unless compiled code keeps it from noticing.
_SECONDS_TO_LEAVE = 2.0


@dataclass
class Job:
    """A call of `function(subject, progress, *arguments)` in the worker.

    Attributes:
        share_done: How far it has come, or None before it reports any progress.
        abandoned: Set this when the answer is no longer wanted.
    """

    function: Callable[..., object]
    arguments: tuple[object, ...]
    share_done: float | None = None
    abandoned: threading.Event = field(default_factory=threading.Event)


class _Progress(NamedTuple):
    done: int
    known: int


class _Finished(NamedTuple):
    result: object = None
    failure: str | None = None


def message_of(error: BaseException) -> str:
    """What the page says of a failure."""
    if isinstance(error, greensource.GreensourceError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def _receive(connection: Connection, inbox: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes however the server ends, and the worker must not outlive it."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(connection.recv_bytes())
    # Pyomo holds a semaphore, which Python would report as leaked.
    util._run_finalizers()  # type: ignore[attr-defined]
    os._exit(0)


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(connection, inbox), daemon=True).start()
    subject = pickle.loads(inbox.get())
    sending = threading.Lock()

    def progress(done: int, known: int) -> None:
        with sending:
            connection.send(_Progress(done, known))

    while True:
        function, arguments = pickle.loads(inbox.get())
        try:
            finished = _Finished(function(subject, progress, *arguments))
        except Exception as error:
            finished = _Finished(failure=message_of(error))
        with sending:
            connection.send(finished)


class Worker:
    """Does jobs on its own copy of `subject`, one at a time. Call `do` from one thread only.

    Args:
        subject: What each job's function is given first.
        warm_up: A job that each new process does first, to load what the others will need.
    """

    def __init__(self, subject: object, warm_up: Job) -> None:
        self._subject = cloudpickle.dumps(subject)
        self._warm_up = warm_up
        self._process: Any = None
        self._connection: Connection | None = None
        self._closing = threading.Event()

    def start(self) -> Connection:
        """Have a process ready, and return the pipe to it."""
        if self._connection is None:
            ours, theirs = Pipe()
            # loky starts a fresh interpreter, and unlike "spawn" does not rerun the user's script.
            self._process = get_context("loky").Process(target=_serve, args=(theirs,))
            self._process.start()
            theirs.close()
            self._connection = ours
            ours.send_bytes(self._subject)
            self._finish(ours, self._warm_up)
        return self._connection

    def do(self, job: Job) -> Any:
        """The job's result.

        Raises:
            GreensourceError: The job failed, or the process died.
            CancelledError: The job was abandoned, or the worker closed.
        """
        try:
            connection = self.start()
            if job.abandoned.is_set():
                raise CancelledError
            finished = self._finish(connection, job)
        except (EOFError, OSError):
            self._end_process()
            message = "The process that plans and simulates died, perhaps out of memory."
            raise greensource.GreensourceError(message) from None
        if finished.failure is not None:
            raise greensource.GreensourceError(finished.failure)
        return finished.result

    def _finish(self, connection: Connection, job: Job) -> _Finished:
        connection.send_bytes(cloudpickle.dumps((job.function, job.arguments)))
        started = time.monotonic()
        while True:
            is_overdue = job.abandoned.is_set() and time.monotonic() - started > _SECONDS_OF_GRACE
            if is_overdue or self._closing.is_set():
                self._end_process()
                raise CancelledError
            if connection.poll(_SECONDS_BETWEEN_LOOKS):
                message = connection.recv()
                if isinstance(message, _Finished):
                    return message
                job.share_done = message.done / message.known if message.known else None

    def _end_process(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None
            self._process.join(_SECONDS_TO_LEAVE)
            self._process.terminate()
            self._process.join()

    def interrupt(self) -> None:
        """End the job in hand, and refuse all later ones. Any thread may call this."""
        self._closing.set()

    def close(self) -> None:
        self._end_process()
