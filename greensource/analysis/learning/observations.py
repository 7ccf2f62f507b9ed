"""What an agent sees: a `BatchState` as one row of numbers, each of roughly unit size."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import SLACK, Array
from greensource.policies.batch import BatchState
from greensource.policies.item_state import ExpectedFacts
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts

Observations: TypeAlias = NDArray[np.float32]

# Gymnasium wants finite bounds. Anything beyond this many periods of demand is shown as this.
BOUND = 1e6
# Enough past demand to tell a level from noise.
_PERIODS_BACK = 4
# Orders that are further off than this share the last column.
_MOST_PERIODS_AHEAD = 52
_STOCK = ("position", "on_hand", "backlog")
_OF_THE_BUYER = ("elapsed", "emissions", "allowances_left", "carbon_price")


@dataclass(frozen=True)
class Observer:
    """The columns of an observation, and their scales. An agent keeps those that it learnt on.

    Attributes:
        items: Their names.
        ahead: The periods over which open orders and expected demand are shown.
        units: By item, the mean demand of a period.
        emissions: Roughly what the horizon's demand would emit.
        price: The mean carbon price.
    """

    items: tuple[str, ...]
    ahead: int
    units: Array
    emissions: float
    price: float

    @classmethod
    def of(cls, facts: Facts, offers: Offers) -> Observer:
        """For what the planner was told."""
        horizon = facts.time.horizon
        expected = ExpectedFacts.of(facts, offers)
        rates = np.abs(expected.demand).mean(axis=1)
        dirtiest = np.zeros(len(offers.items))
        np.maximum.at(dirtiest, offers.item, expected.unit_emissions)
        emissions = float(rates @ dirtiest) * horizon
        if facts.carbon.cap is not None:
            granted = facts.carbon.allowances(facts.carbon.cap.means(horizon), horizon)
            emissions = max(emissions, float(granted.sum()))
        longest = min(offers.mean_waits(facts).max(), facts.time.periods, _MOST_PERIODS_AHEAD)
        return cls(
            items=offers.items,
            ahead=int(np.ceil(longest - SLACK)) + 1,
            units=np.where(rates > 0, rates, 1.0),
            emissions=emissions or float(horizon),
            price=facts.carbon.price.average(horizon) or 1.0,
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Of the columns: those of each item in turn, and then the buyer's."""
        of_an_item = [
            *_STOCK,
            *(f"due_in_{periods}" for periods in range(self.ahead)),
            *(f"expected_in_{periods}" for periods in range(self.ahead)),
            *(f"demand_{periods}_ago" for periods in range(1, _PERIODS_BACK + 1)),
        ]
        return (*(f"{item}.{name}" for item in self.items for name in of_an_item), *_OF_THE_BUYER)

    def observe(self, state: BatchState, items: slice | list[int] = slice(None)) -> Observations:
        """(replications, columns). `items` are the positions in the state of the observer's own."""
        rows = len(state.replications)
        stock = np.stack([getattr(state, name) for name in _STOCK], axis=2)
        expected = self._expected(state)
        blocks = [stock, self._due(state), np.broadcast_to(expected, (rows, *expected.shape))]
        by_item = np.concatenate([*blocks, self._recent(state)], axis=2)[:, items]
        by_item /= self.units[:, None]
        seen = np.empty((rows, by_item[0].size + len(_OF_THE_BUYER)), np.float32)
        seen[:, : -len(_OF_THE_BUYER)] = by_item.reshape(rows, -1)
        elapsed, emissions, allowances_left, carbon_price = seen.T[-len(_OF_THE_BUYER) :]
        elapsed[:] = state.period / state.facts.time.horizon
        emissions[:] = state.emissions / self.emissions
        allowances_left[:] = (state.allowances - state.emissions) / self.emissions
        carbon_price[:] = state.carbon_price / self.price
        return np.clip(seen, -BOUND, BOUND, out=seen)

    def _due(self, state: BatchState) -> Array:
        """Open orders by the first period whose demand they are expected to serve."""
        rows, items, _ = state.open_units.shape
        periods = np.clip(np.ceil(state.open_waits - SLACK), 0, self.ahead - 1).astype(np.int64)
        cells = periods + np.arange(rows * items).reshape(rows, items, 1) * self.ahead
        due = np.bincount(cells.ravel(), state.open_units.ravel(), rows * items * self.ahead)
        return due.reshape(rows, items, self.ahead).astype(float, copy=False)

    def _expected(self, state: BatchState) -> Array:
        """(items, periods). Beyond either end of the horizon, that of the nearest period holds."""
        periods = np.arange(state.period, state.period + self.ahead)
        return state.expected.demand.take(periods, axis=1, mode="clip")

    def _recent(self, state: BatchState) -> Array:
        """The last first. A period before the horizon is shown at the first one's mean."""
        seen = state.past_demand[:, :, : -_PERIODS_BACK - 1 : -1]
        rows, items, periods = seen.shape
        unseen = (rows, items, _PERIODS_BACK - periods)
        if not unseen[2]:
            return seen
        return np.concatenate([seen, np.broadcast_to(state.expected.demand[:, :1], unseen)], axis=2)
