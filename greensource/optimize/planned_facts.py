"""Names for the facts that a model plans for, in groups that are usually declared together.

A fact is named by its key in the scenario file, with `*` where the user chooses a name:
"items.*.max_stock" stands for `items.milk.max_stock`. The name of a rate, such as
"items.*.holding", stands for its `cost` and its `emissions`. No name stands for a whole table,
so a key that is added to the schema belongs to no declaration until somebody writes it in.

A trait is something about a fact that has no key of its own, such as a lead time being random.
It is named as its warning is, without "ignores-".

>>> sorted(DEMAND | terms("capacity"))
['items.*.demand', 'suppliers.*.capacity', 'suppliers.*.items.*.capacity']
"""

from __future__ import annotations


def keys(table: str, *names: str) -> frozenset[str]:
    """Several keys of one table."""
    return frozenset(f"{table}.{name}" for name in names)


def terms(*names: str) -> frozenset[str]:
    """Keys that a supplier states for all its items, or for one. `Facts.terms` reads both."""
    return keys("suppliers.*", *names) | keys("suppliers.*.items.*", *names)


def haulage(*names: str) -> frozenset[str]:
    """Keys of the shared transport table, or of a supplier's own. `Facts.haulage` reads both."""
    return keys("transport", *names) | keys("suppliers.*.transport", *names)


# These need no declaration. They label results, are worked into other facts as a scenario is
# read, or are judgments and listed futures that the simulator never sees. Here alone, a name
# stands for everything below it.
NO_EFFECT = (
    keys("time", "horizon", "unit", "basis", "interest", "start")
    | keys("items.*", "group")
    | terms("scores")
    | {"ahp", "topsis", "scenarios", "replay", "files"}
)

# Traits.
RANDOM_LEAD_TIMES = frozenset({"random-lead-times"})
RANDOM_CAPACITY = frozenset({"random-capacity"})
RANDOM_DUE = frozenset({"random-due"})  # of open orders
RANDOM_MINIMUM = frozenset({"random-minimum"})
RANDOM_DEFECTS = frozenset({"random-defects"})
AUTOCORRELATION = frozenset({"autocorrelation"})
LATE_DELIVERIES = frozenset({"delays"})  # a delay holds the goods up, besides being fined
RETURN_LAG = frozenset({"return-lag"})  # returns follow earlier sales
CARRIED_STOCK = frozenset({"stock"})  # what one period leaves can serve the next
# Means of demand and of other facts that change by period, and demand drawn once for the horizon.
TIME_PATTERNS = frozenset({"season", "changes", "lasting-demand"})

# Any scenario.
CARBON = keys("carbon", "regime", "settle", "cap", "tightening", "price", "sell_price", "banking")
OUTAGES = keys("outages.*", "suppliers", "centres", "rate", "start", "length")
CORRELATIONS = keys("correlations.*", "between", "value")
WARM_UP = keys("time", "warm_up")
STEPS = keys("time", "step") | {"steps"}
# A business that goes on after the horizon. A model for the steady state assumes one anyway.
ENDING = keys("time", "ending") | keys("items.*", "closing_value")

# A single buyer.
DEMAND = keys("items.*", "demand")
OPENING_STOCK = keys("items.*", "initial_stock")
LOST_SALES = keys("items.*", "unmet")
DISCARDING = keys("items.*", "leftover")
STORAGE_LIMIT = keys("items.*", "max_stock")
STOCK_CHARGES = keys("items.*", "holding", "backlog", "shortage")
STOCK = OPENING_STOCK | LOST_SALES | DISCARDING | CARRIED_STOCK | STORAGE_LIMIT | STOCK_CHARGES
BUYING_CHARGES = (
    terms("purchase", "freight")
    | keys("suppliers.*", "delivery", "distance")
    | haulage("per_unit_distance", "per_truck_distance", "truck_size")
    | {"ordering"}
)
ORDER_LIMITS = terms("capacity", "min_order") | keys("suppliers.*", "sells")
PACKS = terms("pack_size") | keys("items.*", "whole_units")
PRICE_BREAKS = terms("price_breaks")
OPEN_ORDERS = keys("items.*", "open_orders")
SHELF_LIFE = keys("items.*", "shelf_life")
LEAD_TIMES = terms("lead_time")
DEFECTS = terms("defect_rate")
RETURNS = (
    keys("items.*.returns", "rejected", "rejected_usable", "collected", "collected_usable")
    | keys("items.*.returns", "follow", "lag", "disassembly", "remanufacturing", "disposal")
    | terms("rejection")
)
TRUCK_TYPES = haulage(*keys("trucks.*", "size", "owner", "per_trip", "per_distance"))
DELAYS = keys("suppliers.*", "delay") | terms("lateness") | haulage("delays")

# What the shared blocks of a multi-period formulation take into account between them.
MULTI_PERIOD = DEMAND | TIME_PATTERNS | STOCK | BUYING_CHARGES | ORDER_LIMITS | CARBON
# A model from another package may declare the group above without knowing of these.
PURCHASING_TERMS = PACKS | PRICE_BREAKS | OPEN_ORDERS

# A network.
NETWORK_LEAD_TIMES = frozenset(
    {"suppliers.*.lead_time", "centres.*.lead_time", "lanes.*.*.lead_time"}
)
NETWORK_DEFECTS = keys("suppliers.*.parts.*.*", "defect_rate")
NETWORK = (
    keys("suppliers.*", "fixed", "capacity")
    | keys("suppliers.*.parts.*.*", "purchase", "capacity")
    | keys("centres.*", "fixed", "capacity")
    | keys("centres.*.products.*.*", "assembly", "capacity")
    | keys("products.*", "weight", "leftover", "unsold")
    | keys("products.*", "bill.*", "bill.*.*", "levels.*.bill.*", "levels.*.bill.*.*")
    | keys("zones.*.products.*", "demand", "price", "shortage")
    | keys("lanes.*.*", "freight", "distance", "items.*.freight")
    | {"levels.*", "parts.*.weight", "transport.per_unit_distance"}
)
