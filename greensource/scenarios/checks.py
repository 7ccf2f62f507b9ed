"""Checks that span several tables of the facts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.errors import suggest
from greensource.scenarios.hazards import mixing_weights
from greensource.scenarios.problems import Key
from greensource.scenarios.schema import MOST_STEPS, Facts
from greensource.scenarios.unbounded import PoissonProcess

# Items times suppliers times periods: the size of one replication's flows.
MOST_FLOWS = 5_000_000


def faults(facts: Facts) -> Iterator[tuple[Key, str]]:
    yield from _buyer_faults(facts)
    yield from shared_faults(facts)


def shared_faults(facts: Facts) -> Iterator[tuple[Key, str]]:
    """The checks that hold for a network as for a single buyer."""
    yield from _correlation_faults(facts)
    carbon, horizon = facts.carbon, facts.time.horizon
    if carbon.sell_price and np.any(carbon.sell_price.means(horizon) > carbon.price.means(horizon)):
        yield (
            ["carbon", "sell_price"],
            (
                "the bid (sell_price) is above the offer (price), "
                "so buying to sell again would earn without limit"
            ),
        )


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


def _correlation_faults(facts: Facts) -> Iterator[tuple[Key, str]]:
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
