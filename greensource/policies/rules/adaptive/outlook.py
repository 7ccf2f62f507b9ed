"""What the adaptive rule expects: demand, lead times and prices, from the planner's facts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array, Ints
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.offers import Offers, averages
from greensource.scenarios.schema.buyer import Facts, Item, Terms
from greensource.scenarios.schema.common import Time

# A random lead time is summed up from so many equally likely values.
_POINTS = 512
# Demand is looked up this far beyond the last arrival, for batches. Later, it stays as it was.
_PERIODS_FOR_BATCHES = 12


class Forecast(NamedTuple):
    """Demand by item. Column k stands for the moment k periods after the run begins.

    Attributes:
        demand: The expected demand until then.
        variance: Its variance, were the periods independent.
        build_up: The stock needed then for later demand that all suppliers together cannot ship.
    """

    demand: Array
    variance: Array
    build_up: Array


class Lanes(NamedTuple):
    """What each offer is expected to do.

    Attributes:
        lead_time: The mean periods until an order can serve demand.
        lead_time_variance: Their variance.
        lead_time_by_age: (offers, whole periods): the mean for an order that is still open.
        usable: The share of an order that arrives in good order.
        cost: (offers, periods): what a usable unit costs. One column holds for every period.
        emissions: What it emits.
    """

    lead_time: Array
    lead_time_variance: Array
    lead_time_by_age: Array
    usable: Array
    cost: Array
    emissions: Array


class Awaited(NamedTuple):
    """The orders that are open as the run begins: item after item, and the latest first."""

    first: Ints
    units: Array
    due: Array


class Outlook(NamedTuple):
    """All that the rule takes from the facts.

    Attributes:
        store: By item, its `max_stock`, or infinity.
        stop: The periods from the beginning of the run until the business ends, or infinity.
        usual_price: The mean carbon price, or 0 where carbon costs nothing.
    """

    forecast: Forecast
    lanes: Lanes
    awaited: Awaited
    store: Array
    warm_up: int
    step: float
    stop: float
    usual_price: float

    @classmethod
    def of(cls, facts: Facts, offers: Offers) -> Outlook:
        """The outlook for these offers and their items."""
        time = facts.time
        items = [facts.items[name] for name in offers.items]
        lanes = _lanes(facts, offers)
        is_priced = facts.carbon.regime != "none"
        return cls(
            forecast=_forecast(facts, offers, lanes),
            lanes=lanes,
            awaited=_awaited(items, time),
            store=np.array(
                [np.inf if each.max_stock is None else each.max_stock for each in items]
            ),
            warm_up=time.warm_up,
            step=float(time.step),
            stop=np.inf if time.ending == "continue" else float(time.periods),
            usual_price=facts.carbon.price.average(time.horizon) if is_priced else 0.0,
        )


def net_share(item: Item, horizon: int) -> float:
    """The share of demand that must be bought, since the rest comes back and is sold again."""
    returns = item.returns
    if returns is None:
        return 1.0
    rejected = returns.rejected.average(horizon) * returns.rejected_usable.average(horizon)
    collected = returns.collected.average(horizon) * returns.collected_usable.average(horizon)
    recovered = rejected + collected
    return 1 / (1 + recovered) if returns.follow == "purchases" else max(0.0, 1 - recovered)


def _forecast(facts: Facts, offers: Offers, lanes: Lanes) -> Forecast:
    time = facts.time
    slowest = min(lanes.lead_time.max(initial=0), time.periods + _PERIODS_FOR_BATCHES)
    periods = time.horizon + math.ceil(slowest) + _PERIODS_FOR_BATCHES
    shape = (len(offers.items), time.warm_up + periods)
    means = np.empty(shape)
    sds = np.empty(shape)
    for index, name in enumerate(offers.items):
        item = facts.items[name]
        share = net_share(item, time.horizon)
        means[index] = share * item.demand.means(periods, -time.warm_up)
        sds[index, time.warm_up :] = share * item.demand.sds(periods)
    sds[:, : time.warm_up] = sds[:, time.warm_up, None]
    means = np.maximum(means, 0)
    build_up = _build_up(facts, offers, means, lanes.usable)
    return Forecast(_running_sums(means), _running_sums(sds**2), build_up)


def _running_sums(values: Array) -> Array:
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums


def _build_up(facts: Facts, offers: Offers, means: Array, usable: Array) -> Array:
    """The most by which demand from each moment on runs ahead of all capacity."""
    time = facts.time
    if time.steps > 1:
        # A capacity limits one order, and a period can then hold many.
        return np.zeros((len(means), 1))
    periods = means.shape[1] - time.warm_up
    capacity = np.zeros(means.shape)
    for offer, terms in enumerate(offers.terms(facts)):
        most = np.inf if terms.capacity is None else terms.capacity.means(periods, -time.warm_up)
        capacity[offers.item[offer]] += most * usable[offer]
    excess = np.maximum(means - capacity, -means.sum(axis=1, keepdims=True))
    if time.ending != "continue":
        excess[:, time.periods :] = 0.0
    ahead = _running_sums(excess)
    return np.asarray(np.maximum.accumulate(ahead[:, ::-1], axis=1)[:, ::-1] - ahead)


def _points(quantity: Quantity, time: Time) -> Array:
    """Equally likely values of a duration, over all periods."""
    if not quantity.random:
        return np.array([quantity.average(time.horizon)])
    return np.maximum(quantity.scenario_points(_POINTS, 1)[:, 0], 0)


def _lead_times(facts: Facts, supplier: str, terms: Terms) -> Array:
    """Equally likely lead times, with the supplier's delay."""
    lead_times = _points(terms.lead_time, facts.time)
    if facts.haulage(supplier).delays == "real":
        # Rolling one of two like orders of values keeps them from rising together.
        delays = _points(facts.suppliers[supplier].delay, facts.time)
        lead_times = lead_times + np.roll(delays, 1)
    return facts.time.on_steps(lead_times)


def _by_age(lead_times: Array, ages: int) -> Array:
    """The mean of the lead times that last at least 0, 1, 2... periods, or else the longest."""
    ordered = np.sort(lead_times)
    shorter = np.minimum(np.searchsorted(ordered, np.arange(ages)), len(ordered) - 1)
    tail_sums = np.cumsum(ordered[::-1])[::-1]
    return np.asarray(tail_sums[shorter] / (len(ordered) - shorter))


def _unit_costs(facts: Facts, offers: Offers) -> Array:
    time = facts.time
    costs = []
    for (_, supplier), terms in zip(offers.pairs, offers.terms(facts), strict=True):
        haulage = facts.haulage(supplier).per_unit_distance.cost.average(time.horizon)
        freight = terms.freight.cost.average(time.horizon)
        price = terms.purchase.cost
        by_period = price.steady is None
        paid = price.means(time.horizon) if by_period else np.array([price.average(time.horizon)])
        costs.append(paid + freight + haulage * facts.suppliers[supplier].distance)
    return np.stack(np.broadcast_arrays(*costs)) if costs else np.zeros((0, 1))


def _unit_emissions(facts: Facts, offers: Offers) -> Array:
    horizon = facts.time.horizon
    terms = offers.terms(facts)
    sellers = [supplier for _, supplier in offers.pairs]
    haulage = averages(
        (facts.haulage(name).per_unit_distance.emissions for name in sellers), horizon
    )
    distances = np.array([facts.suppliers[name].distance for name in sellers])
    purchase = averages((each.purchase.emissions for each in terms), horizon)
    freight = averages((each.freight.emissions for each in terms), horizon)
    return np.asarray(purchase + freight + haulage * distances)


def _lanes(facts: Facts, offers: Offers) -> Lanes:
    terms = offers.terms(facts)
    # Items that share a supplier's lead time share the work of summing it up.
    known: dict[tuple[int, str], Array] = {}
    lead_times = []
    for (_, supplier), each in zip(offers.pairs, terms, strict=True):
        key = (id(each.lead_time), supplier)
        if key not in known:
            known[key] = _lead_times(facts, supplier, each)
        lead_times.append(known[key])
    longest = max((each.max() for each in known.values() if len(each) > 1), default=0.0)
    ages = 1 + math.ceil(min(longest, facts.time.periods))
    summaries = {id(each): (each.var(), _by_age(each, ages)) for each in known.values()}
    by_age = np.array([summaries[id(each)][1] for each in lead_times]).reshape(-1, ages)
    defects = averages((each.defect_rate for each in terms), facts.time.horizon)
    usable = np.maximum(1 - defects, SLACK)
    return Lanes(
        lead_time=by_age[:, 0].copy(),
        lead_time_variance=np.array([summaries[id(each)][0] for each in lead_times], dtype=float),
        lead_time_by_age=by_age,
        usable=usable,
        cost=_unit_costs(facts, offers) / usable[:, None],
        emissions=_unit_emissions(facts, offers) / usable,
    )


def _awaited(items: list[Item], time: Time) -> Awaited:
    orders = [
        sorted(
            ((order.due.means(1).item(0), order.units) for order in each.open_orders), reverse=True
        )
        for each in items
    ]
    return Awaited(
        first=np.cumsum([0, *map(len, orders)], dtype=np.int64),
        units=np.array([units for own in orders for _, units in own], dtype=float),
        due=time.on_steps(np.array([due for own in orders for due, _ in own], dtype=float)),
    )
