"""Which flows the accounts need by period. Of all others, an engine keeps only the totals."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from greensource.policies.plan import Series
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.tariff import BUYING, Charge, Driver, Side
from greensource.sim.outcome import Total

_OF_SHORTAGE = ("cleared", "closing", "unmet")
_OF_RETURNS = ("demand", "unmet", "cleared", "shipped")
_OF_EXPIRY = ("closing", "arrived", "expired", "shipped", "defective")
_OF_TRIPS = ("shipped", "shipments")

# The flows from which each driver's amount is worked out.
_FLOWS_OF = {
    Driver.REPLENISHMENTS: ("replenishments",),
    Driver.HELD: ("held",),
    Driver.WAITING: ("waiting",),
    Driver.SHORT: _OF_SHORTAGE,
    Driver.RETURNED: _OF_RETURNS,
    Driver.REMANUFACTURED: _OF_RETURNS,
    Driver.DISPOSED: _OF_RETURNS,
    Driver.SHIPMENTS: ("shipments",),
    Driver.TRUCKS: ("trucks",),
    Driver.SHIPPED: ("shipped",),
    Driver.LATE: ("shipped",),
    Driver.REJECTED: _OF_RETURNS,
    Driver.DISCOUNTED: ("discounted",),
    Driver.TRIPS: _OF_TRIPS,
}
# Drivers whose totals do not follow from the totals of those flows.
DRIVERS_BY_PERIOD = frozenset(
    {
        Driver.RETURNED,
        Driver.REMANUFACTURED,
        Driver.DISPOSED,
        Driver.LATE,
        Driver.REJECTED,
        Driver.TRIPS,
    }
)
# Levels of stock. The totals have their last and their highest, and not their sum.
_LEVELS = ("closing", "peak_stock")

# Series of charges: the side, whether only buying counts, and whether it is a swing. A swing is
# what the drawn rates add to the same goods at their mean rates.
_CHARGE_SERIES: dict[str, tuple[Side, bool, bool]] = {
    "cost": ("cost", False, False),
    "emissions": ("emissions", False, False),
    "buying_cost": ("cost", True, False),
    "buying_emissions": ("emissions", True, False),
    "buying_cost_swing": ("cost", True, True),
    "buying_emissions_swing": ("emissions", True, True),
}


def charges_in(series: Series, paths: Paths) -> list[Charge] | None:
    """The charges that make up a series, or None if it is one of goods."""
    if series.name not in _CHARGE_SERIES:
        return None
    side, only_buying, swing = _CHARGE_SERIES[series.name]
    charges = paths.tariff.charges(side, swing)
    return [each for each in charges if each.component in BUYING or not only_buying]


def is_one_column(series: Series) -> bool:
    """Whether the books give this series as its sum over the horizon."""
    return isinstance(series, Total) and series.name not in _LEVELS


def needs_periods(charge: Charge) -> bool:
    """Whether even the total of a charge must be worked out period by period."""
    return charge.driver in DRIVERS_BY_PERIOD or not charge.is_steady


def _behind(charges: Iterable[Charge]) -> set[str]:
    return {name for charge in charges for name in _FLOWS_OF[charge.driver]}


def _for_series(series: Series, paths: Paths) -> set[str]:
    charges = charges_in(series, paths)
    if charges is not None:
        return _behind(filter(needs_periods, charges) if is_one_column(series) else charges)
    if is_one_column(series):
        return set()
    return set(_OF_SHORTAGE) if series.name == "short" else {series.name}


def _for_metrics(paths: Paths) -> set[str]:
    charges = [*paths.tariff.charges("cost"), *paths.tariff.charges("emissions")]
    kept = _behind(filter(needs_periods, charges))
    if paths.has_fleets:
        kept.update(_OF_TRIPS)
    for item in paths.items:
        if item.returns:
            kept.update(_OF_RETURNS)
        if item.life or item.leftover != "keep":
            kept.update(_OF_EXPIRY)
        if item.max_stock is not None:
            kept.add("peak_stock")
    return kept


def kept_by_period(paths: Paths, wanted: Collection[Series]) -> frozenset[str]:
    """The names of the flows that the books need by period, for the metrics and these series.

    Where there are any, the engine must close its books as each period ends.
    """
    for_series = (_for_series(series, paths) for series in wanted)
    return frozenset(_for_metrics(paths).union(*for_series))
