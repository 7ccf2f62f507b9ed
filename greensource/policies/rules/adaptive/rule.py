"""The keys of `rule = "adaptive"`: for each item, a few numbers for each supplier that it uses."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from greensource.policies.rules.adaptive import decision
from greensource.policies.rules.adaptive.decision import NEUTRAL, NUMBERS, Parameters, demand_in
from greensource.policies.rules.adaptive.outlook import Outlook
from greensource.policies.rules.buyer_rule import Aim, BuyerRule, Timing
from greensource.policies.rules.order_terms import OrderTerms
from greensource.scenarios.fields import (
    ItemName,
    Number,
    Positive,
    Signed,
    SupplierName,
    Table,
    check_every_period,
)
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts

WEIGHTS = ("stock_weight", "first_weight", "last_weight")

_ByPeriod: TypeAlias = tuple[Signed, ...] | None


class Source(Table):
    """How an item is ordered from one supplier.

    A spread is the standard deviation of demand over the lead time and one review, with that of
    the lead time itself. A key that is left out has no effect.

    Attributes:
        safety: The level is that demand's forecast, plus so many spreads. The rule orders what
            stock and the open orders that come in time lack of it.
        opening: Spreads that are added in period 0, whose state the planner knows.
        price_response: Spreads that are taken off when the carbon price is twice its mean.
        surcharge: Money that is added to a unit's cost, only to rank suppliers of one lead time.
        batch: Periods of forecast demand that are added to each order.
        joining: Periods of forecast demand that are added to the level when the item is being
            ordered from a quicker supplier anyway, so that the two share the cost of ordering.
        least: The fewest units to order, such as those of a price break.
        load: An order is rounded up to a multiple of so many units, such as a truck holds.
        pace: Before the batch, no order is more than the forecast for the time that it serves,
            plus so many standard deviations of that demand.
        reach: An open order that is due up to so many periods after this one counts in part.
        margin: A second level, in spreads. Stock and open orders count against it by their
            weights, as does the demand that they meet, and the smaller shortfall is ordered.
        stock_weight: The weight of stock, and of what is due today.
        first_weight: The weight of an open order runs in a straight line from this, when it is
            about to come, to `last_weight`, when it is due just before the new one.
        ending: Where the business ends, the position never rises above the forecast of all the
            demand that is left, plus so many standard deviations of it.
        store_margin: An order must fit `max_stock` even if demand over its lead time falls so
            many standard deviations short of the forecast.
        reorder_points: Units for each period, in place of the forecast in the level.
        levels: What an order then raises the position to, in each period, before any spreads.
    """

    safety: Signed | None = None
    opening: Signed | None = None
    price_response: Signed | None = None
    surcharge: Signed | None = None
    batch: Number | None = None
    joining: Number | None = None
    least: Number | None = None
    load: Positive | None = None
    pace: Signed | None = None
    reach: Number | None = None
    margin: Signed | None = None
    stock_weight: Number | None = None
    first_weight: Number | None = None
    last_weight: Number | None = None
    ending: Signed | None = None
    store_margin: Signed | None = None
    reorder_points: _ByPeriod = None
    levels: _ByPeriod = None

    @field_validator("reorder_points", "levels")
    @classmethod
    def _has_every_period(cls, values: _ByPeriod, info: ValidationInfo) -> _ByPeriod:
        check_every_period(values, info)
        return values

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        given = {key for key, value in vars(self).items() if value is not None}
        if ("levels" in given) != ("reorder_points" in given):
            raise ValueError("needs both levels and reorder_points, or neither")
        if "margin" not in given and (idle := given.intersection(WEIGHTS)):
            raise ValueError(f"needs a margin, for {', '.join(sorted(idle))} to have any effect")
        return self

    def over(self, horizon: int) -> Source:
        """The same, with its lists cut to so many periods."""
        if self.levels is None or self.reorder_points is None:
            return self
        cut = {"levels": self.levels[:horizon], "reorder_points": self.reorder_points[:horizon]}
        return self.model_copy(update=cut)

    def numbers(self) -> tuple[float, ...]:
        """Its values in the order of `NEUTRAL`, which stands in for those left out."""
        stated = {key: value for key, value in vars(self).items() if isinstance(value, float)}
        flags = {"is_used": 1.0, "is_by_period": float(bool(self.levels))}
        return tuple((NEUTRAL | flags | stated).values())


class Adaptive(BuyerRule):
    """Takes an item's suppliers from the quickest to the slowest, and tops up to each one's level.

    Levels follow the forecast, open orders count by when they are due, and every order keeps to
    its supplier's terms.

    Attributes:
        sources: By item and then by supplier. A supplier that is left out gets no orders.
        review: The periods between decisions. By default, one step.
    """

    reads_history: ClassVar[bool] = False
    helpers: ClassVar[tuple[Callable[..., object], ...]] = decision.HELPERS

    rule: Literal["adaptive"] = "adaptive"
    review: Positive | None = None
    sources: dict[ItemName, dict[SupplierName, Source]]

    decide = staticmethod(decision.decide)

    def timing(self, facts: Facts, offers: Offers) -> Timing:
        return Timing(every=self.review or facts.time.step)

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        return ((item, supplier) for item, used in self.sources.items() for supplier in used)

    def aim(self, facts: Facts, item: str) -> Aim:
        used = self.sources.get(item, {})
        offers = Offers((item,), tuple(facts.suppliers), tuple((item, name) for name in used))
        outlook = Outlook.of(facts, offers)
        review = self.review or facts.time.step
        levels = {}
        for offer, (supplier, source) in enumerate(used.items()):
            length = outlook.lanes.lead_time[offer] + review
            variance = outlook.lanes.lead_time_variance[offer]
            ahead = demand_in(outlook.forecast, 0, facts.time.warm_up, length, variance)
            spreads = (source.safety or 0.0) + (source.opening or 0.0)
            base = source.levels[0] if source.levels else ahead.mean
            levels[supplier] = float(base + spreads * ahead.spread)
        return Aim(levels=levels)

    def parameters(self, facts: Facts, offers: Offers) -> Parameters:
        numbers = np.full(len(offers), np.array(tuple(NEUTRAL.values()), NUMBERS))
        sources = [self.sources.get(item, {}).get(supplier) for item, supplier in offers.pairs]
        periods = max((len(each.levels or ()) for each in sources if each), default=0)
        reorder_points = np.zeros((len(offers), periods))
        levels = np.zeros((len(offers), periods))
        for offer, source in enumerate(sources):
            if source is None:
                continue
            numbers[offer] = source.numbers()
            if source.levels:
                reorder_points[offer] = source.reorder_points
                levels[offer] = source.levels
        return Parameters(
            numbers=numbers,
            reorder_points=reorder_points,
            levels=levels,
            review=float(self.review or facts.time.step),
            outlook=Outlook.of(facts, offers),
            terms=OrderTerms.of(facts, offers),
        )
