"""What a plan comes to in each future: by the model's own books, and with stock as it falls."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from greensource.arrays import Array
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.blocks.ending import continues, net_figures
from greensource.optimize.blocks.inventory import storage_promises
from greensource.optimize.blocks.predicted_totals import (
    Totals,
    ageing_stocks,
    delivered_totals,
    stock_totals,
    total_cost,
)
from greensource.optimize.blocks.supply import SIDES
from greensource.optimize.models.closed_loop.compromise import Compromise
from greensource.optimize.models.closed_loop.future import Decisions, Future
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.policies.plan import Limit, Promise, Series
from greensource.scenarios.schema.buyer import Facts

# Emissions that are uncovered by less than this share of the allowances are the solver's noise.
_NOISE = 1e-7


@dataclass(frozen=True)
class Books:
    """A plan's accounts in one future.

    Attributes:
        cost: As the formulation has it, on the one stock plan: (15).
        emissions: Likewise: (16).
        imbalance: The units by which the future misses the stock plan.
        replayed: The simulator's metrics, as totals. They differ from the above because the
            imbalance really stays in stock or backlog, and spare allowances are sold.
        position_change: By item, in that replay.
    """

    cost: float
    emissions: float
    imbalance: float
    replayed: dict[str, float]
    position_change: Array


def keep_books(
    problem: Problem, decisions: Decisions, planned: Array
) -> tuple[dict[str, Books], Array | None]:
    """Each future's books and, where there is a market, the allowances to trade in each period.

    `planned` are the arrivals that the stock plan counts on.
    """
    futures = problem.futures
    stock = stock_totals(problem.stocks, planned)
    granted = problem.in_each_future(lambda future: future.carbon.granted)
    emitted = problem.in_each_future(lambda future: future.total("emissions", decisions))
    emitted = emitted + stock.emissions
    cost_of_cover = _price_of(_trades(problem.carbon, emitted - granted), problem.carbon)

    replays = {name: _replay(future, decisions) for name, future in futures.items()}
    trades = None
    if all(future.facts.carbon.regime == "cap-and-trade" for future in futures.values()):
        # Imbalance that stays in stock may emit too, and the trades must cover that.
        really_emitted = np.array([replay.emissions for replay in replays.values()])
        trades = _trades(problem.carbon, really_emitted - granted)

    planned_change = planned - problem.mean_demand
    books = {}
    for (name, future), emissions in zip(futures.items(), emitted, strict=True):
        buying_cost = future.total("cost", decisions).sum()
        carbon_cost = cost_of_cover if problem.capped else future.carbon.cost(emissions)
        miss = future.arrivals(decisions.orders) - future.demand - planned_change
        replayed = _settle(replays[name], future.carbon, trades)
        change = _position_change(future, decisions.orders)
        net = net_figures(future.facts, replayed, change)
        books[name] = Books(
            cost=float(buying_cost + total_cost(stock.metrics) + carbon_cost),
            emissions=float(emissions.sum()),
            imbalance=float(np.abs(miss).sum()),
            replayed={side: replayed[side] for side in SIDES} | net | replayed,
            position_change=change,
        )
    return books, trades


def _trades(carbon: CarbonTerms, excess: Array) -> Array:
    """Allowances to buy in each period, or to sell, given each future's excess over its grant."""
    _, periods = excess.shape
    if not carbon.each_period:
        return np.append(np.zeros(periods - 1), excess.sum(axis=1).max())
    trades: Array = excess.max(axis=0)
    if carbon.banking:
        banked = 0.0
        for period in range(periods):
            owed = trades[period] - banked
            banked = max(0.0, -owed) if period < periods - 1 else 0.0
            trades[period] = owed + banked
    return trades


def _price_of(trades: Array, carbon: CarbonTerms) -> float:
    return float(trades @ np.where(trades > 0, carbon.offer, carbon.bid))


def _replay(future: Future, decisions: Decisions) -> Totals:
    """The totals before carbon, with stock as it really falls."""
    stocks = ageing_stocks(future.facts, future.demand)
    totals = delivered_totals(stocks, future.deliveries(decisions.orders))
    return totals.with_buying(future.parts("cost", decisions), future.total("emissions", decisions))


def _position_change(future: Future, orders: Array) -> Array:
    """By item, the closing position less the opening one."""
    stocks = zip(ageing_stocks(future.facts, future.demand), future.deliveries(orders), strict=True)
    gains = [stock.least_gain(stock.outlook(deliveries)) for stock, deliveries in stocks]
    return np.asarray(future.acquired(orders).sum(axis=1) + gains)


def _settle(totals: Totals, carbon: CarbonTerms, trades: Array | None) -> dict[str, float]:
    """Every metric, once the planned trades are made and what they leave over is settled."""
    paid = 0.0
    if trades is not None:
        paid = _price_of(trades, carbon)
        carbon = replace(carbon, granted=carbon.granted + trades)
    metrics = totals.settled(paid + carbon.cost(totals.emissions))
    return {name: float(value) for name, value in metrics.items()}


def expected_totals(problem: Problem, books: dict[str, Books]) -> dict[str, float]:
    """Each replayed metric, averaged over the futures."""
    totals: dict[str, float] = defaultdict(float)
    for chance, each in zip(problem.probabilities, books.values(), strict=True):
        for name, value in each.replayed.items():
            totals[name] += chance * value
    # A replay values the position at its own future's prices, and the forecast at the mean ones.
    change = problem.probabilities @ [each.position_change for each in books.values()]
    return dict(totals) | net_figures(problem.facts, totals, change)


def promises(facts: Facts, problem: Problem, trades: Array | None) -> list[Promise]:
    """Stock fits in the store and, where trades are planned, no more allowances are needed."""
    made = storage_promises(facts)
    if trades is not None:
        limit = Limit({Series("uncovered"): 1.0}, _NOISE * float(problem.carbon.granted.sum()))
        made.append(Promise("the planned trades cover the emissions", (limit,)))
    return made


def details(
    problem: Problem, books: dict[str, Books], compromise: Compromise, orders: Array
) -> dict[str, object]:
    """The paper's own figures for the plan, as `solve --json` prints them."""
    options = problem.options
    chances = problem.probabilities
    price = problem.imbalance_price()
    imbalance = float(chances @ [each.imbalance for each in books.values()])
    overdue = problem.overdue(orders)
    objectives = {}
    deviations = {}
    for side in SIDES:
        totals = np.array([getattr(each, side) for each in books.values()])
        deviations[side] = float(problem.deviation(totals))
        spread = options.deviation_weights.of(side) * deviations[side]
        penalty = price * (imbalance + overdue) if side == "cost" or options.as_published else 0
        objectives[side] = float(chances @ totals + spread + penalty)
    objectives["green_score"] = float(problem.green_score(orders))
    if continues(problem.facts):
        # The payoff table is of net figures, over the periods that follow the horizon too.
        objectives |= _with_score_negated(compromise.reached)
    return {
        "objectives": objectives,
        "compromise": _distance(problem, compromise, objectives),
        "payoff": {name: _with_score_negated(row) for name, row in compromise.payoff.items()},
        "deviations": deviations,
        "imbalance": imbalance,
        "overdue": overdue,
        "imbalance_price": price,
        "scenarios": {name: _summary(problem.futures[name], books[name]) for name in books},
    }


def _with_score_negated(values: dict[str, float]) -> dict[str, float]:
    """Turns objectives as they are minimised into objectives as they are reported, and back."""
    return {name: -value if name == "green_score" else value for name, value in values.items()}


def _distance(problem: Problem, compromise: Compromise, objectives: dict[str, float]) -> float:
    """The weighted sum of each objective's scaled distance from its best: (43)."""
    weights = dict(problem.options.weights)
    minimised = _with_score_negated(objectives)
    distances = (
        weights[name] * (minimised[name] - compromise.payoff[name][name]) / scale
        for name, scale in compromise.scales.items()
    )
    return float(sum(distances))


def _summary(future: Future, books: Books) -> dict[str, object]:
    return {
        "probability": future.probability,
        "cost": books.cost,
        "emissions": books.emissions,
        "imbalance": books.imbalance,
        "replayed": {name: books.replayed[name] for name in (*SIDES, "net_cost", "fill_rate")},
    }
