"""Random streams, keyed so that no draw depends on what else is drawn."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from greensource.arrays import Array

JUDGING = "judging"
TUNING = "tuning"
PLANNING = "planning"


def block_size(columns: int) -> int:
    """How many replications share a stream: a power of two, set by the length of one path."""
    return min(1024, 1 << (max(1, 2**16 // max(1, columns)).bit_length() - 1))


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
    partners: tuple[tuple[str, float], ...] = ()

    @property
    def rows(self) -> int:
        return self.stop - self.start

    def _generator(self, source: str, part: str, block: int) -> np.random.Generator:
        label = json.dumps([self.purpose, source, part]).encode()
        words = np.frombuffer(hashlib.blake2s(label, digest_size=16).digest(), "<u4")
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*map(int, words), block))
        return np.random.Generator(np.random.SFC64(sequence))

    def draw(
        self,
        part: str,
        columns: int,
        fill: Callable[[np.random.Generator, Array], object],
        source: str | None = None,
    ) -> Array:
        """A row for each replication. `fill` writes row by row, so a short block is a prefix."""
        size = block_size(columns)
        first = self.start // size * size
        values = np.empty((self.stop - first, columns))
        for row in range(0, len(values), size):
            generator = self._generator(source or self.source, part, (first + row) // size)
            fill(generator, values[row : row + size])
        return values[self.start - first :]

    def normal(self, columns: int, part: str = "") -> Array:
        """Standard normals. The unnamed part drives the source, and carries its correlations."""
        from greensource.scenarios.randomness.kernels import fill_normal as fill

        if part or not self.partners:
            return self.draw(part, columns, fill)
        mixed = [weight * self.draw("", columns, fill, source) for source, weight in self.partners]
        return np.asarray(np.sum(mixed, axis=0))

    def uniform(self, columns: int, part: str) -> Array:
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
