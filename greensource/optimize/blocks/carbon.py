"""The carbon regimes as a planner sees them, at known prices and caps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array
from greensource.optimize.solver.expressions import Block, Expression, Expressions
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.common import CommonFacts


@dataclass(frozen=True)
class CarbonTerms:
    """Any regime as a market in allowances. A tax is a cap of zero, settled every period.

    Attributes:
        offer: The price of buying an allowance, by period.
        bid: The price of selling one, by period.
        granted: Free allowances, by period.
        each_period: Whether the books are settled in every period, or only in the last.
        banking: Whether unused allowances are kept for later periods.
    """

    offer: Array
    bid: Array
    granted: Array
    each_period: bool
    banking: bool

    @classmethod
    def of(cls, facts: CommonFacts, read: Callable[[Quantity], Array] | None = None) -> CarbonTerms:
        """The scenario's regime. `read` gives a quantity's value by period: by default its mean."""
        carbon = facts.carbon
        horizon = facts.time.horizon
        read = read or (lambda quantity: quantity.means(horizon))
        nothing = np.zeros(horizon)
        offer = nothing if carbon.regime == "none" else read(carbon.price)
        if carbon.regime in ("none", "tax") or carbon.cap is None:
            return cls(offer, bid=offer, granted=nothing, each_period=True, banking=False)
        bid = np.minimum(offer, read(carbon.sell_price)) if carbon.sell_price else offer
        each_period = carbon.settle == "period"
        return cls(
            offer,
            bid=nothing if carbon.regime == "penalty" else bid,
            granted=carbon.allowances(read(carbon.cap), horizon),
            each_period=each_period,
            banking=each_period and carbon.banking,
        )

    @property
    def horizon(self) -> int:
        return len(self.offer)

    @property
    def _last_period(self) -> int:
        return self.horizon - 1

    def least_price(self, periods: int) -> Array:
        """By period, the least that one more unit of emissions can cost, also past the horizon."""
        least = self.bid if self.each_period else self.bid[-1:]
        if self.banking:
            least = np.minimum.accumulate(least[::-1])[::-1]
        return least[np.minimum(np.arange(periods), len(least) - 1)]

    def _after_horizon(self, emissions: Expressions) -> Expression:
        """Emissions that follow the last settlement cost what an allowance then fetches."""
        return float(self.bid[-1]) * sum(emissions[self.horizon :])

    def _banks_after(self, period: int) -> bool:
        """Whether spare allowances are kept. In the last period they are always sold."""
        return self.banking and period < self._last_period

    def _excess(self, emissions: Expressions) -> dict[int, Expression]:
        """Emissions less allowances, by the period in which they are settled."""
        pairs = zip(emissions[: self.horizon], self.granted, strict=True)
        excess = [emitted - float(granted) for emitted, granted in pairs]
        return dict(enumerate(excess)) if self.each_period else {self._last_period: sum(excess)}

    def cost(self, emissions: Sequence[float] | Array) -> float:
        """What these emissions, one figure a period, will cost."""
        total = self._after_horizon(emissions)
        banked = 0.0
        for period, excess in self._excess(emissions).items():
            owed = excess - banked
            banked = max(0.0, -owed) if self._banks_after(period) else 0.0
            price = self.offer[period] if owed > 0 else self.bid[period]
            total += (owed + banked) * price
        return float(total)

    def add_to(
        self, block: Block, emissions: Expressions, most_emissions: float | None = None
    ) -> Expression:
        """Add the settlement to a block.

        At each settlement, the excess and whatever is sold or banked are covered by allowances
        bought or brought from the bank.

        Args:
            block: Where the variables and constraints go.
            emissions: By period, and for any periods that follow the horizon.
            most_emissions: A bound on one period's emissions. Without it the model may fill
                its bank by buying ahead of a rise in price, which the regime does not allow. It
                then sells no more than it is granted, or that would earn without limit.

        Returns:
            The cost of the allowances bought, less the income from those sold.
        """
        # Models that only call `cost` should not wait for Pyomo to load.
        import pyomo.core as pyo

        from greensource.optimize.solver.arrays import constrain, variables, variables_where

        excess = self._excess(emissions)
        if not self.banking and np.array_equal(self.offer, self.bid):
            paid = sum(float(self.offer[period]) * owed for period, owed in excess.items())
            return paid + self._after_horizon(emissions)
        periods = list(excess)
        banks = np.array([self._banks_after(period) for period in periods])
        bought = variables(block, "bought", banks.shape, pyo.NonNegativeReals)
        sold = variables_where(block, "sold", ~banks, pyo.NonNegativeReals)
        banked = variables_where(block, "banked", banks, pyo.NonNegativeReals)
        spent = np.array(list(excess.values()), dtype=object) + sold + banked
        constrain(block, "covered", spent, bought + np.append(0, banked[:-1]))
        if self.banking and most_emissions is not None:
            self._forbid_buying_ahead(block, bought[banks], banked[banks], most_emissions)
        elif self.banking:
            constrain(block, "sells_only_grants", sold.sum(), self.granted.clip(0).sum())
        paid = (self.offer[periods] * bought).sum()
        earned = (self.bid[periods] * sold).sum()
        return paid - earned + self._after_horizon(emissions)

    def _forbid_buying_ahead(
        self, block: Block, bought: Expressions, banked: Expressions, most_emissions: float
    ) -> None:
        """A period buys allowances or banks them, never both. Only a rising price tempts it to."""
        import pyomo.core as pyo

        from greensource.optimize.solver.arrays import constrain, variables

        if not np.any(np.diff(self.offer) > 0):
            return
        granted = self.granted[: len(banked)]
        most_owed = most_emissions + np.maximum(-granted, 0)
        most_banked = np.cumsum(np.maximum(granted, 0))
        buying = variables(block, "buying", banked.shape, pyo.Binary)
        most = np.column_stack([most_owed * buying, most_banked * (1 - buying)])
        constrain(block, "buy_only_when_short", np.column_stack([bought, banked]), most)
