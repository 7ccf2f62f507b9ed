"""What a plan comes to in each scenario: by the model's own books, and with stock as it falls."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.predicted_totals import plain_stocks, stock_totals, total_cost
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.optimize.models.closed_loop.scenario_set import SIDES, Decisions, Future


@dataclass(frozen=True)
class Books:
    """`cost` and `emissions` are (15) and (16). `outcome` has the simulator's metrics as totals.

    The two differ because imbalance really stays in stock or backlog, and spare allowances sell.
    """

    cost: float
    emissions: float
    imbalance: float
    outcome: dict[str, float]


def _trades(carbon: CarbonTerms, excess: Array) -> Array:
    """Allowances to buy in each period, or to sell, given each scenario's excess over its grant."""
    if not carbon.each_period:
        return np.append(np.zeros(excess.shape[1] - 1), excess.sum(axis=1).max())
    trades, banked = excess.max(axis=0), 0.0
    for period in range(len(trades) if carbon.banking else 0):
        owed = trades[period] - banked
        banked = max(0.0, -owed) if period < len(trades) - 1 else 0.0
        trades[period] = owed + banked
    return np.asarray(trades)


def _price_of(trades: Array, carbon: CarbonTerms) -> float:
    return float(trades @ np.where(trades > 0, carbon.offer, carbon.bid))


def _replayed(future: Future, decisions: Decisions) -> tuple[dict[str, float], Array]:
    """The totals before carbon, and the emissions by period, with stock as it really falls."""
    stocks = plain_stocks(future.facts, future.demand)
    totals, emissions = stock_totals(stocks, future.arrivals(decisions.orders))
    emissions = emissions + sum(future.parts("emissions", decisions).values())
    totals |= {f"{name}_cost": part.sum() for name, part in future.parts("cost", decisions).items()}
    return totals, emissions


def _outcome(
    future: Future, totals: dict[str, float], emissions: Array, trades: Array | None
) -> dict[str, float]:
    carbon, paid = future.carbon, 0.0
    if trades is not None:
        carbon, paid = replace(carbon, granted=carbon.granted + trades), _price_of(trades, carbon)
    totals["carbon_cost"] = paid + carbon.cost(emissions)
    found = {"cost": total_cost(totals), "emissions": emissions.sum(), **totals}
    return {name: float(value) for name, value in found.items()}


def keep_books(
    problem: Problem, decisions: Decisions, planned: Array
) -> tuple[dict[str, Books], Array | None]:
    """Each scenario's books, and the trades to plan where there is a market."""
    futures, (stock, stock_emissions) = problem.futures, stock_totals(problem.stocks, planned)
    flows: dict[str, Any] = {
        side: np.array([sum(f.parts(side, decisions).values()) for f in futures.values()])
        for side in SIDES
    }
    emitted = flows["emissions"] + stock_emissions
    granted = np.array([future.carbon.granted for future in futures.values()])
    cover = _trades(problem.carbon, emitted - granted)
    replays = {name: _replayed(future, decisions) for name, future in futures.items()}
    # Imbalance that stays in stock may emit too, and the trades must cover that.
    real = np.array([emissions for _, emissions in replays.values()])
    market = next(iter(futures.values())).facts.carbon.regime == "cap-and-trade"
    trades = _trades(problem.carbon, real - granted) if market else None
    expected_net = planned - np.array([stock.demand for stock in problem.stocks])
    books = {}
    for (name, future), spent, own in zip(futures.items(), flows["cost"], emitted, strict=True):
        carbon = _price_of(cover, problem.carbon) if problem.capped else future.carbon.cost(own)
        books[name] = Books(
            float(spent.sum() + total_cost(stock) + carbon),
            float(own.sum()),
            float(np.abs(future.arrivals(decisions.orders) - future.demand - expected_net).sum()),
            _outcome(future, *replays[name], trades),
        )
    return books, trades
