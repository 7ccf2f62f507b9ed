import gc
import os
import signal
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.highs import Solved, solve


def market_split():
    """A small problem that takes any solver hours to prove."""
    weights = np.random.default_rng(1).integers(0, 100, (6, 50))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), within=pyo.Binary)
    model.slack = pyo.Var(range(6), within=pyo.NonNegativeReals)
    model.split = pyo.ConstraintList()
    for slack, row in zip(model.slack.values(), weights.tolist(), strict=True):
        model.split.add(sum(w * model.x[j] for j, w in enumerate(row)) + slack == sum(row) // 2)
    model.objective = pyo.Objective(expr=sum(model.slack.values()))
    return model


def test_a_plan_cut_short_by_the_time_limit_says_so():
    solved = solve(market_split(), SolverOptions(time_limit=1))
    assert solved.status == "feasible"
    assert solved.warnings[0].name == "not-proven-optimal"


def test_a_gap_is_a_share_of_the_bound():
    assert Solved.against(objective=150, bound=100).gap == 0.5


def test_ctrl_c_stops_a_solve_instead_of_returning_its_plan():
    model, before = market_split(), signal.signal(signal.SIGINT, signal.default_int_handler)
    # Hypothesis times each collection in Python, where a KeyboardInterrupt would be swallowed.
    gc.disable()
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(model, SolverOptions(time_limit=30))
    finally:
        gc.enable()
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
