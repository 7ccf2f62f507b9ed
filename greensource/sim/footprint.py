"""What a simulator says of its own size, so that work can be cut into passes and tasks."""

from __future__ import annotations

from typing import NamedTuple

# Numbers held at once by one pass of an engine: few enough to stay in the processor's cache.
PASS_SIZE = 2**22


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
