"""What a simulator says of its own size, so that work can be cut into passes and tasks."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

# Numbers held at once by one pass of an engine: few enough to stay in the processor's cache.
PASS_SIZE = 2**22
_LARGEST_KEPT_BLOCK = 31 * 2**20


def power_of_two(most: int) -> int:
    """The largest power of two up to `most`, and at least 1."""
    return 1 << (max(1, most).bit_length() - 1)


class Footprint(NamedTuple):
    """The size of a simulation.

    Attributes:
        size: Roughly how many numbers one replication moves.
        rows_at_once: How many replications to simulate in one pass.
        fewest_rows: The smallest task that is worth its setting up.
    """

    size: int
    rows_at_once: int
    fewest_rows: int

    @classmethod
    def of(cls, size: int, rows: int, fewest: int = 1) -> Footprint:
        """With the rows rounded down to powers of two, as the blocks of random streams are."""
        return cls(size, power_of_two(rows), power_of_two(fewest))


@cache
def keep_freed_memory() -> None:
    """Have the C library keep one pass's memory for the next, which spares paging it in again.

    glibc hands back free memory beyond twice the largest block that it has seen freed, up to
    32 MB a block. So this frees such a block, without ever touching it.
    """
    np.empty(_LARGEST_KEPT_BLOCK, np.uint8)
