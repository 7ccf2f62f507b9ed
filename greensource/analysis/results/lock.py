"""One writer at a time in a folder, by a lock that the system frees when its process dies."""

from __future__ import annotations

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from greensource.errors import InputError

# Only the lock on this file means anything. The file itself stays behind after a kill.
LOCK = ".greensource.lock"

# Whoever only looks, or moves finished results into place, lets go within these tries.
_TRIES = 10
_SECONDS_BETWEEN_TRIES = 0.05
# How a lock is refused when it is taken. Any other error says that the disk has no locks.
_TAKEN = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _let_go(descriptor: int, path: Path) -> None:
        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        # Windows refuses if another process has opened it meanwhile.
        with suppress(OSError):
            path.unlink()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _let_go(descriptor: int, path: Path) -> None:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _holds(descriptor: int, path: Path) -> bool:
    """Lock an open file. That counts only if the last holder has not removed it meanwhile."""
    try:
        _lock(descriptor)
    except OSError as error:
        return error.errno not in _TAKEN
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _acquire(path: Path) -> int:
    for _ in range(_TRIES):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"Cannot write to {path.parent}: {error.strerror}.") from None
        if _holds(descriptor, path):
            return descriptor
        os.close(descriptor)
        time.sleep(_SECONDS_BETWEEN_TRIES)
    raise InputError(
        f"{path.parent} is in use by another run or study. "
        "Wait for that to end, or choose another folder."
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out of a folder. One that has to be made goes again if it stays empty.

    Raises:
        InputError: Another process or thread has it, or it cannot be written to.
    """
    path = folder.absolute() / LOCK
    new_folders = [each for each in path.parents if not each.exists()]
    descriptor = _acquire(folder / LOCK)
    try:
        yield
    finally:
        _let_go(descriptor, path)
        with suppress(OSError):
            for each in new_folders:
                each.rmdir()
