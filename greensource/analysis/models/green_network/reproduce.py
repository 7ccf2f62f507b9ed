"""Sections 4.2 and 4.3 of Ma and Du (2018), on seeded instances, since theirs is unpublished."""

from __future__ import annotations

from itertools import product

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.models.green_network import paper_claims, paper_tables
from greensource.analysis.models.green_network.paper_instances import random_network
from greensource.analysis.models.green_network.reproduction.data import ReproductionData
from greensource.analysis.models.green_network.reproduction.findings import find
from greensource.analysis.models.green_network.reproduction.report import present
from greensource.analysis.results.study import Study
from greensource.errors import InputError

MOST_INSTANCES = 100
REPLICATIONS = 100


def reproduce(size: int = 1, seed: int = 1, compute: Compute | None = None) -> Study:
    """Test the paper's claims on `size` instances, from the seeds that start at `seed`.

    Raises:
        InputError: `size` is too large.
    """
    if size > MOST_INSTANCES:
        raise InputError(f"size must be at most {MOST_INSTANCES}, not {size}.")
    settings = {(weight, paper_tables.HELD_LEVEL) for weight in paper_tables.WEIGHTS}
    settings |= {(paper_tables.HELD_WEIGHT, level) for level in paper_tables.SERVICE_LEVELS}
    models = product(range(seed, seed + size), paper_tables.FORMS, paper_tables.VARIANTS)
    tasks = [(*model, *setting) for model, setting in product(models, sorted(settings))]
    with Backend(compute) as backend:
        cases = pd.DataFrame(backend.map(_solve_and_simulate, tasks))
    claims = paper_claims.verdicts(cases)
    data = ReproductionData(
        seed=seed,
        replications=REPLICATIONS,
        tables={"claims": claims, "cases": cases},
        findings=find(claims, cases[cases.seed == seed]),
        settings={"seed": seed, "size": size},
    )
    return present(data)


def _solve_and_simulate(
    seed: int, form: str, variant: str, profit_weight: float, service_level: float
) -> dict[str, object]:
    """A row of the table of cases."""
    options = {"variant": variant, "profit_weight": profit_weight, "service_level": service_level}
    policy = {"model": "green-network", **options, **paper_tables.FORMS[form]}
    tables = random_network(seed) | {"products": paper_tables.BILLS, "policies": {"only": policy}}
    scenario = load_scenario(tables)
    case = Case(scenario.facts, scenario.facts, make_plans(scenario))
    with Backend(Compute(workers=1)) as backend:
        [outcomes] = evaluate([case], REPLICATIONS, seed, backend)
    plan = case.plans["only"]
    realised = outcomes["only"].metrics
    suppliers = plan.rule.as_table()["suppliers"]
    return {
        "seed": seed,
        "form": form,
        **options,
        "suppliers": " ".join(name.removeprefix("supplier-") for name in suppliers),
        "profit": plan.prediction.values["profit"],
        "greenness": plan.prediction.values["greenness"],
        "objective": plan.prediction.details["objective"],
        "realised_profit": realised["profit"].mean(),
        "realised_service": 1 - realised["stockouts"].mean(),
    }
