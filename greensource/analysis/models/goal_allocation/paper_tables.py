"""The experiments of Jia, Liu and Bai (2020): how each changes the example, and what is printed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from greensource.analysis.execution.loading import load_scenario

POLICY = "published"
SUPPLIERS = ("s1", "s2", "s3", "s4", "s5")
_SCORES = ("economic", "environmental", "social")

# Values for dotted keys of the example.
Settings: TypeAlias = dict[str, object]


class Printed(NamedTuple):
    """A plan as the paper prints it.

    Attributes:
        quantities: The tons from each supplier.
        deviations: From the goals for cost, emissions, social and value. None is not printed.
    """

    quantities: Sequence[int]
    deviations: Sequence[float | None] = (None, None, None, None)


class Experiment(NamedTuple):
    """A case in the table or section `source`: what it changes, and its printed plan."""

    source: str
    name: str
    settings: Settings
    printed: Printed


# By the waste rate.
_TABLE_4 = {
    0.04: Printed((0, 4550, 0, 0, 3000), (117450, 0, 302.54, 659.6)),
    0.06: Printed((0, 6250, 0, 0, 1400), (0, 0, 336.64, 618.6)),
    0.08: Printed((1200, 5250, 0, 0, 1400), (0, 0, 231.87, 491.05)),
    0.10: Printed((2000, 4650, 0, 0, 1350), (0, 0, 156.73, 397.9)),
    0.12: Printed((2800, 3900, 0, 0, 1400), (0, 0, 100, 329.47)),
    0.14: Printed((3350, 2300, 1050, 0, 1350), (0, 0, 43.828, 351.56)),
}
# By the risk limits on cost and on emissions.
_TABLE_5 = {
    (6000, 10000): Printed((2400, 4300, 0, 0, 1350), (0, 0, 129.63, 363.83)),
    (5500, 10000): Printed((2550, 3550, 0, 0, 1650), (0, 0, 253.96, 510.633)),
    (5000, 10000): Printed((2750, 2750, 0, 0, 2050), (15979, 0, 325.81, 605.11)),
    (6000, 8500): Printed((0, 5500, 0, 0, 2050), (42980, 0, 350.67, 665.3)),
    (6000, 8000): Printed((0, 4200, 0, 0, 3350), (144890, 0, 284.81, 657.49)),
    (6000, 7500): Printed((0, 2900, 0, 0, 4650), (246810, 0, 218.95, 649.69)),
}
# By the mean and the semi-deviation of every factor.
_TABLE_6 = {
    (0, 0.05): Printed((1600, 4900, 0, 0, 1400), (0, 0, 204.77, 456.99)),
    (0, 0.025): Printed((1600, 5000, 0, 0, 1350), (0, 0, 183.82, 431.97)),
    (0.05, 0.05): Printed((1650, 4850, 0, 0, 1400), (0, 0, 204.32, 455.89)),
    (0.05, 0.025): Printed((1650, 4950, 0, 0, 1350), (0, 0, 183.37, 430.88)),
    (0.25, 0.05): Printed((1700, 4900, 0, 0, 1350), (0, 0, 205.22, 429.78)),
    (0.25, 0.025): Printed((1750, 4850, 0, 0, 1350), (0, 0, 129.54, 428.69)),
}
PRINTED_SIGMA = {
    (0, 0.05): 0.4126421,
    (0, 0.025): 0.3695402,
    (0.05, 0.05): 0.4111048,
    (0.05, 0.025): 0.3690423,
    (0.25, 0.05): 0.460666,
    (0.25, 0.025): 0.4345143,
}
_CORRECTED_SIGMA = {
    (0.05, 0.05): 0.4294578,
    (0.05, 0.025): 0.3853803,
    (0.25, 0.05): 0.4960904,
    (0.25, 0.025): 0.4481054,
}
# By the chance with which each constraint may break.
_TABLE_7 = {
    0.05: Printed((1950, 4700, 0, 0, 1350), (0, 0, 157.18, 399)),
    0.1: Printed((2000, 4650, 0, 0, 1350), (0, 0, 156.73, 397.9)),
    0.2: Printed((2050, 4600, 0, 0, 1350), (0, 0, 156.28, 396.81)),
    0.3: Printed((2100, 4550, 0, 0, 1350), (0, 0, 155.82, 395.71)),
}
# Each case has a row for each of the three scores, and a column for each supplier.
_TABLE_8_SCORES = {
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
_TABLE_8 = {
    "A": Printed((1950, 4700, 0, 0, 1350), (None, None, 58.375, 296.94)),
    "B": Printed((2000, 4650, 0, 0, 1350), (None, None, 362.35, 615.08)),
}
# Section 5.3.6 gives these weights to the three scores, and prints one plan for all of them.
_SCORE_WEIGHTS = (
    (0.2934, 0.3108, 0.3958),
    (0.2934, 0.4108, 0.2958),
    (0.3958, 0.3508, 0.2458),
    (0.3534, 0.3108, 0.3458),
    (0.4934, 0.2108, 0.2958),
    (0.5934, 0.2608, 0.1458),
    (0.6934, 0.1108, 0.1958),
    (0.7934, 0.1108, 0.0958),
)

# Where a printed plan is beaten or unsafe: the optimum, by the experiment's name. These were found
# without the solver, by enumerating every number of full trucks from each supplier.
CORRECTED = {
    "waste rate 0.06": Printed((0, 6350, 0, 0, 1350), (0, 0, 315.69, 593.56)),
    "waste rate 0.12": Printed((2800, 4000, 0, 0, 1350), (0, 0, 79.06, 304.45)),
    "waste rate 0.14": Printed((3350, 2500, 900, 0, 1350), (0, 0, 31.38, 325.03)),
    "mean 0, semi-deviation 0.05": Printed((1550, 5050, 0, 0, 1350), (0, 0, 184.28, 433.07)),
    "mean 0.05, semi-deviation 0.05": Printed((1600, 5000, 0, 0, 1350), (0, 0, 183.82, 431.97)),
    "mean 0.05, semi-deviation 0.025": Printed((1600, 5000, 0, 0, 1350), (0, 0, 183.82, 431.97)),
    "mean 0.25, semi-deviation 0.05": Printed((1650, 4950, 0, 0, 1350), (0, 0, 183.37, 430.88)),
    "mean 0.25, semi-deviation 0.025": Printed((1700, 4900, 0, 0, 1350), (0, 0, 182.92, 429.78)),
    "scores A": Printed((1800, 4850, 0, 0, 1350), (0, 0, 52.62, 292.46)),
    "cost shifts II": Printed((2600, 0, 0, 0, 4950), (247764.8, 0, 180.25, 590.98)),
    "emission shift 6": Printed((1500, 3000, 1800, 0, 1350), (0, 0, 193.24, 600.64)),
    "shifts I and 6": Printed((0, 3750, 2950, 0, 1000), (0, 0, 116.48, 619.59)),
    "demand shift 200": Printed((2100, 4600, 0, 0, 1350), (0, 0, 132.345, 370.4)),
}


def experiments() -> list[Experiment]:
    """Every experiment, in the paper's order."""
    return [*_limits(), *_ambiguity(), *_scores(), *_shifts(), *_demand(), *_score_weights()]


def corrected_sigma(mean: float, semi_deviation: float) -> float:
    """Sigma as printed where the mean is 0, and else as a grid search over the worst law gives."""
    return _CORRECTED_SIGMA.get((mean, semi_deviation), PRINTED_SIGMA[mean, semi_deviation])


def _options(**options: object) -> Settings:
    return {f"policies.{POLICY}.{key}": value for key, value in options.items()}


def _each_supplier(key: str, values: Sequence[float]) -> Settings:
    return {f"suppliers.{name}.{key}": value for name, value in zip(SUPPLIERS, values, strict=True)}


def _every_supplier(key: str, value: float) -> Settings:
    return _each_supplier(key, [value] * len(SUPPLIERS))


def _limits() -> Iterator[Experiment]:
    for rate, printed in _TABLE_4.items():
        yield Experiment("Table 4", f"waste rate {rate:g}", _options(waste_rate=rate), printed)
    for (cost, emissions), printed in _TABLE_5.items():
        options = _options(waste_rate=0.11, risk_limits={"cost": cost, "emissions": emissions})
        yield Experiment("Table 5", f"risk limits {cost}, {emissions}", options, printed)


def _ambiguity() -> Iterator[Experiment]:
    quantities = load_scenario("limestone").facts.quantities()
    uncertain = [key for key, quantity in quantities.items() if quantity.random]
    for (mean, semi_deviation), printed in _TABLE_6.items():
        laws: Settings = {f"{key}.factor_mean": mean for key in uncertain}
        laws |= {f"{key}.semi_deviation": semi_deviation for key in uncertain}
        name = f"mean {mean:g}, semi-deviation {semi_deviation:g}"
        yield Experiment("Table 6", name, laws | _options(waste_rate=0.09), printed)
    for chance, printed in _TABLE_7.items():
        yield Experiment("Table 7", f"violation {chance:g}", _options(violation=chance), printed)


def _scores() -> Iterator[Experiment]:
    for case, rows in _TABLE_8_SCORES.items():
        scores: Settings = {}
        for score, values in zip(_SCORES, rows, strict=True):
            scores |= _each_supplier(f"scores.{score}", values)
        yield Experiment("Table 8", f"scores {case}", scores, _TABLE_8[case])


def _cost_shifts(purchase: Sequence[float], truck: float) -> Settings:
    haulage = _every_supplier("transport.per_truck_distance.cost.shift", truck)
    return _each_supplier("purchase.cost.shift", purchase) | haulage


def _shifts() -> list[Experiment]:
    """Sections 5.3.2 to 5.3.4: how far costs and emissions may shift."""
    costs_i = _cost_shifts(purchase=(0.55, 0.2, 0.355, 0.355, 0.2), truck=0.02)
    costs_ii = _cost_shifts(purchase=(0.5, 1.2, 0.7, 0.8, 0.14), truck=0.03)
    emissions_6 = _every_supplier("transport.per_truck_distance.emissions.shift", 6)
    emissions_8 = _every_supplier("transport.per_truck_distance.emissions.shift", 8)
    return [
        # The text names suppliers 2, 4 and 5 here, but quantities q2, q3 and q5. These are meant.
        Experiment("Section 5.3.2", "cost shifts I", costs_i, Printed((0, 6700, 900, 0, 750))),
        Experiment(
            "Section 5.3.2",
            "cost shifts II",
            costs_ii,
            Printed((2550, 0, 0, 0, 5000), (252150, 0, 178.17, 591.8)),
        ),
        Experiment(
            "Section 5.3.3",
            "emission shift 6",
            emissions_6,
            Printed((1550, 3050, 1700, 0, 1350), (0, 0, 200, 598.7)),
        ),
        Experiment(
            "Section 5.3.3",
            "emission shift 8",
            emissions_8,
            Printed((0, 1200, 0, 0, 6350), (380070, 0, 132.83, 639.5)),
        ),
        Experiment(
            "Section 5.3.4",
            "shifts I and 6",
            costs_i | emissions_6,
            Printed((0, 3750, 1250, 1750, 850), (0, 0, 119.2, 645.4)),
        ),
        Experiment(
            "Section 5.3.4",
            "shifts II and 8",
            costs_ii | emissions_8,
            Printed((0, 0, 1150, 0, 6400), (398310, 0, 45.725, 648.5)),
        ),
    ]


def _demand() -> Iterator[Experiment]:
    by_shift = {
        200: Printed((2150, 4450, 0, 0, 1400), (None, None, 152.84, 394.32)),
        400: Printed((1950, 4700, 0, 0, 1350), (None, None, 157.18, 399)),
    }
    for shift, printed in by_shift.items():
        settings: Settings = {"items.limestone.demand.shift": shift}
        yield Experiment("Section 5.3.5", f"demand shift {shift}", settings, printed)


def _score_weights() -> Iterator[Experiment]:
    for weights in _SCORE_WEIGHTS:
        options = _options(
            waste_rate=0.09,
            risk_limits={"cost": 5500, "emissions": 10000},
            score_weights=dict(zip(_SCORES, weights, strict=True)),
        )
        name = f"weights {', '.join(map(str, weights))}"
        yield Experiment("Section 5.3.6", name, options, Printed((1750, 4200, 0, 0, 1650)))
