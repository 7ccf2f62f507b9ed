"""The compiled search, and the ways round it. HiGHS gives every expected value."""

import highspy
import numpy as np
import pyomo.core as pyo
import pytest

from greensource.errors import InfeasibleError, InputError
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver import bare_solving, branch_and_bound
from greensource.optimize.solver.arrays import (
    constrain,
    equate,
    minimise,
    new_model,
    values_of,
    variables,
)
from greensource.optimize.solver.highs import PLAIN_SEARCH, solve
from greensource.optimize.solver.matrix import Answer, Matrix
from greensource.optimize.solver.running import run_matrix


def any_programme(random):
    """Free, bounded and whole columns of very different sizes. Some have no optimum."""
    height, width = random.integers(1, 9, 2)
    whole = random.random(width) < 0.4
    sizes = np.where(whole, 1.0, 10.0 ** random.integers(-2, 5, width))
    table = random.integers(-4, 5, (height, width)) * (random.random((height, width)) < 0.6)
    rows, columns = np.nonzero(table)
    row_high = table @ random.integers(0, 4, width) + random.choice([0, 0.5, 3, -2], height)
    return Matrix(
        costs=random.integers(-2, 6, width) / sizes,
        offset=100.0,
        low=np.where(whole, 0, random.choice([0, 0, -np.inf], width)),
        high=np.where(whole, 6, random.choice([4, np.inf], width)) * sizes,
        whole=whole,
        rows=np.ascontiguousarray(rows),
        columns=np.ascontiguousarray(columns),
        coefficients=table[rows, columns] / sizes[columns],
        row_low=row_high - random.choice([0, 5, np.inf, np.inf], height),
        row_high=row_high,
    )


def test_the_search_finds_the_optimum_of_highs_and_claims_none_where_there_is_none():
    random = np.random.default_rng(1)
    solvable = found = 0
    for _ in range(150):
        matrix = any_programme(random)
        highs = run_matrix(matrix, {**PLAIN_SEARCH, "mip_rel_gap": 0, "presolve": "off"})
        answer = bare_solving._by_search(matrix, 0.0)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            assert answer is None
            continue
        solvable += 1
        if answer:
            found += 1
            reached = matrix.costs @ answer.values + matrix.offset
            assert [reached, answer.bound] == pytest.approx([highs.getObjectiveValue()] * 2)
    assert found >= 0.95 * solvable > 40


def lot_sizing(most=100.0):
    """By hand: all 30 units are ordered at once, for 25, and 10 are held for a period."""
    model = new_model(is_one_of_many=True)
    orders, stock = variables(model, "units", (2, 2), pyo.NonNegativeReals)
    placed = variables(model, "placed", (2,), pyo.Binary)
    constrain(model, "capacity", orders, most * placed)
    equate(model, "balance", stock, np.append(0, stock[:1]) + orders - [20, 10])
    minimise(model, 25 * placed.sum() + stock.sum())
    return model, orders


@pytest.mark.parametrize(
    "wrong",
    [None, Answer(np.zeros(6), 0.0), Answer(np.array([20.0, 10, 0, 0, 1, 1]), 35.0)],
    ids=["gives up", "breaks a constraint", "misses its bound"],
)
def test_highs_takes_over_from_a_search_that_fails(wrong, monkeypatch):
    monkeypatch.setattr(branch_and_bound, "search", lambda *_: wrong)
    model, orders = lot_sizing()
    solved = solve(model, SolverOptions())
    assert (solved.status, solved.objective) == ("optimal", pytest.approx(35))
    assert values_of(orders) == pytest.approx([30, 0])


def test_pyomo_takes_over_from_both(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "search", lambda *_: None)
    monkeypatch.setattr(bare_solving, "_by_highs", lambda *_: None)
    model, orders = lot_sizing()
    assert solve(model, SolverOptions()).objective == pytest.approx(35)
    assert values_of(orders) == pytest.approx([30, 0])


def test_no_units_leak_through_a_switch_under_a_huge_bound():
    model, _ = lot_sizing(most=1e11)
    assert solve(model, SolverOptions()).objective == pytest.approx(35)


def test_a_bare_model_fails_as_any_other():
    with pytest.raises(InfeasibleError):
        solve(lot_sizing(most=12.0)[0], SolverOptions())
    model = new_model(is_one_of_many=True)
    minimise(model, -variables(model, "income", (1,), pyo.NonNegativeReals)[0])
    with pytest.raises(InputError, match="unbounded"):
        solve(model, SolverOptions())
