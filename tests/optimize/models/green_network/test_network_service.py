import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from greensource import InputError
from tests.networks import DEMAND, chain, outcome_of, plan_of


def _law(distribution="uniform", factors=1, **keys):
    return {"distribution": distribution, "mean": 100, "shift": 2, "factors": factors, **keys}


def _service(law, **options):
    return plan_of(chain({DEMAND: law}, hard=True, **options)).prediction.details["service"][0]


@pytest.mark.parametrize(
    ("factors", "sigma", "radius", "budget"),
    [(3, 2, 2.4, 4.2), (12, 1, 2, 10), (12, 1, 3, 4), (20, 0.6, 2, 5), (5, 1, 9, 1.5)],
)
def test_the_margin_is_the_worst_point_of_box_ellipsoid_and_budget(factors, sigma, radius, budget):
    worst = minimize(
        lambda z: -2 * z.sum(),
        np.linspace(0.01, 0.2, factors),
        bounds=[(0, 1)] * factors,
        constraints=[
            {"type": "ineq", "fun": lambda z: radius**2 - np.square(z / sigma).sum()},
            {"type": "ineq", "fun": lambda z: budget - (z / sigma).sum()},
        ],
        tol=1e-12,
    )
    found = _service(_law(factors=factors), factor_sd=sigma, radius=radius, budget=budget)
    assert found["supplied"] == pytest.approx(100 - worst.fun, rel=1e-7)
    reach = min(radius, budget / math.sqrt(factors))
    assert found["promised"] == pytest.approx(1 - math.exp(-(reach**2) / 2))


def test_the_variants_in_closed_form():
    law, sd = _law(factors=27), 2 * math.sqrt(27 / 3)
    radius = math.sqrt(2 * math.log(20))
    assert _service(law, variant="nominal")["supplied"] == 100
    assert _service(law)["supplied"] == pytest.approx(100 + radius * 2 * math.sqrt(27))
    assert _service(law)["assured"] == pytest.approx(0.95)
    gaussian = _service(law, variant="gaussian")
    assert gaussian["supplied"] == pytest.approx(stats.norm.ppf(0.95, 100, sd))
    assert gaussian["assured"] == pytest.approx(0.95)
    as_in_the_paper = _service(law, variant="gaussian", factor_sd=2)["supplied"]
    assert as_in_the_paper == pytest.approx(stats.norm.ppf(0.95, 100, 4 * math.sqrt(27)))


def test_normal_demand_gets_no_box():
    found = _service({"distribution": "normal", "mean": 100, "sd": 5}, service_level=0.99999)
    assert stats.norm.sf(found["supplied"], 100, 5) < 0.00001


@pytest.mark.parametrize("levels", [{"town": 0.8}, {"town": {"bike": 0.8}}])
def test_a_zone_may_have_its_own_level(levels):
    found = _service(_law(factors=16), service_levels=levels)
    assert found["supplied"] == pytest.approx(100 + 8 * math.sqrt(2 * math.log(5)))


@pytest.mark.parametrize("level", [0.5, 0.9])
@pytest.mark.parametrize(
    ("law", "sigma"),
    [
        (_law("two-point", 1), None),
        (_law("two-point", 9), None),
        (_law("three-point", 9), None),
        (_law("uniform", 9), 0.5774),
        (_law("triangular", 9), 0.4083),
        ({"distribution": "normal", "mean": 100, "sd": 10}, None),
    ],
)
def test_laws_that_satisfy_theorem_one_keep_a_hard_promise(law, sigma, level):
    options = {"service_level": level, "hard": True} | ({"factor_sd": sigma} if sigma else {})
    scenario = chain({DEMAND: law, "time.horizon": 20}, **options)
    plan = plan_of(scenario)
    assert not plan.prediction.warnings
    [broken] = outcome_of(scenario, 50, plan=plan).broken
    assert broken.mean() <= 1 - level


def test_a_promise_breaks_as_often_as_the_binomial_law_says():
    scenario = chain(
        {DEMAND: _law("two-point", 9), "time.horizon": 40}, service_level=0.5, hard=True
    )
    outcome = outcome_of(scenario, 100)
    # The margin is 3.53 shifts, which seven or more of the nine factors at +1 exceed.
    count = round(outcome.broken[0].sum() * 40)
    assert stats.binomtest(count, 4000, stats.binom.sf(6, 9, 0.5)).pvalue > 0.001
    assert outcome.metrics["stockouts[town, bike]"] == pytest.approx(outcome.broken[0])


def test_correlated_factors_are_flagged_and_do_break_the_promise():
    law = _law("two-point", 16, factor_correlation=1)
    scenario = chain({DEMAND: law, "time.horizon": 20}, hard=True)
    assert [w.name for w in plan_of(scenario).prediction.warnings] == ["service-not-assured"]
    assert outcome_of(scenario, 20).broken[0].mean() > 0.4


@pytest.mark.parametrize(
    ("law", "options", "reason"),
    [
        (_law(), {"factor_sd": 0.5}, "factor_sd is too small"),
        ({"distribution": "lognormal", "mean": 100, "sd": 9}, {}, "no bounds"),
        (_law(), {"variant": "gaussian"}, "to be normal"),
        (_law(), {"variant": "nominal"}, "to be its mean"),
    ],
)
def test_doubtful_assumptions_are_named(law, options, reason):
    [warning] = plan_of(chain({DEMAND: law}, hard=True, **options)).prediction.warnings
    assert reason in warning.message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 2, "service_level": 0.9}, "give it or them"),
        ({"budget": 2, "variant": "gaussian"}, "belong to"),
        ({"service_level": 1}, "less than 1"),
        ({"service_levels": {"town": {"bike": 95}}}, r"service_levels\.town\.bike = 95"),
        ({"service_levels": {"twon": 0.9}}, "Did you mean 'town'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        chain(**options)
