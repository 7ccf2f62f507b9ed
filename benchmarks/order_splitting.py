"""The default order-splitting solver against total enumeration and pymoo's NSGA-II.

Times are CPU seconds. Hypervolume is taken from a point beyond the worst of the enumerated front
by a tenth of its range, and is given as a share of the enumeration's. Needs `pip install pymoo`.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

from greensource.analysis.models.order_splitting.paper_instances import generate_instance
from greensource.optimize.models.order_splitting.formulation import POINT, QUANTITIES, Formulas
from greensource.optimize.models.order_splitting.front import Front
from greensource.optimize.models.order_splitting.instance import SCHEDULES
from greensource.optimize.models.order_splitting.solve import pareto_front
from greensource.optimize.pareto import hypervolume_share

LEAST_HYPERVOLUME = 0.9999
LEAST_SPEED_UP = 100
MOST_SECONDS = 60
# NSGA-II gets this many times the default solver's time.
HANDICAP = 10


class Timed(NamedTuple):
    front: Front
    seconds: float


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


def timed(instance, schedule, algorithm="default"):
    start = time.process_time()
    front = pareto_front(instance, schedule, algorithm)
    return Timed(front, time.process_time() - start)


def race(seed, schedule):
    """Run all three solvers on an instance with 10 suppliers, and print its row."""
    instance = generate_instance(10, seed)
    enumerated = timed(instance, schedule, "enumeration")
    default = timed(instance, schedule)
    rival = nsga2(instance, schedule, HANDICAP * default.seconds)
    result = Race(
        enumerated.seconds / default.seconds,
        hypervolume_share(default.front.points, enumerated.front.points),
        hypervolume_share(rival, enumerated.front.points),
    )
    print(
        f"| {seed} | {schedule} | {enumerated.seconds:.1f} s | {default.seconds:.3f} s "
        f"| {result.speed_up:.0f}x | {result.hypervolume:.2%} | {result.rival_hypervolume:.2%} "
        f"| {default.front.status} |",
        flush=True,
    )
    return result


def print_target(measure, target, found, met):
    print(f"| {measure} | {target} | {found} | {'met' if met else 'missed'} |")


def print_targets(races, large):
    hypervolume = min(each.hypervolume for each in races)
    speed_up = min(each.speed_up for each in races)
    wins = sum(each.hypervolume > each.rival_hypervolume for each in races)
    slowest = max(each.seconds for each in large)
    proven = sum(each.front.status == "proven" for each in large)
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
        "Front of 30 suppliers",
        f"{MOST_SECONDS} s",
        f"{slowest:.2f} s ({proven}/{len(large)} proven)",
        slowest < MOST_SECONDS,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=2, help="with 10 suppliers (default 2)")
    count = parser.parse_args().instances
    nsga2(generate_instance(3, 0), SCHEDULES[0], 0.2)  # so that its lazy imports are not timed
    print(
        "| Seed | Schedule | Enumeration | Default | Speed-up | Hypervolume | NSGA-II's | Result |"
    )
    print("|---|---|---|---|---|---|---|---|")
    races = [race(seed, schedule) for seed in range(count) for schedule in SCHEDULES]
    instances = [generate_instance(30, seed) for seed in range(10)]
    large = [timed(instance, schedule) for instance in instances for schedule in SCHEDULES]
    print_targets(races, large)


if __name__ == "__main__":
    main()
