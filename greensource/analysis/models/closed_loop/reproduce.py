"""Sections 4.1 to 4.5 of Mirzaee, Samarghandi and Willoughby, on a seeded instance."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.models.closed_loop.paper_instances import instance
from greensource.analysis.models.closed_loop.paper_trends import trends
from greensource.analysis.models.closed_loop.reproduction.data import (
    REFUSED,
    VARIANTS,
    ReproductionData,
)
from greensource.analysis.models.closed_loop.reproduction.findings import find
from greensource.analysis.models.closed_loop.reproduction.report import present
from greensource.analysis.results.study import Study
from greensource.errors import InputError
from greensource.scenarios.overrides import Tables

_IMBALANCE_PRICES = (0, 25, 50, 100, 200, 400, 1600)
_DEVIATION_WEIGHTS = (0, 2, 5, 15, 24)
# In per cent. The offer moves the other way from the bid.
_CAP_CUTS = (0, 15, 30, 45, 60, 80)
_BID_CHANGES = (-20, -10, -5, 0, 5)


class _Point(NamedTuple):
    """A point of one of the paper's studies: the value on its axis, and the keys that set it."""

    study: str
    setting: float
    changes: dict[str, object]


def reproduce(seed: int = 1, compute: Compute | None = None) -> Study:
    """Run the paper's studies on an instance drawn with this seed, and say which trends appear."""
    return run_studies(instance(seed), seed, compute)


def run_studies(tables: Tables, seed: int, compute: Compute | None = None) -> Study:
    """The paper's studies on the instance with these tables, which `seed` made."""
    tasks = [(tables, variant, point) for variant in VARIANTS for point in _points()]
    with Backend(compute) as backend:
        points = pd.DataFrame(backend.map(_solve, tasks))
    points = points.sort_values(
        ["variant", "study", "setting"], ascending=[False, True, True], ignore_index=True
    )
    verdicts = _verdicts(points)
    data = ReproductionData(
        seed=seed,
        tables={"trends": verdicts, "points": points},
        findings=find(points, verdicts),
        settings={"seed": seed},
    )
    return present(data)


def _points() -> Iterator[_Point]:
    for price in _IMBALANCE_PRICES:
        priced: dict[str, object] = {"policies.plan.imbalance_price": price}
        yield _Point("imbalance price", price, priced)
        yield _Point("imbalance price, nominal", price, priced | {"policies.plan.nominal": True})
    for study, objective in (("cost", "cost"), ("emission", "emissions")):
        key = f"policies.plan.deviation_weights.{objective}"
        for weight in _DEVIATION_WEIGHTS:
            yield _Point(f"{study} deviation weight", weight, {key: weight})
    for cut in _CAP_CUTS:
        lowered: dict[str, object] = {"carbon.cap.scale": 1 - cut / 100}
        yield _Point("cap cut", cut, lowered)
        yield _Point("cap cut, penalty", cut, lowered | {"carbon.regime": "penalty"})
    for change in _BID_CHANGES:
        yield _Point("bid change", change, {"carbon.sell_price.scale": 1 + change / 100})
        yield _Point("offer change", -change, {"carbon.price.scale": 1 - change / 100})


def _solve(tables: Tables, variant: str, point: _Point) -> dict[str, object]:
    """A row of the table of points."""
    row: dict[str, object] = {"variant": variant, "study": point.study, "setting": point.setting}
    policy = {"model": "closed-loop", "as_published": variant == "published"}
    try:
        scenario = load_scenario(tables | {"policies": {"plan": policy}}, point.changes)
    except InputError as error:
        return row | {"status": REFUSED, "reason": str(error).splitlines()[-1].strip()}
    plan = make_plans(scenario)["plan"]
    details = plan.prediction.details
    return row | {
        "status": plan.prediction.status,
        "compromise": details["compromise"],
        "cost_objective": details["objectives"]["cost"],
        "emission_objective": details["objectives"]["emissions"],
        "green_score": details["objectives"]["green_score"],
        "imbalance": details["imbalance"],
        "cost_deviation": details["deviations"]["cost"],
        "emission_deviation": details["deviations"]["emissions"],
        "net_bought": sum(plan.rule.as_table().get("trades", ())),
        "emissions": plan.prediction.values["emissions"],
        "fill_rate": plan.prediction.values["fill_rate"],
    }


def _verdicts(points: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the paper's trends, with a column of verdicts for each variant."""
    judged = {name: pd.DataFrame(trends(points[points.variant == name])) for name in VARIANTS}
    claims = judged[VARIANTS[0]].drop(columns="verdict")
    return claims.assign(**{name: table.verdict for name, table in judged.items()})
