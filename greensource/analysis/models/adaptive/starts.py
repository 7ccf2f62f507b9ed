"""Where the search begins: sets of suppliers, each with the numbers that textbooks suggest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import TypeAlias

from greensource.analysis.models.adaptive.numbers import Column
from greensource.analysis.models.adaptive.task import Task
from greensource.analysis.models.adaptive.traits import Lane

# One item's rule: by offer, the numbers that are not neutral.
Start: TypeAlias = dict[int, dict[Column, float]]

# Each start takes a search of its own, so only so many suppliers are tried alone.
_MOST_ALONE = 4
_MOST_BACKUPS = 2
_MOST_PRICE_BREAKS = 3
_MOST_TRUCK_STARTS = 3
_MOST_SHARING = 5
# With a reach of so many times its delay, a later order counts almost in full.
_FAR_REACH = 10
# Suppliers are added until they can ship the mean demand and so many standard deviations.
_SDS_OF_CAPACITY = 3.0
_LEAST_SERVICE = 0.05
_MOST_SERVICE = 0.999
# A slow supplier that has a quick one behind it mostly ships about the mean demand.
_PACE_WITH_A_BACKUP = 0.7
# With lost sales, a limit on orders pays at about this share of the safety factor.
_PACE_OF_LOST_SALES = 0.9


def _batch(lane: Lane, task: Task) -> float:
    """The economic periods of demand in an order."""
    stocking = lane.stocking
    if not lane.charge or not stocking.rate:
        return task.review
    keeping = stocking.holding * stocking.rate
    economic = math.sqrt(2 * lane.charge / keeping) if keeping else math.inf
    most = min(stocking.longest_batch, lane.capacity * task.review / stocking.rate)
    return max(task.review, min(economic, most))


def _cycle(lane: Lane, task: Task) -> float:
    """The periods between orders, with the minimum order and the pack."""
    rate = lane.stocking.rate
    return max(_batch(lane, task), max(lane.min_order, lane.lot) / rate if rate else 0.0)


def _cost_of_a_unit(lane: Lane, task: Task) -> float:
    """With its part of the order's charge, of the cycle stock, and of some safety stock."""
    stocking = lane.stocking
    if not stocking.rate:
        return lane.unit_cost
    cycle = _cycle(lane, task)
    stock = stocking.rate * (cycle - task.review) / 2 + lane.true_spread
    return lane.unit_cost + (lane.charge / cycle + stocking.holding * stock) / stocking.rate


def _service(lane: Lane, others: Sequence[Lane], task: Task) -> float:
    """The chance that a cycle should end with stock: the newsvendor's ratio."""
    stocking = lane.stocking
    cycle = _cycle(lane, task)
    over = stocking.holding * cycle + (lane.unit_cost if stocking.discards else 0.0)
    under = stocking.waiting * task.review + stocking.shortage
    if stocking.loses:
        under -= lane.unit_cost
    if task.fill_rate is not None:
        under = max(under, over * task.fill_rate / max(1 - task.fill_rate, 1 - _MOST_SERVICE) / 2)
    quicker = [each.unit_cost for each in others if each.lead_time < lane.lead_time]
    if quicker:
        under = min(under, min(quicker) - lane.unit_cost)
    over += lane.unit_cost - min(each.unit_cost for each in others)
    if under <= 0:
        return _LEAST_SERVICE
    return min(max(under / (under + over), _LEAST_SERVICE), _MOST_SERVICE)


def _start(lanes: Sequence[Lane], task: Task) -> Start:
    start = {}
    for lane in lanes:
        stocking = lane.stocking
        uncertain = lane.true_spread / lane.spread if lane.spread else 0.0
        safety = NormalDist().inv_cdf(_service(lane, lanes, task)) * uncertain
        # Orders are rounded up, which adds half a unit to the level.
        rounding = min(lane.lot, 1) / 2 / lane.spread if lane.spread else 0.0
        numbers = {
            Column.IS_USED: 1.0,
            Column.SAFETY: safety - rounding,
            Column.BATCH: _batch(lane, task) - task.review,
        }
        if any(other.lead_time == lane.lead_time for other in lanes if other is not lane):
            numbers[Column.SURCHARGE] = lane.surcharge
        if lane.lead_time and (stocking.loses or stocking.discards):
            numbers[Column.PACE] = _PACE_OF_LOST_SALES * safety
        if lane.lead_time and stocking.discards:
            # Earlier orders are gone before this one comes, so the pace alone decides.
            numbers[Column.SAFETY] = (abs(safety) + 1) * (1 + lane.lead_time)
        has_a_backup = any(other.lead_time < lane.lead_time for other in lanes)
        if has_a_backup and lane.is_reliable and _cycle(lane, task) <= task.review:
            numbers[Column.PACE] = _PACE_WITH_A_BACKUP
        if task.facts.time.ending != "continue":
            numbers[Column.ENDING] = max(safety, 0.0)
        if stocking.has_a_store:
            numbers[Column.STORE_MARGIN] = NormalDist().inv_cdf(_MOST_SERVICE)
        start[lane.offer] = numbers
    return start


def _enough(ranked: Sequence[Lane]) -> list[Lane]:
    """The first suppliers that can meet a busy period together, not counting the unreliable."""
    stocking = ranked[0].stocking
    lacking = stocking.rate + _SDS_OF_CAPACITY * stocking.sd
    chosen = []
    for lane in ranked:
        chosen.append(lane)
        if lane.is_reliable:
            lacking -= lane.capacity
            if lacking <= 0:
                break
    return chosen


def _with_backups(chosen: Sequence[Lane], ranked: Sequence[Lane]) -> list[Lane]:
    """Adds the cheapest suppliers that are quicker than all so far."""
    lanes = list(chosen)
    for lane in ranked:
        is_quicker = lane.lead_time < min(each.lead_time for each in lanes)
        if is_quicker and len(lanes) < len(chosen) + _MOST_BACKUPS:
            lanes.append(lane)
    return lanes


def _with_a_spare(chosen: Sequence[Lane], ranked: Sequence[Lane], task: Task) -> list[Lane]:
    """Adds the next supplier, if these can be sold out or a dearer carbon may make it cheaper."""
    can_sell_out = all(lane.capacity < math.inf for lane in chosen)
    cleanest = min(lane.emissions for lane in chosen)
    for lane in ranked:
        may_win = task.watches_the_price and lane.emissions < cleanest
        if lane not in chosen and (can_sell_out or may_win):
            return [*chosen, lane]
    return list(chosen)


def _sets_of_suppliers(lanes: Sequence[Lane], task: Task) -> list[list[Lane]]:
    by_unit_cost = sorted(lanes, key=lambda lane: lane.unit_cost)
    ranked = sorted(lanes, key=lambda lane: _cost_of_a_unit(lane, task))
    able = [lane for lane in ranked if lane.capacity >= lane.stocking.rate]
    enough = _enough(ranked)
    sets = [
        _with_a_spare(_with_backups(_enough(by_unit_cost), ranked), ranked, task),
        _with_backups(_enough(by_unit_cost), ranked),
        _with_backups(enough, ranked),
        enough,
        enough[:-1],
        *([lane] for lane in able[:_MOST_ALONE]),
    ]
    distinct = {frozenset(lane.offer for lane in each): each for each in sets if each}
    return list(distinct.values())


def _at_price_breaks(start: Start, lanes: Sequence[Lane]) -> Iterator[Start]:
    for lane in lanes:
        for units in lane.price_breaks[:_MOST_PRICE_BREAKS]:
            yield start | {lane.offer: start[lane.offer] | {Column.LEAST: units}}


def _in_full_trucks(start: Start, lanes: Sequence[Lane]) -> Iterator[Start]:
    """Every supplier at its largest truck, and so on down; and with several, each one alone."""
    with_trucks = [lane for lane in lanes if lane.loads]
    groups = [with_trucks, *([lane] for lane in with_trucks if len(with_trucks) > 1)]
    for group in groups[:_MOST_TRUCK_STARTS]:
        sizes = max((len(lane.loads) for lane in group), default=0)
        for size in range(min(sizes, _MOST_TRUCK_STARTS)):
            full = dict(start)
            for lane in group:
                load = lane.loads[min(size, len(lane.loads) - 1)]
                numbers = start[lane.offer] | {Column.LOAD: load, Column.BATCH: 0.0}
                # Rounding up adds half a load on average, which the level gives back in part.
                numbers[Column.SAFETY] -= min(load / 2 / lane.spread, 1.0) if lane.spread else 0.0
                full[lane.offer] = numbers
            yield full


def _split_orders(lanes: Sequence[Lane], task: Task) -> Iterator[Start]:
    """Where no supplier can ship an economic batch, several of them share each order."""
    stocking = lanes[0].stocking
    shipment = {lane: lane.capacity * task.review for lane in lanes if lane.capacity}
    if not lanes[0].ordering or not stocking.rate or math.inf in shipment.values():
        return
    ranked = sorted(
        shipment, key=lambda lane: lane.unit_cost + (lane.charge - lane.ordering) / shipment[lane]
    )
    for count in range(2, min(len(ranked), _MOST_SHARING) + 1):
        together = sorted(ranked[:count], key=lambda lane: (lane.lead_time, lane.unit_cost))
        periods = sum(shipment[lane] for lane in together) / stocking.rate
        charge = sum(lane.charge for lane in together) - (count - 1) * lanes[0].ordering
        unlimited = together[0]._replace(charge=charge, capacity=math.inf)
        periods = min(periods, _batch(unlimited, task))
        if periods * stocking.rate <= sum(shipment[lane] for lane in ranked[: count - 1]):
            return
        start = _start(together, task)
        for lane in together:
            numbers = start[lane.offer]
            numbers.pop(Column.PACE, None)
            numbers[Column.REACH] = _FAR_REACH * (together[-1].lead_time - lane.lead_time)
            numbers[Column.BATCH] = periods if lane is together[0] else 0.0
            if lane is not together[0]:
                # It should never order alone, so its level is no higher than the first one's.
                later = lane.lead_time - together[0].lead_time
                numbers[Column.SAFETY] = -later * stocking.rate / lane.spread
                numbers[Column.JOINING] = periods + later
        yield start


def starts_for(lanes: Sequence[Lane], task: Task) -> list[Start]:
    """The rules worth a search for one item. The first has the widest choice of suppliers."""
    if not lanes:
        return [{}]
    starts = []
    for chosen in _sets_of_suppliers(lanes, task):
        start = _start(chosen, task)
        starts += [start, *_at_price_breaks(start, chosen), *_in_full_trucks(start, chosen)]
    return [*starts, *_split_orders(lanes, task)]
