"""The default order-splitting solver against total enumeration and pymoo's NSGA-II.

Times are CPU seconds. Hypervolume is taken from a point beyond the worst of the enumerated front
by a tenth of its range, and is given as a share of the enumeration's. Needs `pip install pymoo`.
"""

import argparse
import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

from greensource.analysis.models.order_splitting.paper_instances import generate_instance
from greensource.optimize.models.order_splitting.formulation import Formulas
from greensource.optimize.models.order_splitting.front import hypervolume_share
from greensource.optimize.models.order_splitting.instance import SCHEDULES
from greensource.optimize.models.order_splitting.solve import pareto_front


class SplitOrder(Problem):
    """The same vectorised formulas. A gene below 0 drops a supplier and one above 1 fills it,
    so that the search can land on the limits, where the optima are."""

    def __init__(self, formulas):
        count = len(formulas.names)
        low, high = [0] + [-1] * count, [formulas.highest_point] + [2] * count
        super().__init__(n_var=count + 1, n_obj=2, xl=np.array(low), xu=np.array(high))
        self.formulas = formulas

    def _evaluate(self, genes, out, *args, **kwargs):
        shares = np.clip(genes[:, 1:], 0, 1)
        empty = ~shares.any(axis=1)
        shares[empty, genes[empty, 1:].argmax(axis=1)] = 1
        out["F"] = self.formulas.values(np.c_[genes[:, 0], shares * self.formulas.most])


def nsga2(instance, schedule, seconds):
    """Every point that NSGA-II visits in its time, not just its last population."""
    search = NSGA2(pop_size=100)
    search.setup(SplitOrder(Formulas(instance, schedule)), termination=("n_gen", 10**6), seed=1)
    visited, start = [], time.process_time()
    while time.process_time() - start < seconds:
        search.next()
        visited.append(search.pop.get("F"))
    return np.vstack(visited)


def timed(instance, schedule, algorithm="default"):
    start = time.process_time()
    front = pareto_front(instance, schedule, algorithm)
    return front, time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=2, help="with 10 suppliers (default 2)")
    count = parser.parse_args().instances
    nsga2(generate_instance(3, 0), SCHEDULES[0], 0.2)  # so that its lazy imports are not timed
    print(
        "| Seed | Schedule | Enumeration | Default | Speed-up | Hypervolume | NSGA-II's | Result |"
    )
    print("|---|---|---|---|---|---|---|---|")
    speed_ups, shares, leads = [], [], []
    for seed in range(count):
        instance = generate_instance(10, seed)
        for schedule in SCHEDULES:
            listed, slow = timed(instance, schedule, "enumeration")
            front, quick = timed(instance, schedule)
            share = hypervolume_share(front.points, listed.points)
            rival = hypervolume_share(nsga2(instance, schedule, 10 * quick), listed.points)
            speed_ups.append(slow / quick)
            shares.append(share)
            leads.append(share > rival)
            print(
                f"| {seed} | {schedule} | {slow:.1f} s | {quick:.3f} s | {slow / quick:.0f}x "
                f"| {share:.2%} | {rival:.2%} | {front.status} |",
                flush=True,
            )
    large = [timed(generate_instance(30, seed), s) for seed in range(10) for s in SCHEDULES]
    slowest = max(seconds for _, seconds in large)
    proven = sum(front.status == "proven" for front, _ in large)
    print("\n| Measure | Target | Worst case | |\n|---|---|---|---|")
    for measure, target, found, met in (
        ("Hypervolume, 10 suppliers", "99.99%", f"{min(shares):.2%}", min(shares) >= 0.9999),
        ("Speed-up over enumeration", "100x", f"{min(speed_ups):.0f}x", min(speed_ups) >= 100),
        ("Beats NSGA-II given 10x the time", "all", f"{sum(leads)} of {len(leads)}", all(leads)),
        ("Front of 30 suppliers", "60 s", f"{slowest:.2f} s ({proven}/20 proven)", slowest < 60),
    ):
        print(f"| {measure} | {target} | {found} | {'met' if met else 'missed'} |")


if __name__ == "__main__":
    main()
