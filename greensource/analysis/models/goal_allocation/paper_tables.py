"""The experiments of Jia, Liu and Bai (2020): how each changes the example, and what is printed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from greensource.analysis.execution.loading import load_scenario

POLICY = "published"
SUPPLIERS = ("s1", "s2", "s3", "s4", "s5")
_SCORES = ("economic", "environmental", "social")
Settings = dict[str, Any]
Printed = tuple[Sequence[int], Sequence[float | None]]


@dataclass(frozen=True)
class Experiment:
    """`deviations` are those of cost, emissions, social and value. None is not printed."""

    source: str
    name: str
    settings: Settings
    quantities: Sequence[int]
    deviations: Sequence[float | None]


_TABLE_4 = {
    0.04: ((0, 4550, 0, 0, 3000), (117450, 0, 302.54, 659.6)),
    0.06: ((0, 6250, 0, 0, 1400), (0, 0, 336.64, 618.6)),
    0.08: ((1200, 5250, 0, 0, 1400), (0, 0, 231.87, 491.05)),
    0.10: ((2000, 4650, 0, 0, 1350), (0, 0, 156.73, 397.9)),
    0.12: ((2800, 3900, 0, 0, 1400), (0, 0, 100, 329.47)),
    0.14: ((3350, 2300, 1050, 0, 1350), (0, 0, 43.828, 351.56)),
}
_TABLE_5 = {
    (6000, 10000): ((2400, 4300, 0, 0, 1350), (0, 0, 129.63, 363.83)),
    (5500, 10000): ((2550, 3550, 0, 0, 1650), (0, 0, 253.96, 510.633)),
    (5000, 10000): ((2750, 2750, 0, 0, 2050), (15979, 0, 325.81, 605.11)),
    (6000, 8500): ((0, 5500, 0, 0, 2050), (42980, 0, 350.67, 665.3)),
    (6000, 8000): ((0, 4200, 0, 0, 3350), (144890, 0, 284.81, 657.49)),
    (6000, 7500): ((0, 2900, 0, 0, 4650), (246810, 0, 218.95, 649.69)),
}
_TABLE_6 = {
    (0, 0.05): ((1600, 4900, 0, 0, 1400), (0, 0, 204.77, 456.99)),
    (0, 0.025): ((1600, 5000, 0, 0, 1350), (0, 0, 183.82, 431.97)),
    (0.05, 0.05): ((1650, 4850, 0, 0, 1400), (0, 0, 204.32, 455.89)),
    (0.05, 0.025): ((1650, 4950, 0, 0, 1350), (0, 0, 183.37, 430.88)),
    (0.25, 0.05): ((1700, 4900, 0, 0, 1350), (0, 0, 205.22, 429.78)),
    (0.25, 0.025): ((1750, 4850, 0, 0, 1350), (0, 0, 129.54, 428.69)),
}
PRINTED_SIGMA = dict(
    zip(_TABLE_6, (0.4126421, 0.3695402, 0.4111048, 0.3690423, 0.460666, 0.4345143), strict=True)
)
_TABLE_7 = {
    0.05: ((1950, 4700, 0, 0, 1350), (0, 0, 157.18, 399)),
    0.1: ((2000, 4650, 0, 0, 1350), (0, 0, 156.73, 397.9)),
    0.2: ((2050, 4600, 0, 0, 1350), (0, 0, 156.28, 396.81)),
    0.3: ((2100, 4550, 0, 0, 1350), (0, 0, 155.82, 395.71)),
}
_TABLE_8 = {
    "A": (
        (0.508915, 0.56469, 0.540057, 0.437148, 0.571704),
        (0.52003, 0.503307, 0.466368, 0.46827, 0.478947),
        (0.454708, 0.49308, 0.570297, 0.513594, 0.546273),
    ),
    "B": (
        (0.562485, 0.48402, 0.462906, 0.534292, 0.517256),
        (0.57477, 0.431406, 0.399744, 0.57233, 0.433333),
        (0.502572, 0.42264, 0.488826, 0.627726, 0.494247),
    ),
}
_TABLE_8_RESULTS = {
    "A": ((1950, 4700, 0, 0, 1350), (None, None, 58.375, 296.94)),
    "B": ((2000, 4650, 0, 0, 1350), (None, None, 362.35, 615.08)),
}
_WEIGHTS = (
    (0.2934, 0.3108, 0.3958),
    (0.2934, 0.4108, 0.2958),
    (0.3958, 0.3508, 0.2458),
    (0.3534, 0.3108, 0.3458),
    (0.4934, 0.2108, 0.2958),
    (0.5934, 0.2608, 0.1458),
    (0.6934, 0.1108, 0.1958),
    (0.7934, 0.1108, 0.0958),
)


def _options(**options: Any) -> Settings:
    return {f"policies.{POLICY}.{key}": value for key, value in options.items()}


def _each_supplier(key: str, values: Sequence[float]) -> Settings:
    return {f"suppliers.{s}.{key}": value for s, value in zip(SUPPLIERS, values, strict=True)}


def _tables() -> Iterator[Experiment]:
    for rate, printed in _TABLE_4.items():
        yield Experiment("Table 4", f"waste rate {rate:g}", _options(waste_rate=rate), *printed)
    for (cost, emissions), row in _TABLE_5.items():
        options = _options(waste_rate=0.11, risk_limits={"cost": cost, "emissions": emissions})
        yield Experiment("Table 5", f"risk limits {cost}, {emissions}", options, *row)
    drawn = [key for key, q in load_scenario("limestone").facts.quantities().items() if q.random]
    for (mean, spread), printed in _TABLE_6.items():
        laws = {f"{key}.factor_mean": mean for key in drawn}
        laws |= {f"{key}.semi_deviation": spread for key in drawn}
        name = f"mean {mean:g}, semi-deviation {spread:g}"
        yield Experiment("Table 6", name, laws | _options(waste_rate=0.09), *printed)
    for chance, printed in _TABLE_7.items():
        yield Experiment("Table 7", f"violation {chance:g}", _options(violation=chance), *printed)
    for case, rows in _TABLE_8.items():
        scores: Settings = {}
        for name, values in zip(_SCORES, rows, strict=True):
            scores |= _each_supplier(f"scores.{name}", values)
        yield Experiment("Table 8", f"scores {case}", scores, *_TABLE_8_RESULTS[case])


def _sensitivity() -> Iterator[Experiment]:
    def costs(purchase: Sequence[float], truck: float) -> Settings:
        haulage = _each_supplier("transport.per_truck_distance.cost.shift", [truck] * 5)
        return _each_supplier("purchase.cost.shift", purchase) | haulage

    mild, harsh = (
        costs((0.55, 0.2, 0.355, 0.355, 0.2), 0.02),
        costs((0.5, 1.2, 0.7, 0.8, 0.14), 0.03),
    )
    six, eight = (
        _each_supplier("transport.per_truck_distance.emissions.shift", [shift] * 5)
        for shift in (6, 8)
    )
    demand = "items.limestone.demand.shift"
    cases: list[tuple[str, str, Settings, Printed]] = [
        # The text names suppliers 2, 4 and 5 here, but quantities q2, q3 and q5. These are meant.
        ("2", "cost shifts I", mild, ((0, 6700, 900, 0, 750), (None,) * 4)),
        ("2", "cost shifts II", harsh, ((2550, 0, 0, 0, 5000), (252150, 0, 178.17, 591.8))),
        ("3", "emission shift 6", six, ((1550, 3050, 1700, 0, 1350), (0, 0, 200, 598.7))),
        ("3", "emission shift 8", eight, ((0, 1200, 0, 0, 6350), (380070, 0, 132.83, 639.5))),
        ("4", "shifts I and 6", mild | six, ((0, 3750, 1250, 1750, 850), (0, 0, 119.2, 645.4))),
        (
            "4",
            "shifts II and 8",
            harsh | eight,
            ((0, 0, 1150, 0, 6400), (398310, 0, 45.725, 648.5)),
        ),
        (
            "5",
            "demand shift 200",
            {demand: 200},
            ((2150, 4450, 0, 0, 1400), (None, None, 152.84, 394.32)),
        ),
        (
            "5",
            "demand shift 400",
            {demand: 400},
            ((1950, 4700, 0, 0, 1350), (None, None, 157.18, 399)),
        ),
    ]
    for section, name, settings, printed in cases:
        yield Experiment(f"Section 5.3.{section}", name, settings, *printed)
    for weights in _WEIGHTS:
        options = _options(
            waste_rate=0.09,
            risk_limits={"cost": 5500, "emissions": 10000},
            score_weights=dict(zip(_SCORES, weights, strict=True)),
        )
        name = f"weights {', '.join(map(str, weights))}"
        yield Experiment("Section 5.3.6", name, options, (1750, 4200, 0, 0, 1650), (None,) * 4)


def experiments() -> list[Experiment]:
    return [*_tables(), *_sensitivity()]
