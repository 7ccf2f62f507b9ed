"""`rule = "weeks-of-cover"`: keep so many periods of a moving average in stock and on order."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from greensource.arrays import SLACK, Array, Flags, Ints
from greensource.policies.item_state import ItemState
from greensource.policies.rules.buyer_rule import Aim, BuyerRule, Timing
from greensource.policies.rules.by_item import amounts_by_offer, for_item, per_item
from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms
from greensource.scenarios.closing_values import unit_costs
from greensource.scenarios.fields import Number, Numbers, Shares, Signed, SupplierNames, Whole
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import MOST_PERIODS

# What buyers commonly average over: four weeks of days, a quarter of weeks, half a year of months.
_USUAL_WINDOWS = {"day": 28, "week": 13, "month": 6, "quarter": 4, "year": 3}
_LONGEST_WINDOW = 1000
# Beyond the lead time and the wait for the next review, a buyer keeps this much for safety.
_SAFETY_PERIODS = 1.0


class Cover(NamedTuple):
    """What `WeeksOfCover.decide` works from.

    Attributes:
        past: By item and period: the demand of the window before the run, the latest last.
        cover: By item, in periods.
        lead_time: By item: the part of the cover that passes before an order arrives.
        in_whole_units: By item.
        by_preference: Each item's offers, in the place of its own, the preferred one first.
        share: By offer: its part of the gap. It is 0 where the offer is not to be used.
        overflows: Whether an offer is asked only for what the preferred ones could not take.
        terms: What an order may be.
    """

    past: Array
    cover: Array
    lead_time: Array
    in_whole_units: Flags
    by_preference: Ints
    share: Array
    overflows: bool
    terms: OrderTerms

    def with_margin(self, margin: float) -> Cover:
        """The same, with every item covered for so many periods beyond its lead time."""
        return self._replace(cover=np.maximum(self.lead_time + margin, 0))


class WeeksOfCover(BuyerRule):
    """Raises the position to so many periods of the recent average demand, as many buyers do.

    Every order keeps to its minimum, its capacity and whole packs.

    Attributes:
        cover: The periods of demand to have in stock and on order, the lead time included.
        margin: In place of `cover`: the periods beyond each item's own lead time. By default,
            one more than `review`.
        window: The periods that are averaged.
        review: The periods between orders.
        shares: Each supplier's part of an order. Without them an item is bought where it is
            cheapest, and what exceeds that supplier's capacity from the next cheapest.
        suppliers: The only suppliers to choose among.
        past_demand: That of the periods before the first, the latest last. A scenario fills it in
            from the demand's file. An item that has none starts from its expected demand.
    """

    reads_open_orders: ClassVar[bool] = False

    rule: Literal["weeks-of-cover"] = "weeks-of-cover"
    cover: Annotated[dict[str, float], per_item(Number, table=False, shared=True)] | None = None
    margin: Signed | None = None
    window: Annotated[Whole, Field(ge=1, le=_LONGEST_WINDOW)] | None = None
    review: Annotated[Whole, Field(ge=1, le=MOST_PERIODS)] = 1
    shares: (
        Annotated[dict[str, dict[str, float]], per_item(Shares, table=True, shared=True)] | None
    ) = None
    suppliers: SupplierNames | None = None
    past_demand: Annotated[dict[str, tuple[float, ...]], per_item(Numbers, table=False)] | None = (
        None
    )

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        if self.cover is not None and self.margin is not None:
            raise ValueError("has both cover and margin: give one")
        if self.shares is not None and self.suppliers is not None:
            raise ValueError("has both shares and suppliers: give one")
        return self

    def periods_remembered(self, unit: str) -> int:
        """The length of the window, where a period is this unit of time."""
        return self.window or _USUAL_WINDOWS.get(unit.removesuffix("s"), _USUAL_WINDOWS["week"])

    def remembering(self, past_demand: Mapping[str, tuple[float, ...]]) -> Self:
        """This rule with the demand that the scenario's files record, unless it states its own."""
        if self.past_demand is not None or not past_demand:
            return self
        return self.model_copy(update={"past_demand": dict(past_demand)})

    def timing(self, facts: Facts, offers: Offers) -> Timing:
        return Timing(every=self.review)

    def aim(self, facts: Facts, item: str) -> Aim:
        suppliers = tuple(facts.suppliers)
        offers = Offers((item,), suppliers, tuple((item, name) for name in suppliers))
        found = self.parameters(facts, offers)
        level = found.cover.item() * float(found.past.mean())
        asked = found.by_preference[:1] if found.overflows else found.by_preference
        return Aim(
            level=float(np.floor(level + 0.5)) if found.in_whole_units.item() else level,
            shares={suppliers[offer]: found.share.item(offer) for offer in asked},
        )

    def parameters(self, facts: Facts, offers: Offers) -> Cover:
        costs = unit_costs(facts, offers)
        if self.suppliers is not None:
            costs[[supplier not in self.suppliers for _, supplier in offers.pairs]] = np.inf
        by_preference = np.lexsort((costs, offers.item)).astype(np.int64)
        if self.shares is None:
            share = np.isfinite(costs).astype(float)
            weights = np.zeros(len(offers))
            preferred = by_preference[offers.first[:-1][np.diff(offers.first) > 0]]
            weights[preferred] = share[preferred]
        else:
            share = weights = amounts_by_offer(self.shares, offers) * np.isfinite(costs)
        lead_times = facts.time.on_steps(offers.mean_waits(facts))
        lead_time = np.bincount(offers.item, weights * lead_times, len(offers.items)).astype(float)
        return Cover(
            past=np.array([self._window_before(facts, item) for item in offers.items]),
            cover=np.array(list(map(self._cover, offers.items, lead_time))),
            lead_time=lead_time,
            in_whole_units=np.array([facts.items[item].whole_units for item in offers.items]),
            by_preference=by_preference,
            share=share,
            overflows=self.shares is None,
            terms=OrderTerms.of(facts, offers),
        )

    def _cover(self, item: str, lead_time: float) -> float:
        stated = for_item(self.cover or {}, item)
        if stated is not None:
            return stated
        margin = self.review + _SAFETY_PERIODS if self.margin is None else self.margin
        return max(lead_time + margin, 0.0)

    def _window_before(self, facts: Facts, item: str) -> list[float]:
        """A past that is shorter than the window is filled up with its own average."""
        window = self.periods_remembered(facts.time.unit)
        recorded = list(for_item(self.past_demand or {}, item) or ())[-window:]
        if not recorded:
            return [facts.items[item].demand.average(min(window, facts.time.horizon))] * window
        return [sum(recorded) / len(recorded)] * (window - len(recorded)) + recorded

    @staticmethod
    def decide(state: ItemState, parameters: Cover, orders: Array) -> float:
        """Order the gap between the cover and the position."""
        item = state.item
        seen = state.past_demand
        window = parameters.past.shape[1]
        fresh = min(len(seen), window)
        total = seen[len(seen) - fresh :].sum() + parameters.past[item, fresh:].sum()
        level = parameters.cover[item] * total / window
        if parameters.in_whole_units[item]:
            # To the nearest: rounding up would stock a unit of all that has sold once.
            level = np.floor(level + 0.5)
        gap = level - state.position
        if gap <= SLACK * (1 + abs(level)):
            return 0.0
        for place in state.offers:
            offer = parameters.by_preference[place]
            wanted = parameters.share[offer] * gap
            units = rounded_to_terms(wanted, parameters.terms, offer, state.period)
            orders[offer] = units
            if parameters.overflows:
                gap -= units
        return 1.0
