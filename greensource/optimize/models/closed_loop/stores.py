"""The store in each future. The paper limits only its one stock plan, which a future may miss."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.inventory import as_written
from greensource.optimize.blocks.predicted_totals import plain_stocks
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.optimize.solver.arrays import blocks, constrain, variables
from greensource.optimize.solver.expressions import Block, Expressions, Row


def keep_within_stores(model: Block, problem: Problem, orders: Expressions) -> dict[str, list[Row]]:
    """In no future do the orders overfill a store. Returns the constraints, in the user's words.

    A variable stands above the real stock, and takes no backlog to be carried past a discarding.
    """
    limits: dict[str, list[Row]] = defaultdict(list)
    if all(stock.item.max_stock is None for stock in problem.stocks):
        return limits
    futures = problem.futures.values()
    for own, future in zip(blocks(model, "future", len(futures)), futures, strict=True):
        stores = blocks(own, "store", len(problem.stocks))
        arrivals = future.arrivals(orders)
        unavoidable = future.deliveries(np.zeros(orders.shape))
        for index, stock in enumerate(plain_stocks(future.facts, future.demand)):
            if stock.item.max_stock is None:
                continue
            block = stores[index]
            domain = pyo.NonNegativeReals if stock.loses else pyo.Reals
            level = variables(block, "level", stock.demand.shape, domain)
            kept = np.zeros(len(level)) if stock.discards else level
            before = np.append(stock.item.initial_stock, kept[:-1])
            constrain(block, "balance", before + arrivals[index] - stock.demand, level)
            # What overfills the store with nothing ordered is left to a warning.
            room = np.maximum(stock.item.max_stock, stock.peaks(unavoidable[index]))
            label = as_written(problem.supply.items[index], stock.item, "max_stock")
            limits[label] += constrain(block, "storage_limit", level, room)
    return limits


def overfilled(problem: Problem, orders: Array) -> list[str]:
    """The items whose store these orders overfill in some future."""
    found = []
    for future in problem.futures.values():
        stocks = plain_stocks(future.facts, future.demand)
        each = zip(problem.supply.items, stocks, future.deliveries(orders), strict=True)
        found += [name for name, stock, brought in each if stock.overfills(brought, stock.limit)]
    return list(dict.fromkeys(found))
