"""The Numba devices that let the loop be written as small steps, at no cost in speed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from greensource.sim.buyer.kernel.fields import SHELF, Shelf

_Function = TypeVar("_Function", bound=Callable[..., object])

# An unsigned index spares the test for counting from the end.
index = np.uintp


def step(function: _Function) -> _Function:
    """Makes a function a part of whichever compiled loop calls it.

    A step allocates nothing, and counting references would double the loop's time.
    """
    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast("_Function", register_jitable(**options)(function))


def _shelf_on_stack(typing_context: object) -> tuple[object, Callable[..., object]]:
    record = numba.from_dtype(SHELF)

    def generate(context: Any, builder: object, signature: object, arguments: object) -> object:
        room = cgutils.alloca_once(builder, context.get_data_type(record), zfill=True)
        room.align = SHELF.alignment
        return room

    return record(), generate


# A zeroed shelf that no array can overlap, so that the compiler may keep its fields in registers.
new_shelf: Callable[[], Shelf] = intrinsic(_shelf_on_stack)
