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
from greensource.scenarios.randomness.kernels import compiled
from greensource.scenarios.schema.buyer import Facts

Observations: TypeAlias = NDArray[np.float32]

# Gymnasium wants finite bounds. Anything beyond this many periods of demand is shown as this.
BOUND = 1e6
# Enough past demand to tell a level from noise.
_PERIODS_BACK = 4
# Orders that are further off than this share the last column.
_MOST_PERIODS_AHEAD = 52
_STOCK = ("position", "on_hand", "backlog")
_OF_CARBON = ("emissions", "allowances_left", "carbon_price")


@dataclass(frozen=True)
class Observer:
    """The columns of an observation, and their scales. An agent keeps those that it learnt on.

    Attributes:
        items: Their names.
        ahead: The periods over which open orders and expected demand are shown.
        units: By item, the mean demand of a period.
        of_the_buyer: The last columns. Carbon is among them only where it has a regime.
        emissions: Roughly what the horizon's demand would emit.
        price: The mean carbon price.
    """

    items: tuple[str, ...]
    ahead: int
    units: Array
    of_the_buyer: tuple[str, ...]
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
            of_the_buyer=("elapsed", *(() if facts.carbon.regime == "none" else _OF_CARBON)),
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
        of_items = [f"{item}.{name}" for item in self.items for name in of_an_item]
        return (*of_items, *self.of_the_buyer)

    def observe(self, state: BatchState, items: slice | list[int] = slice(None)) -> Observations:
        """(replications, columns). `items` are the positions in the state of the observer's own."""
        # Beyond either end of the horizon, the nearest period's mean holds.
        periods = np.arange(state.period, state.period + self.ahead)
        parts = (
            np.array([getattr(state, name)[:, items] for name in _STOCK]),
            state.open_units[:, items],
            state.open_waits[:, items],
            state.expected.demand.take(periods, axis=1, mode="clip")[items],
            self._recent(state)[:, :, items],
            self._shared(state),
        )
        columns = len(self.items) * (len(_STOCK) + 2 * self.ahead + _PERIODS_BACK)
        seen = np.empty((len(state.replications), columns + len(self.of_the_buyer)), np.float32)
        _fill(seen, 1 / self.units, *map(np.ascontiguousarray, parts))
        return seen

    def _shared(self, state: BatchState) -> Array:
        """(columns, replications): those of the buyer."""
        columns = np.empty((len(self.of_the_buyer), len(state.replications)))
        elapsed, *of_carbon = columns
        elapsed[:] = state.period / state.facts.time.horizon
        if of_carbon:
            emissions, allowances_left, carbon_price = of_carbon
            emissions[:] = state.emissions / self.emissions
            allowances_left[:] = (state.allowances - state.emissions) / self.emissions
            carbon_price[:] = state.carbon_price / self.price
        return columns

    def _recent(self, state: BatchState) -> Array:
        """(periods, replications, items), last first. Before the horizon it is the first mean."""
        known = state.past_demand[:, :, : -_PERIODS_BACK - 1 : -1].transpose(2, 0, 1)
        recent = np.empty((_PERIODS_BACK, *known.shape[1:]))
        recent[: len(known)] = known
        recent[len(known) :] = state.expected.demand[:, 0]
        return recent


@compiled(inline="always")
def _put(seen: Observations, row: int, column: int, value: float) -> None:
    # An unsigned index spares the test for counting from the end.
    seen[np.uintp(row), np.uintp(column)] = min(max(value, -BOUND), BOUND)


@compiled()
def _fill(
    seen: Observations,
    scales: Array,
    stock: Array,
    open_units: Array,
    open_waits: Array,
    expected: Array,
    recent: Array,
    of_the_buyer: Array,
) -> None:
    """Lay the columns out. An order is due in the first period whose demand it should meet."""
    items, ahead = expected.shape
    due = np.zeros(ahead)
    for row in range(len(seen)):
        column = 0
        for item in range(items):
            scale = scales[item]
            for slot in range(open_units.shape[2]):
                wait = min(max(open_waits[row, item, slot], 0), ahead - 1)
                due[np.uintp(wait + (1 - SLACK))] += open_units[row, item, slot]
            for kind in range(len(_STOCK)):
                _put(seen, row, column + kind, stock[kind, row, item] * scale)
            column += len(_STOCK)
            for period in range(ahead):
                _put(seen, row, column + period, due[period] * scale)
                _put(seen, row, column + ahead + period, expected[item, period] * scale)
                due[period] = 0.0
            column += 2 * ahead
            for period in range(_PERIODS_BACK):
                _put(seen, row, column + period, recent[period, row, item] * scale)
            column += _PERIODS_BACK
        for kind in range(len(of_the_buyer)):
            _put(seen, row, column + kind, of_the_buyer[kind, row])
