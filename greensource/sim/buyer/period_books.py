"""A run's figures by period, each counted in the period that caused it.

Money as it is spent jumps with every large order, and allowances may be settled only at the end.
Here a unit is charged for as it is used up, a shortage as it arises and carbon as it is emitted,
so that any stretch of periods can be set beside any other.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.policies.metrics import component
from greensource.scenarios.closing_values import ClosingValue
from greensource.sim.buyer.accounts import WholeAccounts
from greensource.sim.buyer.activity import Activity, Window
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.tariff import Charge, Driver, Side


class ItemFigures(NamedTuple):
    """(replications, periods): what single items cause, without shared charges or allowances."""

    net_cost: Array
    net_emissions: Array
    units_short: Array


class PeriodBooks(NamedTuple):
    """One replication, by measured period.

    Attributes:
        series: By metric. Each adds up to its total in the accounts, but for "on_hand", whose
            mean is that in the accounts.
        of_items: The part of the figures that single items cause.
    """

    series: dict[str, Array]
    of_items: ItemFigures


def _whole_run(paths: Paths, flows: Flows) -> Activity:
    return Activity(paths, flows, Window(slice(None), 0, paths.facts.time.horizon), True, {})


def _charged(activity: Activity, charges: Iterable[Charge]) -> Array:
    """(replications, periods). Backlog is short when it arises, and not when it is cleared."""
    total = np.zeros(activity.shape)
    for charge in charges:
        if charge.driver is Driver.SHORT:
            total += (charge.rates * activity.flows.unmet[:, charge.owners]).sum(axis=1)
        else:
            total += activity.charged([charge])
    return total


def _charged_to_items(activity: Activity, side: Side) -> Array:
    charges = activity.paths.tariff.charges(side)
    return _charged(activity, (each for each in charges if each.items is not None))


def _position_changes(activity: Activity) -> Array:
    """(replications, item, period): usable units bought or returned, less all that left."""
    flows = activity.flows
    paths = activity.paths
    shelves = paths.shelves
    change = np.where(shelves.loses[:, None], flows.unmet, 0.0) - flows.demand
    usable = flows.shipped - flows.defective
    np.add.at(change.swapaxes(0, 1), paths.offers.item, usable.swapaxes(0, 1))
    change -= np.where(shelves.discards[:, None], np.maximum(flows.closing, 0), 0.0)
    if shelves.life.any():
        change -= flows.expired
    if paths.returns:
        change += activity.amount(Driver.REMANUFACTURED)
    return np.asarray(change)


def _credits(activity: Activity, values: Sequence[ClosingValue]) -> tuple[Array, Array]:
    """(replications, periods): the money and the emissions that the changes stand for."""
    cost, emissions = np.einsum("rip,is->srp", _position_changes(activity), np.array(values))
    return cost, emissions


def item_figures(paths: Paths, flows: Flows, values: Sequence[ClosingValue]) -> ItemFigures:
    """The figures of flows that were kept by period, with each item's units at these values."""
    activity = _whole_run(paths, flows)
    cost = _charged_to_items(activity, "cost")
    emissions = _charged_to_items(activity, "emissions")
    if paths.facts.carbon.regime == "tax":
        cost = cost + emissions * paths.market.price
    credit, embodied = _credits(activity, values)
    return ItemFigures(cost - credit, emissions - embodied, activity.flows.unmet.sum(axis=1))


def _carbon_as_emitted(paths: Paths, emissions: Array, paid: float) -> Array:
    """Each period's emissions beyond its allowances, at the price that they were settled at."""
    carbon = paths.facts.carbon
    market = paths.market
    if carbon.regime == "none":
        return np.zeros_like(emissions)
    excess = emissions - market.granted
    if carbon.regime == "tax":
        return np.asarray(excess * market.price)
    if carbon.settle == "period" and not carbon.banking:
        bid = market.bid if carbon.regime == "cap-and-trade" else 0.0
        return np.asarray(excess * np.where(excess > 0, market.price, bid))
    price = paid / excess.sum() if excess.sum() else 0.0
    return np.asarray(excess * np.clip(price, 0, market.price.max()))


def settled_books(paths: Paths, flows: Flows, accounts: WholeAccounts) -> PeriodBooks:
    """The books of a single replication, whose figures are reported as totals."""
    activity = _whole_run(paths, flows)
    totals = {name: values.item() for name, values in accounts.metrics().items()}

    def adding_up(metric: str, by_period: Array) -> Array:
        """What no period caused, such as closing stock that will expire, is spread over all."""
        rest = totals[metric] - by_period.sum()
        is_rounding = abs(rest) <= SLACK * np.abs(by_period).sum()
        return np.asarray(by_period[0] + (0.0 if is_rounding else rest / by_period.size))

    charges = paths.tariff.charges("cost")
    parts = {
        component(name, "cost").name: _charged(
            activity, (each for each in charges if each.component == name)
        )
        for name in dict.fromkeys(each.component for each in charges)
    }
    emissions = _charged(activity, paths.tariff.charges("emissions"))
    parts["carbon_cost"] = _carbon_as_emitted(paths, emissions, totals["carbon_cost"])
    cost = np.sum(list(parts.values()), axis=0)
    credit, embodied = _credits(activity, paths.closing_values)
    measured = activity.flows
    series = {
        "net_cost": cost - credit,
        "cost": cost,
        "net_emissions": emissions - embodied,
        "emissions": emissions,
        "demand": measured.demand.sum(axis=1),
        "units_short": measured.unmet.sum(axis=1),
        **parts,
    }
    if paths.shelves.life.any():
        series["units_expired"] = measured.expired.sum(axis=1)
    return PeriodBooks(
        series={name: adding_up(name, values) for name, values in series.items()}
        | {"on_hand": measured.held[0].sum(axis=0)},
        of_items=item_figures(paths, flows, paths.closing_values),
    )
