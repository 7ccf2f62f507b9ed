"""Solves share nothing with each other, or with the caller's own use of HiGHS."""

import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import pyomo.environ as pyo
import pytest

import greensource
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.highs import solve
from tests.builders import case

# By hand: 130 units at 2, ordered in periods 1, 3 and 5 at 40 each, and 15 held for a period.
LEAST_COST = 395


def least_cost():
    return greensource.solve(case("threads-solve-hangs"))["nominal"]["predicted"]["cost"]


def test_threads_solve_at_once_and_keep_what_they_print(capfd):
    def solve_and_print(number):
        sys.stdout.write(f"{number}\n")
        return least_cost()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(solve_and_print, range(12))) == pytest.approx([LEAST_COST] * 12)
    assert sorted(map(int, capfd.readouterr().out.split())) == list(range(12))


@pytest.mark.parametrize("ours_first", [False, True])
def test_the_caller_may_use_highs_with_two_threads(ours_first):
    def callers_own():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        units = highs.addIntegral(lb=0, ub=3)
        highs.addConstr(units >= 1.5)
        highs.minimize(units)
        return highs.getObjectiveValue()

    def in_turn():
        if ours_first:
            least_cost()
        return [callers_own(), least_cost(), callers_own()]

    # A fresh thread has no history with HiGHS.
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(in_turn).result() == pytest.approx([2, LEAST_COST, 2])


def test_a_solver_that_gives_up_is_quoted(tmp_path):
    model = pyo.ConcreteModel()
    model.units = pyo.Var(within=pyo.NonNegativeIntegers)
    model.enough = pyo.Constraint(expr=model.units >= 1.5)
    model.cost = pyo.Objective(expr=model.units)
    absent = {"read_solution_file": str(tmp_path / "absent.sol")}
    with pytest.raises(greensource.GreensourceError, match=r"HiGHS: .*[Cc]annot open"):
        solve(model, SolverOptions(), highs_options=absent)
