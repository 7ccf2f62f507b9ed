"""A law in one unit of time, restated in another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.data.series.calendar_units import spread
from greensource.errors import InputError, Notice
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.unbounded import Counts, Unbounded
from greensource.scenarios.overrides import Tables, merge
from greensource.scenarios.schema.roles import Meaning, Role

_MOST_PERIODS = 2_000_000
_ROUNDING = 1e-9


class Converted(NamedTuple):
    """A law in the scenario's periods, with whatever was lost on the way."""

    law: Tables
    notices: tuple[Notice, ...] = ()


def convert(
    meaning: Meaning, law: Tables, quantity: Quantity, ratio: float, horizon: int
) -> Converted:
    """Restate a law for the scenario's periods.

    Args:
        meaning: What the law describes, which decides how it depends on time.
        law: Its table, without the `unit` key.
        quantity: The same, as the schema reads it.
        ratio: The length of the scenario's period, in the law's own units.
        horizon: The number of the scenario's periods.

    Raises:
        InputError: The quantity does not depend on time, or its lists are too short.
    """
    if isinstance(quantity, PriceProcess):
        return Converted(price_in_periods(law, ratio))
    if meaning.role is Role.DEMAND:
        return Converted(law) if ratio == 1 else _demand(law, quantity, ratio, horizon)
    if meaning.role is Role.DURATION:
        return Converted(merge(law, {"scale": 1 / ratio}))
    if meaning.per_period:
        return Converted(merge(law, {"scale": ratio}))
    raise InputError(
        "unit is for demand, durations such as lead times, rates such as holding, and price "
        "processes; nothing else depends on the unit of time"
    )


def price_in_periods(law: Tables, ratio: float) -> Tables:
    """A price process for periods `ratio` times as long. Volatility grows by the square root."""
    law = law | {key: law[key] * ratio for key in ("drift", "reversion") if key in law}
    law["volatility"] *= ratio**0.5
    if "jumps" in law:
        law["jumps"] = law["jumps"] | {"rate": law["jumps"]["rate"] * ratio}
    return law


def _own_periods(law: Tables, ratio: float, horizon: int) -> int:
    """How many of its own periods the law must cover."""
    count = int(np.ceil(horizon * ratio - _ROUNDING))
    if count > _MOST_PERIODS:
        raise InputError(f"spans {count:,} of its own units; the limit is {_MOST_PERIODS:,}")
    for key in ("mean", "sd"):
        if isinstance(law.get(key), list) and len(law[key]) < count:
            raise InputError(f"{key} has {len(law[key])} values, but the horizon needs {count}")
    return count


def _demand(law: Tables, quantity: Quantity, ratio: float, horizon: int) -> Converted:
    """Means and variances add up over time."""
    count = _own_periods(law, ratio, horizon)
    edges = np.arange(count + 1)
    new_edges = np.arange(horizon + 1) * ratio
    means = spread(quantity.means(count) - quantity.plus, edges, new_edges)
    variances = spread(quantity.sds(count) ** 2, edges, new_edges)
    converted: Tables = {
        "distribution": "constant",
        "mean": _shortest(means),
        "plus": quantity.plus,
    }
    if not variances.any():
        return Converted(converted)

    notices = []
    if quantity.draw == "once":
        # The periods move as one, so it is their standard deviations that add up.
        converted["draw"] = "once"
        variances = spread(quantity.sds(count), edges, new_edges) ** 2
    elif quantity.autocorrelation and ratio > 1:
        widening, converted["autocorrelation"] = _summed(quantity.autocorrelation, round(ratio))
        variances *= widening
    elif quantity.autocorrelation:
        notices.append(Notice("unit", "autocorrelation says nothing of shorter periods: dropped"))

    family = _family_of_sums(quantity, means, variances)
    converted["distribution"] = family or "gamma"
    if family is None:
        variances[means <= 0] = 0
        remedy = "gamma with its mean and variance is used"
        message = f"{quantity.distribution} has no form in another unit: {remedy}"
        notices.append(Notice("unit", message))
    elif "degrees" in law:
        converted["degrees"] = law["degrees"]
    converted["sd"] = _shortest(np.sqrt(variances))
    return Converted(converted, tuple(notices))


def _family_of_sums(quantity: Quantity, means: Array, variances: Array) -> str | None:
    """The law's own kind of distribution, if that can have these moments."""
    if isinstance(quantity, Counts) and np.all(variances >= means * (1 - _ROUNDING)):
        if quantity.distribution == "poisson" and not np.allclose(variances, means):
            return "negative-binomial"
        return quantity.distribution
    if isinstance(quantity, Unbounded) and quantity.surges is None:
        return quantity.distribution
    return None


def _summed(autocorrelation: float, count: int) -> tuple[float, float]:
    """For sums of `count` AR(1) values: the factor on their variance, and their autocorrelation."""
    lags = np.arange(1, count)
    widening = 1 + 2 * float(((1 - lags / count) * autocorrelation**lags).sum())
    geometric_sum = (1 - autocorrelation**count) / (1 - autocorrelation)
    return widening, autocorrelation * geometric_sum**2 / (count * widening)


def _shortest(values: Array) -> float | list[float]:
    """One number where all periods are alike, and else the list."""
    if np.allclose(values, values[0], rtol=_ROUNDING, atol=0):
        return float(values[0])
    return list(values.tolist())
