"""What the model says of its plan: its figures in the worst case, and its promises."""

from __future__ import annotations

from collections.abc import Mapping

from greensource.optimize.blocks.inventory import storage_promises
from greensource.optimize.blocks.schedule_problem import Forecast
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.policies.metrics import Metric, as_judged
from greensource.policies.plan import Limit, Promise, Series
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role

# The worst case fixes only the sum of these, so a robust plan predicts none of them.
_STOCK_COSTS = ("holding_cost", "backlog_cost", "shortage_cost")
# A promise gives a total above this without decimals.
_WHOLE_ABOVE = 1000


def predicted_values(forecast: Forecast, options: RobustOptions) -> dict[str, float]:
    """The metrics that the model stands by."""
    if not options.is_robust:
        return forecast.values
    return {name: value for name, value in forecast.values.items() if name not in _STOCK_COSTS}


def promises(facts: Facts, options: RobustOptions, values: Mapping[str, float]) -> list[Promise]:
    """Stock fits in the store, and a robust plan's cost and emissions stay within their worst.

    Where the business continues, those are the net figures, by which the plan is judged.
    """
    risk = options.violation or 0.0
    made = storage_promises(facts, risk)
    # A total holds when all the constraints behind it do, so their risks add up.
    risk_of_total = risk * facts.time.horizon * _constraints_per_period(facts)
    if options.is_robust and risk_of_total < 1:
        for total, verb in (("cost", "stays"), ("emissions", "stay")):
            metric = as_judged(total, facts.time.ending)
            made.append(_total_within(metric, verb, values[metric.name], risk_of_total))
    return made


def _constraints_per_period(facts: Facts) -> int:
    """Each item's stock is protected from both sides, and each random emission factor from one."""
    random_factors = [
        each
        for each in facts.declared().values()
        if each.role is Role.EMISSION_FACTOR and each.quantity.random
    ]
    return 2 * len(facts.items) + len(random_factors)


def _total_within(metric: Metric, verb: str, worst: float, risk: float) -> Promise:
    decimals = 0 if worst > _WHOLE_ABOVE else 2
    limit = Limit({Series(metric.name): 1.0}, worst, "horizon")
    return Promise(f"{metric.label} {verb} within {worst:,.{decimals}f}", (limit,), risk)
