"""A synthetic portfolio of any size, written as the files that a buyer would export.

python -m benchmarks.portfolio_data FOLDER ITEMS
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array

_START = np.datetime64("2026-01-05")
_WEEK = 7
_WEEKS_A_YEAR = 52
_WEEKS_OF_SALES = 2 * _WEEKS_A_YEAR
_GROUPS = 40
# The shares of the items with a season, with a trend, and with an order on its way.
_SEASONAL = 0.3
_TRENDING = 0.2
_ON_ORDER = 0.5

_SCENARIO = f"""\
format = 1
name = "synthetic-portfolio"
currency = "EUR"
emissions_unit = "kg CO2e"
time = {{ unit = "week", start = {_START}, horizon = 52, ending = "continue" }}
item_table.file = "items.csv"
supplier_table.file = "offers.csv"
order_table.file = "open-orders.csv"
carbon = {{ regime = "tax", price = 0.08 }}
simulation.replications = 200

[item_defaults]
demand = {{ distribution = "fitted", file = "sales.csv", by = "Item" }}
whole_units = true
holding.cost = 0.05
backlog.cost = 1

[policies.top-up]
rule = "order-up-to"
level = 150
shares = {{ near = 0.2, middle = 0.3, far = 0.5 }}
round_to_terms = true
"""


class _Seller(NamedTuple):
    """A supplier: its factors on an item's price and emissions, and its usual terms."""

    name: str
    price: float
    emissions: float
    days: int
    pack: int


_SELLERS = (
    _Seller("near", price=1.15, emissions=0.7, days=7, pack=1),
    _Seller("middle", price=1.0, emissions=1.0, days=14, pack=5),
    _Seller("far", price=0.85, emissions=1.6, days=28, pack=10),
)


def write_portfolio(folder: Path, items: int, daily: bool = False) -> Path:
    """Write a scenario of 52 weeks in which three suppliers each offer every item.

    Args:
        folder: Where the scenario and its four tables go. It is made if need be.
        items: How many there are.
        daily: Whether the two years of sales have a row a day, and not a row a week.

    Returns:
        The scenario's path.
    """
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(items)
    codes = [f"{number:06d}" for number in range(1, items + 1)]
    means = random.lognormal(2, 1, items)
    stock = (f"{code},G{n % _GROUPS},{3 * means[n]:.0f}" for n, code in enumerate(codes))
    _write(folder / "items.csv", "Item,Group,Initial stock", stock)
    headings = "Supplier,Item,Price,Emissions,Lead time (days),Pack size,Price breaks"
    _write(folder / "offers.csv", headings, _offers(codes, random))
    _write(folder / "open-orders.csv", "Item,Supplier,Units,Due", _orders(codes, means, random))
    _write(folder / "sales.csv", "Date,Item,Units", _sales(codes, means, daily, random))
    scenario = folder / "portfolio.toml"
    scenario.write_text(_SCENARIO, encoding="utf-8")
    return scenario


def _write(path: Path, headings: str, rows: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f"{headings}\n")
        file.writelines(f"{row}\n" for row in rows)


def _offers(codes: list[str], random: np.random.Generator) -> Iterable[str]:
    for code in codes:
        price = random.lognormal(2, 0.7)
        emissions = random.lognormal(0, 0.5)
        for seller in _SELLERS:
            cost = price * seller.price
            days = seller.days + _WEEK * random.integers(2)
            breaks = f"100: {0.95 * cost:.2f}" if seller is _SELLERS[-1] else ""
            rates = f"{cost:.2f},{emissions * seller.emissions:.2f}"
            yield f"{seller.name},{code},{rates},{days},{seller.pack},{breaks}"


def _orders(codes: list[str], means: Array, random: np.random.Generator) -> Iterable[str]:
    for code, mean in zip(codes, means, strict=True):
        if random.random() < _ON_ORDER:
            yield f"{code},far,{10 * (1 + int(mean // 5))},{_START + random.integers(3 * _WEEK)}"


def _sales(
    codes: list[str], means: Array, daily: bool, random: np.random.Generator
) -> Iterable[str]:
    count = len(codes)
    swing = 0.4 * (random.random(count) < _SEASONAL)
    peak = random.random(count)
    growth = random.normal(0, 0.15, count) * (random.random(count) < _TRENDING)
    days = 1 if daily else _WEEK
    for day in range(-_WEEKS_OF_SALES * _WEEK, 0, days):
        years = day / _WEEK / _WEEKS_A_YEAR
        season = 1 + swing * np.cos(2 * np.pi * (years - peak))
        level = means * days / _WEEK * season * np.exp(growth * years)
        units = random.poisson(level * random.gamma(10, 0.1, count)).tolist()
        date = str(_START + day)
        yield from (f"{date},{code},{sold}" for code, sold in zip(codes, units, strict=True))


if __name__ == "__main__":
    print(write_portfolio(Path(sys.argv[1]), int(sys.argv[2])))
