"""A compiled search for small programmes, for which HiGHS takes ten times as long or more.

It is branch and bound, depth first, with the dual simplex method on a dense tableau. Nothing rests
on the tableau's accuracy: a branch is closed only on a bound that is worked out again from the
programme's own numbers. Where that fails, or the work allowed runs out, the search gives up.

Every search starts afresh and counts work, not time, so its answer depends on the programme alone.
Import this late: Numba takes a while to load. Its cache sees no edits in other files, so the
compiled functions are all in this one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numba.extending import register_jitable

from greensource.arrays import Array, Ints
from greensource.optimize.solver.matrix import Answer, Matrix
from greensource.scenarios.randomness.kernels import compiled

# Entries of the tableau that one search may change: about the time of a hard solve with HiGHS.
_MOST_WORK = 250_000_000
# A pivot and the choices that lead to it cost as much as changing so many further rows.
_ROWS_A_PIVOT = 80
_MOST_DEPTH = 200
_SCALING_PASSES = 3
# An infinite bound is replaced by this multiple of the largest finite one.
_REACH = 1e4
# The share of the largest finite bound by which a value may pass its own.
_OVERSTEP = 1e-11
# Up to this share, an overstep that no pivot can mend is taken for rounding.
_ROUNDING = 1e-9
# The largest cost is scaled to about 1, and a reduced cost below this counts as none.
_NO_COST = 1e-11
_LEAST_PIVOT = 1e-8
# A proof overlooks so small a rate on a variable that has no bound, as HiGHS does.
_NO_RATE = 1e-7
# Anything smaller in the tableau is what rounding left of a zero.
_DUST = 1e-13
_WHOLE = 1e-9

# How the simplex method can end, if not with a row whose bound is out of reach.
_OPTIMAL = -1
_CUT_OFF = -2
_OUT_OF_WORK = -3

_Function = TypeVar("_Function", bound=Callable[..., object])


def _step(function: _Function) -> _Function:
    """A part of the search. It allocates nothing, and only compiled code calls it."""
    register_jitable(_nrt=False, error_model="numpy")(function)
    return function


class _Tableau(NamedTuple):
    """A scaled programme, and its basic variables as sums of the others.

    The variables are the columns, then each row's sum, and last the objective.

    Attributes:
        rows: The row of each entry, with `columns` and `coefficients`.
        costs: By column.
        scales: By variable, what one of its scaled units is.
        low: By variable, within the branch being searched; likewise `high`.
        values: By variable.
        table: By basic and non-basic variable. The last row has the reduced costs.
        basic: The variable of each of the table's rows.
        non_basic: The variable of each of its columns.
        whole: By variable, 1 if it must be a whole number.
        spare: Room for a number by variable.
        other: Likewise.
        work_left: One number, the work that is still allowed.
    """

    rows: Ints
    columns: Ints
    coefficients: Array
    costs: Array
    scales: Array
    low: Array
    high: Array
    values: Array
    table: Array
    basic: Ints
    non_basic: Ints
    whole: Array
    spare: Array
    other: Array
    work_left: Ints


class _Path(NamedTuple):
    """The branchings that lead to the branch being searched, by depth.

    Attributes:
        variable: The one whose range was divided.
        low: Its range before that, with `high`.
        below: The whole number at which the lower part ends, scaled.
        next_side: The part that is still to be searched: -1 the lower, 1 the upper, or 0.
        bound: On the objective in both parts.
    """

    variable: Ints
    low: Array
    high: Array
    below: Array
    next_side: Ints
    bound: Array


def search(matrix: Matrix, gap: float) -> Answer | None:
    """The optimum within this relative gap, or None if there is none or the search gave up."""
    width = len(matrix.costs)
    height = len(matrix.row_low)
    count = width + height + 1
    scales, values, whole, spare, other = np.zeros((5, count))
    whole[:width] = matrix.whole
    tableau = _Tableau(
        rows=matrix.rows,
        columns=matrix.columns,
        coefficients=matrix.coefficients.copy(),
        costs=matrix.costs.copy(),
        scales=scales,
        low=np.concatenate([matrix.low, matrix.row_low, [-np.inf]]),
        high=np.concatenate([matrix.high, matrix.row_high, [np.inf]]),
        values=values,
        table=np.zeros((height + 1, width)),
        basic=np.arange(width, count, dtype=np.int64),
        non_basic=np.arange(width, dtype=np.int64),
        whole=whole,
        spare=spare,
        other=other,
        work_left=np.full(1, _MOST_WORK, np.int64),
    )
    variable, next_side = np.empty((2, _MOST_DEPTH), np.int64)
    low, high, below, bounds = np.empty((4, _MOST_DEPTH))
    path = _Path(variable, low, high, below, next_side, bounds)
    best = np.empty(width)
    bound = _search(tableau, path, matrix.offset, gap, best)
    return Answer(best, bound) if math.isfinite(bound) else None


@_step
def _power_of_two(number: float) -> float:
    """One near this positive number. Scaling by it rounds nothing."""
    return math.ldexp(1.0, math.frexp(number)[1] - 1)


@_step
def _balance(tableau: _Tableau, lines: Ints, first: int, are_rows: bool) -> None:
    """Scale each row, or each column, so that its least and largest entries lie either side of 1.

    `lines` has that of each entry, and `first` is the variable of the first line.
    """
    least = tableau.spare
    most = tableau.other
    for variable in range(len(least)):
        least[variable] = math.inf
        most[variable] = 0.0
    for entry in range(len(lines)):
        size = abs(tableau.coefficients[entry])
        if size > _DUST:
            variable = first + lines[entry]
            least[variable] = min(least[variable], size)
            most[variable] = max(most[variable], size)
    for variable in range(len(least)):
        middle = 1.0
        if most[variable]:
            middle = _power_of_two(math.sqrt(least[variable] * most[variable]))
        most[variable] = middle
        tableau.scales[variable] *= middle if are_rows else 1 / middle
    for entry in range(len(lines)):
        tableau.coefficients[entry] /= most[first + lines[entry]]


@_step
def _set_up(tableau: _Tableau) -> float:
    """Scale the programme, and fill in the table. Returns the size of the largest finite bound."""
    height, width = tableau.table.shape
    scales = tableau.scales
    for variable in range(len(scales)):
        scales[variable] = 1.0
    for _ in range(_SCALING_PASSES):
        _balance(tableau, tableau.rows, width, True)
        _balance(tableau, tableau.columns, 0, False)
    dearest = _DUST
    for column in range(width):
        dearest = max(dearest, abs(tableau.costs[column] * scales[column]))
    scales[-1] = _power_of_two(dearest)
    for column in range(width):
        tableau.costs[column] *= scales[column] / scales[-1]
        tableau.table[height - 1, column] = tableau.costs[column]
    for entry in range(len(tableau.rows)):
        tableau.table[tableau.rows[entry], tableau.columns[entry]] += tableau.coefficients[entry]
    size = _DUST
    for variable in range(len(scales)):
        tableau.low[variable] /= scales[variable]
        tableau.high[variable] /= scales[variable]
        for bound in (tableau.low[variable], tableau.high[variable]):
            if math.isfinite(bound):
                size = max(size, abs(bound))
    for variable in range(len(scales)):
        tableau.low[variable] = max(tableau.low[variable], -_REACH * size)
        tableau.high[variable] = min(tableau.high[variable], _REACH * size)
    return size


@_step
def _move(tableau: _Tableau, column: int, step: float) -> None:
    """Move the basic variables as this step of a non-basic one takes them."""
    for row in range(len(tableau.basic)):
        tableau.values[tableau.basic[row]] += tableau.table[row, column] * step


@_step
def _refresh(tableau: _Tableau) -> None:
    """Work out the basic variables again, without the rounding that their moves have gathered."""
    for variable in tableau.basic:
        tableau.values[variable] = 0.0
    for column in range(len(tableau.non_basic)):
        value = tableau.values[tableau.non_basic[column]]
        if value:
            _move(tableau, column, value)


@_step
def _within_bounds(tableau: _Tableau, variable: int) -> float:
    return float(min(max(tableau.values[variable], tableau.low[variable]), tableau.high[variable]))


@_step
def _settle(tableau: _Tableau, size: float) -> bool:
    """Put each non-basic variable at the bound that its reduced cost favours.

    Returns whether any is then far out, from where it leaves much rounding behind.
    """
    is_far_out = False
    for column in range(len(tableau.non_basic)):
        variable = tableau.non_basic[column]
        cost = tableau.table[-1, column]
        target = _within_bounds(tableau, variable)
        if abs(cost) > _NO_COST:
            target = tableau.low[variable] if cost > 0 else tableau.high[variable]
        if target != tableau.values[variable]:
            _move(tableau, column, target - tableau.values[variable])
            tableau.values[variable] = target
        is_far_out |= abs(target) >= _REACH * size
    return is_far_out


@_step
def _most_overstepped(tableau: _Tableau, tolerance: float) -> int:
    """The row whose basic variable is furthest outside its bounds, or -1 if none is."""
    worst = -1
    furthest = tolerance
    for row in range(len(tableau.basic) - 1):
        variable = tableau.basic[row]
        value = tableau.values[variable]
        distance = max(tableau.low[variable] - value, value - tableau.high[variable])
        if distance > furthest:
            worst = row
            furthest = distance
    return worst


@_step
def _entering(tableau: _Tableau, row: int, direction: float) -> int:
    """The column that moves this row's variable that way at the least cost, or -1 if none can.

    Of those that cost nearly the same, the one with the largest entry is the safest pivot.
    """
    ratios = tableau.spare
    limit = math.inf
    for column in range(len(tableau.non_basic)):
        ratios[column] = math.inf
        rate = direction * tableau.table[row, column]
        if abs(rate) > _LEAST_PIVOT:
            variable = tableau.non_basic[column]
            end = tableau.high[variable] if rate > 0 else tableau.low[variable]
            if tableau.values[variable] != end:
                ratios[column] = tableau.table[-1, column] / rate
                limit = min(limit, ratios[column] + _NO_COST / 2 / abs(rate))
    chosen = -1
    largest = 0.0
    if limit < math.inf:
        for column in range(len(tableau.non_basic)):
            if ratios[column] <= limit and abs(tableau.table[row, column]) > largest:
                chosen = column
                largest = abs(tableau.table[row, column])
    return chosen


@_step
def _pivot(tableau: _Tableau, row: int, column: int, target: float) -> None:
    """Bring the row's variable to the target by moving the column's, and exchange the two."""
    table = tableau.table
    height, width = table.shape
    leaving = tableau.basic[row]
    entering = tableau.non_basic[column]
    inverse = 1 / table[row, column]
    step = (target - tableau.values[leaving]) * inverse
    solved = tableau.spare
    for index in range(width):
        solved[index] = -table[row, index] * inverse
    solved[column] = inverse
    changed = _ROWS_A_PIVOT
    for other in range(height):
        factor = table[other, column]
        table[other, column] = 0.0
        if abs(factor) > _DUST and other != row:
            tableau.values[tableau.basic[other]] += factor * step
            for index in range(width):
                table[other, index] += factor * solved[index]
            changed += 1
    for index in range(width):
        table[row, index] = solved[index]
    tableau.values[leaving] = target
    tableau.values[entering] += step
    tableau.basic[row] = entering
    tableau.non_basic[column] = leaving
    tableau.work_left[0] -= changed * width


@_step
def _optimise(tableau: _Tableau, size: float, cutoff: float) -> int:
    """The dual simplex method. Returns how it ended, or the row that cannot reach its bounds."""
    needs_refreshing = _settle(tableau, size)
    while tableau.work_left[0] > 0:
        if tableau.values[-1] >= cutoff:
            return _CUT_OFF
        row = _most_overstepped(tableau, _OVERSTEP * size)
        if row >= 0:
            variable = tableau.basic[row]
            must_rise = tableau.values[variable] < tableau.low[variable]
            column = _entering(tableau, row, 1.0 if must_rise else -1.0)
            target = tableau.low[variable] if must_rise else tableau.high[variable]
            if column >= 0:
                _pivot(tableau, row, column, target)
                continue
            if abs(target - tableau.values[variable]) < _ROUNDING * size:
                tableau.values[variable] = target
                continue
        if not needs_refreshing:
            return _OPTIMAL if row < 0 else int(row)
        _refresh(tableau)
        needs_refreshing = False
    return _OUT_OF_WORK


@_step
def _proven(tableau: _Tableau, row: int, size: float) -> float:
    """The bound that a row of the table suggests, from the programme's own numbers.

    Adding any multiples of "a row's sum, less its terms" to a total changes nothing. The table only
    chooses the multiples, and each variable then goes to the bound at which it adds least. For the
    last row, that total is the objective. For another it is zero, so that a bound above zero proves
    that the branch has no solution.
    """
    height, width = tableau.table.shape
    rates = tableau.spare
    for variable in range(len(rates)):
        rates[variable] = 0.0
    sign = 1.0
    if row == height - 1:
        for column in range(width):
            rates[column] = tableau.costs[column]
    else:
        own = tableau.basic[row]
        sign = -1.0 if tableau.values[own] < tableau.low[own] else 1.0
        if own >= width:
            rates[own] = -sign
    for column in range(width):
        if tableau.non_basic[column] >= width:
            rates[tableau.non_basic[column]] = sign * tableau.table[row, column]
    for entry in range(len(tableau.rows)):
        multiple = rates[width + tableau.rows[entry]]
        rates[tableau.columns[entry]] -= multiple * tableau.coefficients[entry]
    total = 0.0
    for variable in range(len(rates) - 1):
        rate = rates[variable]
        end = tableau.low[variable] if rate > 0 else tableau.high[variable]
        if abs(end) >= _REACH * size:
            if abs(rate) > _NO_RATE:
                return -math.inf
            end = tableau.values[variable]
        total += rate * end
    return total


@_step
def _choose_branching(tableau: _Tableau, path: _Path, depth: int) -> bool:
    """Note the variable to divide next, and return False if all are whole.

    It is the one for which a first pivot costs most on both sides. The cheaper side goes first.
    """
    best = -1.0
    for row in range(len(tableau.basic) - 1):
        variable = tableau.basic[row]
        if not tableau.whole[variable]:
            continue
        scale = tableau.scales[variable]
        units = _within_bounds(tableau, variable) * scale
        part = units - math.floor(units)
        if min(part, 1 - part) <= _WHOLE:
            continue
        down = _penalty(tableau, row, -1.0) * part / scale
        up = _penalty(tableau, row, 1.0) * (1 - part) / scale
        score = max(down, _NO_COST) * max(up, _NO_COST)
        if score > best:
            best = score
            path.variable[depth] = variable
            path.below[depth] = math.floor(units) / scale
            path.next_side[depth] = -1 if up <= down else 1
    return best > 0


@_step
def _penalty(tableau: _Tableau, row: int, direction: float) -> float:
    """The least that it costs to move this row's variable that way by one unit."""
    column = _entering(tableau, row, direction)
    if column < 0:
        return _REACH
    return float(abs(tableau.table[-1, column] / tableau.table[row, column]))


@_step
def _confine(tableau: _Tableau, path: _Path, depth: int, side: int) -> None:
    """Keep the variable of this branching to its lower part (-1), its upper (1), or neither."""
    variable = path.variable[depth]
    above = path.below[depth] + 1 / tableau.scales[variable]
    tableau.low[variable] = above if side > 0 else path.low[depth]
    tableau.high[variable] = path.below[depth] if side < 0 else path.high[depth]


@compiled(_nrt=False)
def _search(tableau: _Tableau, path: _Path, offset: float, gap: float, best: Array) -> float:
    """Leave the best solution in `best`, and return a bound. It is infinite if there is none."""
    size = _set_up(tableau)
    last_row = len(tableau.basic) - 1
    unit = tableau.scales[-1]
    cutoff = math.inf
    least = math.inf
    depth = 0
    while depth < _MOST_DEPTH:
        ending = _optimise(tableau, size, cutoff)
        if ending == _OUT_OF_WORK or (ending >= 0 and _proven(tableau, ending, size) <= 0):
            return math.inf
        bound = math.inf if ending >= 0 else _proven(tableau, last_row, size)
        if ending == _OPTIMAL and _choose_branching(tableau, path, depth):
            path.low[depth] = tableau.low[path.variable[depth]]
            path.high[depth] = tableau.high[path.variable[depth]]
            path.bound[depth] = bound
            _confine(tableau, path, depth, -path.next_side[depth])
            depth += 1
            continue
        if ending == _OPTIMAL:
            _refresh(tableau)
            for column in range(len(best)):
                best[column] = tableau.values[column] * tableau.scales[column]
            cutoff = tableau.values[-1] - gap * abs(tableau.values[-1] + offset / unit)
        least = min(least, bound)
        while depth and (not path.next_side[depth - 1] or path.bound[depth - 1] >= cutoff):
            depth -= 1
            if path.next_side[depth]:
                least = min(least, path.bound[depth])
            _confine(tableau, path, depth, 0)
        if not depth:
            return float(least * unit + offset)
        _confine(tableau, path, depth - 1, path.next_side[depth - 1])
        path.next_side[depth - 1] = 0
    return math.inf
