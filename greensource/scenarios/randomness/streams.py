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
from numpy.typing import NDArray
from scipy.special import ndtri

from greensource.arrays import Array

# The purposes. Whatever plans, tunes or trains a policy never sees the paths that judge it.
JUDGING = "judging"
TUNING = "tuning"
PLANNING = "planning"
TRAINING = "training"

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
def _label(purpose: str, source: str, part: str) -> tuple[int, ...]:
    text = json.dumps([purpose, source, part]).encode()
    words = np.frombuffer(hashlib.blake2s(text, digest_size=16).digest(), "<u4")
    return tuple(map(int, words))


@lru_cache(maxsize=_STREAMS_KEPT)
def _seed_sequence(seed: int, label: tuple[int, ...], block: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(*label, block))


@lru_cache(maxsize=_STREAMS_KEPT)
def _first_state(seed: int, label: tuple[int, ...], block: int) -> NDArray[np.uint64]:
    return np.random.SFC64(_seed_sequence(seed, label, block)).state["state"]["state"]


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

    def _generator(self, part: str, block: int) -> np.random.Generator:
        sequence = _seed_sequence(self.seed, _label(self.purpose, self.source, part), block)
        return np.random.Generator(np.random.SFC64(sequence))

    def _blocks(self, size: int) -> range:
        """The blocks of so many replications that these lie in."""
        return range(self.start // size, -(-self.stop // size))

    def draw(
        self, part: str, columns: int, fill: Callable[[np.random.Generator, Array], object]
    ) -> Array:
        """(replications, columns) of random numbers.

        Args:
            part: Names one of the source's independent streams.
            columns: The numbers that a replication needs.
            fill: Fills an array from a generator. It must write row by row, so that a short
                block is the beginning of a full one.
        """
        size = block_size(columns)
        skipped = self.start % size
        values = np.empty((skipped + self.rows, columns))
        for index, block in enumerate(self._blocks(size)):
            fill(self._generator(part, block), values[index * size : (index + 1) * size])
        return values[skipped:]

    def _normals_of(self, source: str, part: str, columns: int) -> Array:
        """What `draw` gives with NumPy's `standard_normal`."""
        from greensource.scenarios.randomness.normals import fill_normal

        size = block_size(columns)
        skipped = self.start % size
        values = np.empty((skipped + self.rows, columns))
        if values.size:
            label = _label(self.purpose, source, part)
            seeds = [_first_state(self.seed, label, block) for block in self._blocks(size)]
            fill_normal(np.array(seeds), size * columns, values.reshape(-1))
        return values[skipped:]

    def normal(self, columns: int, part: str = "") -> Array:
        """Standard normals. The unnamed part drives the source, and carries its correlations."""
        if part or not self.partners:
            return self._normals_of(self.source, part, columns)
        mixed = [weight * self._normals_of(source, "", columns) for source, weight in self.partners]
        return np.asarray(np.sum(mixed, axis=0))

    def uniform(self, columns: int, part: str) -> Array:
        """Numbers spread evenly over [0, 1)."""
        return self.draw(part, columns, lambda generator, out: generator.random(out=out))

    def each(self, part: str) -> Iterator[np.random.Generator]:
        """A generator for each replication, for draws whose number is itself random."""
        return (self._generator(part, row) for row in range(self.start, self.stop))


class StratifiedNoise(Noise):
    """A Latin hypercube: few rows that still span each law. For planners, never for judging."""

    def uniform(self, columns: int, part: str) -> Array:
        ranks = np.argsort(super().uniform(columns, part), axis=0)
        return (ranks + 0.5) / self.rows

    def normal(self, columns: int, part: str = "") -> Array:
        return np.asarray(ndtri(self.uniform(columns, part)))
