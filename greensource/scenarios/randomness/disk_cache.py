"""Numba's cache of machine code, made harmless: whatever fails in it costs only a compilation."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


class _SealedFiles:
    """Numba's files, with a checksum on each entry.

    Damaged machine code would crash the process. And Numba writes its index first, so after a
    failed write that may point at the code of an older source, or of other argument types.
    """

    def __init__(self, files: IndexDataCacheFile) -> None:
        self._files = files

    def _seal(self, key: object, content: bytes) -> bytes:
        return hashlib.sha256(repr((self._files._source_stamp, key)).encode() + content).digest()

    def save(self, key: object, entry: object) -> None:
        content = dumps(entry)
        self._files.save(key, (self._seal(key, content), content))

    def load(self, key: object) -> object:
        stored = self._files.load(key)
        if stored is None:
            return None
        seal, content = stored
        return pickle.loads(content) if seal == self._seal(key, content) else None

    def flush(self) -> None:
        self._files.flush()


def _description(value: object) -> object:
    """What tells a function, and those that it encloses, from others, alike in any process."""
    if not isinstance(value, FunctionType):
        return hashlib.sha256(dumps(value)).hexdigest()
    code = hashlib.sha256(value.__code__.co_code).hexdigest()
    enclosed = tuple(_description(cell.cell_contents) for cell in value.__closure__ or ())
    return value.__module__, value.__qualname__, code, enclosed


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file: _SealedFiles = _SealedFiles(self._cache_file)

    def _index_key(self, signature: object, codegen: Any) -> object:
        # Numba would pickle the enclosed functions, and their bytes vary with what else a process
        # has done. Code that is on disk would then be compiled again.
        return signature, codegen.magic_tuple(), _description(self._py_func)

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # Numba would first import and register all that it can compile, which takes longer
            # than loading the code. Machine code needs only the runtime that counts references.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            # A damaged index would also stop the new code from being saved.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


def keep_on_disk(kernel: Any, function: Callable[..., object]) -> None:
    """Have the kernel of this function keep its machine code, if any folder is writable."""
    with suppress(RuntimeError, OSError):
        kernel._cache = _ForgivingCache(function)
