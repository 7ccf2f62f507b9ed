"""Why each line is ordered, and why that amount, in a buyer's words."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator

from greensource.analysis.studies.orders.data import in_periods
from greensource.analysis.studies.orders.lines import Line, in_whole_lots, is_near
from greensource.formatting import number
from greensource.policies.rules import Aim, BuyerRule, Rule, Schedule, for_item
from greensource.scenarios.schema.buyer import Facts, Item
from greensource.sim.buyer.supply import ROUNDING

_DIGITS_OF_COVER = 2
# For two covers that would otherwise read the same.
_MORE_DIGITS_OF_COVER = 4
_DIGITS_OF_UNITS = 3
_DIGITS_OF_TERMS = 6


class _Outlook:
    """An item's position today, and its expected demand, which goes on at its mean rate."""

    def __init__(self, item: Item, horizon: int) -> None:
        self.position = item.initial_stock + sum(order.units for order in item.open_orders)
        self._cumulative = [0.0, *item.demand.means(horizon).clip(0).cumsum().tolist()]
        self._horizon = horizon
        self.rate = self._cumulative[-1] / horizon
        self._item = item

    def late_order(self) -> float | None:
        """When the first open order is due that comes after the stock before it has run out."""
        item = self._item
        arrivals = sorted((each.due.means(1).item(0), each.units) for each in item.open_orders)
        in_hand = item.initial_stock
        for due, units in arrivals:
            # Demand comes as a period starts, so an order due within one misses it.
            if due and in_hand < self._cumulative[min(math.ceil(due), self._horizon)]:
                return due
            in_hand += units
        return None

    def cover(self, units: float, first: int = 0) -> float:
        """The periods, from `first` on, whose demand so many units meet. `rate` must not be 0."""
        cumulative = self._cumulative
        first = min(first, self._horizon)
        if units <= 0:
            return 0.0
        reached = cumulative[first] + units
        if reached >= cumulative[-1]:
            return self._horizon - first + (reached - cumulative[-1]) / self.rate
        end = bisect_left(cumulative, reached, lo=first + 1)
        demand = cumulative[end] - cumulative[end - 1]
        unmet = (cumulative[end] - reached) / demand if demand else 0.0
        return end - first - unmet


class Reasons:
    """Words the reason for each line of one rule."""

    def __init__(self, rule: Rule, facts: Facts) -> None:
        self._rule = rule
        self._facts = facts
        self._unit = facts.time.unit
        self._outlooks: dict[str, _Outlook] = {}

    def of(self, line: Line) -> str:
        """Such as "stock and open orders cover 3 of the 5 weeks needed; raised to a full pack"."""
        item = line.release.item
        if item not in self._outlooks:
            self._outlooks[item] = _Outlook(self._facts.items[item], self._facts.time.horizon)
        outlook = self._outlooks[item]
        wanted: float | None
        if isinstance(self._rule, Schedule):
            need = self._scheduled(line, outlook)
            written = for_item(self._rule.orders, item) or {}
            wanted = written[line.release.supplier][line.period]
        else:
            aim = self._rule.aim(self._facts, item) if isinstance(self._rule, BuyerRule) else Aim()
            need = self._need(aim, line, outlook)
            wanted = _wanted(aim, line, outlook)
        gaps = self._gaps_in_cover(line, outlook) if line.period == 0 else ()
        return "; ".join([need, *gaps, *self._placing(line), *_amount(line, wanted)])

    def _gaps_in_cover(self, line: Line, outlook: _Outlook) -> Iterator[str]:
        """Why stock and open orders may serve less demand than their sum suggests."""
        if not outlook.rate:
            return
        if (due := outlook.late_order()) is not None:
            yield f"stock runs out before an open order that is due in {self._periods(due)}"
        item = self._facts.items[line.release.item]
        if item.life and outlook.cover(item.initial_stock) > item.life:
            yield f"some stock will expire, as it keeps for {self._periods(item.life)}"

    def _periods(self, periods: float, digits: int = _DIGITS_OF_COVER) -> str:
        return in_periods(number(periods, digits), self._unit)

    def _scheduled(self, line: Line, outlook: _Outlook) -> str:
        if not outlook.rate:
            return "scheduled, though no demand is expected"
        cover = self._periods(outlook.cover(line.usable, math.floor(line.due)))
        need = f"scheduled to cover {cover} of expected demand"
        return f"{self._in_hand(outlook)}; {need}" if line.period == 0 else need

    def _need(self, aim: Aim, line: Line, outlook: _Outlook) -> str:
        if aim.level is not None:
            share = aim.shares.get(line.release.supplier, 1.0)
            shared = f"; this supplier's share is {share:.0%}" if share < 1 else ""
            return self._short_of(aim.level, outlook) + shared
        if (level := aim.levels.get(line.release.supplier)) is not None:
            if outlook.position < level:
                return self._short_of(level, outlook)
            return f"{self._in_hand(outlook)}, but less than {_units(level)} comes in time"
        if aim.reorder_point is not None:
            return (
                f"stock and open orders come to {_units(outlook.position)}, "
                f"at or below the reorder point of {_units(aim.reorder_point)}"
            )
        why = "standing order" if aim.units else "ordered by the policy"
        return f"{why}; {self._in_hand(outlook)}"

    def _in_hand(self, outlook: _Outlook) -> str:
        if outlook.position < 0:
            return f"backlog exceeds stock and open orders by {_units(-outlook.position)}"
        if not outlook.position:
            return "no free stock or open orders"
        if not outlook.rate:
            return f"stock and open orders come to {_units(outlook.position)}"
        return f"stock and open orders cover {self._periods(outlook.cover(outlook.position))}"

    def _short_of(self, level: float, outlook: _Outlook) -> str:
        if outlook.position < 0 or not outlook.rate:
            return f"{self._in_hand(outlook)}, and the target is {_units(level)}"
        covered = outlook.cover(outlook.position)
        needed = outlook.cover(level)
        digits = _DIGITS_OF_COVER
        if number(covered, digits) == number(needed, digits):
            digits = _MORE_DIGITS_OF_COVER
        return (
            f"stock and open orders cover {number(covered, digits)} of the "
            f"{self._periods(needed, digits)} needed"
        )

    def _placing(self, line: Line) -> Iterator[str]:
        release = line.release
        if release.batches > 1:
            yield f"{number(release.batches)} separate orders of {_stated(release.units)}"
        if release.delay:
            is_staggered = isinstance(self._rule, BuyerRule)
            why = " to arrive with the slowest part" if is_staggered else ""
            yield f"held back {self._periods(release.delay)}{why}"


def _units(units: float) -> str:
    return number(units, _DIGITS_OF_UNITS)


def _stated(units: float) -> str:
    return number(units, _DIGITS_OF_TERMS)


def _wanted(aim: Aim, line: Line, outlook: _Outlook) -> float | None:
    """What a batch would be without the supplier's terms, if the rule says."""
    supplier = line.release.supplier
    if aim.level is not None and supplier in aim.shares:
        return aim.shares[supplier] * (aim.level - outlook.position)
    return aim.units.get(supplier)


def _up_to_lots(units: float, lot: float) -> float:
    return lot * math.ceil(units / lot * (1 - ROUNDING)) if lot else units


def _is_first_size_from(threshold: float, line: Line) -> bool:
    """Whether a batch is the smallest that can be ordered of at least so many units."""
    return is_near(line.release.units, _up_to_lots(threshold, line.limits.lot))


def _packs(line: Line) -> str | None:
    """Such as "4 packs of 250", if a batch is whole packs that are not single units."""
    size = line.terms.pack_size
    units = line.release.units
    if not size or size == 1 or not is_near(units, in_whole_lots(units, size)):
        return None
    count = round(units / size)
    return f"{count:,} {'pack' if count == 1 else 'packs'} of {_stated(size)}"


def _amount(line: Line, wanted: float | None) -> Iterator[str]:
    """What the supplier's terms did to the amount, as far as that is known."""
    change = None if wanted is None else _change(line, wanted)
    packs = _packs(line)
    if change:
        yield f"{change} ({packs})" if packs and packs not in change else change
    else:
        if _is_first_size_from(line.limits.minimum, line):
            yield f"at the minimum order of {_stated(line.limits.minimum)}"
        elif is_near(line.release.units, line.limits.capacity):
            yield "at the supplier's capacity"
        if packs:
            yield packs
    if line.price_break and not (change and "price break" in change):
        yield f"gets the price break at {_stated(line.price_break.from_units)}"


def _change(line: Line, wanted: float) -> str | None:
    """How a batch came to differ from what was wanted. Rounding to a unit is not worth saying."""
    units = line.release.units
    limits = line.limits
    if is_near(units, wanted):
        return None
    if units < wanted:
        if wanted > limits.capacity or units + limits.lot > limits.capacity:
            return f"cut from {_units(wanted)} to fit the capacity of {_stated(limits.capacity)}"
        return None
    raised = f"raised from {_units(wanted)} to"
    if wanted < limits.minimum and _is_first_size_from(limits.minimum, line):
        return f"{raised} the minimum order of {_stated(limits.minimum)}"
    if _is_first_size_from(wanted, line):
        packs = _packs(line)
        return f"{raised} {packs}" if packs else None
    if line.price_break and _is_first_size_from(line.price_break.from_units, line):
        return f"{raised} the price break at {_stated(line.price_break.from_units)}"
    if line.terms.min_order.random:
        return f"{raised} the highest minimum order to be expected"
    return f"{raised} {_stated(units)}"
