"""Rough figures for each offer. They steer the search; the simulator has the last word."""

from __future__ import annotations

import math
from typing import NamedTuple

from greensource.analysis.execution.tuning.charges import money, shipment_charge
from greensource.analysis.models.adaptive.bench import Bench
from greensource.analysis.models.adaptive.task import Task
from greensource.arrays import SLACK
from greensource.policies.rules.adaptive.decision import LEAST_SPREAD
from greensource.scenarios.offers import averages
from greensource.scenarios.schema.buyer import Terms
from greensource.scenarios.schema.common import Rate


class Stocking(NamedTuple):
    """One item. Money includes its carbon, at the market's price and the shadow price.

    Attributes:
        rate: The mean demand of a period.
        sd: Its standard deviation.
        holding: For a unit and a period.
        waiting: For a unit and a period of backlog.
        shortage: For a unit short, once.
        loses: Whether unmet demand is lost.
        longest_batch: The most periods of demand that are worth buying at once.
    """

    rate: float
    sd: float
    holding: float
    waiting: float
    shortage: float
    loses: bool
    discards: bool
    has_a_store: bool
    longest_batch: float


class Lane(NamedTuple):
    """One offer that the item may use.

    Attributes:
        offer: Its row.
        unit_cost: Of a usable unit, with carbon.
        surcharge: The part of that which the rule does not see by itself.
        charge: What an order costs apart from its units.
        ordering: The part of that which suppliers share when they are ordered from together.
        emissions: Of a usable unit.
        capacity: The usable units that it can ship in a period.
        spread: The rule's, in an average period.
        true_spread: The part of that which is really uncertain.
        price_breaks: The units from which each holds.
        loads: The whole packs that fit each size of truck, where it pays for its trucks alone.
    """

    offer: int
    stocking: Stocking
    lead_time: float
    unit_cost: float
    surcharge: float
    charge: float
    ordering: float
    emissions: float
    capacity: float
    min_order: float
    lot: float
    spread: float
    true_spread: float
    price_breaks: tuple[float, ...]
    loads: tuple[float, ...]
    is_reliable: bool


def _priced(task: Task, rate: Rate) -> float:
    emissions = rate.emissions.average(task.facts.time.horizon)
    return money(task.facts, rate) + task.shadow_price * emissions


def _stocking(task: Task, bench: Bench, index: int) -> Stocking:
    time = task.facts.time
    item = task.facts.items[bench.offers.items[index]]
    forecast = bench.parameters.outlook.forecast
    loses = item.unmet == "lost"
    discards = item.leftover == "discard"
    return Stocking(
        rate=forecast.demand.item(index, time.periods) / time.periods,
        sd=math.sqrt(forecast.variance.item(index, time.periods) / time.periods),
        holding=_priced(task, item.holding),
        waiting=0.0 if loses else _priced(task, item.backlog),
        shortage=_priced(task, item.shortage),
        loses=loses,
        discards=discards,
        has_a_store=item.max_stock is not None,
        longest_batch=1.0 if discards else min(item.life or math.inf, time.periods),
    )


def _is_reliable(task: Task, supplier: str, terms: Terms) -> bool:
    """Whether it always ships what it is asked for, in every world that is tuned against."""
    outages = (outage for world in (task.facts, *task.worlds) for outage in world.outages.values())
    if any(supplier in outage.suppliers for outage in outages):
        return False
    return terms.capacity is None or not terms.capacity.random


def _loads(task: Task, supplier: str, lot: float) -> tuple[float, ...]:
    haulage = task.facts.haulage(supplier)
    sizes = {truck.size for truck in haulage.trucks.values()}
    if haulage.truck_size and _priced(task, haulage.per_truck_distance):
        sizes.add(haulage.truck_size)
    loads = {lot * math.floor(size / lot + SLACK) if lot else size for size in sizes}
    return tuple(sorted(loads - {0.0}, reverse=True)) if task.pays_charges else ()


def _surcharge(task: Task, supplier: str, emissions: float, usual_price: float) -> float:
    """For the shadow price, and for whatever stands in for a shared cap or shared charges."""
    price = task.shadow_price
    if not task.settles:
        price += task.setting.carbon_price - usual_price
    shared = 0.0 if task.pays_charges else task.setting.surcharges.get(supplier, 0.0)
    return price * emissions + shared


def _lane(task: Task, bench: Bench, offer: int, stocking: Stocking) -> Lane:
    facts = task.facts
    _, supplier = bench.offers.pairs[offer]
    stated = bench.offers.terms(facts)[offer]
    outlook = bench.parameters.outlook
    expected = outlook.lanes
    covered = expected.lead_time.item(offer) + task.review
    variance = stocking.sd**2 * covered + stocking.rate**2 * expected.lead_time_variance.item(offer)
    emissions = expected.emissions.item(offer)
    surcharge = _surcharge(task, supplier, emissions, outlook.usual_price)
    ordering = _priced(task, facts.ordering) if task.pays_charges else 0.0
    delivery = shipment_charge(facts, supplier) if task.pays_charges else 0.0
    [capacity] = averages([stated.capacity], facts.time.horizon).tolist()
    return Lane(
        offer=offer,
        stocking=stocking,
        lead_time=expected.lead_time.item(offer),
        unit_cost=expected.cost[offer].mean() + outlook.usual_price * emissions + surcharge,
        surcharge=surcharge,
        charge=ordering + delivery,
        ordering=ordering,
        emissions=emissions,
        capacity=capacity * expected.usable.item(offer) / task.review,
        min_order=float(bench.parameters.terms.min_order[offer].mean()),
        lot=bench.parameters.terms.lot.item(offer),
        spread=math.hypot(math.sqrt(variance), LEAST_SPREAD * stocking.rate * min(1, covered)),
        true_spread=math.sqrt(variance),
        price_breaks=tuple(each.from_units for each in stated.price_breaks),
        loads=_loads(task, supplier, bench.parameters.terms.lot.item(offer)),
        is_reliable=_is_reliable(task, supplier, stated),
    )


def lanes_by_item(task: Task, bench: Bench) -> list[list[Lane]]:
    """For each item, the offers that it may use."""
    offers = bench.offers
    found = []
    for index, item in enumerate(offers.items):
        stocking = _stocking(task, bench, index)
        allowed = [
            each for each in offers.of_item(index) if offers.pairs[each][1] in task.sold_by[item]
        ]
        found.append([_lane(task, bench, offer, stocking) for offer in allowed])
    return found
