"""A law in one unit of time, restated in another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.data.series.calendar_units import spread
from greensource.errors import InputError, Notice
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.overrides import Tables, merge

_KEPT = ("normal", "student-t", "gamma", "lognormal", "poisson", "negative-binomial")
_MOST_PERIODS = 2_000_000


def is_demand(key: Sequence[str | int]) -> bool:
    """Also where demand is a table by product. The second part of a key is a user's name."""
    return "demand" in key[2:]


def convert(
    key: Sequence[str | int], law: Tables, quantity: Quantity, ratio: float, horizon: int
) -> tuple[Tables, list[Notice]]:
    """`law`, which reads as `quantity`, for periods that are `ratio` times as long as its own."""
    if isinstance(quantity, PriceProcess):
        return price_in_periods(law, ratio), []
    if is_demand(key):
        return (law, []) if ratio == 1 else _demand(law, quantity, ratio, horizon)
    if key[-1] in ("lead_time", "delay", "length"):
        return merge(law, {"scale": 1 / ratio}), []
    if len(key) > 1 and key[-2] in ("holding", "backlog", "lateness"):
        return merge(law, {"scale": ratio}), []
    raise InputError(
        "unit is for demand, durations such as lead times, rates such as holding, and price "
        "processes; nothing else depends on the unit of time"
    )


def price_in_periods(law: Tables, ratio: float) -> Tables:
    law = law | {key: law[key] * ratio for key in ("drift", "reversion") if key in law}
    law["volatility"] *= ratio**0.5
    if "jumps" in law:
        law["jumps"] = law["jumps"] | {"rate": law["jumps"]["rate"] * ratio}
    return law


def _demand(
    law: Tables, quantity: Quantity, ratio: float, horizon: int
) -> tuple[Tables, list[Notice]]:
    """Means and variances add up over time."""
    count = int(np.ceil(horizon * ratio - 1e-9))
    if count > _MOST_PERIODS:
        raise InputError(f"spans {count:,} of its own units; the limit is {_MOST_PERIODS:,}")
    for key in ("mean", "sd"):
        if isinstance(law.get(key), list) and len(law[key]) < count:
            raise InputError(f"{key} has {len(law[key])} values, but the horizon needs {count}")
    edges, new_edges = np.arange(count + 1), np.arange(horizon + 1) * ratio
    means = spread(quantity.means(count) - quantity.plus, edges, new_edges)
    variances = spread(quantity.sds(count) ** 2, edges, new_edges)
    name, notices = quantity.distribution, []
    converted: Tables = {"distribution": name, "mean": _shortest(means), "plus": quantity.plus}
    if not variances.any():
        return converted | {"distribution": "constant"}, []
    if quantity.draw == "once":
        converted["draw"] = "once"
        variances = spread(quantity.sds(count), edges, new_edges) ** 2
    elif (memory := quantity.autocorrelation) and ratio > 1:
        widening, left = _summed_memory(memory, round(ratio))
        variances *= widening
        converted["autocorrelation"] = left
    elif memory:
        notices.append(Notice("unit", "autocorrelation says nothing of shorter periods: dropped"))
    counted = name in ("poisson", "negative-binomial", "poisson-process")
    if counted and np.all(variances >= means * (1 - 1e-9)):
        if name == "poisson" and not np.allclose(variances, means):
            converted["distribution"] = "negative-binomial"
    elif counted or name not in _KEPT or quantity.surges:
        converted["distribution"] = "gamma"
        variances[means <= 0] = 0
        message = f"{name} has no form in another unit: gamma with its mean and variance is used"
        notices.append(Notice("unit", message))
    elif "degrees" in law:
        converted["degrees"] = law["degrees"]
    return converted | {"sd": _shortest(np.sqrt(variances))}, notices


def _summed_memory(memory: float, count: int) -> tuple[float, float]:
    """For sums of `count` AR(1) values: the factor on their variance, and their own memory."""
    lags = np.arange(1, count)
    widening = 1 + 2 * float(((1 - lags / count) * memory**lags).sum())
    return widening, memory * ((1 - memory**count) / (1 - memory)) ** 2 / (count * widening)


def _shortest(values: Array) -> Any:
    return float(values[0]) if np.allclose(values, values[0], 1e-9, 0) else values.tolist()
