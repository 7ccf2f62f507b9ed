"""Checks that span several tables of the facts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.errors import suggest
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.error_report import Key
from greensource.scenarios.fields import sums_to_one
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import MOST_STEPS, CommonFacts
from greensource.scenarios.schema.outages import mixing_weights

# Items times suppliers times periods: the size of one replication's flows.
MOST_FLOWS = 5_000_000

_ARBITRAGE = (
    "the bid (sell_price) is above the offer (price), "
    "so buying to sell again would earn without limit"
)
_PROPORTIONS = (".defect_rate", ".rejected", ".rejected_usable", ".collected", ".collected_usable")


def faults(facts: Facts) -> Iterator[tuple[Key, str]]:
    yield from _buyer_faults(facts)
    yield from shared_faults(facts)
    yield from _listed_faults(facts)


def shared_faults(facts: CommonFacts) -> Iterator[tuple[Key, str]]:
    """The checks that hold for a network as for a single buyer."""
    yield from _correlation_faults(facts)
    if _bid_above_offer(facts):
        yield ["carbon", "sell_price"], _ARBITRAGE


def _bid_above_offer(facts: CommonFacts) -> bool:
    bid, horizon = facts.carbon.sell_price, facts.time.horizon
    return bid is not None and bool(np.any(bid.means(horizon) > facts.carbon.price.means(horizon)))


def _listed_faults(facts: Facts) -> Iterator[tuple[Key, str]]:
    if facts.replay is not None:
        advice = suggest(facts.replay, facts.scenarios)
        yield ["replay"], f"{facts.replay!r} is not among the scenarios. {advice}"
    if not facts.scenarios:
        return
    try:
        sums_to_one({name: listed.probability for name, listed in facts.scenarios.items()})
    except ValueError as fault:
        yield ["scenarios"], f"the probabilities {fault}"
    stated, horizon = facts.unlisted().quantities(), facts.time.horizon
    for name, listed in facts.scenarios.items():
        for table, keys in (("values", listed.values), ("scale", listed.scale)):
            for key in (key for key in keys if key not in stated):
                message = f"{key} is not a quantity that the facts state. {suggest(key, stated)}"
                yield ["scenarios", name, table], message
        paths = listed.paths(stated, horizon)
        for key, path in paths.items():
            if key.endswith(_PROPORTIONS) and path.means(horizon).max() > 1:
                yield ["scenarios", name], f"{key} is a fraction, and must not exceed 1"
        prices = {key: path for key, path in paths.items() if key.startswith("carbon.")}
        if prices and not _bid_above_offer(facts) and _bid_above_offer(facts.fixed(prices)):
            yield ["scenarios", name], _ARBITRAGE


def _buyer_faults(facts: Facts) -> Iterator[tuple[Key, str]]:
    time = facts.time
    for table in ("items", "suppliers"):
        if not getattr(facts, table):
            yield [table], f"needs at least one entry, such as [{table}.NAME]"
    size = len(facts.items) * len(facts.suppliers) * time.periods
    if size > MOST_FLOWS:
        yield ["time"], f"items x suppliers x periods is {size:,}; the limit is {MOST_FLOWS:,}"
    drawn = sum(quantity.random for quantity in facts.quantities().values()) + len(facts.items)
    if (size := drawn * time.periods * time.steps) > 10 * MOST_STEPS:
        yield ["time"], f"random quantities x steps is {size:,}; the limit is {10 * MOST_STEPS:,}"
    for name, item in facts.items.items():
        if isinstance(item.demand, PoissonProcess):
            count = item.demand.arrival_rates(np.arange(-time.warm_up, time.horizon)).sum()
            if count > MOST_STEPS:
                yield (
                    ["items", name, "demand"],
                    (
                        f"has {count:,.0f} arrivals a replication; the limit is {MOST_STEPS:,}. "
                        "Use poisson, which draws whole steps"
                    ),
                )
    for name in facts.suppliers:
        haulage = facts.haulage(name)
        rate = haulage.per_truck_distance
        charged = rate.cost.average(time.horizon) or rate.emissions.average(time.horizon)
        if charged and haulage.truck_size is None:
            yield ["transport", "truck_size"], "is required to charge per_truck_distance"
        if haulage.trucks and haulage.truck_size is not None:
            yield ["suppliers", name, "transport"], "has both truck_size and trucks: give one"


def _correlation_faults(facts: CommonFacts) -> Iterator[tuple[Key, str]]:
    drawn = {
        key: quantity
        for key, quantity in facts.quantities().items()
        if quantity.distribution not in ("constant", "poisson-process")
    }
    for name, correlation in facts.correlations.items():
        for key in correlation.between:
            if key not in drawn:
                yield (
                    ["correlations", name, "between"],
                    (
                        f"{key!r} is not a quantity drawn from a distribution "
                        f"(other than poisson-process). {suggest(key, drawn)}"
                    ),
                )
    try:
        mixing_weights(facts.correlations.values())
    except ValueError as fault:
        yield ["correlations"], str(fault)
