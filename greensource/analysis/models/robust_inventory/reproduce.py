"""Tables 12 to 18 of Feng, Liu and Chen (2022), and their price of robustness."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.models.robust_inventory import paper_tables
from greensource.analysis.models.robust_inventory.paper_tables import PrintedPlan
from greensource.analysis.models.robust_inventory.reproduction.data import (
    KNOWN_ERROR,
    NEAR,
    ReproductionData,
)
from greensource.analysis.models.robust_inventory.reproduction.findings import find
from greensource.analysis.models.robust_inventory.reproduction.report import present
from greensource.analysis.results.reproduction import DIFFERS, MATCHES, Comparison
from greensource.analysis.results.study import Study
from greensource.optimize.ranking import ahp
from greensource.policies.plan import Plan
from greensource.scenarios.schema.buyer import Facts

# The radii are recovered from rounded tables, which limits the agreement to these: so many units
# an order, and this share of the total cost.
ORDER_TOLERANCE = 2.0
COST_TOLERANCE = 0.00005
# The other tolerances are the rounding of what is printed.
_TWO_DECIMALS = 0.005
_ONE_DECIMAL = 0.05
_SUPPLIER_WEIGHT_TOLERANCE = 0.01
_ONE_ALLOWANCE = 1


class _Entry(NamedTuple):
    """A printed figure, with its place in the paper.

    One that rests on emissions also has `with_excess`: what the recovered inputs should give.
    """

    table: str
    case: str
    figure: str
    comparison: Comparison
    with_excess: float | None = None


class _Verdict(NamedTuple):
    status: str
    note: str = ""
    corrected: float = math.nan


def reproduce() -> Study:
    """Solve every case of the paper's tables, and set each printed figure beside its own."""
    *costs, price = _price_of_robustness()
    entries = [*_hierarchy(), *_suppliers(), *_caps(), *_weights(), *costs, price]
    table = pd.DataFrame(map(_row, entries))
    findings = find(table, price.comparison, ORDER_TOLERANCE, COST_TOLERANCE)
    return present(ReproductionData(tables={"figures": table}, findings=findings))


def _verdict(entry: _Entry) -> _Verdict:
    """A figure that cannot match the print must match, as closely, what it should have been."""
    error = paper_tables.KNOWN_ERRORS.get((entry.table, entry.case))
    if error and entry.figure in error.corrected:
        excuse = _Verdict(KNOWN_ERROR, error.note, error.corrected[entry.figure])
    elif entry.with_excess is not None and not entry.comparison.matches:
        excuse = _Verdict(NEAR, paper_tables.WHY_ONLY_NEAR, entry.with_excess)
    else:
        return _Verdict(MATCHES if entry.comparison.matches else DIFFERS)
    if not entry.comparison._replace(printed=excuse.corrected).matches:
        return _Verdict(DIFFERS, corrected=excuse.corrected)
    return _Verdict(MATCHES) if entry.comparison.matches else excuse


def _row(entry: _Entry) -> dict[str, object]:
    return {
        "table": entry.table,
        "case": entry.case,
        "figure": entry.figure,
        "printed": entry.comparison.printed,
        "computed": entry.comparison.computed,
        **_verdict(entry)._asdict(),
    }


def _plan(settings: Mapping[str, object], policy: str = "robust") -> Plan:
    return make_plans(load_scenario("phones", settings), [policy])[policy]


def _hierarchy() -> Iterator[_Entry]:
    """Table 12: the weights of the criteria, the suppliers' on each, and the shares."""
    facts = load_scenario("phones-ahp").facts
    assert isinstance(facts, Facts)
    assert facts.ahp is not None
    result = ahp.analyse(facts.ahp, "column-normalisation")
    for criterion, printed in paper_tables.CRITERION_WEIGHTS.items():
        comparison = Comparison(printed, result.criteria.weights[criterion], _TWO_DECIMALS)
        yield _Entry("Table 12", "criteria", criterion, comparison)
    for criterion, row in paper_tables.SUPPLIER_WEIGHTS.items():
        weights = result.by_criterion[criterion].weights
        for supplier, printed in zip(weights, row, strict=True):
            comparison = Comparison(printed, weights[supplier], _SUPPLIER_WEIGHT_TOLERANCE)
            yield _Entry("Table 12", criterion, supplier, comparison)
    for supplier, printed in zip(result.shares, paper_tables.SHARES, strict=True):
        comparison = Comparison(printed, result.shares[supplier], _TWO_DECIMALS)
        yield _Entry("Table 12", "shares", supplier, comparison)


def _orders_and_costs(table: str, case: str, plan: Plan, printed: PrintedPlan) -> Iterator[_Entry]:
    by_supplier = plan.rule.as_table()["orders"].values()
    by_period = [sum(orders) for orders in zip(*by_supplier, strict=True)]
    orders = zip(paper_tables.ORDER_FIGURES, printed.orders, by_period, strict=True)
    for figure, printed_units, units in orders:
        yield _Entry(table, case, figure, Comparison(printed_units, units, ORDER_TOLERANCE))
    costs = {"total": plan.prediction.values["cost"], **plan.prediction.details["parts"]}
    tolerance = COST_TOLERANCE * printed.total
    for name, printed_cost in zip(costs, (printed.total, *printed.parts), strict=False):
        yield _Entry(table, case, f"{name} cost", Comparison(printed_cost, costs[name], tolerance))


def _suppliers() -> Iterator[_Entry]:
    """Tables 13 and 14: all the suppliers against each alone, at usual and at high demand."""
    high_demand = {"items.phone.demand.mean": list(paper_tables.TABLE_14_DEMAND)}
    for table, plans, demand in (
        ("Table 13", paper_tables.TABLE_13, {}),
        ("Table 14", paper_tables.TABLE_14, high_demand),
    ):
        for supplier, printed in plans.items():
            settings: dict[str, object] = dict(demand)
            if supplier != paper_tables.ALL_SUPPLIERS:
                settings["policies.robust.shares"] = {supplier: 1}
            yield from _orders_and_costs(table, supplier, _plan(settings), printed)


def _caps() -> Iterator[_Entry]:
    """Table 15: trading under each cap."""
    for cap, printed in paper_tables.TABLE_15.items():
        case = f"cap {cap}"
        values = _plan({"carbon.cap": cap}).prediction.values
        bought = Comparison(printed.bought, max(0, values["emissions"] - cap), _ONE_ALLOWANCE)
        sold = Comparison(printed.sold, max(0, cap - values["emissions"]), _ONE_ALLOWANCE)
        total = Comparison(printed.total, values["cost"], COST_TOLERANCE * printed.total)
        carbon = Comparison(printed.carbon, values["carbon_cost"], paper_tables.CARBON_PRICE)
        traded = printed.bought - printed.sold + paper_tables.EXCESS_EMISSIONS
        yield _Entry("Table 15", case, "bought", bought, with_excess=max(0, traded))
        yield _Entry("Table 15", case, "sold", sold, with_excess=max(0, -traded))
        yield _Entry("Table 15", case, "total cost", total)
        yield _Entry("Table 15", case, "carbon cost", carbon, traded * paper_tables.CARBON_PRICE)


def _weights() -> Iterator[_Entry]:
    """Tables 16 to 18: the weight on each part of the cost."""
    for table, part, plans in paper_tables.WEIGHT_STUDIES:
        for weight, printed in plans.items():
            plan = _plan({f"policies.robust.weights.{part}": weight})
            yield from _orders_and_costs(table, f"{part} weight {weight:g}", plan, printed)


def _price_of_robustness() -> Iterator[_Entry]:
    """The nominal cost, the robust cost, and the per cent by which it is higher."""
    table = "Price of robustness"
    nominal = _plan({}, "nominal").prediction.values["cost"]
    robust = _plan({}, "robust").prediction.values["cost"]
    nominal_cost = Comparison(paper_tables.NOMINAL_COST, nominal, _TWO_DECIMALS)
    robust_cost = Comparison(paper_tables.ROBUST_COST, robust, COST_TOLERANCE * robust)
    price = Comparison(
        paper_tables.PRICE_OF_ROBUSTNESS_PER_CENT, 100 * (robust / nominal - 1), _ONE_DECIMAL
    )
    yield _Entry(table, "nominal", "total cost", nominal_cost)
    yield _Entry(table, "robust", "total cost", robust_cost)
    yield _Entry(table, "price", "per cent", price)
