"""What lets both compiled engines be written as small steps, at no cost in speed.

Import it late: Numba takes a while to load.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from numba.extending import register_jitable

from greensource.scenarios.randomness.kernels import Kernel, compiled

_Function = TypeVar("_Function", bound=Callable[..., object])

PACKAGE = Path(__file__).parents[1]
# These go into every loop. Numba writes the constants that a step imports into the machine code.
_COMMON_FILES = ("arrays.py", "sim/clock.py", "sim/compiling.py")

# An unsigned index spares the test for counting from the end.
index = np.uintp


def step(function: _Function) -> _Function:
    """Makes a function a part of whichever compiled loop calls it.

    A step allocates nothing, and counting references would double the loop's time.
    """
    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast("_Function", register_jitable(**options)(function))


def kept_on_disk(loop: Callable[..., object], name: str, sources: Iterable[Path]) -> Kernel:
    """The loop, compiled when it is first called, and kept on disk until any source changes.

    Numba itself would notice edits to one file only, so the name carries a digest of them all.
    """
    files = [*sources, *(PACKAGE / each for each in _COMMON_FILES)]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
    loop.__qualname__ = f"{name}_{digest}"
    return compiled(_nrt=False, no_cfunc_wrapper=True)(loop)
