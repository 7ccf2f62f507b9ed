"""The figures that Feng, Liu and Chen (2022) print in Tables 12 to 18, and their known errors."""

from __future__ import annotations

from typing import NamedTuple


class PrintedPlan(NamedTuple):
    """The units ordered in each period; the total cost, then its parts if they are printed."""

    orders: tuple[int, ...]
    total: int
    parts: tuple[int, ...] = ()


class PrintedTrade(NamedTuple):
    """The allowances bought and sold under a cap, and the costs."""

    bought: int
    sold: int
    total: int
    carbon: int


class WeightStudy(NamedTuple):
    """A table that varies the weight on one part of the cost, with its plan at each weight."""

    table: str
    part: str
    plans: dict[float, PrintedPlan]


# Table 12. The suppliers' weights and shares are in the scenario's order.
CRITERION_WEIGHTS = {"quality": 0.545, "cost": 0.26, "service": 0.125, "emergency": 0.07}
SUPPLIER_WEIGHTS = {
    "quality": (0.68, 0.2, 0.13),
    "cost": (0.54, 0.3, 0.16),
    "service": (0.61, 0.27, 0.12),
    "emergency": (0.12, 0.56, 0.32),
}
SHARES = (0.6, 0.25, 0.15)

_FIRST_FOUR = (40960, 69697, 74375, 59665)
_FIRST_FIVE = (*_FIRST_FOUR, 73299)
_ALL_SIX = (*_FIRST_FIVE, 137283)
ORDER_FIGURES = tuple(f"order {period}" for period in range(1, len(_ALL_SIX) + 1))

# Tables 13 and 14 buy from all the suppliers, and then from each alone.
ALL_SUPPLIERS = "all"
TABLE_13 = {
    ALL_SUPPLIERS: PrintedPlan(_ALL_SIX, 3840510),
    "foxconn": PrintedPlan((*_FIRST_FIVE, 130000), 3886730),
    "pegatron": PrintedPlan((*_FIRST_FIVE, 120000), 3901914),
    "wistron": PrintedPlan((*_FIRST_FIVE, 110000), 3997448),
}
TABLE_14_DEMAND = (129815, 79283, 128293, 138621, 108416, 199825)
TABLE_14 = {
    ALL_SUPPLIERS: PrintedPlan((117736, 80922, 123808, 131723, 102427, 188932), 6879413),
    "foxconn": PrintedPlan((117736, 80922, 123808, 130000, 104150, 130000), 7219725),
    "pegatron": PrintedPlan((117736, 82241, 120000, 120000, 116639, 120000), 7399894),
    "wistron": PrintedPlan((110000, 89977, 110000, 110000, 110000, 110000), 8429563),
}
# By the cap.
TABLE_15 = {
    29000: PrintedTrade(2525, 0, 3830510, 6312),
    31000: PrintedTrade(525, 0, 3825510, 1312),
    33000: PrintedTrade(0, 1475, 3820210, -3688),
    35000: PrintedTrade(0, 3475, 3815510, -8688),
}

# Only four plans appear in Tables 16 to 18. The parts of cost are ordering, stock and carbon.
_SIX_ORDERS = PrintedPlan(_ALL_SIX, 3840510, (3043492, 780706, 16312))
_SMALLER_SIXTH = PrintedPlan((*_FIRST_FIVE, 128244), 3887381, (2983914, 888718, 14744))
_FIVE_ORDERS = PrintedPlan((*_FIRST_FIVE, 0), 4550478, (2129816, 2428103, -7440))
_FOUR_ORDERS = PrintedPlan((*_FIRST_FOUR, 0, 0), 5806793, (1639649, 4187279, -20134))
WEIGHT_STUDIES = (
    WeightStudy(
        "Table 16",
        "ordering",
        {
            0.8: _SIX_ORDERS,
            1: _SIX_ORDERS,
            1.2: _SIX_ORDERS,
            1.4: _SIX_ORDERS,
            1.6: _SIX_ORDERS,
            1.8: _FIVE_ORDERS,
            2: _FIVE_ORDERS,
        },
    ),
    WeightStudy(
        "Table 17",
        "stock",
        {
            0.2: _FOUR_ORDERS,
            0.4: _FIVE_ORDERS,
            0.6: _SIX_ORDERS,
            0.8: _SIX_ORDERS,
            1: _SIX_ORDERS,
            1.2: _SIX_ORDERS,
        },
    ),
    WeightStudy(
        "Table 18",
        "carbon",
        {
            15: _SIX_ORDERS,
            20: _SIX_ORDERS,
            25: _SIX_ORDERS,
            30.8: _SMALLER_SIXTH,
            32: _FIVE_ORDERS,
            35: _FIVE_ORDERS,
        },
    ),
)

NOMINAL_COST = 3109188.72
ROBUST_COST = 3840510.37
PRICE_OF_ROBUSTNESS_PER_CENT = 23.5


class KnownError(NamedTuple):
    """What is wrong with a case, and the value that each of its figures should have had."""

    note: str
    corrected: dict[str, float]


def _figures_of(plan: PrintedPlan) -> dict[str, float]:
    costs = ("total cost", "ordering cost", "stock cost", "carbon cost")
    values = (*plan.orders, plan.total, *plan.parts)
    return dict(zip((*ORDER_FIGURES, *costs), values, strict=True))


# By table and case. Table 12 is corrected by normalising the columns of Tables 7 to 11 by hand.
KNOWN_ERRORS = {
    ("Table 12", "criteria"): KnownError(
        "the printed weights do not follow from Table 7",
        {"quality": 0.534, "cost": 0.264, "service": 0.137, "emergency": 0.065},
    ),
    ("Table 12", "emergency"): KnownError(
        "the printed row does not follow from Table 11",
        {"foxconn": 0.62, "pegatron": 0.224, "wistron": 0.156},
    ),
    ("Table 12", "shares"): KnownError(
        "the printed shares follow from neither the matrices nor Table 12",
        {"foxconn": 0.627, "pegatron": 0.233, "wistron": 0.14},
    ),
    ("Table 15", "cap 33000"): KnownError("a misprint for 3,820,510", {"total cost": 3820510}),
    ("Table 18", "carbon weight 30.8"): KnownError(
        "a near tie; the optimum keeps the full sixth order", _figures_of(_SIX_ORDERS)
    ),
}

# Table 15 implies emissions of 31,525. The recovered inputs give this many more.
EXCESS_EMISSIONS = 3
CARBON_PRICE = 2.5
WHY_ONLY_NEAR = (
    "emissions are 0.01% above the paper's, whose storage emission rate had to be recovered"
)


class RecoveredInput(NamedTuple):
    """An input that the paper omits or misprints, and the printed results that it was read from."""

    name: str
    value: str
    source: str


RECOVERED_INPUTS = (
    RecoveredInput(
        "the start-up cost of an order", "5,000", "the ordering costs of Tables 16 to 18"
    ),
    RecoveredInput("the demand radius in period t", "0.6 + 0.3 t", "the plan of Table 13"),
    RecoveredInput("the emission budget", "2.5 over three 5% factors", "the trades of Table 15"),
    RecoveredInput("the storage emission rate", "0.0005, printed as 0.5", "the trades of Table 15"),
)
