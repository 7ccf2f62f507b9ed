"""Few draws take other paths than many do. Both must give SciPy's quantiles."""

import numpy as np
from scipy import stats

from greensource.scenarios.distributions.quantile_tables import to_counts, to_unit_gamma


def normals(rows, columns):
    return np.random.default_rng(1).normal(size=(rows, columns))


def test_seasonal_counts_are_the_same_however_many_are_drawn():
    means = np.array([0, 0.02, 3, 900, 7.5])
    sds = np.sqrt([0, 0.3, 3, 4000, 30])
    many = normals(3000, len(means))
    few = many[:1000].copy()
    chances = stats.norm.cdf(few)
    to_counts(many, means, sds)
    to_counts(few, means, sds)
    np.testing.assert_array_equal(few, many[:1000])
    np.testing.assert_array_equal(few[:, 2], stats.poisson.ppf(chances[:, 2], 3))
    np.testing.assert_array_equal(few[:, 4], stats.nbinom.ppf(chances[:, 4], 2.5, 0.25))


def test_a_gamma_table_is_filled_in_as_draws_need_it():
    shape = 2.625
    for rows in (3, 200, 40_000):
        values = normals(rows, 1)
        expected = stats.gamma.ppf(stats.norm.cdf(values), shape) / shape
        to_unit_gamma(values, np.array(shape))
        np.testing.assert_allclose(values, expected, rtol=1e-5)
