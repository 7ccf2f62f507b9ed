"""Seeded closed-loop instances, drawn from the ranges in Table 2 of the paper.

A quantity that depends on the scenario lies at the same point of each scenario's range. That
keeps the scenarios in order, and gives imbalances of the size that Table 3 prints.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from greensource.scenarios.overrides import Tables, merge, nested

PROBABILITIES = {"low": 0.2, "likely": 0.6, "high": 0.2}
# The paper's delays and fines are by the day. Its period has no stated length; this is a month.
_DAYS = 30
_PRICE = ((10, 23), (11.5, 26), (13, 30))
_DEMAND = ((2500, 4600), (2930, 4760), (3070, 4990))
_RETURNS = {
    "rejected": ((0.03, 0.092), (0.035, 0.126), (0.04, 0.145)),
    "rejected_usable": ((0.6, 0.9), (0.62, 0.93), (0.63, 0.94)),
    "collected": ((0.02, 0.08), (0.023, 0.092), (0.027, 0.105)),
    "collected_usable": ((0.6, 0.9), (0.72, 0.93), (0.73, 0.94)),
}
# Size, the cost of the supplier's truck and of the buyer's, and emissions a kilometre.
_TRUCKS = {
    "small": (3000, (28, 37), (29, 38), (0.29, 0.37)),
    "medium": (6000, (35, 40), (36, 41), (0.33, 0.46)),
    "large": (14000, (39, 52), (40, 53), (0.41, 0.49)),
}
_SCORES = ("management", "green_product", "recyclability", "low_toxicity")


def _rounded(values: Any, digits: int = 4) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values).tolist()


class _Drawer:
    def __init__(self, seed: int, periods: int) -> None:
        self.random, self.periods = np.random.default_rng(seed), periods
        self.values: dict[str, Tables] = {name: {} for name in PROBABILITIES}

    def once(self, low: float, high: float) -> float:
        return float(_rounded(self.random.uniform(low, high), 3))

    def each_period(self, low: float, high: float) -> list[float]:
        return list(_rounded(self.random.uniform(low, high, self.periods), 3))

    def uncertain(
        self, key: str, ranges: Sequence[tuple[float, float]], once: bool = False
    ) -> Tables:
        """List the key in each scenario, and return a law with the scenarios' mean and spread."""
        points = self.random.random(() if once else self.periods)
        paths = np.array([_rounded(low + points * (high - low)) for low, high in ranges])
        for name, path in zip(PROBABILITIES, paths, strict=True):
            self.values[name] = merge(self.values[name], nested(key, path.tolist()))
        chances = list(PROBABILITIES.values())
        mean = np.average(paths, axis=0, weights=chances)
        shift = np.sqrt(3 * np.average((paths - mean) ** 2, axis=0, weights=chances))
        return {
            "distribution": "uniform",
            "mean": _rounded(mean),
            "shift": _rounded(shift, 2),
            "draw": "once",
        }

    def item(self, name: str) -> Tables:
        key = f"items.{name}"
        returns = {
            k: self.uncertain(f"{key}.returns.{k}", ranges) for k, ranges in _RETURNS.items()
        }
        return {
            "demand": self.uncertain(f"{key}.demand", _DEMAND),
            "holding": {"cost": self.once(28, 35)},
            "backlog": {"cost": self.once(33, 41)},
            "returns": returns
            | {
                "follow": "purchases",
                "disassembly": {"cost": self.once(4, 7)},
                "remanufacturing": {
                    "cost": self.once(10, 17),
                    "emissions": self.each_period(0.006, 0.012),
                },
                "disposal": {"cost": self.once(3, 5)},
            },
        }

    def offer(self, supplier: str, item: str) -> Tables:
        key = f"suppliers.{supplier}.items.{item}.purchase.cost"
        return {
            "purchase": {
                "cost": self.uncertain(key, _PRICE, True),
                "emissions": self.each_period(0.006, 0.012),
            },
            "lateness": {"cost": round(_DAYS * self.once(6, 12), 1)},
            "rejection": {"cost": self.once(5, 11)},
            "scores": {name: self.once(1, 10) for name in _SCORES},
        }

    def supplier(self, name: str, items: Sequence[str]) -> Tables:
        trucks = {}
        for kind, (size, hired, own, emissions) in _TRUCKS.items():
            trucks[f"hired-{kind}"] = {
                "size": size,
                "owner": "supplier",
                "per_trip": {"cost": self.once(*hired)},
            }
            trucks[f"own-{kind}"] = {
                "size": size,
                "per_trip": {"cost": self.once(*own)},
                "per_distance": {"emissions": self.once(*emissions)},
            }
        return {
            "distance": self.once(3, 7),
            "delay": [
                round(days / _DAYS, 4) for days in self.random.integers(0, 6, self.periods).tolist()
            ],
            "transport": {"trucks": trucks},
            "items": {item: self.offer(name, item) for item in items},
        }


def instance(seed: int, items: int = 4, suppliers: int = 5, periods: int = 4) -> Tables:
    """The tables of a scenario without policies. The defaults are the paper's size."""
    draw, names = _Drawer(seed, periods), [f"p{n + 1}" for n in range(items)]
    market = np.array(
        [[draw.random.uniform(low, low + 20, periods) for _ in range(3)] for low in (4000, 3980)]
    )
    return {
        "format": 1,
        "time": {"unit": "month", "horizon": periods, "interest": 0.04},
        "carbon": {
            "regime": "cap-and-trade",
            "settle": "period",
            "cap": draw.each_period(170 * items / 4, 200 * items / 4),
            "price": _rounded(market[0].min(axis=0)),
            "sell_price": _rounded(market[1].max(axis=0)),
        },
        "transport": {"delays": "fine-only"},
        "items": {name: draw.item(name) for name in names},
        "suppliers": {f"s{n + 1}": draw.supplier(f"s{n + 1}", names) for n in range(suppliers)},
        "scenarios": {
            n: {"probability": p, "values": draw.values[n]} for n, p in PROBABILITIES.items()
        },
    }
