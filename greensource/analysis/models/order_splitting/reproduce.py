"""The examples and numerical studies of Konur, Campbell and Monfared (2016)."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.models.order_splitting import paper_tables as paper
from greensource.analysis.models.order_splitting.predicted_verdict import Fronts
from greensource.analysis.models.order_splitting.reproduction import findings
from greensource.analysis.models.order_splitting.reproduction.data import ReproductionData
from greensource.analysis.models.order_splitting.reproduction.numerical_studies import (
    algorithm_study,
    variance_study,
)
from greensource.analysis.models.order_splitting.reproduction.report import present
from greensource.analysis.models.order_splitting.schedules import NAMES
from greensource.analysis.results.reproduction import DIFFERS, MATCHES
from greensource.analysis.results.study import Study
from greensource.errors import InputError
from greensource.optimize.models.order_splitting.dominance import Verdict, dominance
from greensource.optimize.models.order_splitting.instance import DELIVERY, SPLITTING
from greensource.optimize.models.order_splitting.solve import Objective, best_plan, pareto_front

_LARGEST_SIZE = 100
# Section 5.1 starts from this many suppliers. Enumeration doubles with each, so a small `size`
# also stops early: this many suppliers beyond it.
_FEWEST_SUPPLIERS = 3
_SUPPLIERS_BEYOND_SIZE = 4

_OBJECTIVES = {"cost": Objective(), "emissions": Objective(cost_weight=0, emissions_weight=1)}
_VERDICTS: dict[Verdict, str] = {
    "first": "splitting dominates",
    "second": "delivery dominates",
    "neither": "the fronts cross",
    "tie": "the fronts are equal",
}


def reproduce(size: int = 2, seed: int = 0, compute: Compute | None = None) -> Study:
    """The paper's results, printed beside computed.

    Args:
        size: The random instances of each kind, of which the paper has 10. Section 5.1 goes up to
            `size` + 4 suppliers, or 10.
        seed: Which instances.
        compute: Where to solve them.

    Raises:
        InputError: `size` is above 100.
    """
    if size > _LARGEST_SIZE:
        raise InputError(
            f"size must be at most {_LARGEST_SIZE}, not {size}. The paper's is {paper.INSTANCES}."
        )
    return present(_compute(size, seed, compute))


def _compute(size: int, seed: int, compute: Compute | None) -> ReproductionData:
    fronts = {
        name: {schedule: pareto_front(example.instance, schedule) for schedule in NAMES}
        for name, example in paper.EXAMPLES.items()
    }
    verdicts = _verdicts_table(fronts)
    most_suppliers = min(size + _SUPPLIERS_BEYOND_SIZE, paper.MOST_SUPPLIERS)
    with Backend(compute) as backend:
        suppliers = range(_FEWEST_SUPPLIERS, most_suppliers + 1)
        algorithms = algorithm_study(suppliers, size, seed, backend)
        variance = variance_study(paper.VARIANCE_SUPPLIERS, size, seed, backend)
    by_sd = variance.drop(columns=["suppliers", "instance_seed"]).groupby("demand_sd")
    variance_means = by_sd.mean().reset_index()
    return ReproductionData(
        size=size,
        seed=seed,
        tables={
            "optima": _optima_table(),
            "verdicts": verdicts,
            "algorithms": algorithms,
            "variance": variance,
        },
        details={"fronts": _fronts_table(fronts), "variance_means": variance_means},
        findings=(
            findings.verdicts_reproduced(verdicts),
            *findings.crossings(fronts),
            findings.algorithms_compared(algorithms),
            findings.effect_of_variance(variance_means),
            findings.RECOVERED,
        ),
        settings={"size": size, "seed": seed},
    )


def _optima_table() -> pd.DataFrame:
    """The cheapest and the cleanest plan of each example, under each schedule."""
    rows = []
    for example, schedule, least in product(paper.EXAMPLES, NAMES, _OBJECTIVES):
        solution = best_plan(paper.EXAMPLES[example].instance, schedule, _OBJECTIVES[least])
        rows.append(
            {
                "example": example,
                "schedule": NAMES[schedule],
                "least": least,
                "suppliers": " ".join(solution.plan.suppliers),
                "reorder_point": solution.plan.reorder_point,
                "cost": solution.plan.cost,
                "emissions": solution.plan.emissions,
                "status": solution.status,
            }
        )
    return pd.DataFrame(rows)


def _verdicts_table(fronts: Mapping[str, Fronts]) -> pd.DataFrame:
    rows = []
    for name, example in paper.EXAMPLES.items():
        computed = dominance(fronts[name][SPLITTING], fronts[name][DELIVERY])
        rows.append(
            {
                "example": name,
                "printed": _VERDICTS[example.verdict],
                "computed": _VERDICTS[computed],
                "status": MATCHES if computed == example.verdict else DIFFERS,
            }
        )
    return pd.DataFrame(rows)


def _fronts_table(fronts: Mapping[str, Fronts]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "example": example,
            "schedule": schedule,
            "suppliers": " + ".join(plan.suppliers),
            "cost": plan.cost,
            "emissions": plan.emissions,
        }
        for example, schedule in product(fronts, NAMES)
        for plan in fronts[example][schedule].plans
    )
