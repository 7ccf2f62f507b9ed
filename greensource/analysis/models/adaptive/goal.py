"""What makes one rule better than another: first the targets, and then the cost."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from greensource.analysis.models.adaptive.bench import ERRORS_OF_MARGIN, Scores
from greensource.arrays import Array, Flags

# Reports tolerate an overfull store in 5% of runs. Tuning aims well below that.
_OVERFULL_PERIODS = 0.01
# Figures this close, relative to their size, differ by rounding alone.
_ROUNDING = 1e-11
# A penalty that is steeper than the price of a target keeps the best rule on that target.
_STEEPER = 2.0


class Merit(NamedTuple):
    """By item: how far it misses its targets, and what it costs. Less is better, in that order.

    `excess` is the share by which the nearest strict target is passed: negative if it is kept.
    """

    miss: Array
    cost: Array
    excess: Array

    def beats(self, other: Merit) -> Flags:
        """Where this is better by more than rounding."""
        misses_less = _is_below(self.miss, other.miss)
        misses_more = _is_below(other.miss, self.miss)
        return misses_less | (~misses_more & _is_below(self.cost, other.cost))


def _is_below(values: Array, others: Array) -> Flags:
    return np.asarray(values < others - _ROUNDING * (1 + np.abs(others)))


@dataclass(frozen=True)
class Goal:
    """How a search weighs the scores. A target is strict unless it has a price or a penalty.

    Attributes:
        shadow_price: Of a unit of emissions: of every one or, with allowances, at the margin.
        allowances: By item, the most that it may emit.
        service_price: By item, what a unit short is worth where it has a fill rate to keep.
        is_penalised: Whether only what goes beyond a target is paid for, at a steeper price.
    """

    shadow_price: float = 0.0
    allowances: Array | None = None
    service_price: Array | None = None
    is_penalised: bool = False

    def priced(self, service_price: Array) -> Goal:
        """With prices for the targets, so that a search along one number at a time can move."""
        return replace(self, service_price=service_price)

    def penalised(self, service_price: Array) -> Goal:
        """With penalties for the targets, so that a search may cross them and come back."""
        return replace(self, service_price=service_price, is_penalised=True)

    def merit(self, scores: Scores) -> Merit:
        """The merit of each item."""
        overfull = np.maximum(scores.overfull - _OVERFULL_PERIODS, 0)
        no_target = np.full(len(overfull), -np.inf)
        own_cost = scores.cost + self.shadow_price * scores.unearned
        emissions_paid = self.shadow_price * scores.emissions
        if self.service_price is not None and not self.is_penalised:
            charges = emissions_paid + self.service_price * scores.units_short
            return Merit(overfull, own_cost + charges, no_target)
        cost = own_cost + emissions_paid
        excess_emissions = no_target
        if self.allowances is not None:
            cost = own_cost
            most = scores.emissions + ERRORS_OF_MARGIN * scores.emissions_error
            excess_emissions = most - self.allowances
        if self.service_price is not None:
            penalties = self.shadow_price * np.maximum(excess_emissions, 0)
            penalties += self.service_price * np.maximum(scores.excess_short, 0)
            return Merit(overfull, cost + _STEEPER * penalties, no_target)
        # Each miss is a share, so that none outweighs the others for its unit alone.
        shares = np.array(
            [
                _share(scores.excess_short, scores.units_short),
                _share(excess_emissions, scores.emissions),
            ]
        )
        return Merit(overfull + np.maximum(shares, 0).sum(axis=0), cost, shares.max(axis=0))


def _share(excess: Array, figure: Array) -> Array:
    """The excess over the sum of the figure and its target, which keeps it from -1 to 1."""
    is_target = np.isfinite(excess)
    scale = np.abs(figure) + np.abs(figure - np.where(is_target, excess, 0))
    shares = np.divide(excess, scale, out=np.zeros(len(excess)), where=scale > 0)
    return np.where(is_target, shares, -np.inf)
