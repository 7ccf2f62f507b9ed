"""The inner loops of the programme, compiled. Places and shifts are in steps of the grid.

An array of states is seen as (before, points, after): the middle axis is the one that an order
adds to. A place between two points has a share of each.
"""

from __future__ import annotations

import math

from greensource.arrays import SLACK, Array
from greensource.policies.rules.packed import Codes
from greensource.scenarios.randomness.kernels import compiled

# Values this close, for their size, differ by rounding. The smaller order is then kept.
_TIE = 1e-12


@compiled()
def fill_transition(
    stocks: Array, arrivals: Array, demands: Array, chances: Array, floor: float, out: Array
) -> None:
    """For each row, the weight of each point in max(stock - demand, floor) + arrival.

    Beyond either end, the weights continue the line through the last two points.
    """
    last = out.shape[1] - 2
    for row in range(len(stocks)):
        for outcome in range(len(demands)):
            place = max(stocks[row] - demands[outcome], floor) + arrivals[row]
            below = min(max(math.floor(place), 0), last)
            out[row, below] += chances[outcome] * (1 - (place - below))
            out[row, below + 1] += chances[outcome] * (place - below)


@compiled()
def choose_sizes(values: Array, shifts: Array, charges: Array, best: Array, chosen: Codes) -> None:
    """In each state, the size for which its charge and the value after it are least.

    `charges` is (sizes, after), and is infinite for a size that is not allowed.
    """
    top = values.shape[1] - 1
    for before in range(best.shape[0]):
        for point in range(best.shape[1]):
            for after in range(best.shape[2]):
                best[before, point, after] = values[before, point, after]
            for size in range(1, len(shifts)):
                place = point + shifts[size]
                if place > top + SLACK:
                    break
                below = min(int(place + SLACK), top - 1)
                share = place - below
                for after in range(best.shape[2]):
                    value = values[before, below, after]
                    value += share * (values[before, below + 1, after] - value)
                    value += charges[size, after]
                    if value + _TIE * abs(value) < best[before, point, after]:
                        best[before, point, after] = value
                        chosen[before, point, after] = size


@compiled()
def place_orders(chances: Array, chosen: Codes, shifts: Array, out: Array, bought: Array) -> float:
    """Move each state's chance by its order, and add it to `bought`, which is (sizes, prices).

    Returns:
        The chance of an order that is the largest for which the grid has room.
    """
    top = out.shape[1] - 1
    cramped = 0.0
    for before in range(chances.shape[0]):
        for point in range(chances.shape[1]):
            for after in range(chances.shape[2]):
                chance = chances[before, point, after]
                if chance == 0:
                    continue
                size = chosen[before, point, after]
                place = point + shifts[size]
                below = min(int(place + SLACK), top - 1)
                share = place - below if place - below > SLACK else 0.0
                out[before, below, after] += chance * (1 - share)
                out[before, below + 1, after] += chance * share
                bought[size, after % bought.shape[1]] += chance
                if 0 < size < len(shifts) - 1 and point + shifts[size + 1] > top + SLACK:
                    cramped += abs(chance)
    return cramped
