"""Tables 12 to 18 of Feng, Liu and Chen (2022), and their price of robustness."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.optimize.ranking import ahp
from greensource.policies.plan import Plan

# table, case, figure, printed, computed, and how far apart the two may be.
Entry = tuple[str, str, str, float, float, float]

# The radii are recovered from rounded tables, which limits the agreement to these.
ORDER_TOLERANCE, COST_TOLERANCE = 2.0, 0.00005

_FULL = (40960, 69697, 74375, 59665, 73299, 137283)
_ALL = (_FULL, 3840510, 3043492, 780706, 16312)
_FIVE = ((*_FULL[:5], 0), 4550478, 2129816, 2428103, -7440)
_FOUR = ((*_FULL[:4], 0, 0), 5806793, 1639649, 4187279, -20134)
_TIE = ((*_FULL[:5], 128244), 3887381, 2983914, 888718, 14744)

_TABLE_12 = {
    "quality": (0.545, 0.68, 0.2, 0.13),
    "cost": (0.26, 0.54, 0.3, 0.16),
    "service": (0.125, 0.61, 0.27, 0.12),
    "emergency": (0.07, 0.12, 0.56, 0.32),
}
_TABLE_13 = {
    "all": (_FULL, 3840510),
    "foxconn": ((*_FULL[:5], 130000), 3886730),
    "pegatron": ((*_FULL[:5], 120000), 3901914),
    "wistron": ((*_FULL[:5], 110000), 3997448),
}
_HIGH_DEMAND = (129815, 79283, 128293, 138621, 108416, 199825)
_TABLE_14 = {
    "all": ((117736, 80922, 123808, 131723, 102427, 188932), 6879413),
    "foxconn": ((117736, 80922, 123808, 130000, 104150, 130000), 7219725),
    "pegatron": ((117736, 82241, 120000, 120000, 116639, 120000), 7399894),
    "wistron": ((110000, 89977, 110000, 110000, 110000, 110000), 8429563),
}
_TABLE_15 = {
    29000: (2525, 0, 3830510, 6312),
    31000: (525, 0, 3825510, 1312),
    33000: (0, 1475, 3820210, -3688),
    35000: (0, 3475, 3815510, -8688),
}
_WEIGHTS: dict[tuple[str, str], dict[float, Any]] = {
    ("Table 16", "ordering"): dict.fromkeys((0.8, 1, 1.2, 1.4, 1.6), _ALL) | {1.8: _FIVE, 2: _FIVE},
    ("Table 17", "stock"): {0.2: _FOUR, 0.4: _FIVE} | dict.fromkeys((0.6, 0.8, 1, 1.2), _ALL),
    ("Table 18", "carbon"): {15: _ALL, 20: _ALL, 25: _ALL, 30.8: _TIE, 32: _FIVE, 35: _FIVE},
}
_KNOWN_ERRORS = {
    ("Table 12", "criteria"): "the printed weights do not follow from Table 7",
    ("Table 12", "emergency"): "the printed row does not follow from Table 11",
    ("Table 12", "shares"): "the printed shares follow from neither the matrices nor Table 12",
    ("Table 15", "cap 33000"): "a misprint for 3,820,510",
    ("Table 18", "carbon weight 30.8"): "a near tie; the optimum keeps the full sixth order",
}
_NEAR = "emissions are 0.01% above the paper's, whose storage emission rate had to be recovered"


def _plan(settings: dict[str, Any], policy: str = "robust") -> Plan:
    return make_plans(load_scenario("phones", settings), [policy])[policy]


def _hierarchy() -> Iterator[Entry]:
    hierarchy = load_scenario("phones-ahp").facts.ahp
    assert hierarchy is not None
    found = ahp.analyse(hierarchy, "column-normalisation")
    for name, printed in _TABLE_12.items():
        yield "Table 12", "criteria", name, printed[0], found.criteria.weights[name], 0.005
    for name, printed in _TABLE_12.items():
        for (supplier, weight), shown in zip(
            found.by_criterion[name].weights.items(), printed[1:], strict=True
        ):
            yield "Table 12", name, supplier, shown, weight, 0.01
    for (supplier, share), shown in zip(found.shares.items(), (0.6, 0.25, 0.15), strict=True):
        yield "Table 12", "shares", supplier, shown, share, 0.005


def _orders_and_costs(table: str, case: str, plan: Plan, printed: Sequence[Any]) -> Iterator[Entry]:
    orders = map(sum, zip(*plan.rule.as_table()["orders"].values(), strict=True))
    for period, (shown, units) in enumerate(zip(printed[0], orders, strict=True), 1):
        yield table, case, f"order {period}", shown, units, ORDER_TOLERANCE
    costs = {"total": plan.prediction.values["cost"], **plan.prediction.details["parts"]}
    for (name, cost), shown in zip(costs.items(), printed[1:], strict=False):
        yield table, case, f"{name} cost", shown, cost, COST_TOLERANCE * printed[1]


def _entries() -> Iterator[Entry]:
    yield from _hierarchy()
    for table, rows, changes in (
        ("Table 13", _TABLE_13, {}),
        ("Table 14", _TABLE_14, {"items.phone.demand.mean": list(_HIGH_DEMAND)}),
    ):
        for who, printed in rows.items():
            shares = {} if who == "all" else {"policies.robust.shares": {who: 1}}
            yield from _orders_and_costs(table, who, _plan({**changes, **shares}), printed)
    for cap, (bought, sold, total, carbon) in _TABLE_15.items():
        values, case = _plan({"carbon.cap": cap}).prediction.values, f"cap {cap}"
        yield "Table 15", case, "bought", bought, max(0, values["emissions"] - cap), 1
        yield "Table 15", case, "sold", sold, max(0, cap - values["emissions"]), 1
        yield "Table 15", case, "total cost", total, values["cost"], COST_TOLERANCE * total
        yield "Table 15", case, "carbon cost", carbon, values["carbon_cost"], 2.5
    for (table, part), cases in _WEIGHTS.items():
        for weight, row in cases.items():
            plan = _plan({f"policies.robust.weights.{part}": weight})
            yield from _orders_and_costs(table, f"{part} weight {weight:g}", plan, row)
    nominal, robust = (_plan({}, name).prediction.values["cost"] for name in ("nominal", "robust"))
    table = "Price of robustness"
    yield table, "nominal", "total cost", 3109188.72, nominal, 0.005
    yield table, "robust", "total cost", 3840510.37, robust, COST_TOLERANCE * robust
    yield table, "price", "per cent", 23.5, 100 * (robust / nominal - 1), 0.05


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    def show(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 or not value else f"{value:.3f}"

    lines = []
    for case, group in rows.groupby("case", sort=False):
        orders = group[group.figure.str.startswith("order ")]
        for name, part in [("orders", orders)] * bool(len(orders)) + list(
            group.drop(orders.index).groupby("figure", sort=False)
        ):
            worst = next((status for status in part.status if status != "matches"), "matches")
            shown = [" ".join(map(show, part[column])) for column in ("printed", "computed")]
            lines.append([case, name, *shown, worst])
    return pd.DataFrame(lines, columns=["case", "figure", "printed", "computed", "status"])


def reproduce() -> Study:
    rows = []
    for table, case, figure, printed, computed, tolerance in _entries():
        agrees, error = abs(computed - printed) <= tolerance, _KNOWN_ERRORS.get((table, case))
        status, note = ("known error", error) if error else ("DIFFERS", "")
        if table == "Table 15" and figure != "total cost":
            status, note = ("near", _NEAR) if abs(computed - printed) < 10 else ("DIFFERS", "")
        rows.append(
            (
                table,
                case,
                figure,
                printed,
                computed,
                *(("matches", "") if agrees else (status, note)),
            )
        )
    table = pd.DataFrame(
        rows, columns=["table", "case", "figure", "printed", "computed", "status", "note"]
    )
    counts, price = table.status.value_counts(), table.iloc[-1]
    errors = table[table.status == "known error"].drop_duplicates(["table", "case"])
    return Study(
        "Feng, Liu and Chen (2022), printed beside computed",
        [
            f"Of {len(table)} printed figures, {counts.get('matches', 0)} match, within "
            f"{ORDER_TOLERANCE:g} units an order and {COST_TOLERANCE:.3%} of total cost; "
            f"{counts.get('known error', 0)} are known errors in the paper, "
            f"{counts.get('near', 0)} are near (in Table 15, {_NEAR}), and "
            f"{counts.get('DIFFERS', 0)} differ otherwise.",
            f"The price of robustness is {price.computed:.1f}%; the paper has {price.printed}%.",
            *(
                f"Known error in {row.table}, {row.case}: {row.note}."
                for row in errors.itertuples()
            ),
        ],
        {"figures": table},
        sections=[
            Section(str(name), tables={"": _side_by_side(rows)})
            for name, rows in table.groupby("table", sort=False)
        ],
    )
