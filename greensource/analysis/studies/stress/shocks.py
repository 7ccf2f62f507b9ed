"""The standard shocks. They find their targets by key, so they fit any scenario."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from greensource.formatting import number, percent
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.distributions.quantity import Quantity, Surges
from greensource.scenarios.distributions.unbounded import Skewed
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.outages import Outage
from greensource.scenarios.schema.traversal import Key, replaced, walk

Change = Callable[[Quantity, float], Quantity]


@dataclass(frozen=True)
class Shock:
    """A change of the world that grows with its size, and at size 0 is none.

    `usual` is the size in the table of shocks, and `most` ends the search for a breaking point.
    With `span`, it is also an input of the sensitivity analysis, called `input` there.
    Sizes that matter only in whole multiples have that `grain`.
    """

    name: str
    usual: float
    most: float
    keys: tuple[Key, ...] = ()
    change: Change | None = None
    stops: tuple[str, ...] = ()
    span: tuple[float, float] | None = None
    input: str = ""
    unit: str = "%"
    grain: float = 0.0

    def size_in_words(self, size: float) -> str:
        if self.unit == "%":
            return percent(size)
        unit = self.unit.removesuffix("s") if size == 1 else self.unit
        return f"{number(size, 3)} {unit}".strip()

    def snapped(self, size: float) -> float:
        return math.ceil(size / self.grain - 1e-9) * self.grain if self.grain else size


def _times(sign: int) -> Change:
    def change(quantity: Quantity, size: float) -> Quantity:
        factor = 1 + sign * size
        return quantity.model_copy(
            update={"scale": quantity.scale * factor, "plus": quantity.plus * factor}
        )

    return change


def _plus(quantity: Quantity, size: float) -> Quantity:
    return quantity.model_copy(update={"plus": quantity.plus + size})


def _wider(quantity: Quantity, size: float) -> Quantity:
    return quantity.model_copy(update={"spread": quantity.spread * (1 + size)})


def _surging(quantity: Quantity, size: float) -> Quantity:
    known = quantity.surges or Surges(probability=0.1, size=1)
    return quantity.model_copy(
        update={"surges": Surges(probability=known.probability, size=known.size * (1 + size))}
    )


def _persistent(quantity: Quantity, size: float) -> Quantity:
    memory = quantity.autocorrelation
    return quantity.model_copy(update={"autocorrelation": memory + size * (1 - memory)})


class ShockedWorlds:
    """Makes the worlds that shocks turn one world into."""

    def __init__(self, facts: Facts) -> None:
        self.facts, self._horizon = facts, facts.time.horizon
        stated = {k: q for k, q in walk((), facts, False) if k[0] not in ("outages", "scenarios")}
        # A supplier that states no lead time or defects can still be given some.
        unstated = {
            key: quantity
            for key, quantity in walk(("suppliers",), facts.suppliers, True)
            if len(key) == 3 and key[2] in ("lead_time", "defect_rate")
        }
        self._quantities = unstated | stated

    def _keys(
        self, *ending: str, test: Callable[[Quantity], object] | None = None
    ) -> tuple[Key, ...]:
        test = test or (lambda quantity: quantity.average(self._horizon))
        return tuple(
            k for k, q in self._quantities.items() if k[-len(ending) :] == ending and test(q)
        )

    def _erratic(self, quantity: Quantity, size: float) -> Quantity:
        mean, sd = quantity.average(self._horizon), float(quantity.sds(self._horizon).mean())
        if sd:
            return _wider(quantity, size * mean / sd)
        return Skewed.model_construct(distribution="gamma", mean=mean, sd=size * mean)

    def _demand_shocks(self) -> Iterator[Shock]:
        demand = self._keys("demand")
        varying = self._keys(
            "demand", test=lambda q: q.sds(self._horizon).any() and not isinstance(q, Constant)
        )
        free = tuple(
            key
            for key in varying
            if (q := self._quantities[key]).draw == "period"
            and q.distribution not in ("poisson-process", "resample")
            and not isinstance(q, PriceProcess)
        )
        yield Shock("demand up", 0.1, 1, demand, _times(1), span=(-0.1, 0.1), input="demand level")
        yield Shock("demand down", 0.1, 0.9, demand, _times(-1))
        yield Shock(
            "demand swings wider", 0.5, 4, varying, _wider, span=(-0.5, 0.5), input="demand swings"
        )
        yield Shock("demand surges", 0.5, 4, demand, _surging)
        yield Shock("demand persists", 0.6, 0.99, free, _persistent, unit="")

    def _supply_shocks(self) -> Iterator[Shock]:
        def of_suppliers(name: str) -> tuple[Key, ...]:
            return tuple(k for k in self._keys(name, test=bool) if k[0] == "suppliers")

        leads = [self._quantities[key].average(self._horizon) for key in of_suppliers("lead_time")]
        typical = max(leads, default=0) or 1.0
        unit = f"{self.facts.time.unit}s"
        later = typical / 4
        yield Shock(
            "lead times longer",
            later,
            4 * typical,
            of_suppliers("lead_time"),
            _plus,
            span=(0, later),
            input="lead time",
            unit=unit,
        )
        yield Shock("lead times erratic", 0.5, 3, self._keys("lead_time"), self._erratic)
        capacities = self._keys("capacity")
        yield Shock(
            "capacity down", 0.2, 1, capacities, _times(-1), span=(-0.2, 0.2), input="capacity cut"
        )
        yield Shock(
            "defects up",
            0.05,
            0.5,
            of_suppliers("defect_rate"),
            _plus,
            span=(0, 0.05),
            input="defects",
        )

    def _price_shocks(self) -> Iterator[Shock]:
        prices, rates = self._keys("purchase", "cost"), self._keys("emissions")
        yield Shock(
            "purchase prices up",
            0.1,
            2,
            prices,
            _times(1),
            span=(-0.1, 0.1),
            input="purchase prices",
        )
        yield Shock(
            "emission factors up",
            0.1,
            2,
            rates,
            _times(1),
            span=(-0.1, 0.1),
            input="emission factors",
        )
        if self.facts.carbon.regime != "none":
            prices = self._keys("carbon", "price") + self._keys("carbon", "sell_price")
            yield Shock(
                "carbon price up", 1, 20, prices, _times(1), span=(-0.5, 1), input="carbon price"
            )
        if self.facts.carbon.regime in ("cap-and-trade", "penalty"):
            yield Shock(
                "cap down",
                0.2,
                1,
                self._keys("carbon", "cap"),
                _times(-1),
                span=(-0.2, 0.2),
                input="cap cut",
            )

    def standard(self) -> list[Shock]:
        """Those standard shocks, other than outages, that have something to act on."""
        shocks = (*self._demand_shocks(), *self._supply_shocks(), *self._price_shocks())
        return [shock for shock in shocks if shock.keys]

    def outage(self, suppliers: Sequence[str]) -> Shock:
        """A stop that begins a third of the way in. Its size is its length."""
        time, alone = self.facts.time, len(suppliers) == 1
        usual = math.ceil(time.horizon * time.steps / (6 if alone else 12)) / time.steps
        name = f"outage of {suppliers[0] if alone else 'all suppliers'}"
        longest = time.horizon - time.horizon // 3
        span = (0, usual) if alone else None
        return Shock(
            name,
            usual,
            longest,
            stops=tuple(suppliers),
            span=span,
            input=name,
            grain=time.step,
            unit=f"{time.unit}s",
        )

    def world(self, sizes: Mapping[Shock, float]) -> Facts:
        facts = self.facts
        changed: dict[Key, Quantity] = {}
        for shock, size in sizes.items():
            if size and shock.change:
                for key in shock.keys:
                    changed[key] = shock.change(changed.get(key, self._quantities[key]), size)
            elif size:
                whole_steps = round(size / shock.grain) * shock.grain
                start, length = facts.time.horizon // 3, Constant.model_construct(mean=whole_steps)
                outage = Outage.model_construct(suppliers=shock.stops, start=start, length=length)
                facts = facts.model_copy(update={"outages": facts.outages | {shock.name: outage}})
        for key, quantity in changed.items():
            facts = replaced(facts, key, quantity)
        return facts
