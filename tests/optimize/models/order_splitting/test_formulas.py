from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from greensource.analysis.models.order_splitting.paper_examples import paper_example
from greensource.errors import InputError
from greensource.optimize.models.order_splitting.formulation import Formulas, evaluate
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SCHEDULES,
    SPLITTING,
    Charge,
    Source,
)
from greensource.optimize.models.order_splitting.lead_time_demand import LeadTimeDemand

LAWS = {
    "normal": lambda time: stats.norm(3000 * time, 500 * time**0.5),
    "gamma": lambda time: stats.gamma(36 * time, scale=500**2 / 3000),
    "poisson": lambda time: stats.poisson(3000 * time),
}


def integrated_loss(law, time, level):
    return LAWS[law](time).expect(lambda demand: demand - level, lb=level)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_example_1_matches_the_equations_worked_by_hand(law, schedule):
    plan = evaluate(
        replace(paper_example(1), distribution=law), schedule, 170, {"s1": 40, "s2": 60}
    )
    if schedule == SPLITTING:
        stock, short = 170 - 210 + 50, integrated_loss(law, 0.07, 170)
    else:
        stock = 170 - 3000 * (0.02 * 40 + 0.07 * 60) / 100 + 50
        short = integrated_loss(law, 0.02, 170) + integrated_loss(law, 0.07, 210)
    stock += 0.5 * (law == "poisson")
    assert plan.cost == pytest.approx(3000 + 30 * (20 + 36 + 41 + 15 * short) + 0.1 * stock)
    assert plan.emissions == pytest.approx(3000 + 30 * (44 + 78 + 41 + 10 * short) + 0.5 * stock)
    assert (plan.net_stock, plan.units_short) == pytest.approx((stock, 30 * short))


@pytest.mark.parametrize(
    ("law", "mean", "sd", "level", "expected"),
    [
        ("normal", 100, 1, 100, 0.3989422804014327),
        ("normal", 15, 3, 18.6, 0.1683073521514889),
        ("gamma", 6, 18**0.5, 4, 2.635971381157268),
        ("gamma", 10, 10, 10, 3.6787944117144233),
        ("poisson", 15, 0, 18, 0.5176095282584722),
        ("poisson", 3, 0, 0, 3.0),
    ],
)
def test_loss_functions_match_the_textbook(law, mean, sd, level, expected):
    """The values are those of `normal_loss`, `gamma_loss` and `poisson_loss` in stockpyl 1.0.2."""
    instance = replace(paper_example(1), demand_mean=mean, demand_sd=sd, distribution=law)
    [loss] = LeadTimeDemand(instance, np.ones(1)).loss_and_tail(level).loss
    assert loss == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("law", LAWS)
def test_quantiles_match_scipy(law):
    demand = LeadTimeDemand(replace(paper_example(1), distribution=law), np.array([0.07]))
    chances = np.array([1e-6, 0.01, 0.5, 0.9])
    assert demand.level_exceeded(chances) == pytest.approx(LAWS[law](0.07).isf(chances))
    assert demand.level_exceeded(np.array([1.0, 7.0])).tolist() == [0, 0]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_gradients_match_finite_differences(law, schedule):
    formulas = Formulas(replace(paper_example(3), distribution=law), schedule)
    row = np.array([[60.3, 35.1, 20.2, 30.1, 45.1]])
    nudge = 1e-4 * np.eye(5)
    differences = (formulas.values(row + nudge) - formulas.values(row - nudge)) / 2e-4
    assert formulas.gradients(formulas.terms(row))[0] == pytest.approx(differences, rel=1e-6)


def test_equal_lead_times_are_one_delivery():
    base = paper_example(3)
    tied = replace(base, suppliers=tuple(replace(s, lead_time=0.05) for s in base.suppliers))
    split, delivered = (evaluate(tied, s, 200, {"s2": 60, "s4": 30}) for s in SCHEDULES)
    assert delivered.units_short == pytest.approx(3000 / 90 * integrated_loss("normal", 0.05, 200))
    assert (delivered.cost, delivered.emissions) == pytest.approx((split.cost, split.emissions))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Source("a", -1, 5), "not negative"),
        (lambda: Source("a", 1, float("nan")), "finite"),
        (lambda: Source("a", 1, 0), "can ship nothing"),
        (lambda: Source("a", 1, 5, min_order=6), "can ship nothing"),
        (lambda: replace(paper_example(1), demand_mean=0), "mean demand above zero"),
        (lambda: replace(paper_example(1), holding=Charge(-1, 0)), "not negative"),
        (lambda: replace(paper_example(1), suppliers=()), "at least one supplier"),
        (lambda: replace(paper_example(1), distribution="gama"), "Did you mean 'gamma'"),
        (lambda: evaluate(paper_example(1), "delivery", 1, {"s1": 1}), "Unknown schedule"),
        (lambda: evaluate(paper_example(1), DELIVERY, 1, {"s9": 1}), "Unknown supplier"),
        (lambda: evaluate(paper_example(1), DELIVERY, 1, {"s1": 0}), "positive quantity"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()
