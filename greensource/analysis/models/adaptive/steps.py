"""Which of a rule's numbers can matter, and how far it is worth moving each at first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from greensource.analysis.models.adaptive.numbers import WEIGHT_COLUMNS, Column
from greensource.analysis.models.adaptive.task import Task
from greensource.analysis.models.adaptive.traits import Lane
from greensource.arrays import Array

_SPREADS = 0.3
# A step should move an order of whole units by most of a unit.
_UNITS = 0.7
# The pace may have to fall to a small share of the demand.
_SHARE_OF_DEMAND = 0.05
_SHARE_OF_A_BATCH = 0.25
_SHARE_OF_A_WEIGHT = 0.5
# A reach of one review or less takes in no order.
_REVIEWS_OF_REACH = 1.5
_PRICE_RESPONSE = 2.0
_LEVELS = [Column.SAFETY, Column.PACE, Column.MARGIN, Column.ENDING]
# The numbers in the order in which they are searched one at a time: the weightiest first.
_IN_TURN = (
    Column.PACE,
    Column.BATCH,
    Column.SAFETY,
    Column.JOINING,
    Column.REACH,
    Column.ENDING,
    Column.STORE_MARGIN,
    Column.PRICE_RESPONSE,
    Column.OPENING,
)


def first_weight(lane: Lane) -> float:
    """A guess at the weights: the longer the lead time, the less today's stock tells of then."""
    return 1 / math.sqrt(1 + lane.lead_time)


class Steps:
    """The steps of a task's rules. A step of 0 marks a number that is left as it is."""

    def __init__(self, task: Task, lanes: Sequence[Sequence[Lane]]) -> None:
        self._task = task
        self._lanes = lanes

    def _in_use(self, numbers: Array) -> Iterator[list[Lane]]:
        """Item by item, the lanes that are in use and meet some demand."""
        for lanes in self._lanes:
            yield [lane for lane in lanes if numbers[lane.offer, Column.IS_USED] and lane.spread]

    def _of_lane(self, lane: Lane, used: Sequence[Lane], row: Array) -> dict[Column, float]:
        task = self._task
        stocking = lane.stocking
        whole_unit = _UNITS * min(lane.lot, 1)
        spreads = max(_SPREADS, whole_unit / lane.spread)
        if not all(each.is_reliable for each in used):
            # A spread leaves out lost shipments, each of which takes a period's demand to bridge.
            spreads = max(spreads, _SPREADS * stocking.rate * task.review / lane.spread)
        steps = dict.fromkeys([Column.SAFETY, Column.MARGIN, Column.ENDING], spreads)
        sd = max(stocking.sd * task.review**0.5, _SHARE_OF_DEMAND * stocking.rate * task.review)
        units = max(whole_unit, _SHARE_OF_DEMAND * stocking.rate * task.review)
        steps[Column.PACE] = max(_SPREADS, units / sd)
        if not task.facts.time.warm_up:
            steps[Column.OPENING] = spreads
        if stocking.rate and (lane.charge or lane.min_order or lane.price_breaks):
            steps[Column.BATCH] = _SHARE_OF_A_BATCH * (row[Column.BATCH] + task.review)
        is_first = all(each.lead_time > lane.lead_time for each in used if each is not lane)
        if stocking.rate and lane.ordering and not is_first:
            steps[Column.JOINING] = _SHARE_OF_A_BATCH * (row[Column.JOINING] + task.review)
        slower = max(each.lead_time for each in used) - lane.lead_time
        if slower > task.review:
            steps[Column.REACH] = max(
                _SHARE_OF_A_BATCH * (slower + row[Column.REACH]), _REVIEWS_OF_REACH * task.review
            )
        if task.watches_the_price and len(used) > 1:
            steps[Column.PRICE_RESPONSE] = _PRICE_RESPONSE
        if stocking.has_a_store:
            steps[Column.STORE_MARGIN] = spreads
        if row[Column.MARGIN] < np.inf:
            # The longer the lead time, the more of the weights there are orders for.
            weights = WEIGHT_COLUMNS[: max(1, round(lane.lead_time / task.review))]
            steps |= dict.fromkeys(weights, _SHARE_OF_A_WEIGHT * first_weight(lane))
            steps[Column.MARGIN] = spreads * first_weight(lane)
        return steps

    def of(self, numbers: Array) -> Array:
        """The step of each of these numbers."""
        steps = np.zeros(numbers.shape)
        for used in self._in_use(numbers):
            for lane in used:
                for column, step in self._of_lane(lane, used, numbers[lane.offer]).items():
                    steps[lane.offer, column] = step
        return np.where(np.isfinite(numbers), steps, 0.0)

    def of_levels(self, numbers: Array) -> Array:
        """One step that raises all of each item's levels together."""
        steps = np.zeros(numbers.shape)
        steps[:, _LEVELS] = self.of(numbers)[:, _LEVELS]
        return steps

    def of_each_supplier(self, numbers: Array) -> list[Array]:
        """Steps that each raise the levels of one offer, or only its pace."""
        levels = self.of_levels(numbers)
        steps = []
        for offer in np.flatnonzero(levels.any(axis=1)):
            for columns in (_LEVELS, [Column.PACE]):
                step = np.zeros(numbers.shape)
                step[offer, columns] = levels[offer, columns]
                if step.any():
                    steps.append(step)
        return steps

    def one_at_a_time(self, numbers: Array) -> list[Array]:
        """Steps that each move one number of every item that has it."""
        steps = self.of(numbers)
        used = list(self._in_use(numbers))
        single = []
        for column in _IN_TURN:
            for rank in range(max(map(len, used))):
                rows = [lanes[rank].offer for lanes in used if rank < len(lanes)]
                step = np.zeros(numbers.shape)
                step[rows, column] = steps[rows, column]
                if step.any():
                    single.append(step)
        return single

    def can_weigh_orders(self, numbers: Array) -> list[Lane]:
        """The offers for which it matters when the open orders come.

        That is so where stock that runs out is not owed afterwards: the sale is lost, or a
        quicker supplier steps in.
        """
        return [
            lane
            for used in self._in_use(numbers)
            for lane in used
            if lane.lead_time
            and (lane.stocking.loses or any(each.lead_time < lane.lead_time for each in used))
        ]
