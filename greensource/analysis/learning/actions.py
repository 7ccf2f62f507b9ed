"""From an agent's actions, which lie between 0 and 1, to orders that keep the suppliers' terms."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from greensource.arrays import LARGEST, SLACK, Array
from greensource.errors import InputError
from greensource.policies.rules.order_terms import OrderTerms
from greensource.scenarios.offers import Offers, averages
from greensource.scenarios.schema.buyer import Facts

# A period's demand is taken to reach so many standard deviations above its mean.
_HIGH_DEMAND_SDS = 3
# The largest order is so many times the largest that there is a plain reason for.
_HEADROOM = 2


def _economic_lots(facts: Facts, offers: Offers, rates: Array) -> Array:
    """By offer, Harris's order quantity, and at most the demand of the whole run."""
    time = facts.time
    horizon = time.horizon
    holding = averages((facts.items[name].holding.cost for name in offers.items), horizon)
    fixed = np.full(len(offers.suppliers), facts.ordering.cost.average(horizon))
    for index, (name, supplier) in enumerate(facts.suppliers.items()):
        haulage = facts.haulage(name)
        trips = [
            truck.per_trip.cost.average(horizon)
            + truck.per_distance.cost.average(horizon) * supplier.distance
            for truck in haulage.trucks.values()
        ]
        fixed[index] += supplier.delivery.cost.average(horizon) + max(trips, default=0.0)
        fixed[index] += haulage.per_truck_distance.cost.average(horizon) * supplier.distance
    squared = 2 * fixed[offers.supplier] * rates / np.maximum(holding[offers.item], SLACK)
    return np.asarray(np.minimum(np.sqrt(squared), rates * time.periods))


def usual_largest_orders(facts: Facts, offers: Offers) -> Array:
    """By offer: room for a period's high demand, a backlog, an economic lot and a price break."""
    horizon = facts.time.horizon
    items = [facts.items[name] for name in offers.items]
    means = np.array([item.demand.means(horizon) for item in items])
    sds = np.array([item.demand.sds(horizon) for item in items])
    owed = np.array([max(-item.initial_stock, 0.0) for item in items])
    terms = OrderTerms.of(facts, offers)
    breaks = [each.price_breaks for each in offers.terms(facts)]
    reasons = [
        ((means + _HIGH_DEMAND_SDS * sds).max(axis=1) + owed)[offers.item],
        _economic_lots(facts, offers, means.mean(axis=1).clip(min=0)[offers.item]),
        np.array([steps[-1].from_units if steps else 0.0 for steps in breaks]),
        terms.min_order.max(axis=1),
        terms.lot,
    ]
    largest = np.minimum(_HEADROOM * np.max(reasons, axis=0), terms.capacity.max(axis=1))
    return np.where(largest > 0, largest, 1.0)


def stated_largest_orders(stated: ArrayLike, offers: Offers) -> Array:
    """One number or one for each offer, by offer. Raises `InputError` for anything else."""
    fault = InputError(
        f"largest_order must be a number above 0, or one for each of the {len(offers)} offers, "
        f"not {stated!r}."
    )
    try:
        largest = np.broadcast_to(np.asarray(stated, dtype=float), len(offers)).copy()
    except (TypeError, ValueError):
        raise fault from None
    if not np.all((largest > 0) & (largest <= LARGEST)):
        raise fault
    return largest


def checked_actions(actions: object, shape: tuple[int, ...]) -> Array:
    """The actions as floats. Raises `InputError` unless they are numbers in this shape."""
    try:
        shares = np.asarray(actions, dtype=float)
    except (TypeError, ValueError, RuntimeError):
        kind = type(actions).__name__
        raise InputError(f"An action must be an array of numbers, not {kind}.") from None
    has_one_offer = shape[-1] == 1
    if shares.shape != shape and not (has_one_offer and shares.shape == shape[:-1]):
        raise InputError(
            f"Actions must have the shape {shape}, a number for each offer, not {shares.shape}."
        )
    if np.isnan(shares).any():
        raise InputError("An action must be a number from 0 to 1, not NaN.")
    return shares.reshape(shape)


class Ordering:
    """Turns actions into orders. An action is a share of its offer's largest order.

    Each order is the nearest that the planner was told is allowed, which may be none.
    """

    def __init__(self, facts: Facts, offers: Offers, largest: Array) -> None:
        terms = OrderTerms.of(facts, offers)
        self._largest = largest
        self._warm_up = terms.warm_up
        self._in_lots = terms.lot > 0
        self._lot = np.where(self._in_lots, terms.lot, 1.0)
        least, most = (each.T for each in np.broadcast_arrays(terms.min_order, terms.capacity))
        fewest_lots = np.ceil(least / self._lot * (1 - SLACK))
        most_lots = np.floor(most / self._lot * (1 + SLACK))
        self._least = np.where(self._in_lots, fewest_lots * self._lot, least)
        self._most = np.where(self._in_lots, np.minimum(most_lots * self._lot, most), most)
        self._is_possible = np.where(self._in_lots, fewest_lots <= most_lots, least <= most)
        self._has_limits = least.any() or np.isfinite(most).any()

    def orders(self, actions: Array, period: int) -> Array:
        """(replications, offers). An action beyond 0 or 1 counts as that bound."""
        column = min(period + self._warm_up, len(self._least) - 1)
        least = self._least[column]
        wanted = actions.clip(0.0, 1.0) * self._largest
        units: Array = wanted
        if self._in_lots.any():
            units = np.where(self._in_lots, np.rint(wanted / self._lot) * self._lot, wanted)
        if not self._has_limits:
            return units
        units = np.minimum(np.maximum(units, least), self._most[column])
        return np.where((wanted >= least / 2) & self._is_possible[column], units, 0.0)
