"""The default order-splitting solver against total enumeration and pymoo's NSGA-II.

Times are CPU seconds of a call of `greensource.front`, which traces the fronts of both schedules
and simulates their ends briefly.

Hypervolume is taken from a point beyond the worst of the enumerated front
by a tenth of its range, and is given as a share of the enumeration's. Needs `pip install pymoo`.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

import greensource
from greensource.analysis.models.order_splitting.paper_instances import generate_instance
from greensource.optimize.models.order_splitting.formulation import POINT, QUANTITIES, Formulas
from greensource.optimize.models.order_splitting.instance import SCHEDULES
from greensource.optimize.pareto import hypervolume_share

LEAST_HYPERVOLUME = 0.9999
LEAST_SPEED_UP = 100
MOST_SECONDS = 60
# NSGA-II gets this many times the default solver's time.
HANDICAP = 10


class Timed(NamedTuple):
    fronts: pd.DataFrame
    seconds: float

    def points(self, schedule):
        return self.fronts.loc[self.fronts.schedule == schedule, ["cost", "emissions"]].to_numpy()

    @property
    def is_proven(self):
        return bool((self.fronts.status == "proven").all())


class Race(NamedTuple):
    """The default solver on one instance. Hypervolumes are shares of the enumeration's."""

    speed_up: float
    hypervolume: float
    rival_hypervolume: float


class SplitOrder(Problem):
    """The same vectorised formulas, for pymoo.

    A gene below 0 drops a supplier and one above 1 fills it, so that the search can land on the
    limits, where the optima are.
    """

    def __init__(self, formulas):
        count = len(formulas.names)
        low = np.array([0] + [-1] * count)
        high = np.array([formulas.highest_point] + [2] * count)
        super().__init__(n_var=count + 1, n_obj=2, xl=low, xu=high)
        self.formulas = formulas

    def _evaluate(self, genes, out, *args, **kwargs):
        shares = np.clip(genes[:, QUANTITIES], 0, 1)
        empty = ~shares.any(axis=1)
        shares[empty, genes[empty, QUANTITIES].argmax(axis=1)] = 1
        out["F"] = self.formulas.values(np.c_[genes[:, POINT], shares * self.formulas.capacity])


def nsga2(instance, schedule, seconds):
    """Every point that NSGA-II visits in its time, not just its last population."""
    search = NSGA2(pop_size=100)
    search.setup(SplitOrder(Formulas(instance, schedule)), termination=("n_gen", 10**6), seed=1)
    visited = []
    start = time.process_time()
    while time.process_time() - start < seconds:
        search.next()
        visited.append(search.pop.get("F"))
    return np.vstack(visited)


def as_scenario(instance):
    """The instance over one year."""

    def rate(charge):
        return {"cost": charge.cost, "emissions": charge.emissions}

    suppliers = {
        each.name: {
            "lead_time": each.lead_time,
            "capacity": each.capacity,
            "purchase": rate(each.per_unit),
            "delivery": rate(each.per_shipment),
        }
        for each in instance.suppliers
    }
    item = {
        "demand": {
            "distribution": "normal",
            "mean": instance.demand_mean,
            "sd": instance.demand_sd,
        },
        "holding": rate(instance.holding),
        "shortage": rate(instance.shortage),
    }
    tables = {
        "format": 1,
        "time": {"unit": "year", "horizon": 1, "step": 0.01},
        "items": {"item": item},
        "ordering": rate(instance.ordering),
        "suppliers": suppliers,
        "policies": {"split": {"model": "order-splitting"}},
    }
    return greensource.load_scenario(tables)


def timed(instance, algorithm="default"):
    scenario = as_scenario(instance)
    compute = greensource.Compute(workers=1)
    start = time.process_time()
    study = greensource.front(
        scenario, algorithm=algorithm, points=2, replications=2, compute=compute
    )
    return Timed(study.tables["fronts"], time.process_time() - start)


def race(seed):
    """Run all three solvers on an instance with 10 suppliers, and print a row for each schedule."""
    instance = generate_instance(10, seed)
    enumerated = timed(instance, "enumeration")
    default = timed(instance)
    for schedule in SCHEDULES:
        rival = nsga2(instance, schedule, HANDICAP * default.seconds / len(SCHEDULES))
        result = Race(
            enumerated.seconds / default.seconds,
            hypervolume_share(default.points(schedule), enumerated.points(schedule)),
            hypervolume_share(rival, enumerated.points(schedule)),
        )
        print(
            f"| {seed} | {schedule} | {enumerated.seconds:.1f} s | {default.seconds:.3f} s "
            f"| {result.speed_up:.0f}x | {result.hypervolume:.2%} | {result.rival_hypervolume:.2%} "
            f"| {'proven' if default.is_proven else 'not proven'} |",
            flush=True,
        )
        yield result


def print_target(measure, target, found, met):
    print(f"| {measure} | {target} | {found} | {'met' if met else 'missed'} |")


def print_targets(races, large):
    hypervolume = min(each.hypervolume for each in races)
    speed_up = min(each.speed_up for each in races)
    wins = sum(each.hypervolume > each.rival_hypervolume for each in races)
    slowest = max(each.seconds for each in large)
    proven = sum(each.is_proven for each in large)
    print("\n| Measure | Target | Worst case | |\n|---|---|---|---|")
    print_target(
        "Hypervolume, 10 suppliers",
        f"{LEAST_HYPERVOLUME:.2%}",
        f"{hypervolume:.2%}",
        hypervolume >= LEAST_HYPERVOLUME,
    )
    print_target(
        "Speed-up over enumeration",
        f"{LEAST_SPEED_UP}x",
        f"{speed_up:.0f}x",
        speed_up >= LEAST_SPEED_UP,
    )
    print_target(
        f"Beats NSGA-II given {HANDICAP}x the time",
        "all",
        f"{wins} of {len(races)}",
        wins == len(races),
    )
    print_target(
        "Both fronts of 30 suppliers",
        f"{MOST_SECONDS} s",
        f"{slowest:.2f} s ({proven}/{len(large)} proven)",
        slowest < MOST_SECONDS,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=2, help="with 10 suppliers (default 2)")
    count = parser.parse_args().instances
    nsga2(generate_instance(3, 0), SCHEDULES[0], 0.2)  # so that its lazy imports are not timed
    timed(generate_instance(3, 0))
    print(
        "| Seed | Schedule | Enumeration | Default | Speed-up | Hypervolume | NSGA-II's | Result |"
    )
    print("|---|---|---|---|---|---|---|---|")
    races = [result for seed in range(count) for result in race(seed)]
    large = [timed(generate_instance(30, seed)) for seed in range(10)]
    print_targets(races, large)


if __name__ == "__main__":
    main()
