"""The benchmark of the VN2 inventory competition, as a Python policy for `benchmarks.rolling`.

Vandeput, N. (2025), VN2 Inventory Planning Challenge, SupChains.
"""

from __future__ import annotations

import pandas as pd

from greensource import Order, State

_WEEKS_AVERAGED = 13


def _by_week(path: str) -> pd.DataFrame:
    """A column for each item, named as a scenario names it, and a row for each week."""
    table = pd.read_csv(path, index_col=[0, 1]).T
    table.columns = [f"{store}/{product}" for store, product in table.columns]
    return table.set_axis(pd.to_datetime(table.index))


class OrganisersRule:
    """Orders up to so many weeks of a moving average, with a season pooled over all series.

    Args:
        sales: The path of the sales.
        in_stock: The path of the flags. A week that was out of stock is left out.
        cover: The weeks of forecast demand to have in stock and on order.
    """

    def __init__(self, sales: str, in_stock: str, cover: int) -> None:
        self._demand = _by_week(sales).where(_by_week(in_stock))
        self._cover = cover

    def decide(self, state: State) -> list[Order]:
        assert state.facts is not None
        today = pd.Timestamp(state.facts.time.start)
        past = self._demand[self._demand.index < today]
        week_of_year = past.index.isocalendar().week.to_numpy()
        season = past.mean(axis=1).groupby(week_of_year).mean()
        season /= season.mean()
        level = past.div(season[week_of_year].to_numpy(), axis=0).tail(_WEEKS_AVERAGED).mean()
        coming = pd.date_range(today, periods=self._cover, freq="7D").isocalendar().week
        target = level.fillna(0) * season[coming.to_numpy()].sum()
        units = (target - pd.Series(state.position)).dropna().round()
        [supplier] = state.facts.suppliers
        return [Order(supplier, amount, item) for item, amount in units[units > 0].items()]
