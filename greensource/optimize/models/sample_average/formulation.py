"""One set of orders, with stock and carbon of their own in each sampled future."""

from __future__ import annotations

from collections.abc import Sequence

from greensource.optimize.blocks.limited_search import best_within_limit
from greensource.optimize.blocks.purchasing import KeptPurchases
from greensource.optimize.blocks.schedule_problem import ScheduleProblem
from greensource.optimize.blocks.schedule_programme import Brief
from greensource.optimize.blocks.schedule_search import Found
from greensource.optimize.blocks.supply import Supply
from greensource.optimize.model import LimitOptions
from greensource.scenarios.schema.buyer import Facts


def best_orders(
    facts: Facts,
    supply: Supply,
    futures: Sequence[ScheduleProblem],
    options: LimitOptions,
    kept: KeptPurchases | None = None,
) -> Found:
    """The orders within the limits of `supply` that have the least mean cost over the futures."""
    return best_within_limit(Brief(facts, supply, futures, kept=kept), options)
