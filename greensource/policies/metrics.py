"""The metrics that models predict and the simulator reports, each with what it is."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple, TypeVar

from greensource.arrays import Array

_Values = TypeVar("_Values", float, Array)

_TAIL_SUFFIX = "_cvar95"


class Unit(Enum):
    """What a metric is measured in."""

    MONEY = "money"
    EMISSIONS = "emissions"
    GOODS = "units"
    COUNT = "count"
    SHARE = "share"
    SCORE = "score"


class Ratio(NamedTuple):
    """The metrics behind a service level, which is one less the failures' share of the trials."""

    failures: str
    trials: str


@dataclass(frozen=True)
class Metric:
    """A figure that each replication yields.

    Attributes:
        name: How result tables and files spell it.
        label: How sentences and figures say it.
        unit: What it is measured in.
        higher_is_better: Its direction. The worst runs are at the other end.
        part_of: The total that it is a component of, as holding cost is of "cost".
        ratio: For a service level, what it is made of. Its mean is then the ratio over all runs
            together, so that a quiet run does not weigh as much as a busy one.
    """

    name: str
    label: str
    unit: Unit
    higher_is_better: bool = False
    part_of: str | None = None
    ratio: Ratio | None = None

    @property
    def sign(self) -> int:
        """1 if more is worse, and -1 if more is better."""
        return -1 if self.higher_is_better else 1

    def loss(self, values: _Values) -> _Values:
        """The values, turned so that less is always better."""
        return self.sign * values

    @property
    def tail(self) -> Metric:
        """The mean of this metric in its worst 5% of runs: its CVaR."""
        label = f"{self.label} in the worst 5% of runs"
        return replace(self, name=self.name + _TAIL_SUFFIX, label=label, part_of=None, ratio=None)


def _named(names: Iterable[str], unit: Unit, higher_is_better: bool = False) -> list[Metric]:
    return [Metric(name, name.replace("_", " "), unit, higher_is_better) for name in names]


def _service_level(name: str, ratio: Ratio) -> Metric:
    return Metric(name, name.replace("_", " "), Unit.SHARE, higher_is_better=True, ratio=ratio)


def component(activity: str, total: str) -> Metric:
    """The part of the total "cost" or "emissions" that an activity such as "holding" causes."""
    unit = Unit.MONEY if total == "cost" else Unit.EMISSIONS
    return Metric(f"{activity}_{total}", f"{activity} {total}", unit, part_of=total)


_ACTIVITIES = (
    "purchase",
    "freight",
    "transport",
    "delivery",
    "ordering",
    "holding",
    "backlog",
    "shortage",
    "disassembly",
    "remanufacturing",
    "disposal",
    "lateness",
    "rejection",
    "fixed",
    "assembly",
    "unsold",
)
_GOODS = (
    "demand",
    "units_short",
    "units_shipped",
    "units_defective",
    "units_discarded",
    "units_expired",
    "units_returned",
    "units_remanufactured",
    "units_unsold",
    "units_assembled",
    "parts_shipped",
    "parts_defective",
    "on_hand",
    "backlog",
    "position_change",
    "end_stock",
    "end_backlog",
    "end_open_orders",
    "end_parts",
    "end_in_transit",
)
_COUNTS = (
    "replenishments",
    "shipments",
    "trucks",
    "stock_breaches",
    "min_order_breaches",
    "capacity_breaches",
    "pack_breaches",
    "cycles",
    "cycles_short",
)
_ALLOWANCES = (
    "cap",
    "allowances_bought",
    "excess_emissions",
    "unplanned_allowances_bought",
    "unplanned_allowances_sold",
)
_SCORES = ("greenness", "green_score", "social_attained", "value_attained")

_DECLARED = (
    *_named(["cost", "net_cost", "expired_cost", "regret", "hindsight"], Unit.MONEY),
    *_named(["profit", "revenue"], Unit.MONEY, higher_is_better=True),
    *_named(["emissions", "net_emissions", "expired_emissions", *_ALLOWANCES], Unit.EMISSIONS),
    *_named(["allowances_sold"], Unit.EMISSIONS, higher_is_better=True),
    *_named(_GOODS, Unit.GOODS),
    *_named(["units_sold"], Unit.GOODS, higher_is_better=True),
    *_named(_COUNTS, Unit.COUNT),
    *_named(["stockouts"], Unit.SHARE),
    _service_level("fill_rate", Ratio("units_short", "demand")),
    _service_level("cycle_service", Ratio("cycles_short", "cycles")),
    *_named(_SCORES, Unit.SCORE, higher_is_better=True),
    *(component(activity, "cost") for activity in (*_ACTIVITIES, "carbon")),
    *(component(activity, "emissions") for activity in _ACTIVITIES),
)
METRICS = {each.name: each for each in _DECLARED}
_TAILS = {each.tail.name: each.tail for each in _DECLARED}

# What a scenario is judged by first: the earliest of these that its simulator reports.
_OBJECTIVES = ("profit", "cost")

# The metrics that count how often a stated limit was broken.
BREACHES = ("min_order_breaches", "capacity_breaches", "pack_breaches", "stock_breaches")

# The figures that studies tabulate, beside the net ones where the business continues.
MAIN_METRICS = ("cost", "profit", "emissions", "units_short", "fill_rate")

# What studies keep of each replication: those, and what it takes to judge them fairly.
KEY_METRICS = (*MAIN_METRICS, "net_cost", "net_emissions", "position_change", "demand", *BREACHES)

# The figures that also count the change in the inventory position, by the name of their twin.
NET = {"cost": "net_cost", "emissions": "net_emissions"}


def metric_named(name: str) -> Metric:
    """The declaration of a metric, or of its tail.

    A name that nobody has declared, such as a model's own measure, is a score of which less is
    better, unless its `Measure` says otherwise.
    """
    undeclared = Metric(name, name.replace("_", " "), Unit.SCORE)
    return METRICS.get(name) or _TAILS.get(name) or undeclared


def as_judged(name: str, ending: str | None) -> Metric:
    """The metric that verdicts use for this one: its net twin, where the business continues.

    Args:
        name: Such as "cost" or "emissions".
        ending: The scenario's `time.ending`.
    """
    return metric_named(NET.get(name, name) if ending == "continue" else name)


def net_twin(metric: Metric, reported: Collection[str], ending: str | None) -> Metric | None:
    """The net figure that might overturn a verdict on this metric, or on this tail.

    There is one only where the scenario leaves its ending open, and the simulator reports it.
    """
    name = metric.name.removesuffix(_TAIL_SUFFIX)
    if ending is not None or name not in NET or NET[name] not in reported:
        return None
    twin = METRICS[NET[name]]
    return twin if name == metric.name else twin.tail


def objective(reported: Collection[str], ending: str | None) -> Metric:
    """The metric by which a scenario is judged first, given the names of those it reports."""
    return as_judged(next((name for name in _OBJECTIVES if name in reported), "cost"), ending)


def headline(reported: Collection[str], ending: str | None) -> list[Metric]:
    """The few metrics that every overview shows, the objective first."""
    others = [as_judged(name, ending) for name in ("units_short", "emissions", "greenness")]
    return [each for each in (objective(reported, ending), *others) if each.name in reported]
