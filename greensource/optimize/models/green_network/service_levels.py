"""Service levels: how far above expected demand a zone must be supplied, and what that assures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.optimize.blocks.uncertainty_sets import box_ball, radius_for
from greensource.optimize.models.green_network.options import ServiceOptions
from greensource.scenarios.distributions.bounded import Bounded
from greensource.scenarios.distributions.quantity import Quantity

# Figures that differ by less than this share are equal but for rounding.
ROUNDING = 1e-9
# Only these laws are known to meet the paper's condition (P2) with their own standard deviation.
_LIGHT_TAILED = ("uniform", "triangular", "two-point")


@dataclass(frozen=True)
class ServiceLevels:
    """The calculations that follow from the options, with a figure for each period."""

    options: ServiceOptions
    horizon: int

    def level(self, zone: str, product: str, demand: Quantity) -> float:
        """The promised chance that a period's demand is met in full."""
        options = self.options
        if options.sized_by_hand:
            return -math.expm1(-(self._radius_by_hand(demand) ** 2) / 2)
        own = options.service_levels.get(zone, options.service_level)
        return own.get(product, options.service_level) if isinstance(own, dict) else own

    def _radius_by_hand(self, demand: Quantity) -> float:
        """The s of Theorem 1: the ball's radius, or that of the budget if it cuts sooner."""
        factors = demand.factors if isinstance(demand, Bounded) else 1
        radius = math.inf if self.options.radius is None else self.options.radius
        budget = math.inf if self.options.budget is None else self.options.budget
        return min(radius, budget / math.sqrt(factors))

    def _spread(self, demand: Quantity) -> Array:
        """What the variant takes for the standard deviation of demand, or for a bound on it."""
        options = self.options
        if not demand.bounded or (options.variant == "gaussian" and options.factor_sd is None):
            return demand.sds(self.horizon)
        lengths = np.linalg.norm(demand.factor_shifts(self.horizon), axis=1)
        # Hoeffding's lemma: any law on [-1, 1] with mean zero meets (P2) with sigma = 1.
        return np.asarray((options.factor_sd or 1.0) * lengths)

    def margin(self, demand: Quantity, level: float) -> Array:
        """The supply beyond expected demand that assures the level: the cone system (14)."""
        options = self.options
        if options.variant == "nominal":
            return np.zeros(self.horizon)
        if options.variant == "gaussian":
            return np.asarray(ndtri(level) * self._spread(demand))
        radius = self._radius_by_hand(demand) if options.sized_by_hand else radius_for(1 - level)
        if not demand.bounded:
            return radius * self._spread(demand)
        # A law's factors have equal shifts, so the worst point has them all equal too: the
        # budget then cuts where a ball of radius gamma / sqrt(L) would, and `radius` has both.
        radius *= options.factor_sd or 1.0
        return np.array([box_ball(shifts, radius) for shifts in demand.factor_shifts(self.horizon)])

    def assured(self, demand: Quantity, supplied: Array) -> Array:
        """The service level that these supplies assure, with no help from slack."""
        means = demand.means(self.horizon)
        excess = supplied - means + ROUNDING * means
        covers_mean = np.where(excess >= 0, 1.0, 0.0)
        if self.options.variant == "nominal":
            return covers_mean
        spread = self._spread(demand)
        sds_above = excess / np.where(spread > 0, spread, 1.0)
        if self.options.variant == "gaussian":
            return np.where(spread > 0, ndtr(sds_above), covers_mean)
        has_a_highest = demand.bounded | (spread == 0)
        covers_highest = has_a_highest & (excess >= demand.half_widths(self.horizon))
        return np.where(covers_highest, 1.0, -np.expm1(-(np.maximum(sds_above, 0) ** 2) / 2))

    def doubts(self, demands: Mapping[str, Quantity]) -> Iterator[Notice]:
        """A warning where demand, by its key, is not of the kind that the variant assumes."""
        keys_by_reason: dict[str, list[str]] = defaultdict(list)
        for key, demand in demands.items():
            reason = self._doubt(demand) if demand.sds(self.horizon).any() else None
            if reason:
                keys_by_reason[reason].append(key)
        for reason, (first, *others) in keys_by_reason.items():
            more = f" and {len(others)} more" if others else ""
            message = f"The service level is not assured: {reason} ({first}{more})."
            yield Notice("service-not-assured", message)

    def _doubt(self, demand: Quantity) -> str | None:
        variant = self.options.variant
        if variant == "nominal":
            return "the plan takes demand to be its mean, but it varies"
        if demand.distribution == "normal" and demand.surges is None:
            return None
        if variant == "gaussian":
            return "the plan takes demand to be normal, but it is not"
        if not demand.bounded:
            return "demand has no bounds, and its tail may be heavier than a normal one"
        if isinstance(demand, Bounded) and (demand.factor_correlation or demand.factor_mean):
            return "the factors of demand are correlated or have a mean"
        if not self._factor_sd_suffices(demand):
            return "factor_sd is too small for this law"
        return None

    def _factor_sd_suffices(self, demand: Quantity) -> bool:
        if (self.options.factor_sd or 1) >= 1:
            return True
        covers_sd = np.all(self._spread(demand) * (1 + ROUNDING) >= demand.sds(self.horizon))
        return demand.distribution in _LIGHT_TAILED and bool(covers_sd)
