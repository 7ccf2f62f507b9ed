"""Sections 5.1 and 5.2 of the paper, on generated instances. Shares are in per cent."""

from __future__ import annotations

import time
from collections.abc import Sequence
from itertools import chain, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Backend
from greensource.analysis.models.order_splitting.paper_instances import generate_instance
from greensource.analysis.models.order_splitting.paper_tables import DEMAND_SDS
from greensource.optimize.models.order_splitting.dominance import beaten, dominance
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS, Front
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SCHEDULES,
    SPLITTING,
    DeliverySchedule,
)
from greensource.optimize.models.order_splitting.solve import ALGORITHMS, pareto_front
from greensource.optimize.pareto import hypervolume_share

# The algorithm that the others are measured against.
BENCHMARK = "enumeration"


def algorithm_study(sizes: Sequence[int], count: int, seed: int, backend: Backend) -> pd.DataFrame:
    """Section 5.1: each algorithm against total enumeration, on `count` instances of each size."""
    tasks = [
        (suppliers, _instance_seed(seed, suppliers, number), schedule)
        for suppliers, number, schedule in product(sizes, range(count), SCHEDULES)
    ]
    return pd.DataFrame(chain.from_iterable(backend.map(_compare_algorithms, tasks)))


def variance_study(sizes: Sequence[int], count: int, seed: int, backend: Backend) -> pd.DataFrame:
    """Section 5.2: the same instances at each sd of demand. Costs are a front's mean."""
    tasks = [
        (suppliers, _instance_seed(seed, suppliers, number), sd)
        for sd, suppliers, number in product(DEMAND_SDS, sizes, range(count))
    ]
    return pd.DataFrame(backend.map(_compare_schedules, tasks))


def _instance_seed(seed: int, suppliers: int, number: int) -> int:
    return int(np.random.SeedSequence([seed, suppliers, number]).generate_state(1)[0])


def _compare_algorithms(
    suppliers: int, seed: int, schedule: DeliverySchedule
) -> list[dict[str, object]]:
    instance = generate_instance(suppliers, seed)
    fronts: dict[str, Front] = {}
    seconds: dict[str, float] = {}
    for algorithm in ALGORITHMS:
        start = time.process_time()
        fronts[algorithm] = pareto_front(instance, schedule, algorithm, seed)
        seconds[algorithm] = time.process_time() - start
    benchmark = fronts[BENCHMARK]
    sets = set(benchmark.supplier_sets)
    return [
        {
            "schedule": schedule,
            "suppliers": suppliers,
            "instance_seed": seed,
            "algorithm": name,
            "sets": len(front.supplier_sets),
            "seconds": seconds[name],
            "sets_recovered": 100 * len(sets & set(front.supplier_sets)) / len(sets),
            "hypervolume": 100 * hypervolume_share(front.points, benchmark.points),
        }
        for name, front in fronts.items()
    ]


class _Unbeaten(NamedTuple):
    """How many plans of a front the other schedule does not beat."""

    split: int  # with several suppliers
    single: int  # with one, for which the schedules are the same

    @classmethod
    def of(cls, front: Front, rival: Front) -> _Unbeaten:
        kept = ~beaten(front.points, rival)
        single = np.array([len(plan.suppliers) == 1 for plan in front.plans])
        return cls(int((kept & ~single).sum()), int((kept & single).sum()))


def _compare_schedules(suppliers: int, seed: int, demand_sd: int) -> dict[str, float]:
    instance = generate_instance(suppliers, seed, demand_sd)
    splitting = pareto_front(instance, SPLITTING)
    delivery = pareto_front(instance, DELIVERY)
    splitting_mean = splitting.points.mean(axis=0)
    delivery_mean = delivery.points.mean(axis=0)
    of_splitting = _Unbeaten.of(splitting, delivery)
    of_delivery = _Unbeaten.of(delivery, splitting)
    # A plan with one supplier is on both fronts, and is one point of the joint front.
    shared = (of_splitting.single + of_delivery.single) / 2
    joint = of_splitting.split + of_delivery.split + shared
    verdict = dominance(splitting, delivery)
    return {
        "demand_sd": demand_sd,
        "suppliers": suppliers,
        "instance_seed": seed,
        "splitting_cost": splitting_mean[COST],
        "splitting_emissions": splitting_mean[EMISSIONS],
        "delivery_cost": delivery_mean[COST],
        "delivery_emissions": delivery_mean[EMISSIONS],
        "saving": 100 * float((1 - splitting_mean / delivery_mean).sum()),
        "splitting_share": 100 * of_splitting.split / joint,
        "delivery_share": 100 * of_delivery.split / joint,
        "splitting_dominates": 100.0 if verdict == "first" else 0.0,
        "delivery_dominates": 100.0 if verdict == "second" else 0.0,
        "fronts_equal": 100.0 if verdict == "tie" else 0.0,
    }
