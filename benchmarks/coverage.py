"""How often each kind of interval contains the truth, through the functions that `run` calls.

Each law is a population of a million runs, whose own figures are the truth. A trial draws a sample
from it. The intervals' constants were fitted on other laws and seeds.

Usage: python -m benchmarks.coverage [TRIALS]
"""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.probing import probe_runs
from greensource.analysis.stats import estimates
from greensource.analysis.stats.estimates import TAIL, Controls, Estimate, Interval
from greensource.analysis.stats.evidence import AMPLY_STRUCK, FEWEST_STRUCK, Evidence, Probe
from greensource.analysis.stats.items import item_estimates
from greensource.analysis.stats.ratios import for_mean
from greensource.analysis.stats.summaries import Contest, describe, mean_of
from greensource.arrays import Array, Ints
from greensource.policies.metrics import METRICS
from greensource.sim.item_moments import ItemMoments
from greensource.sim.outcome import Outcome

SEED = 16180
POPULATION = 1_000_000
# A coverage of 93% is then measured to within 0.6 points, one sd.
TRIALS = 2000
RUNS = (20, 100, 200, 1000, 10_000)
TARGET = 0.93
PERIODS = 52
COST = METRICS["cost"]
FILL_RATE = METRICS["fill_rate"]


class Law(NamedTuple):
    """Costs, as a function of a standard normal demand. An outage strikes with `chance`."""

    name: str
    cost: Callable[[Array], Array]
    short: Callable[[Array], Array]
    chance: float = 0.0


def _beyond(stock: float) -> Callable[[Array], Array]:
    return lambda demand: np.maximum(demand - stock, 0)


LAWS = (
    Law("normal", lambda demand: demand, _beyond(-1)),
    Law("skewed", np.exp, lambda demand: _beyond(1.5)(np.exp(demand / 2))),
    Law("rare, 6%", lambda demand: demand, _beyond(3), chance=0.06),
    Law("rare, 0.6%", lambda demand: demand, _beyond(3), chance=0.006),
    Law("unstated", lambda demand: 20 * _beyond(2)(demand) - demand, _beyond(2)),
)


class Runs(NamedTuple):
    """Replications of a policy, with the cost of a rival that holds more stock."""

    luck: Array
    struck: Array
    cost: Array
    rival: Array
    demand: Array
    short: Array
    broken_run: Array
    broken_periods: Array

    def take(self, rows: Ints) -> Runs:
        return Runs(*(column[rows] for column in self))

    def moments(self) -> ItemMoments:
        by_item = {"demand": self.demand[:, None], "units_short": self.short[:, None]}
        return ItemMoments.of(by_item)

    def outcomes(self) -> dict[str, Outcome]:
        metrics = {"cost": self.cost, "fill_rate": 1 - self.short / self.demand}
        return {
            "policy": Outcome(metrics, (), None, self.moments()),
            "rival": Outcome({"cost": self.rival}, (), None),
        }


def simulate(law: Law, count: int, chance: float, seed: int) -> Runs:
    """The same seed gives the same demands, whatever the outage's chance."""
    random = np.random.default_rng(seed)
    luck = random.standard_normal(count)
    demand = 100 + 5 * luck
    struck = 1.0 * (random.random(count) < chance)
    # An outage lasts from one to six of twelve periods, and the rival's stock covers two.
    length = struck * random.integers(1, 7, count)
    other_costs = 0.5 * random.standard_normal((2, count))
    short = np.minimum(5 * law.short(luck) + demand * length / 12, demand)
    breaks = random.binomial(PERIODS, np.minimum(0.005 + short / demand, 1))
    return Runs(
        luck=luck,
        struck=struck,
        cost=law.cost(luck) + other_costs[0] + 500 * length,
        rival=law.cost(luck - 0.5) + other_costs[1] + 500 * np.maximum(length - 2, 0) + 1,
        demand=demand,
        short=short,
        broken_run=1.0 * (short > 0),
        broken_periods=breaks / PERIODS,
    )


def _cvar(values: Array) -> float:
    return float(np.sort(values)[-round(TAIL * len(values)) :].mean())


def truths(population: Runs) -> dict[str, float]:
    cost = population.cost
    fill_rate = 1 - population.short.sum() / population.demand.sum()
    return {
        "Mean": cost.mean(),
        "Mean, control variates": cost.mean(),
        "Mean, stratified": cost.mean(),
        "Paired difference": (cost - population.rival).mean(),
        "Fill rate": fill_rate,
        "Item's mean": population.short.mean(),
        "Item's fill rate": fill_rate,
        "sd": cost.std(),
        "p05": np.quantile(cost, 0.05),
        "p50": np.quantile(cost, 0.5),
        "p95": np.quantile(cost, 0.95),
        "CVaR": _cvar(cost),
        "CVaR difference": _cvar(cost) - _cvar(population.rival),
        "Promise per run": population.broken_run.mean(),
        "Promise per period": population.broken_periods.mean(),
    }


def weigh(law: Law, count: int, seed: int) -> Evidence:
    """As `weigh_evidence` does, with `simulate` in the place of an engine."""
    if not 0 < law.chance * count < AMPLY_STRUCK:
        return Evidence(count)
    calm = simulate(law, probe_runs(count), 0, seed).outcomes()
    struck = simulate(law, probe_runs(count), 1, seed).outcomes()
    return Evidence(count, calm=calm, probes=[Probe(("",), law.chance, law.chance, 1, struck)])


def intervals(law: Law, runs: Runs, evidence: Evidence) -> Iterator[Estimate | Interval]:
    """One of each kind, in the order of `truths`."""
    support = evidence.support("cost", "policy")
    summary = dict(describe(COST, runs.cost, support=support))
    costs = {"policy": runs.cost, "rival": runs.rival}
    is_stratified = law.chance * len(runs.cost) >= FEWEST_STRUCK
    service = for_mean(FILL_RATE, {"units_short": runs.short, "demand": runs.demand})
    items = item_estimates(runs.moments(), unsupported=evidence.unsupported_items("policy"))

    def described(name: str) -> Interval:
        return Interval(*np.array([summary[name + end] for end in ("", "_low", "_high")]))

    yield mean_of(COST, runs.cost, None, support)
    yield mean_of(COST, runs.cost, Controls([runs.luck]), support)
    yield mean_of(COST, runs.cost, Controls([], [runs.struck]) if is_stratified else None, support)
    yield Contest(COST, costs, evidence=evidence).difference("policy", "rival")
    yield mean_of(FILL_RATE, service, None, evidence.support("fill_rate", "policy"))
    yield from (items[name].of_item(0) for name in ("units_short", "fill_rate"))
    yield from map(described, ("sd", "p05", "p50", "p95", "cvar95"))
    yield Contest(COST, costs, in_tail=True, evidence=evidence).difference("policy", "rival")
    yield estimates.frequency(runs.broken_run)
    yield estimates.frequency(runs.broken_periods)


class Cell(NamedTuple):
    """Of so many trials, the intervals that were given, and those that covered."""

    trials: int
    given: int
    covered: int

    @property
    def missed(self) -> bool:
        return self.covered < TARGET * self.given

    def __str__(self) -> str:
        if not self.given:
            return "w"
        text = str(math.floor(100 * self.covered / self.given))
        if self.missed:
            text = f"**{text}**"
        withheld = math.ceil(100 * (self.trials - self.given) / self.trials)
        return f"{text} (w {withheld}%)" if withheld else text


def measure(law: Law, counts: tuple[int, ...], trials: int) -> dict[str, list[Cell]]:
    """By kind of interval, a cell for each count of runs."""
    population = simulate(law, POPULATION, law.chance, SEED)
    # A control's known mean must be the population's own.
    population = population._replace(
        luck=population.luck - population.luck.mean(),
        struck=population.struck - population.struck.mean(),
    )
    truth = truths(population)
    random = np.random.default_rng(SEED + 1)
    cells = defaultdict(list)
    for count in counts:
        ends = np.empty((trials, len(truth), 2))
        for trial in range(trials):
            runs = population.take(random.integers(POPULATION, size=count))
            found = intervals(law, runs, weigh(law, count, trial))
            ends[trial] = [(each.low, each.high) for each in found]
        for column, (kind, value) in enumerate(truth.items()):
            low, high = ends[:, column].T
            covered = (low <= value) & (value <= high)
            cells[kind].append(Cell(trials, int(np.isfinite(low).sum()), int(covered.sum())))
    return cells


def main() -> None:
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else TRIALS
    by_law = {law.name: measure(law, RUNS, trials) for law in LAWS}
    print(f"Coverage in per cent at {' / '.join(map(str, RUNS))} runs; w is withheld.\n")
    print(f"| Interval | {' | '.join(by_law)} |\n|---|{'---|' * len(by_law)}")
    for kind in by_law[LAWS[0].name]:
        row = (" / ".join(map(str, cells[kind])) for cells in by_law.values())
        print(f"| {kind} | {' | '.join(row)} |")
    print()
    for law, cells in by_law.items():
        for kind, by_count in cells.items():
            for count, cell in zip(RUNS, by_count, strict=True):
                if cell.missed:
                    print(f"MISSED: {kind}, {law}, {count} runs: {cell.covered} of {cell.given}")


if __name__ == "__main__":
    main()
