"""Running HiGHS so that it shares nothing with other solves, or with the program that calls us.

Pyomo's own interface takes over the whole process's output while it works. Two solves at once
then hang, and what other threads print is lost. Here HiGHS is told not to print instead.
"""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Mapping
from concurrent import futures
from typing import TypeAlias

import highspy
import numpy as np
from pyomo.contrib.solver.common.results import Results
from pyomo.contrib.solver.solvers.highs import Highs

from greensource.optimize.solver.expressions import Block
from greensource.optimize.solver.matrix import Matrix

HighsOptions: TypeAlias = Mapping[str, bool | float | str]

# Pyomo reads expressions with visitors that all threads share.
_READING_A_MODEL = threading.Lock()
# On Windows, Ctrl-C does not end a wait that has no limit.
_SECONDS_BETWEEN_LOOKS = 0.1


def run_highs(model: Block, options: HighsOptions) -> Results:
    """Solve a model, without loading the solution. `reason_of` says why the solver stopped."""
    # A new solver each time, because options persist. One thread, so results repeat.
    return _QuietHighs().solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"threads": 1, **options},
    )


def run_matrix(matrix: Matrix, options: HighsOptions) -> highspy.Highs:
    """Solve a programme that is given as a matrix. Returns the solver, which holds the outcome."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    if highs.passModel(_as_highs_reads(matrix)) != highspy.HighsStatus.kError:
        _run_in_own_thread(highs)
    return highs


def _as_highs_reads(matrix: Matrix) -> highspy.HighsLp:
    width = len(matrix.costs)
    height = len(matrix.row_low)
    places, place_of_entry = np.unique(matrix.rows * width + matrix.columns, return_inverse=True)
    programme = highspy.HighsLp()
    programme.num_col_ = width
    programme.num_row_ = height
    programme.col_cost_ = matrix.costs
    programme.offset_ = matrix.offset
    programme.col_lower_ = matrix.low
    programme.col_upper_ = matrix.high
    programme.row_lower_ = matrix.row_low
    programme.row_upper_ = matrix.row_high
    if matrix.whole.any():
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        programme.integrality_ = [kinds[is_whole] for is_whole in matrix.whole.tolist()]
    entries = programme.a_matrix_
    entries.format_ = highspy.MatrixFormat.kRowwise
    entries.start_ = np.searchsorted(places, np.arange(height + 1) * width).tolist()
    entries.index_ = (places % width).tolist()
    entries.value_ = np.bincount(place_of_entry, matrix.coefficients).tolist()
    return programme


def reason_of(results: Results) -> str:
    """How the solve ended, in the solver's own words, with each error that it reported."""
    return str(results.solver_log)


class _QuietHighs(Highs):  # type: ignore[misc]
    """Pyomo's interface, with the two steps replaced that capture the process's output."""

    def set_instance(self, model: Block) -> None:
        self._reinit()
        self._model = model
        self._solver_model = highspy.Highs()
        self._solver_model.setOptionValue("log_to_console", False)
        self._errors = _collect_errors(self._solver_model)
        with _READING_A_MODEL:
            self.add_block(model)
            if self._objective is None:
                self.set_objective(None)

    def _solve(self) -> Results:
        highs = self._solver_model
        for name, value in self._active_config.solver_options.items():
            highs.setOptionValue(name, value)
        try:
            _run_in_own_thread(highs)
        finally:
            # This closes the file, which would otherwise wait for the garbage collector.
            highs.setOptionValue("log_file", "")
        status = highs.modelStatusToString(highs.getModelStatus())
        return self._postsolve(io.StringIO("; ".join([status, *self._errors])))


def _collect_errors(highs: highspy.Highs) -> list[str]:
    """A list to which each error that this solver logs will be added."""
    errors = []

    def note(event: highspy.HighsCallbackEvent) -> None:
        if event.message.startswith("ERROR:"):
            errors.append(event.message.removeprefix("ERROR:").strip())

    # Older releases call back only if they also have somewhere to write.
    highs.setOptionValue("log_file", os.devnull)
    highs.cbLogging.subscribe(note)
    return errors


def _run_in_own_thread(highs: highspy.Highs) -> None:
    """The first solve in a thread fixes how many threads every later one there must use.

    So ours never run in the caller's, which is then also free to hear Ctrl-C.
    """
    highs.HandleUserInterrupt = threading.current_thread() is threading.main_thread()
    ended: futures.Future[None] = futures.Future()
    thread = threading.Thread(target=_run_and_tidy, args=(highs, ended))
    try:
        thread.start()
        while not ended.done():
            futures.wait([ended], _SECONDS_BETWEEN_LOOKS)
    finally:
        highs.cancelSolve()
        if thread.is_alive():
            thread.join()
    ended.result()


def _run_and_tidy(highs: highspy.Highs, ended: futures.Future[None]) -> None:
    try:
        highs.run()
        # On Windows, a thread that ends with its scheduler alive can hang. The name has changed.
        reset = getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler
        reset(False)
    except Exception as error:
        ended.set_exception(error)
    else:
        ended.set_result(None)
