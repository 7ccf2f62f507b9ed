"""NumPy's standard normals from the SFC64 generator, to the bit, at a third of the time.

NumPy calls its generator through a pointer for each number. Here the generator's state stays in
registers. The method is Marsaglia and Tsang's ziggurat, on the tables that Numba shares with NumPy.
Import this late: Numba takes a while to load.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba.np.random import _constants as ziggurat
from numpy.typing import NDArray

from greensource.arrays import Array
from greensource.scenarios.randomness.kernels import compiled

# By layer: the whole numbers below which a draw lies under the curve for certain, and the density.
_SURELY_INSIDE = ziggurat.ki_double.astype(np.int64)
_DENSITY = ziggurat.fi_double
_LAYERS = len(_DENSITY)
# What turns a whole number into a value, by layer, and then by layer again for negative values.
_SIGNED_WIDTH = np.concatenate([ziggurat.wi_double, -ziggurat.wi_double])
_TAIL_START = ziggurat.ziggurat_nor_r
_PER_TAIL_START = ziggurat.ziggurat_nor_inv_r
_52_BITS = 2**52 - 1


class _Stream(NamedTuple):
    """The four words of SFC64, and the random bits that it gave last."""

    a: np.uint64
    b: np.uint64
    c: np.uint64
    counter: np.uint64
    bits: np.uint64


@compiled(inline="always")
def _advanced(stream: _Stream) -> _Stream:
    bits = stream.a + stream.b + stream.counter
    turned = (stream.c << np.uint64(24)) | (stream.c >> np.uint64(40))
    return _Stream(
        a=stream.b ^ (stream.b >> np.uint64(11)),
        b=stream.c + (stream.c << np.uint64(3)),
        c=turned + bits,
        counter=stream.counter + np.uint64(1),
        bits=bits,
    )


@compiled(inline="always")
def _uniform(stream: _Stream) -> float:
    """The last bits as a number in [0, 1)."""
    return float(np.int64(stream.bits >> np.uint64(11))) * 2.0**-53


@compiled(inline="always")
def _beyond_the_base(stream: _Stream) -> tuple[_Stream, float]:
    """How far into the tail a value lies."""
    while True:
        stream = _advanced(stream)
        depth = -_PER_TAIL_START * math.log1p(-_uniform(stream))
        stream = _advanced(stream)
        if -2 * math.log1p(-_uniform(stream)) > depth * depth:
            return stream, depth


@compiled()
def fill_normal(seeds: NDArray[np.uint64], numbers_a_stream: int, out: Array) -> None:
    """Fill a flat array from one stream after another. Each row of `seeds` is a stream's state."""
    for index in range(len(seeds)):
        seed = seeds[index]
        stream = _Stream(seed[0], seed[1], seed[2], seed[3], np.uint64(0))
        filled = index * numbers_a_stream
        stop = min(filled + numbers_a_stream, len(out))
        while filled < stop:
            stream = _advanced(stream)
            bits = np.int64(stream.bits)
            layer = bits & (_LAYERS - 1)
            size = (bits >> 9) & _52_BITS
            value = size * _SIGNED_WIDTH[bits & (2 * _LAYERS - 1)]
            if size >= _SURELY_INSIDE[layer]:
                if layer == 0:
                    stream, depth = _beyond_the_base(stream)
                    value = -(_TAIL_START + depth) if (size >> 8) & 1 else _TAIL_START + depth
                else:
                    stream = _advanced(stream)
                    rise = (_DENSITY[layer - 1] - _DENSITY[layer]) * _uniform(stream)
                    if rise + _DENSITY[layer] >= math.exp(-0.5 * value * value):
                        continue
            out[np.uintp(filled)] = value
            filled += 1
