"""Seeded closed-loop instances, drawn from the ranges in Table 2 of the paper.

A quantity that depends on the scenario lies at the same point of each scenario's range. That
keeps the scenarios in order, and gives imbalances of the size that Table 3 prints.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.overrides import Tables, merge, nested

# The least and the most that a value may be.
Range: TypeAlias = tuple[float, float]

PROBABILITIES = {"low": 0.2, "likely": 0.6, "high": 0.2}

# These have a range for each scenario.
_PRICE = ((10, 23), (11.5, 26), (13, 30))
_DEMAND = ((2500, 4600), (2930, 4760), (3070, 4990))
_RETURNS = {
    "rejected": ((0.03, 0.092), (0.035, 0.126), (0.04, 0.145)),
    "rejected_usable": ((0.6, 0.9), (0.62, 0.93), (0.63, 0.94)),
    "collected": ((0.02, 0.08), (0.023, 0.092), (0.027, 0.105)),
    "collected_usable": ((0.6, 0.9), (0.72, 0.93), (0.73, 0.94)),
}
_EMISSIONS_A_UNIT = (0.006, 0.012)
_SCORES = ("management", "green_product", "recyclability", "low_toxicity")

# The paper's delays and fines are by the day. Its period has no stated length; this is a month.
_DAYS_A_PERIOD = 30
_LONGEST_DELAY_DAYS = 5
# Allowances are bought at the best of several offers, and sold at the best of as many bids.
_TRADERS = 3
_OFFER = (4000, 4020)
_BID = (3980, 4000)
# The paper's cap is for its four items, and is scaled to others.
_PAPER_ITEMS = 4
_PAPER_CAP = (170, 200)


class _Truck(NamedTuple):
    """A size of truck: the cost of a trip in the supplier's and in the buyer's own."""

    size: int
    hired_cost: Range
    own_cost: Range
    emissions_a_kilometre: Range


_TRUCKS = {
    "small": _Truck(3000, (28, 37), (29, 38), (0.29, 0.37)),
    "medium": _Truck(6000, (35, 40), (36, 41), (0.33, 0.46)),
    "large": _Truck(14000, (39, 52), (40, 53), (0.41, 0.49)),
}


def _significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _all_significant(values: Iterable[float], digits: int) -> list[float]:
    return [_significant(value, digits) for value in values]


def _stated(values: Array, digits: int = 4) -> float | list[float]:
    """One value, or one for each period, rounded as a scenario file would have it."""
    return _all_significant(values, digits) if values.ndim else _significant(float(values), digits)


class _Drawer:
    """Draws the tables of one instance from one stream, so the order of the calls matters.

    Attributes:
        listed: For each scenario, its values of the quantities drawn so far.
    """

    def __init__(self, seed: int, periods: int) -> None:
        self._random = np.random.default_rng(seed)
        self._periods = periods
        self.listed: dict[str, Tables] = {name: {} for name in PROBABILITIES}

    def carbon(self, items: int) -> Tables:
        offers = self._random.uniform(*_OFFER, (_TRADERS, self._periods))
        bids = self._random.uniform(*_BID, (_TRADERS, self._periods))
        least, most = (cap * items / _PAPER_ITEMS for cap in _PAPER_CAP)
        return {
            "regime": "cap-and-trade",
            "settle": "period",
            "cap": self._each_period(least, most),
            "price": _stated(offers.min(axis=0)),
            "sell_price": _stated(bids.max(axis=0)),
        }

    def item(self, name: str) -> Tables:
        shares = {
            share: self._uncertain(f"items.{name}.returns.{share}", ranges)
            for share, ranges in _RETURNS.items()
        }
        return {
            "demand": self._uncertain(f"items.{name}.demand", _DEMAND),
            "holding": {"cost": self._once(28, 35)},
            "backlog": {"cost": self._once(33, 41)},
            "returns": {
                **shares,
                "follow": "purchases",
                "disassembly": {"cost": self._once(4, 7)},
                "remanufacturing": {
                    "cost": self._once(10, 17),
                    "emissions": self._each_period(*_EMISSIONS_A_UNIT),
                },
                "disposal": {"cost": self._once(3, 5)},
            },
        }

    def supplier(self, name: str, items: Sequence[str]) -> Tables:
        trucks = self._trucks()
        distance = self._once(3, 7)
        delays = self._random.integers(0, _LONGEST_DELAY_DAYS + 1, self._periods).tolist()
        return {
            "distance": distance,
            "delay": [round(days / _DAYS_A_PERIOD, 4) for days in delays],
            "transport": {"trucks": trucks},
            "items": {item: self._offer(name, item) for item in items},
        }

    def _trucks(self) -> Tables:
        trucks: Tables = {}
        for kind, truck in _TRUCKS.items():
            trucks[f"hired-{kind}"] = {
                "size": truck.size,
                "owner": "supplier",
                "per_trip": {"cost": self._once(*truck.hired_cost)},
            }
            trucks[f"own-{kind}"] = {
                "size": truck.size,
                "per_trip": {"cost": self._once(*truck.own_cost)},
                "per_distance": {"emissions": self._once(*truck.emissions_a_kilometre)},
            }
        return trucks

    def _offer(self, supplier: str, item: str) -> Tables:
        price_key = f"suppliers.{supplier}.items.{item}.purchase.cost"
        return {
            "purchase": {
                "cost": self._uncertain(price_key, _PRICE, by_period=False),
                "emissions": self._each_period(*_EMISSIONS_A_UNIT),
            },
            "lateness": {"cost": round(_DAYS_A_PERIOD * self._once(6, 12), 1)},
            "rejection": {"cost": self._once(5, 11)},
            "scores": {name: self._once(1, 10) for name in _SCORES},
        }

    def _once(self, low: float, high: float) -> float:
        return _significant(self._random.uniform(low, high), 3)

    def _each_period(self, low: float, high: float) -> list[float]:
        return _all_significant(self._random.uniform(low, high, self._periods), 3)

    def _uncertain(self, key: str, ranges: Sequence[Range], by_period: bool = True) -> Tables:
        """List the key in each scenario, and return a law with the scenarios' mean and spread."""
        position = self._random.random(self._periods if by_period else ())
        paths = np.array([_stated(low + position * (high - low)) for low, high in ranges])
        for scenario, path in zip(PROBABILITIES, paths, strict=True):
            self.listed[scenario] = merge(self.listed[scenario], nested(key, path.tolist()))
        chances = list(PROBABILITIES.values())
        mean = np.average(paths, axis=0, weights=chances)
        variance = np.average((paths - mean) ** 2, axis=0, weights=chances)
        return {
            "distribution": "uniform",
            "mean": _stated(mean),
            # A uniform law that reaches s either side of its mean has a variance of s^2 / 3.
            "shift": _stated(np.sqrt(3 * variance), digits=2),
            "draw": "once",
        }


def instance(seed: int, items: int = _PAPER_ITEMS, suppliers: int = 5, periods: int = 4) -> Tables:
    """The tables of a scenario without policies. The defaults are the paper's size."""
    draw = _Drawer(seed, periods)
    item_names = [f"p{number}" for number in range(1, items + 1)]
    supplier_names = [f"s{number}" for number in range(1, suppliers + 1)]
    return {
        "format": 1,
        "time": {"unit": "month", "horizon": periods, "interest": 0.04},
        "carbon": draw.carbon(items),
        "transport": {"delays": "fine-only"},
        "items": {name: draw.item(name) for name in item_names},
        "suppliers": {name: draw.supplier(name, item_names) for name in supplier_names},
        "scenarios": {
            name: {"probability": probability, "values": draw.listed[name]}
            for name, probability in PROBABILITIES.items()
        },
    }
