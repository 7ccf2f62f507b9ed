"""The compiled normals against NumPy's own, from the same streams."""

import numpy as np
import pytest

from greensource.scenarios.randomness.streams import Noise


@pytest.mark.parametrize(
    ("start", "stop", "columns"), [(100, 3000, 156), (1023, 1025, 1), (0, 3, 0)]
)
def test_normals_are_numpys_to_the_bit(start, stop, columns):
    # Of 450,000 draws, about a hundred lie in the tail, which has a method of its own.
    noise = Noise(3, "demand", start, stop)
    numpys = noise.draw("", columns, lambda generator, out: generator.standard_normal(out=out))
    np.testing.assert_array_equal(noise.normal(columns), numpys, strict=True)
