"""What is charged for a whole order. Lines that go to one supplier at one time are one order."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.studies.orders.data import ORDERING
from greensource.analysis.studies.orders.lines import Expected, Line, Price
from greensource.arrays import SLACK
from greensource.policies.rules import Rule, Schedule
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.trucks import by_size, trips


class _Charge(NamedTuple):
    supplier: str
    charge: str
    times: float
    cost: float
    emissions: float


class _Order(NamedTuple):
    """A supplier's lines of one time: `load` units, in so many equal `shipments`."""

    supplier: str
    period: int
    load: float
    shipments: float


def charges_of(lines: Sequence[Line], rule: Rule, facts: Facts) -> pd.DataFrame:
    """A row for each supplier and kind of charge that costs or emits anything."""
    expected = Expected(facts.time.horizon)
    charges = []
    for order in _orders(lines):
        rate = facts.suppliers[order.supplier].delivery
        delivery = expected.price(rate, order.period, order.shipments)
        charges.append(_Charge(order.supplier, "delivery", order.shipments, *delivery))
        for count, price in _trucks(order, rule, facts, expected):
            charges.append(_Charge(order.supplier, "trucks", count, *price))
    for decided, times in _replenishments(lines).items():
        ordering = expected.price(facts.ordering, math.floor(decided), times)
        charges.append(_Charge("", ORDERING, times, *ordering))
    rows = [each for each in charges if each.cost or each.emissions]
    table = pd.DataFrame(rows, columns=list(_Charge._fields))
    table = table.astype(dict.fromkeys(("times", *Price._fields), float))
    return table.groupby(["supplier", "charge"], sort=False, as_index=False).sum()


def _replenishments(lines: Sequence[Line]) -> dict[float, float]:
    """By the time of decision: one, however many suppliers share it, unless batches go apart."""
    counts: dict[float, float] = defaultdict(float)
    for line in lines:
        counts[line.release.decided] = max(counts[line.release.decided], line.orders)
    return counts


def _orders(lines: Sequence[Line]) -> Iterator[_Order]:
    together: dict[tuple[str, float], list[Line]] = defaultdict(list)
    for line in lines:
        together[line.release.supplier, line.time].append(line)
    for (supplier, _), own in together.items():
        load = sum(line.units for line in own)
        yield _Order(supplier, own[0].period, load, max(line.orders for line in own))


def _trucks(
    order: _Order, rule: Rule, facts: Facts, expected: Expected
) -> Iterator[tuple[float, Price]]:
    """The trips of each type of truck, and their price."""
    haulage = facts.haulage(order.supplier)
    distance = facts.suppliers[order.supplier].distance
    if haulage.truck_size:
        loads = order.load / order.shipments / haulage.truck_size
        count = math.ceil(loads * (1 - SLACK)) * order.shipments
        yield count, expected.price(haulage.per_truck_distance, order.period, count * distance)
    stated = rule.trucks if isinstance(rule, Schedule) and rule.trucks else {}
    named = stated.get(order.supplier, ())[order.period : order.period + 1]
    load = np.array([[order.load]])
    by_type = trips(order.supplier, haulage.trucks, named, load, np.array([[order.shipments]]))
    for name, counts in zip(by_size(haulage.trucks), by_type, strict=True):
        truck = haulage.trucks[name]
        count = counts.item()
        fixed = expected.price(truck.per_trip, order.period, count)
        driven = expected.price(truck.per_distance, order.period, count * distance)
        emissions = fixed.emissions + driven.emissions if truck.owner == "buyer" else 0.0
        yield count, Price(fixed.cost + driven.cost, emissions)
