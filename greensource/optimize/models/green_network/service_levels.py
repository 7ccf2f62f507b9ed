"""Service levels: how far above expected demand a zone must be supplied, and what that assures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationInfo, model_validator
from scipy.special import ndtr, ndtri

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.optimize.blocks import uncertainty_sets as protection
from greensource.scenarios.distributions.bounded import Bounded
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Flag, Number, Positive, Probability, Table
from greensource.scenarios.schema.network import ProductName, ZoneName


def _zone_level(value: Any, info: ValidationInfo) -> Any:
    shape: Any = dict[ProductName, Probability] if isinstance(value, dict) else Probability
    return TypeAdapter(shape).validate_python(value, context=info.context)


_ZoneLevel = Annotated[
    float | dict[str, float],
    PlainValidator(_zone_level, json_schema_input_type=float | dict[str, float]),
]


class ServiceOptions(Table):
    """`service_level` is alpha in (5). In (12), `factor_sd` is sigma, `radius` Omega and
    `budget` gamma; the last two follow from the service level unless they are given.
    """

    variant: Literal["robust", "gaussian", "nominal"] = "robust"
    service_level: Probability = 0.95
    service_levels: dict[ZoneName, _ZoneLevel] = {}  # noqa: RUF012
    hard: Flag = False
    factor_sd: Positive | None = None
    radius: Number | None = None
    budget: Number | None = None

    @model_validator(mode="after")
    def _set_is_given_once(self) -> Self:
        if self._sized_by_hand:
            if self.variant != "robust":
                raise ValueError('radius and budget belong to variant = "robust"')
            if self.model_fields_set & {"service_level", "service_levels"}:
                raise ValueError("radius and budget set the service level: give it or them")
        return self

    @property
    def _sized_by_hand(self) -> bool:
        return self.radius is not None or self.budget is not None

    def _reach(self, demand: Quantity) -> float:
        """s in Theorem 1, for a set that the user has sized."""
        factors = demand.factors if isinstance(demand, Bounded) else 1
        radius, budget = (math.inf if size is None else size for size in (self.radius, self.budget))
        return min(radius, budget / math.sqrt(factors))

    def level(self, zone: str, product: str, demand: Quantity) -> float:
        """The promised chance that a period's demand is met in full."""
        if self._sized_by_hand:
            return -math.expm1(-(self._reach(demand) ** 2) / 2)
        own = self.service_levels.get(zone, self.service_level)
        return own.get(product, self.service_level) if isinstance(own, dict) else own

    def _spread(self, demand: Quantity, horizon: int) -> Array:
        """What the variant takes for the standard deviation of demand, or for a bound on it."""
        if not demand.bounded or (self.variant == "gaussian" and self.factor_sd is None):
            return demand.sds(horizon)
        lengths = np.linalg.norm(demand.factor_shifts(horizon), axis=1)
        # Hoeffding's lemma: any law on [-1, 1] with mean zero meets (P2) with sigma = 1.
        return np.asarray((self.factor_sd or 1.0) * lengths)

    def margin(self, demand: Quantity, level: float, horizon: int) -> Array:
        """The constant that stands for the cone system (14) in each period."""
        if self.variant == "nominal":
            return np.zeros(horizon)
        if self.variant == "gaussian":
            return np.asarray(ndtri(level) * self._spread(demand, horizon))
        radius = self._reach(demand) if self._sized_by_hand else protection.radius_for(1 - level)
        if not demand.bounded:
            return radius * self._spread(demand, horizon)
        # A law's factors have equal shifts, so the worst point has them all equal too: the
        # budget then cuts where a ball of radius gamma / sqrt(L) would, and `radius` has both.
        radius *= self.factor_sd or 1.0
        return np.array([protection.box_ball(row, radius) for row in demand.factor_shifts(horizon)])

    def assured(self, demand: Quantity, supplied: Array, horizon: int) -> Array:
        """The service level that these supplies assure in each period, with no help from slack."""
        means, spread = demand.means(horizon), self._spread(demand, horizon)
        excess = supplied - means + 1e-9 * means
        if self.variant == "nominal":
            return np.asarray(excess >= 0, dtype=float)
        ratio = excess / np.where(spread > 0, spread, 1.0)
        if self.variant == "gaussian":
            return np.where(spread > 0, ndtr(ratio), excess >= 0)
        covered = (demand.bounded | (spread == 0)) & (excess >= demand.half_widths(horizon))
        return np.where(covered, 1.0, -np.expm1(-(np.maximum(ratio, 0) ** 2) / 2))

    def doubts(self, demands: dict[str, Quantity], horizon: int) -> Iterator[Notice]:
        """A warning where demand, by its key, is not of the kind that the variant assumes."""
        reasons: dict[str, list[str]] = {}
        for key, demand in demands.items():
            if demand.sds(horizon).any() and (reason := self._doubt(demand, horizon)):
                reasons.setdefault(reason, []).append(key)
        for reason, keys in reasons.items():
            more = f" and {len(keys) - 1} more" if len(keys) > 1 else ""
            message = f"The service level is not assured: {reason} ({keys[0]}{more})."
            yield Notice("service-not-assured", message)

    def _doubt(self, demand: Quantity, horizon: int) -> str | None:
        normal = demand.distribution == "normal" and demand.surges is None
        if self.variant == "nominal":
            return "the plan takes demand to be its mean, but it varies"
        if normal:
            return None
        if self.variant == "gaussian":
            return "the plan takes demand to be normal, but it is not"
        if not demand.bounded:
            return "demand has no bounds, and its tail may be heavier than a normal one"
        if isinstance(demand, Bounded) and (demand.factor_correlation or demand.factor_mean):
            return "the factors of demand are correlated or have a mean"
        spread = self._spread(demand, horizon) * (1 + 1e-9)
        # Only these laws are known to meet (P2) with their own standard deviation.
        tame = demand.distribution in ("uniform", "triangular", "two-point")
        if (self.factor_sd or 1) < 1 and (not tame or np.any(spread < demand.sds(horizon))):
            return "factor_sd is too small for this law"
        return None
