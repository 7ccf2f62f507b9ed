"""Settling emissions under the carbon regime, for every replication at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.common import Carbon, CommonFacts
from greensource.sim.sums import over_periods


class Settlement(NamedTuple):
    """(replications, periods): money paid, and allowances bought and sold."""

    cost: Array
    bought: Array
    sold: Array


class Market(NamedTuple):
    """The carbon market in each measured period. An axis along which nothing varies has length 1.

    Attributes:
        granted: The allowances that each period brings.
        price: What an allowance costs, or the tax.
        bid: What one fetches, which is never more.
    """

    granted: Array
    price: Array
    bid: Array

    @classmethod
    def drawn(cls, sampler: Sampler[CommonFacts]) -> Market:
        """The market in the sampler's replications."""
        carbon = sampler.facts.carbon
        granted = np.zeros((1, 1))
        if carbon.cap is not None and carbon.regime not in ("none", "tax"):
            granted = carbon.allowances(sampler.measured(carbon.cap), sampler.facts.time.horizon)
        price = sampler.measured(carbon.price)
        if carbon.sell_price is None:
            return cls(granted, price, price)
        return cls(granted, price, np.minimum(sampler.measured(carbon.sell_price), price))

    def at_the_end(self) -> Market:
        """The whole horizon as one period: all its allowances, and its last prices."""
        return Market(over_periods(self.granted)[:, None], self.price[:, -1:], self.bid[:, -1:])


def totals_suffice(carbon: Carbon, market: Market) -> bool:
    """Whether what is paid follows from the total emissions, if no trades are planned."""
    if carbon.regime == "tax":
        return bool(market.price.shape[1] == 1)
    return carbon.regime == "none" or carbon.settle == "horizon"


def settle(
    carbon: Carbon, market: Market, emitted: Array, trades: Array | None = None
) -> Settlement:
    """What these emissions cost. Shortfalls are bought as they fall due.

    Args:
        carbon: The regime.
        market: Its allowances and prices.
        emitted: (replications, periods), or a column of totals where `totals_suffice`. The
            settlement has as many columns.
        trades: Allowances that a plan buys in each period, or sells if negative. They are paid
            for, but are not among those `bought` and `sold`.
    """
    nothing = np.zeros_like(emitted)
    if carbon.regime == "none":
        return Settlement(nothing, nothing, nothing)
    if carbon.regime == "tax":
        return Settlement(emitted * market.price, nothing, nothing)
    if emitted.shape[1] == 1:
        market = market.at_the_end()
    held = market.granted if trades is None else market.granted + trades
    bought, spare = _balance(carbon, emitted - held)
    sold = spare if carbon.regime == "cap-and-trade" else nothing
    cost = bought * market.price - sold * market.bid
    if trades is not None:
        cost = cost + trades * np.where(trades > 0, market.price, market.bid)
    return Settlement(cost, bought, sold)


def against_cap(
    carbon: Carbon, market: Market, settled: Settlement, trades: Array | None = None
) -> dict[str, Array]:
    """Each replication's cap, and what it bought and sold or was fined for. Without a cap, nothing.

    A plan's own `trades` count among the allowances bought and sold.
    """
    if carbon.regime in ("none", "tax"):
        return {}
    bought = over_periods(settled.bought)
    cap = np.zeros(len(bought)) + over_periods(market.granted)
    if carbon.regime == "penalty":
        return {"cap": cap, "excess_emissions": bought}
    planned = np.zeros(1) if trades is None else trades
    return {
        "cap": cap,
        "allowances_bought": bought + np.maximum(planned, 0).sum(),
        "allowances_sold": over_periods(settled.sold) + np.maximum(-planned, 0).sum(),
    }


def _balance(carbon: Carbon, deficit: Array) -> tuple[Array, Array]:
    """The allowances lacking, and those to spare, in the periods in which they are settled."""
    if carbon.settle == "horizon":
        deficit = _in_last_period(over_periods(deficit), deficit.shape)
    elif carbon.banking:
        # Banked allowances cover later deficits, and are sold only at the end.
        running = np.cumsum(deficit, axis=1)
        covered = np.maximum.accumulate(np.maximum(running, 0), axis=1)
        left = covered[:, -1] - running[:, -1]
        return np.diff(covered, axis=1, prepend=0), _in_last_period(left, deficit.shape)
    return np.maximum(deficit, 0), np.maximum(-deficit, 0)


def _in_last_period(amounts: Array, shape: tuple[int, ...]) -> Array:
    by_period = np.zeros(shape, order="F")
    by_period[:, -1] = amounts
    return by_period
