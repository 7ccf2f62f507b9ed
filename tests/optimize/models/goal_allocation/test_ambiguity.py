import itertools
import math

import numpy as np
import pytest
from scipy import sparse

from greensource.optimize.models.goal_allocation.ambiguity import Ambiguous, dispersion
from greensource.scenarios.distributions.bounded import Bounded
from greensource.scenarios.distributions.unbounded import Normal


def law(**keys):
    stated = {"mean": 7000, "shift": 350, "factors": 3, "semi_deviation": 0.05} | keys
    return Ambiguous.of(Bounded(distribution="three-point", **stated), 1)


@pytest.mark.parametrize(
    ("mean", "semi_deviation", "sigma"),
    [
        (0, 0.05, 0.4126421),
        (0, 0.025, 0.3695402),
        (0.05, 0.05, 0.4294578),
        (0.05, 0.025, 0.3853803),
        (0.25, 0.05, 0.4960904),
        (-0.25, 0.025, 0.4481054),
        (0, 0.5, 1.0),  # a fair coin, by Hoeffding's lemma
    ],
)
def test_sigma(mean, semi_deviation, sigma):
    assert dispersion(mean, semi_deviation) == pytest.approx(sigma, abs=1e-7)


def test_the_case_study_protects_536_8_tons():
    assert law().extreme(0.1, True)[0] - 7000 == pytest.approx(536.8, abs=0.05)


@pytest.mark.parametrize("upward", [True, False])
@pytest.mark.parametrize(
    ("mean", "spread", "violation"), [(0, 0.05, 0.1), (0.25, 0.05, 0.3), (0.5, 0.3, 0.05)]
)
def test_the_constant_is_the_optimum_of_cone_system_28(mean, spread, violation, upward):
    clarabel = pytest.importorskip("clarabel")
    shift = np.full(3, 350.0 if upward else -350.0)
    radius = math.sqrt(2 * math.log(1 / violation)) * dispersion(mean, spread)
    # Variables: r (3), bounds on |u| = |shift - r| (3), and a bound on the norm of r.
    one, none, column = np.eye(3), np.zeros((3, 3)), np.zeros((3, 1))
    rows = np.block(
        [
            [-one, -one, column],
            [one, -one, column],
            [np.zeros((1, 6)), -np.ones((1, 1))],
            [-one, none, column],
        ]
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((7, 7)),
        np.array([mean] * 3 + [1] * 3 + [radius], dtype=float),
        sparse.csc_matrix(rows),
        np.concatenate([-shift, shift, np.zeros(4)]),
        [clarabel.NonnegativeConeT(6), clarabel.SecondOrderConeT(4)],
        settings,
    ).solve()
    value = law(factor_mean=mean, semi_deviation=spread).extreme(violation, upward)[0]
    assert abs(value - 7000) == pytest.approx(abs(found.obj_val), rel=1e-6)


@pytest.mark.parametrize("violation", [0.01, 0.1, 0.4])
@pytest.mark.parametrize(("mean", "spread"), [(0, 0.05), (0.25, 0.05), (-0.4, 0.2)])
def test_the_worst_three_point_law_breaks_it_no_more_than_allowed(mean, spread, violation):
    masses = {-1: spread / (1 + mean), 1: spread / (1 - mean)}
    masses[mean] = 1 - sum(masses.values())
    limit = law(factors=6, factor_mean=mean, semi_deviation=spread).extreme(violation, True)[0]
    broken = sum(
        math.prod(masses[z] for z in factors)
        for factors in itertools.product(masses, repeat=6)
        if 7000 + 350 * sum(factors) > limit + 1e-9
    )
    assert 0 < broken <= violation


def test_dependent_factors_count_as_one():
    radius = math.sqrt(2 * math.log(10)) * 0.4126421
    assert law(factor_correlation=0.5).extreme(0.1, True)[0] == pytest.approx(7000 + 1050 * radius)


def test_a_normal_law_has_its_own_semi_deviation():
    found = Ambiguous.of(Normal(distribution="normal", mean=100, sd=10), 2)
    assert found.risk == pytest.approx(10 / math.sqrt(2 * math.pi), rel=1e-3)
