"""Model (D) as a mixed-integer linear programme, put together from the shared blocks.

The variables are an order and a start-up switch for each period. A supplier's share of the order
is within its capacity, and nothing unless the switch is on: (4), in `Purchases`.

Stock is the opening stock, plus what has arrived, less demand so far: (2). For any demand in the
set, it fits in the store (16), and each period's cost and emissions cover its holding or its
backlog: (13) to (15). These are in `StockBalance`.

Emissions beyond the cap are paid for: (12), in `CarbonTerms`. The objective is the weighted sum
of the costs of ordering, stock and carbon, in `Brief`.
"""

from __future__ import annotations

from greensource.optimize.blocks.limited_search import best_within_limit
from greensource.optimize.blocks.purchasing import KeptPurchases
from greensource.optimize.blocks.schedule_problem import CostParts, ScheduleProblem
from greensource.optimize.blocks.schedule_programme import Brief
from greensource.optimize.blocks.schedule_search import Found
from greensource.optimize.models.robust_inventory.options import RobustOptions
from greensource.scenarios.schema.buyer import Facts


def best_orders(
    facts: Facts,
    problem: ScheduleProblem,
    shares: dict[str, float] | None,
    options: RobustOptions,
    kept: KeptPurchases | None = None,
) -> Found:
    """The orders, by item, supplier and period, with the least weighted cost in the worst case.

    Raises:
        InfeasibleError: No orders keep the stock within its limit, or emissions within theirs.
    """
    weights = CostParts(**dict(options.weights))
    brief = Brief(facts, problem.supply, [problem], shares, weights, kept=kept)
    return best_within_limit(brief, options)
