"""Large arrays of small whole numbers as text, so that a rule can hold them as one of its keys.

>>> unpacked(packed(np.array([[3, 3, 0], [7, 0, 0]])), count=6).tolist()
[3, 3, 0, 7, 0, 0]
"""

from __future__ import annotations

import base64
import zlib
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Codes: TypeAlias = NDArray[np.uint16]

_STORED_AS = np.dtype("<u2")


def packed(codes: ArrayLike) -> str:
    """Base64 of the zlib stream of these numbers, each as two bytes with the low one first."""
    return base64.b64encode(zlib.compress(np.asarray(codes, _STORED_AS).tobytes())).decode()


def unpacked(text: str, count: int) -> Codes:
    """The numbers again, in one row. No more are unpacked than the `count` that is expected.

    Raises:
        ValueError: The text is damaged, or holds another count.
    """
    size = count * _STORED_AS.itemsize
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(base64.b64decode(text, validate=True), size + 1)
    except (ValueError, zlib.error):
        raise ValueError("is damaged; copy it whole from policies.json") from None
    if len(data) != size or not stream.eof:
        raise ValueError(f"does not hold the {count:,} entries that the grid has")
    return np.frombuffer(data, _STORED_AS).astype(np.uint16)
