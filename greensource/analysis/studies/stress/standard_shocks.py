"""The standard shocks. They find their targets by role, so they fit any scenario."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from greensource.analysis.studies.stress.joint_surges import JointSurges
from greensource.analysis.studies.stress.shocks import Phrase, SensitivityInput, Shock, outage_start
from greensource.scenarios.distributions.bounded import Constant
from greensource.scenarios.distributions.price_processes import PriceProcess
from greensource.scenarios.distributions.quantity import Quantity, Surges
from greensource.scenarios.distributions.unbounded import Skewed
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.roles import Declared, Role
from greensource.scenarios.schema.traversal import Key

# Demand that states no surges is given them in one period of ten.
_SURGE_PROBABILITY = 0.1
# These laws make their own sequence of periods, so they take no autocorrelation.
_LAWS_WITH_OWN_SEQUENCE = ("poisson-process", "resample")
# The standard outage is the horizon divided by these: for one supplier, and for several at once.
_SINGLE_OUTAGE_PARTS = 6
_JOINT_OUTAGE_PARTS = 12


def _scaled(quantity: Quantity, factor: float) -> Quantity:
    scaled = {"scale": quantity.scale * factor, "plus": quantity.plus * factor}
    return quantity.model_copy(update=scaled)


def _higher(quantity: Quantity, share: float) -> Quantity:
    return _scaled(quantity, 1 + share)


def _lower(quantity: Quantity, share: float) -> Quantity:
    return _scaled(quantity, 1 - share)


def _plus(quantity: Quantity, amount: float) -> Quantity:
    return quantity.model_copy(update={"plus": quantity.plus + amount})


def _wider(quantity: Quantity, share: float) -> Quantity:
    return quantity.model_copy(update={"spread": quantity.spread * (1 + share)})


def _surging(quantity: Quantity, share: float, kind: type[Surges] = Surges) -> Quantity:
    stated = quantity.surges or kind(probability=_SURGE_PROBABILITY, size=1)
    surges = stated.model_copy(update={"size": stated.size * (1 + share)})
    return quantity.model_copy(update={"surges": surges})


def _more_erratic(quantity: Quantity, share: float, horizon: int) -> Quantity:
    """The quantity with this share of its mean added to its standard deviation."""
    mean = quantity.average(horizon)
    sd = float(quantity.sds(horizon).mean())
    if sd:
        return _wider(quantity, share * mean / sd)
    return Skewed.model_construct(distribution="gamma", mean=mean, sd=share * mean)


def _more_persistent(quantity: Quantity, share: float) -> Quantity:
    """The quantity with its autocorrelation moved this share of the way to 1."""
    stated = quantity.autocorrelation
    return quantity.model_copy(update={"autocorrelation": stated + share * (1 - stated)})


def _takes_autocorrelation(quantity: Quantity) -> bool:
    return (
        quantity.draw == "period"
        and quantity.distribution not in _LAWS_WITH_OWN_SEQUENCE
        and not isinstance(quantity, PriceProcess)
    )


def _keys(targets: Iterable[Declared]) -> tuple[Key, ...]:
    return tuple(each.path for each in targets)


def _of_shipments(quantities: Iterable[Declared], role: Role) -> list[Declared]:
    """Of durations, these are the lead times; of shares, the defect rates."""
    return [each for each in quantities if each.role is role and each.drawn == "shipment"]


def _in_table(quantities: Iterable[Declared], table: str) -> list[Declared]:
    """Those that lie below this table of the scenario."""
    return [each for each in quantities if each.path[0] == table]


def _is_suppliers_own(declared: Declared) -> bool:
    """Whether it is a supplier's general term, and not one for a single item."""
    match declared.path:
        case ("suppliers", _, _):
            return True
    return False


def _is_purchase_price(declared: Declared) -> bool:
    match declared.path:
        case (*_, "purchase", _) | (*_, "price_breaks", int(), _):
            return declared.role is Role.COST
    return False


def _is_due_of_open_order(declared: Declared) -> bool:
    return declared.role is Role.DURATION and declared.path[0] == "items"


class StandardShocks:
    """The shocks that can act on one world.

    Attributes:
        suppliers: The names of those that an outage can stop.
    """

    def __init__(self, facts: CommonFacts) -> None:
        self._facts = facts
        self._horizon = facts.time.horizon
        stated = facts.declared()
        # Scaling does nothing to a quantity that is zero throughout.
        self._nonzero = [each for each in stated.values() if each.quantity.average(self._horizon)]
        self._stated = list(stated.values())
        # A supplier that states no lead time or defects can still be given some.
        with_defaults = facts.declared(defaults=True)
        open_to_shocks = [
            each for key, each in with_defaults.items() if key in stated or _is_suppliers_own(each)
        ]
        self._supplier_terms = _in_table(open_to_shocks, "suppliers")
        lead_times = _of_shipments(self._supplier_terms, Role.DURATION)
        self.suppliers = list(dict.fromkeys(str(each.path[1]) for each in lead_times))

    def on_quantities(self) -> list[Shock]:
        """Every standard shock, other than outages, that has something to act on."""
        shocks = (*self._on_demand(), *self._on_supply(), *self._on_rates(), *self._on_carbon())
        return [shock for shock in shocks if shock.keys]

    def outage(self, suppliers: Sequence[str]) -> Shock:
        """A stop of one supplier, or of all. Its size is its length."""
        time = self._facts.time
        alone = len(suppliers) == 1
        name = f"outage of {suppliers[0] if alone else 'all suppliers'}"
        parts = _SINGLE_OUTAGE_PARTS if alone else _JOINT_OUTAGE_PARTS
        standard = math.ceil(time.horizon * time.steps / parts) / time.steps
        return Shock(
            name,
            standard=standard,
            largest=time.horizon - outage_start(time.horizon),
            stopped=tuple(suppliers),
            as_input=SensitivityInput(name, 0, standard) if alone else None,
            phrase=Phrase(f"the {name} lasts"),
            unit=f"{time.unit}s",
            grain=time.step,
        )

    def _with_role(self, role: Role) -> list[Declared]:
        return [each for each in self._nonzero if each.role is role]

    def _varies(self, quantity: Quantity) -> bool:
        return bool(quantity.sds(self._horizon).any()) and not isinstance(quantity, Constant)

    def _on_demand(self) -> Iterator[Shock]:
        demands = _keys(self._with_role(Role.DEMAND))
        stated = [each for each in self._stated if each.role is Role.DEMAND]
        varying = [each for each in stated if self._varies(each.quantity)]
        yield Shock(
            "demand up",
            standard=0.1,
            largest=1,
            keys=demands,
            change=_higher,
            as_input=SensitivityInput("demand level", -0.1, 0.1),
            phrase=Phrase("demand is"),
        )
        yield Shock("demand down", standard=0.1, largest=0.9, keys=demands, change=_lower)
        yield Shock(
            "demand swings wider",
            standard=0.5,
            largest=4,
            keys=_keys(varying),
            change=_wider,
            as_input=SensitivityInput("demand swings", -0.5, 0.5),
            phrase=Phrase("demand swings are", "wider", "narrower"),
        )
        has_several_items = isinstance(self._facts, Facts) and len(demands) > 1
        surging = partial(_surging, kind=JointSurges if has_several_items else Surges)
        yield Shock("demand surges", standard=0.5, largest=4, keys=demands, change=surging)
        yield Shock(
            "demand persists",
            standard=0.6,
            largest=0.99,
            keys=_keys(each for each in varying if _takes_autocorrelation(each.quantity)),
            change=_more_persistent,
            unit="",
        )

    def _on_supply(self) -> Iterator[Shock]:
        lead_times = _of_shipments(self._supplier_terms, Role.DURATION)
        means = [each.quantity.average(self._horizon) for each in lead_times]
        # Where everything arrives at once, one period stands in for the longest lead time.
        longest = max(means, default=0) or 1.0
        yield Shock(
            "lead times longer",
            standard=longest / 4,
            largest=4 * longest,
            keys=_keys([*lead_times, *filter(_is_due_of_open_order, self._stated)]),
            change=_plus,
            as_input=SensitivityInput("lead time", 0, longest / 4),
            phrase=Phrase("lead times are", "longer", "shorter"),
            unit=f"{self._facts.time.unit}s",
        )
        dues = filter(_is_due_of_open_order, self._nonzero)
        yield Shock(
            "lead times erratic",
            standard=0.5,
            largest=3,
            keys=_keys([*_of_shipments(self._nonzero, Role.DURATION), *dues]),
            change=partial(_more_erratic, horizon=self._horizon),
        )
        yield Shock(
            "capacity down",
            standard=0.2,
            largest=1,
            keys=_keys(self._with_role(Role.CAPACITY)),
            change=_lower,
            as_input=SensitivityInput("capacity cut", -0.2, 0.2),
            phrase=Phrase("capacity is", "down", "up"),
        )
        yield Shock(
            "defects up",
            standard=0.05,
            largest=0.5,
            keys=_keys(_of_shipments(self._supplier_terms, Role.SHARE)),
            change=_plus,
            as_input=SensitivityInput("defects", 0, 0.05),
            phrase=Phrase("defect rates are", in_points=True),
        )

    def _on_rates(self) -> Iterator[Shock]:
        yield Shock(
            "purchase prices up",
            standard=0.1,
            largest=2,
            keys=_keys(filter(_is_purchase_price, self._nonzero)),
            change=_higher,
            as_input=SensitivityInput("purchase prices", -0.1, 0.1),
            phrase=Phrase("purchase prices are"),
        )
        yield Shock(
            "emission factors up",
            standard=0.1,
            largest=2,
            keys=_keys(self._with_role(Role.EMISSION_FACTOR)),
            change=_higher,
            as_input=SensitivityInput("emission factors", -0.1, 0.1),
            phrase=Phrase("emission factors are"),
        )

    def _on_carbon(self) -> Iterator[Shock]:
        regime = self._facts.carbon.regime
        if regime != "none":
            yield Shock(
                "carbon price up",
                standard=1,
                largest=20,
                keys=_keys(_in_table(self._with_role(Role.PRICE), "carbon")),
                change=_higher,
                as_input=SensitivityInput("carbon price", -0.5, 1),
                phrase=Phrase("the carbon price is"),
            )
        if regime in ("cap-and-trade", "penalty"):
            yield Shock(
                "cap down",
                standard=0.2,
                largest=1,
                keys=_keys(self._with_role(Role.ALLOWANCE)),
                change=_lower,
                as_input=SensitivityInput("cap cut", -0.2, 0.2),
                phrase=Phrase("the cap is", "tighter", "looser"),
            )
