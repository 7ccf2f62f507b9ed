"""The Numba device that keeps the loop's shelf in the processor's registers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic

from greensource.sim.buyer.kernel.fields import SHELF, Shelf


def _shelf_on_stack(typing_context: object) -> tuple[object, Callable[..., object]]:
    record = numba.from_dtype(SHELF)

    def generate(context: Any, builder: object, signature: object, arguments: object) -> object:
        room = cgutils.alloca_once(builder, context.get_data_type(record), zfill=True)
        room.align = SHELF.alignment
        return room

    return record(), generate


# A zeroed shelf that no array can overlap, so that the compiler may keep its fields in registers.
new_shelf: Callable[[], Shelf] = intrinsic(_shelf_on_stack)
