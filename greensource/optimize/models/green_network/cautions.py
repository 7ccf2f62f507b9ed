"""Warnings where a network's plan does not keep its service level, or its sales are doubtful."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.errors import Notice
from greensource.optimize.models.green_network.prediction import Forecast
from greensource.optimize.models.green_network.service_levels import ROUNDING


def cautions(forecast: Forecast) -> Iterator[Notice]:
    """The warnings for the plan that has this forecast."""
    problem = forecast.problem
    unit = problem.facts.time.unit
    demands = {key.demand_key: outlet.demand for key, outlet in problem.outlets.items()}
    yield from problem.service.doubts(demands)
    bought_out = [key for key, slack in forecast.bought_out.items() if slack.any()]
    if bought_out:
        yield Notice(
            "service-bought-out",
            f"For {len(bought_out)} of {len(demands)} zones and products the plan pays the "
            "shortage cost in place of meeting the service level. Set hard = true to forbid that.",
        )
    surplus = _surplus(forecast)
    if surplus and problem.options.as_published:
        message = f"The plan earns revenue on {surplus:,.0f} units a {unit} beyond demand."
        yield Notice("sells-to-nobody", message)
    may_leave_goods = surplus or any(demand.random for demand in demands.values())
    kept = [name for name, product in problem.facts.products.items() if product.leftover == "keep"]
    if kept and may_leave_goods:
        message = f"The plan starts each {unit} empty, but unsold {', '.join(kept)} is kept."
        yield Notice("ignores-carry-over", message)


def _surplus(forecast: Forecast) -> float:
    """The units supplied beyond expected demand in a mean period, over all the outlets."""
    beyond = (
        forecast.supplied[key] - outlet.expected * (1 + ROUNDING)
        for key, outlet in forecast.problem.outlets.items()
    )
    return float(sum(np.maximum(units, 0).mean() for units in beyond))
