"""Sections 5.1 and 5.2 of Konur, Campbell and Monfared (2016), on generated instances."""

from __future__ import annotations

import time
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.execution.backends import Backend
from greensource.analysis.models.order_splitting.comparison import NAMES
from greensource.analysis.models.order_splitting.figures import COLOURS
from greensource.analysis.models.order_splitting.paper_instances import generate_instance
from greensource.analysis.reporting.plot_style import key, panels, plain_numbers, styled
from greensource.optimize.models.order_splitting.dominance import beaten, dominance
from greensource.optimize.models.order_splitting.front import Front
from greensource.optimize.models.order_splitting.instance import SCHEDULES, DeliverySchedule
from greensource.optimize.models.order_splitting.solve import ALGORITHMS, pareto_front
from greensource.optimize.pareto import hypervolume_share

DEMAND_SDS = tuple(range(200, 1601, 200))

# Tables 4, 6 and 7, averaged over the number of suppliers, in per cent.
PRINTED = pd.DataFrame(
    {
        "demand_sd": DEMAND_SDS,
        "saving": (-1.24, -1.49, -0.81, -0.34, 1.60, 3.18, 4.55, 4.64),
        "splitting_share": (10.3, 20.1, 39.2, 53.9, 63.8, 70.9, 70.1, 73.4),
        "delivery_share": (54.8, 46.7, 28.3, 13.8, 4.7, 3.0, 6.6, 3.9),
        "splitting_dominates": (0, 0, 12.5, 17.5, 30, 35, 37.5, 47.5),
        "delivery_dominates": (15, 17.5, 7.5, 2.5, 0, 0, 2.5, 2.5),
    }
)


def _instance_seed(seed: int, suppliers: int, number: int) -> int:
    return int(np.random.SeedSequence([seed, suppliers, number]).generate_state(1)[0])


def _race(suppliers: int, seed: int, schedule: DeliverySchedule) -> list[dict[str, Any]]:
    instance, fronts, seconds = generate_instance(suppliers, seed), {}, {}
    for algorithm in ALGORITHMS:
        start = time.process_time()
        fronts[algorithm] = pareto_front(instance, schedule, algorithm, seed)
        seconds[algorithm] = time.process_time() - start
    listed = fronts["enumeration"]
    sets = set(listed.supplier_sets)
    return [
        {
            "schedule": schedule,
            "suppliers": suppliers,
            "instance_seed": seed,
            "algorithm": algorithm,
            "sets": len(front.supplier_sets),
            "seconds": seconds[algorithm],
            "sets_recovered": 100 * len(sets & set(front.supplier_sets)) / len(sets),
            "hypervolume": 100 * hypervolume_share(front.points, listed.points),
        }
        for algorithm, front in fronts.items()
    ]


def algorithm_study(sizes: Sequence[int], count: int, seed: int, backend: Backend) -> pd.DataFrame:
    """Section 5.1: each algorithm against total enumeration, in per cent of what that finds."""
    tasks = [
        (suppliers, _instance_seed(seed, suppliers, number), schedule)
        for suppliers, number, schedule in product(sizes, range(count), SCHEDULES)
    ]
    return pd.DataFrame([row for rows in backend.map(_race, tasks) for row in rows])


def _shares(split: Front, delivered: Front) -> tuple[float, float]:
    """Of the joint front's points, the per cent that only splitting, or only delivery, has."""
    kept = ~beaten(split.points, delivered), ~beaten(delivered.points, split)
    # With one supplier the schedules are the same, so such a plan belongs to both.
    alone = [np.array([len(p.suppliers) == 1 for p in f.plans]) for f in (split, delivered)]
    own = [float((k & ~single).sum()) for k, single in zip(kept, alone, strict=True)]
    both = sum((k & single).sum() for k, single in zip(kept, alone, strict=True)) / 2
    return 100 * own[0] / (sum(own) + both), 100 * own[1] / (sum(own) + both)


def _compare(suppliers: int, seed: int, demand_sd: int) -> dict[str, Any]:
    instance = generate_instance(suppliers, seed, demand_sd)
    split, delivered = (pareto_front(instance, schedule) for schedule in SCHEDULES)
    first, second = split.points.mean(axis=0), delivered.points.mean(axis=0)
    shares, verdict = _shares(split, delivered), dominance(split, delivered)
    return {
        "demand_sd": demand_sd,
        "suppliers": suppliers,
        "instance_seed": seed,
        "splitting_cost": first[0],
        "splitting_emissions": first[1],
        "delivery_cost": second[0],
        "delivery_emissions": second[1],
        "saving": 100 * float((1 - first / second).sum()),
        "splitting_share": shares[0],
        "delivery_share": shares[1],
        "splitting_dominates": 100.0 * (verdict == "first"),
        "delivery_dominates": 100.0 * (verdict == "second"),
        "fronts_equal": 100.0 * (verdict == "tie"),
    }


def variance_study(sizes: Sequence[int], count: int, seed: int, backend: Backend) -> pd.DataFrame:
    """Section 5.2: the same instances at each sd of demand. Costs are a front's mean."""
    tasks = [
        (suppliers, _instance_seed(seed, suppliers, number), sd)
        for sd, suppliers, number in product(DEMAND_SDS, sizes, range(count))
    ]
    return pd.DataFrame(backend.map(_compare, tasks))


@styled
def variance_figure(means: pd.DataFrame) -> Figure:
    figure, axes = panels(3)
    for table, line in ((means, {"marker": "o", "ms": 4}), (PRINTED, {"ls": "--"})):
        axes[0].plot(table.demand_sd, table.saving, color=COLOURS["splitting"], **line)
        for panel, measure in zip(axes[1:], ("share", "dominates"), strict=True):
            for name in NAMES.values():
                panel.plot(table.demand_sd, table[f"{name}_{measure}"], c=COLOURS[name], **line)
    titles = ("Splitting's saving, cost + emissions", "Share of the joint front", "Dominates")
    for panel, title in zip(axes, titles, strict=True):
        panel.set(title=title, xlabel="sd of demand", ylabel="per cent")
        plain_numbers(panel.xaxis)
    styles: list[tuple[str, dict[str, Any]]] = [(n, {"c": COLOURS[n]}) for n in NAMES.values()]
    styles += [("computed", {"c": "k", "marker": "o"}), ("printed", {"c": "k", "ls": "--"})]
    key(figure, styles)
    return figure
