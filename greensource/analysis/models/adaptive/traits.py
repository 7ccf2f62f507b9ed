"""Rough figures for each offer. They steer the search; the simulator has the last word."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.tuning.charges import money, shipment_charge
from greensource.analysis.models.adaptive.bench import Bench
from greensource.analysis.models.adaptive.task import Task
from greensource.policies.rules.adaptive.decision import LEAST_SPREAD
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
        sure_spread: The part of that which is really uncertain.
        price_breaks: The units from which each holds.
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
    sure_spread: float
    price_breaks: tuple[float, ...]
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


def lanes_by_item(task: Task, bench: Bench) -> list[list[Lane]]:
    """For each item, the offers that it may use."""
    facts = task.facts
    offers = bench.offers
    outlook = bench.parameters.outlook
    terms = bench.parameters.terms
    expected = outlook.lanes
    market_price = outlook.usual_price if task.settles else task.setting.carbon_price
    at_risk = {name for outage in facts.outages.values() for name in outage.suppliers}
    for world in task.worlds:
        at_risk.update(name for outage in world.outages.values() for name in outage.suppliers)
    ordering = _priced(task, facts.ordering) if task.pays_charges else 0.0
    stockings = [_stocking(task, bench, index) for index in range(len(offers.items))]
    found: list[list[Lane]] = [[] for _ in offers.items]
    for offer, stated in enumerate(offers.terms(facts)):
        item, supplier = offers.pairs[offer]
        if supplier not in task.sold_by[item]:
            continue
        stocking = stockings[offers.item[offer]]
        lead_time = expected.lead_time.item(offer)
        variance = expected.lead_time_variance.item(offer)
        sure = math.sqrt(stocking.sd**2 * (lead_time + task.review) + stocking.rate**2 * variance)
        emissions = expected.emissions.item(offer)
        surcharge = (task.shadow_price + market_price - outlook.usual_price) * emissions
        charge = 0.0
        if task.pays_charges:
            charge = ordering + shipment_charge(facts, supplier)
        else:
            surcharge += task.setting.surcharges.get(supplier, 0.0)
        capacity = (
            np.inf if stated.capacity is None else stated.capacity.average(facts.time.horizon)
        )
        has_random_capacity = stated.capacity is not None and stated.capacity.random
        lane = Lane(
            offer=offer,
            stocking=stocking,
            lead_time=lead_time,
            unit_cost=expected.cost[offer].mean() + outlook.usual_price * emissions + surcharge,
            surcharge=surcharge,
            charge=charge,
            ordering=ordering,
            emissions=emissions,
            capacity=capacity * expected.usable.item(offer) / task.review,
            min_order=float(terms.min_order[offer].mean()),
            lot=terms.lot.item(offer),
            spread=math.hypot(sure, LEAST_SPREAD * stocking.rate * min(1, lead_time + task.review)),
            sure_spread=sure,
            price_breaks=tuple(each.from_units for each in stated.price_breaks),
            is_reliable=supplier not in at_risk and not has_random_capacity,
        )
        found[offers.item[offer]].append(lane)
    return found
