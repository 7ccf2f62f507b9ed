"""Random streams, keyed so that no draw depends on what else is drawn.

A stream is named by the seed, a purpose, a source (a quantity's dotted key), a part of that source
and a block of replications. So a replication has the same numbers whichever worker runs it.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri

from greensource.arrays import Array

# The purposes. Whatever plans or tunes a policy never sees the paths that judge it.
JUDGING = "judging"
TUNING = "tuning"
PLANNING = "planning"

# The sources whose streams are mixed to correlate one with others, each with its weight.
Partners: TypeAlias = tuple[tuple[str, float], ...]

# Changing either of these changes every sample path.
_NUMBERS_IN_A_BLOCK = 2**16
_LARGEST_BLOCK = 1024
# A study opens the same streams for each of its trials, and seeding is most of a short draw's time.
_STREAMS_KEPT = 4096


def block_size(columns: int) -> int:
    """How many replications share a stream: a power of two, set by the length of one path."""
    paths = max(1, _NUMBERS_IN_A_BLOCK // max(1, columns))
    power_of_two = 1 << (paths.bit_length() - 1)
    return min(_LARGEST_BLOCK, power_of_two)


@lru_cache(maxsize=_STREAMS_KEPT)
def _seed_sequence(
    seed: int, purpose: str, source: str, part: str, block: int
) -> np.random.SeedSequence:
    label = json.dumps([purpose, source, part]).encode()
    words = np.frombuffer(hashlib.blake2s(label, digest_size=16).digest(), "<u4")
    return np.random.SeedSequence(seed, spawn_key=(*map(int, words), block))


@dataclass(frozen=True)
class Noise:
    """The random numbers of one source, for the replications from `start` up to `stop`.

    `purpose` keeps the paths that plan or tune a policy apart from those that judge it.
    `partners` are (source, weight) pairs whose streams are mixed to correlate this one.
    """

    seed: int
    source: str
    start: int
    stop: int
    purpose: str = JUDGING
    partners: Partners = ()

    @property
    def rows(self) -> int:
        """The number of replications."""
        return self.stop - self.start

    def _generator(self, source: str, part: str, block: int) -> np.random.Generator:
        sequence = _seed_sequence(self.seed, self.purpose, source, part, block)
        return np.random.Generator(np.random.SFC64(sequence))

    def draw(
        self,
        part: str,
        columns: int,
        fill: Callable[[np.random.Generator, Array], object],
        source: str | None = None,
    ) -> Array:
        """(replications, columns) of random numbers.

        Args:
            part: Names one of the source's independent streams.
            columns: The numbers that a replication needs.
            fill: Fills an array from a generator. It must write row by row, so that a short
                block is the beginning of a full one.
            source: Another source to draw from, in place of this one.
        """
        size = block_size(columns)
        first = self.start // size * size
        values = np.empty((self.stop - first, columns))
        for row in range(0, len(values), size):
            generator = self._generator(source or self.source, part, (first + row) // size)
            fill(generator, values[row : row + size])
        return values[self.start - first :]

    def normal(self, columns: int, part: str = "") -> Array:
        """Standard normals. The unnamed part drives the source, and carries its correlations."""
        from greensource.scenarios.randomness.kernels import fill_normal

        if part or not self.partners:
            return self.draw(part, columns, fill_normal)
        mixed = [
            weight * self.draw("", columns, fill_normal, source) for source, weight in self.partners
        ]
        return np.asarray(np.sum(mixed, axis=0))

    def uniform(self, columns: int, part: str) -> Array:
        """Numbers spread evenly over [0, 1)."""
        return self.draw(part, columns, lambda generator, out: generator.random(out=out))

    def each(self, part: str) -> Iterator[np.random.Generator]:
        """A generator for each replication, for draws whose number is itself random."""
        return (self._generator(self.source, part, row) for row in range(self.start, self.stop))


class StratifiedNoise(Noise):
    """A Latin hypercube: few rows that still span each law. For planners, never for judging."""

    def uniform(self, columns: int, part: str) -> Array:
        ranks = np.argsort(super().uniform(columns, part), axis=0)
        return (ranks + 0.5) / self.rows

    def normal(self, columns: int, part: str = "") -> Array:
        return np.asarray(ndtri(self.uniform(columns, part)))
