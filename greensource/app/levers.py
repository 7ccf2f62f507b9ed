"""What the sliders act on in one world, and the edits of its tables that a what-if comes to."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import greensource
from greensource.app.what_if import WhatIf

# A value of a scenario's tables. A quantity is a number, a list or a table; None if not stated.
Stated: TypeAlias = Any
Path: TypeAlias = tuple[str, ...]

NAME = "what-if"
_DIGITS = 13
# No plan can tell a delay of more horizons than this from one that never ends.
_MOST_HORIZONS = 10


class Edit(NamedTuple):
    """A change of the value at one key. Where `change` gives None, the key stays unstated."""

    path: Path
    change: Callable[[Stated], Stated]


class Target(NamedTuple):
    """A quantity: where it is stated, where listed scenarios replace it, and its mean."""

    path: Path
    stand_ins: list[Path]
    mean: float

    def edits(self, change: Callable[[Stated], Stated]) -> list[Edit]:
        return [Edit(path, change) for path in (self.path, *self.stand_ins)]


def free_name(taken: Collection[str]) -> str:
    """A name for an added world or outage. A scenario that came from the page has the first."""
    numbered = (f"{NAME}-{number}" for number in range(2, len(taken) + 2))
    return next(name for name in (NAME, *numbered) if name not in taken)


def tidy(number: float) -> float:
    """Without the noise of arithmetic, which makes 3 x 0.1 more than 0.3."""
    return float(f"{number:.{_DIGITS}g}")


def _scaled(law: Stated, factor: float) -> Stated:
    if law is None:
        return None
    if isinstance(law, list):
        return [_scaled(value, factor) for value in law]
    if not isinstance(law, dict):
        return tidy(law * factor)
    scaled = {"distribution": "constant"} | law | {"scale": tidy(law.get("scale", 1) * factor)}
    if "plus" in law:
        scaled["plus"] = tidy(law["plus"] * factor)
    return scaled


def _raised(law: Stated, amount: float) -> Stated:
    if isinstance(law, list):
        return [_raised(value, amount) for value in law]
    if not isinstance(law, dict):
        return tidy((law or 0) + amount)
    return {"distribution": "constant"} | law | {"plus": tidy(law.get("plus", 0) + amount)}


def _setting(path: Path, value: Stated) -> Edit:
    return Edit(path, lambda _: value)


class Levers:
    """Finds its quantities by their roles, so it fits a buyer, a portfolio or a network.

    Attributes:
        facts: The world's.
        items: A buyer's items, or a network's products.
        suppliers: Their names.
        lead_times: Each supplier's general one, stated or not, and those that its offers state.
        carbon_price: The mean over the horizon, or 0 where carbon is free.
        has_cap: Whether the regime has one.
        cap: The allowances on the scenario's basis, or 0.
    """

    def __init__(self, scenario: greensource.Scenario, world: str) -> None:
        facts = scenario.worlds[world]
        tables = scenario.tables
        horizon = facts.time.horizon
        listed: Mapping[str, Stated] = tables.get("scenarios", {})
        by_role: dict[str, list[Target]] = {}
        for key, declared in facts.declared().items():
            role = declared.role.value
            if role == "duration" and declared.drawn == "shipment":
                role = "lead time"
            stand_ins: list[Path] = [
                ("scenarios", name, "values", key)
                for name in listed
                if key in listed[name]["values"]
            ]
            path = tuple(map(str, declared.path))
            target = Target(path, stand_ins, declared.quantity.average(horizon))
            by_role.setdefault(role, []).append(target)

        self.facts = facts
        self.items = list(tables.get("items") or tables["products"])
        self.suppliers = list(tables.get("suppliers", {}))
        self._demands = by_role.get("demand", [])
        self._prices = [each for each in by_role.get("price", []) if each.path[0] == "carbon"]
        self._caps = by_role.get("allowance", [])
        general = [Target(("suppliers", name, "lead_time"), [], 0.0) for name in self.suppliers]
        stated = [each for each in by_role.get("lead time", []) if each.path[0] == "suppliers"]
        self.lead_times = list({each.path: each for each in (*general, *stated)}.values())

        carbon = facts.carbon
        self.carbon_price = 0.0 if carbon.regime == "none" else carbon.price.average(horizon)
        self.has_cap = carbon.regime in ("cap-and-trade", "penalty")
        self.cap = 0.0
        if self.has_cap and carbon.cap is not None:
            granted = carbon.allowances(carbon.cap.means(horizon), horizon)
            self.cap = float(granted.sum()) / facts.time.divisor

    def check(self, what_if: WhatIf) -> None:
        """Raise `InputError` for a name that the scenario lacks, or a time far past its end."""
        check_name("item", what_if.demand_item, self.items)
        check_name("supplier", what_if.lead_time_supplier, self.suppliers)
        check_name("supplier", what_if.outage_supplier, self.suppliers)
        time = self.facts.time
        longest = _MOST_HORIZONS * time.horizon
        for label, periods in (("Lead time", what_if.lead_time), ("Outage", what_if.outage)):
            if periods > longest:
                raise greensource.InputError(f"{label} should be at most {longest} {time.unit}s.")
        if what_if.outage_start >= time.horizon:
            raise greensource.InputError(
                f"Outage start should be less than the horizon of {time.horizon} {time.unit}s."
            )

    def edits(self, what_if: WhatIf) -> list[Edit]:
        """The edits, in the order in which they apply."""
        return [
            *self._of_demand(what_if),
            *self._of_lead_times(what_if),
            *self._of_outage(what_if),
            *self._of_price(what_if.carbon_price),
            *self._of_cap(what_if.cap),
        ]

    def _of_demand(self, what_if: WhatIf) -> Iterator[Edit]:
        if not what_if.demand:
            return
        for demand in self._demands:
            # The item is the last name on the way, for a buyer and for a network's zone alike.
            if what_if.demand_item in (None, demand.path[-2]):
                yield from demand.edits(partial(_scaled, factor=1 + what_if.demand / 100))

    def _of_lead_times(self, what_if: WhatIf) -> Iterator[Edit]:
        periods = what_if.lead_time
        for lead_time in self.lead_times:
            if what_if.lead_time_supplier not in (None, lead_time.path[1]):
                continue
            if periods > 0:
                yield from lead_time.edits(partial(_raised, amount=periods))
            elif periods < 0 and lead_time.mean:
                # Scaled, since taking time off a random lead time could leave less than none.
                factor = max(0.0, 1 + periods / lead_time.mean)
                yield from lead_time.edits(partial(_scaled, factor=factor))

    def _of_outage(self, what_if: WhatIf) -> Iterator[Edit]:
        if what_if.outage:
            stopped = [name for name in self.suppliers if what_if.outage_supplier in (None, name)]
            outage = {"suppliers": stopped, "start": what_if.outage_start, "length": what_if.outage}
            yield _setting(("outages", free_name(self.facts.outages)), outage)

    def _of_price(self, price: float | None) -> Iterator[Edit]:
        if price is None:
            return
        if self.carbon_price:
            for each in self._prices:
                yield from each.edits(partial(_scaled, factor=price / self.carbon_price))
            return
        yield _setting(("carbon", "price"), price)
        for each in self._prices:
            yield from each.edits(lambda _: price)
        yield Edit(("carbon", "regime"), lambda old: "tax" if old in (None, "none") else old)

    def _of_cap(self, cap: float | None) -> Iterator[Edit]:
        if cap is None:
            return
        if self.cap:
            for each in self._caps:
                yield from each.edits(partial(_scaled, factor=cap / self.cap))
            return
        time = self.facts.time
        yield _setting(("carbon", "cap"), [tidy(cap * time.divisor / time.horizon)] * time.horizon)
        if not self.has_cap:
            # Allowances that are traded in each period cost what a tax at the same price did.
            yield _setting(("carbon", "regime"), "cap-and-trade")
            yield _setting(("carbon", "settle"), "period")
            yield Edit(("carbon", "price"), lambda old: old or 0)


def check_name(kind: str, name: str | None, known: Collection[str]) -> None:
    """Raise `InputError` unless the name is None, or among those known."""
    if name is not None and name not in known:
        raise greensource.InputError(f"The scenario has no {kind} called {name!r}.")
