"""A rule that every buyer engine can run: its options, and one decision function over arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from greensource.arrays import Array
from greensource.policies.item_state import ItemState
from greensource.policies.rules.base import Rule
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts


@dataclass(frozen=True)
class Timing:
    """When a rule decides.

    Attributes:
        every: The periods between decisions, the first being at the start. Items that are ordered
            at one such review travel together. None means after each demand, for that item alone.
        stagger: For decisions after each demand, an expected lead time for each offer. The
            quicker parts of an order are then held back, so that all should arrive together.
    """

    every: float | None = 1.0
    stagger: Array | None = None


@dataclass(frozen=True)
class Aim:
    """What a rule is after for one item. An order sheet words its reasons from this.

    Attributes:
        level: The inventory position that it orders up to.
        shares: By supplier, the share of the gap to that level.
        reorder_point: The position at or below which it orders.
        units: By supplier, a fixed amount that it orders, before any rounding to the terms.
        levels: By supplier, a level of its own, for a rule that has no single one.
    """

    level: float | None = None
    shares: Mapping[str, float] = field(default_factory=dict)
    reorder_point: float | None = None
    units: Mapping[str, float] = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)


class BuyerRule(Rule):
    """A rule for a single buyer. A subclass adds its options, `parameters` and `decide`.

    The SimPy engine calls `decide` as it stands, and the compiled engine compiles it with Numba.
    So it may use numbers, arrays, loops, the NumPy functions that Numba knows, and
    `order_terms.rounded_to_terms`. Its orders must follow from its arguments: it keeps no notes
    between calls, and draws no random numbers.

    Attributes:
        reads_open_orders: Whether `decide` looks at single open orders, and not only the position.
        reads_history: Whether it looks at past demand, emissions or allowances.
            Setting either to False makes a run quicker, and leaves that part of the state empty.
        helpers: Any other plain functions that `decide` calls. They are compiled with it.
    """

    reads_open_orders: ClassVar[bool] = True
    reads_history: ClassVar[bool] = True
    helpers: ClassVar[tuple[Callable[..., object], ...]] = ()

    def timing(self, facts: Facts, offers: Offers) -> Timing:
        """When to decide, given the planner's facts. By default, as each period starts."""
        return Timing()

    def aim(self, facts: Facts, item: str) -> Aim:
        """What it is after for this item today. This explains orders, and changes none."""
        return Aim()

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        """Each (item, supplier) that the options name. Such an order is placed even in vain."""
        return ()

    def parameters(self, facts: Facts, offers: Offers) -> tuple[object, ...]:
        """The options as `decide` takes them: a NamedTuple of numbers and arrays.

        Args:
            facts: What the planner was told, whichever world is simulated.
            offers: The items and offers of every array, in their order. A large portfolio is
                simulated in parts, so these may be only some of the items.
        """
        raise NotImplementedError(f"The rule {self.rule} defines no parameters.")

    @staticmethod
    def decide(state: ItemState, parameters: Any, orders: Array) -> float:
        """Decide one item's order.

        Args:
            state: The item's situation.
            parameters: What `parameters` returned.
            orders: By offer, all zero. Write the units to order at any of `state.offers`; only
                positive amounts are placed.

        Returns:
            How many such batches to order: usually 1, or 0 for none.
        """
        raise NotImplementedError("A rule must define decide.")
