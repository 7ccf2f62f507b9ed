"""The carbon regimes as a planner sees them, at expected prices and caps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from greensource.arrays import Array
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts


@dataclass(frozen=True)
class CarbonTerms:
    """Prices and allowances by period. A tax is a cap of zero, settled every period."""

    offer: Array
    bid: Array
    granted: Array
    each_period: bool
    banking: bool

    @classmethod
    def of(cls, facts: Facts, read: Callable[[Quantity], Array] | None = None) -> CarbonTerms:
        """`read` gives a quantity's value in each period; by default, its mean."""
        carbon, horizon = facts.carbon, facts.time.horizon
        read = read or (lambda quantity: quantity.means(horizon))
        nothing = np.zeros(horizon)
        offer = nothing if carbon.regime == "none" else read(carbon.price)
        if carbon.regime in ("none", "tax") or carbon.cap is None:
            return cls(offer, offer, nothing, True, False)
        bid = np.minimum(offer, read(carbon.sell_price or carbon.price))
        by_period = carbon.settle == "period"
        return cls(
            offer,
            nothing if carbon.regime == "penalty" else bid,
            carbon.allowances(read(carbon.cap), horizon),
            by_period,
            by_period and carbon.banking,
        )

    def _settlements(self, emissions: Sequence[Any] | Array) -> list[tuple[int, Any]]:
        """Each settling period, with its emissions less its allowances."""
        excess = [e - float(granted) for e, granted in zip(emissions, self.granted, strict=True)]
        return list(enumerate(excess)) if self.each_period else [(len(excess) - 1, sum(excess))]

    def cost(self, emissions: Sequence[float] | Array) -> float:
        """What these emissions, one figure a period, will cost."""
        total = banked = 0.0
        for period, excess in self._settlements(emissions):
            owed = excess - banked
            banked = max(0.0, -owed) if self.banking and period < len(self.offer) - 1 else 0.0
            total += (owed + banked) * (self.offer if owed > 0 else self.bid)[period]
        return float(total)

    def add_to(self, block: Any, emissions: Sequence[Any], most: float | None = None) -> Any:
        """Add the settlement to a Pyomo block, and return its cost.

        A bank holds only unused allowances. Where prices move, that takes switches, and so a
        bound `most` on one period's emissions; without one, the model may buy ahead.
        """
        import pyomo.environ as pyo

        settlements = dict(self._settlements(emissions))
        if not self.banking and np.array_equal(self.offer, self.bid):
            return sum(float(self.offer[t]) * excess for t, excess in settlements.items())
        periods, last = list(settlements), len(self.offer) - 1
        saving = periods[:-1] if self.banking else []
        block.bought = pyo.Var(periods, within=pyo.NonNegativeReals)
        block.sold = pyo.Var([last] if self.banking else periods, within=pyo.NonNegativeReals)
        block.banked = pyo.Var(saving, within=pyo.NonNegativeReals)

        def covered(block: Any, t: int) -> Any:
            brought = block.banked[t - 1] if self.banking and t > 0 else 0
            spare = block.banked[t] if t in block.banked else block.sold[t]
            return settlements[t] + spare <= block.bought[t] + brought

        block.covered = pyo.Constraint(periods, rule=covered)
        if saving and most is not None and np.any(np.diff(self.offer) > 0):
            held = np.cumsum(np.maximum(self.granted, 0))
            block.buying = pyo.Var(saving, within=pyo.Binary)
            block.buy_only_when_short = pyo.ConstraintList()
            for t in saving:
                owed = most + max(0.0, -self.granted[t])
                block.buy_only_when_short.add(block.bought[t] <= owed * block.buying[t])
                block.buy_only_when_short.add(block.banked[t] <= held[t] * (1 - block.buying[t]))
        return sum(float(self.offer[t]) * block.bought[t] for t in periods) - sum(
            float(self.bid[t]) * block.sold[t] for t in block.sold
        )
