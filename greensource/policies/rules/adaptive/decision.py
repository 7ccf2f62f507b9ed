"""The adaptive rule's decision. Both engines call it, so it stays within what Numba compiles.

Times in this file count from the beginning of the run, which is the start of any warm-up.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from greensource.arrays import SLACK, Array
from greensource.policies.item_state import ItemState
from greensource.policies.rules.adaptive.outlook import Forecast, Outlook
from greensource.policies.rules.order_terms import OrderTerms, rounded_to_terms

# The numbers of one offer, with the value at which each has no effect. `Source` describes them.
NEUTRAL = {
    "is_used": 0.0,
    "is_by_period": 0.0,
    "safety": 0.0,
    "opening": 0.0,
    "price_response": 0.0,
    "surcharge": 0.0,
    "batch": 0.0,
    "joining": 0.0,
    "least": 0.0,
    "load": 0.0,
    "pace": np.inf,
    "reach": 0.0,
    "margin": np.inf,
    "stock_weight": 1.0,
    "first_weight": 1.0,
    "last_weight": 1.0,
    "ending": np.inf,
    "store_margin": 0.0,
}
NUMBERS = np.dtype([(name, np.float64) for name in NEUTRAL])
# Numba and NumPy both read a record's fields by name, which no type describes.
Numbers: TypeAlias = Any

# Even sure demand has a spread, of this share of a period's, so that a safety stock can be stated.
LEAST_SPREAD = 0.1
_NONE = -1


class Parameters(NamedTuple):
    """`numbers` are by offer. `reorder_points` and `levels` are (offers, periods), or empty."""

    numbers: NDArray[np.void]
    reorder_points: Array
    levels: Array
    review: float
    outlook: Outlook
    terms: OrderTerms


class Demand(NamedTuple):
    """The forecast for a stretch of time."""

    mean: float
    spread: float


class Cover(NamedTuple):
    """Stock less backlog, plus open orders, counted in two ways.

    Attributes:
        in_time: With the orders that come no later than a new order would, or within its reach.
        weighted: The same, but what comes early counts for less, as it may be gone by then.
    """

    in_time: float
    weighted: float


def _until(sums: Array, item: int, time: float) -> float:
    """A running sum at any time. Beyond its end, the last period repeats."""
    column = min(int(time), sums.shape[1] - 2)
    before: float = sums[item, column]
    after: float = sums[item, column + 1]
    return before + (after - before) * (time - column)


def demand_in(
    forecast: Forecast, item: int, start: float, length: float, lead_time_variance: float
) -> Demand:
    """The demand of `length` periods from `start`. An unsure lead time adds to its spread."""
    stop = start + length
    mean = _until(forecast.demand, item, stop) - _until(forecast.demand, item, start)
    variance = _until(forecast.variance, item, stop) - _until(forecast.variance, item, start)
    rate = mean / length
    unsure_length = lead_time_variance + (LEAST_SPREAD * min(length, 1.0)) ** 2
    return Demand(mean, np.sqrt(max(variance, 0.0) + rate * rate * unsure_length))


def _with_order(
    cover: Cover, numbers: Numbers, lead_time: float, units: float, due: float
) -> Cover:
    """The cover with an order that is due in so many periods, as seen from a new order."""
    share = 1.0
    weight = 1.0
    if due > lead_time + SLACK:
        share = max(0.0, 1 - (due - lead_time) / max(numbers["reach"], SLACK))
        weight = share
    elif due <= SLACK:
        weight = numbers["stock_weight"]
    elif due < lead_time - SLACK:
        rise = numbers["last_weight"] - numbers["first_weight"]
        weight = numbers["first_weight"] + rise * due / lead_time
    return Cover(cover.in_time + share * units, cover.weighted + weight * units)


def _cover(state: ItemState, parameters: Parameters, offer: int, orders: Array) -> Cover:
    """What stands against this offer's next order, with today's orders so far."""
    outlook = parameters.outlook
    lanes = outlook.lanes
    numbers = parameters.numbers[offer]
    lead_time = lanes.lead_time[offer]
    stock = state.on_hand - state.backlog
    cover = Cover(stock, numbers["stock_weight"] * stock)
    open_units = state.open_units
    open_offers = state.open_offers
    open_ages = state.open_ages
    inherited = 0.0
    for order in range(len(open_units)):
        age = open_ages[order]
        if age - outlook.warm_up > state.time:
            inherited += open_units[order]
            continue
        other = open_offers[order]
        column = min(int(age), lanes.lead_time_by_age.shape[1] - 1)
        # However old an order is, it counts as no slower than a new one from its supplier.
        due = min(lanes.lead_time_by_age[other, column] - age, lanes.lead_time[other])
        cover = _with_order(cover, numbers, lead_time, open_units[order] * lanes.usable[other], due)
    if inherited > 0:
        cover = _with_inherited(cover, state, parameters, offer, inherited)
    for other in state.offers:
        if orders[other] > 0:
            units = orders[other] * lanes.usable[other]
            cover = _with_order(cover, numbers, lead_time, units, lanes.lead_time[other])
    return cover


def _with_inherited(
    cover: Cover, state: ItemState, parameters: Parameters, offer: int, units: float
) -> Cover:
    """Adds what is still open from before the run, taking it to be what was due last."""
    outlook = parameters.outlook
    awaited = outlook.awaited
    numbers = parameters.numbers[offer]
    lead_time = outlook.lanes.lead_time[offer]
    now = state.time + outlook.warm_up
    for order in range(awaited.first[state.item], awaited.first[state.item + 1]):
        part = min(units, awaited.units[order])
        cover = _with_order(cover, numbers, lead_time, part, awaited.due[order] - now)
        units -= part
    return _with_order(cover, numbers, lead_time, units, lead_time)


def _lift(state: ItemState, parameters: Parameters, offer: int) -> float:
    """The spreads by which today differs from other days: for the opening, and the carbon price."""
    numbers = parameters.numbers[offer]
    lift: float = numbers["opening"] if state.time == 0 else 0.0
    usual_price = parameters.outlook.usual_price
    if numbers["price_response"] != 0 and usual_price > 0:
        lift -= numbers["price_response"] * (state.carbon_price / usual_price - 1)
    return lift


def _wanted(
    state: ItemState, parameters: Parameters, offer: int, cover: Cover, joins: bool
) -> float:
    """The usable units that the cover lacks, with the batch; or 0."""
    outlook = parameters.outlook
    forecast = outlook.forecast
    numbers = parameters.numbers[offer]
    item = state.item
    review = parameters.review
    now = state.time + outlook.warm_up
    lead_time = outlook.lanes.lead_time[offer]
    variance = outlook.lanes.lead_time_variance[offer]
    until_next = now + lead_time + review
    ahead = demand_in(forecast, item, now, lead_time + review, variance)
    lift = _lift(state, parameters, offer)
    build_up = forecast.build_up[item, min(int(until_next), forecast.build_up.shape[1] - 1)]
    base = ahead.mean
    listed_batch = 0.0
    if numbers["is_by_period"]:
        period = min(max(state.period, 0), parameters.levels.shape[1] - 1)
        build_up = 0.0
        base = parameters.reorder_points[offer, period]
        listed_batch = parameters.levels[offer, period] - base
    raised = lift * ahead.spread + build_up
    if joins and numbers["joining"] > 0:
        raised += demand_in(forecast, item, until_next, numbers["joining"], 0.0).mean
    need: float = base + numbers["safety"] * ahead.spread + raised - cover.in_time
    if need > 0 and min(numbers["margin"], numbers["pace"]) < np.inf:
        own = demand_in(forecast, item, now + lead_time, review, 0.0)
        if numbers["margin"] < np.inf:
            between = (numbers["first_weight"] + numbers["last_weight"]) / 2
            weight = between + (numbers["stock_weight"] - between) / max(lead_time, 1.0)
            level = own.mean + weight * (ahead.mean - own.mean) + numbers["margin"] * ahead.spread
            need = min(need, level + raised - cover.weighted)
        if numbers["pace"] < np.inf:
            need = min(need, own.mean + (numbers["pace"] + lift) * own.spread + build_up)
    if need <= SLACK * (1 + ahead.mean):
        return 0.0
    if numbers["batch"] > 0:
        need += demand_in(forecast, item, until_next, numbers["batch"], 0.0).mean
    return need + listed_batch


def _room_before_the_end(state: ItemState, parameters: Parameters, offer: int) -> float:
    """The highest position that the demand until the business ends is worth."""
    outlook = parameters.outlook
    now = state.time + outlook.warm_up
    spreads: float = parameters.numbers[offer]["ending"]
    if now + outlook.lanes.lead_time[offer] >= outlook.stop - SLACK:
        return -np.inf
    if spreads == np.inf or outlook.stop == np.inf:
        return np.inf
    rest = demand_in(outlook.forecast, state.item, now, outlook.stop - now, 0.0)
    return rest.mean + spreads * rest.spread


def _room_in_store(state: ItemState, parameters: Parameters, offer: int) -> float:
    """The highest position from which the order should fit, once its first demand is met."""
    outlook = parameters.outlook
    store: float = outlook.store[state.item]
    if store == np.inf:
        return store
    now = state.time + outlook.warm_up
    until_counted = outlook.lanes.lead_time[offer] + outlook.step
    variance = outlook.lanes.lead_time_variance[offer]
    sold = demand_in(outlook.forecast, state.item, now, until_counted, variance)
    spreads: float = parameters.numbers[offer]["store_margin"]
    return store + max(0.0, sold.mean - spreads * sold.spread)


def _order(
    state: ItemState, parameters: Parameters, offer: int, orders: Array, joins: bool
) -> float:
    """The units to order at this offer, within its terms. It `joins` any order placed today."""
    numbers = parameters.numbers[offer]
    terms = parameters.terms
    cover = _cover(state, parameters, offer, orders)
    wanted = _wanted(state, parameters, offer, cover, joins)
    if wanted <= 0:
        return 0.0
    usable = parameters.outlook.lanes.usable[offer]
    worthwhile = _room_before_the_end(state, parameters, offer) - cover.in_time
    wanted = max(wanted, numbers["least"] * usable)
    if numbers["load"] > 0:
        load = numbers["load"] * usable
        wanted = load * np.ceil(wanted / load - SLACK)
    wanted = min(wanted, worthwhile)
    if wanted <= 0:
        return 0.0
    units = rounded_to_terms(wanted / usable, terms, offer, state.period)
    room: float = (_room_in_store(state, parameters, offer) - cover.in_time) / usable
    if units <= room * (1 + SLACK):
        return units
    lot = terms.lot[offer]
    if lot:
        room = lot * np.floor(room / lot + SLACK)
    units = rounded_to_terms(room, terms, offer, state.period)
    return units if units <= room * (1 + SLACK) else 0.0


def _rank(
    parameters: Parameters, offer: int, period: int, price: float
) -> tuple[float, float, int]:
    """Offers are taken by lead time, and then by the cost of a unit with its carbon."""
    lanes = parameters.outlook.lanes
    cost = lanes.cost[offer, min(max(period, 0), lanes.cost.shape[1] - 1)]
    cost += parameters.numbers[offer]["surcharge"]
    return lanes.lead_time[offer], cost + price * lanes.emissions[offer], offer


def _next_offer(state: ItemState, parameters: Parameters, last: int) -> int:
    """The offer in use that ranks just after the last one, or `_NONE`."""
    price = state.carbon_price if parameters.outlook.usual_price > 0 else 0.0
    period = state.period
    best = _NONE
    for offer in state.offers:
        if offer == last or not parameters.numbers[offer]["is_used"]:
            continue
        rank = _rank(parameters, offer, period, price)
        is_later = last == _NONE or rank > _rank(parameters, last, period, price)
        if is_later and (best == _NONE or rank < _rank(parameters, best, period, price)):
            best = offer
    return best


def decide(state: ItemState, parameters: Parameters, orders: Array) -> float:
    """Ask each supplier in turn for what the cover still lacks of that supplier's level."""
    batches = 0.0
    offer = _next_offer(state, parameters, _NONE)
    while offer != _NONE:
        units = _order(state, parameters, offer, orders, batches > 0)
        if units > 0:
            orders[offer] = units
            batches = 1.0
        offer = _next_offer(state, parameters, offer)
    return batches


HELPERS = (
    _until,
    demand_in,
    _with_order,
    _cover,
    _with_inherited,
    _lift,
    _wanted,
    _room_before_the_end,
    _room_in_store,
    _order,
    _rank,
    _next_offer,
)
