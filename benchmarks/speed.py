"""Each further replication of `greensource.run` against the first release, and what periods cost.

Usage: python -m benchmarks.speed [NAME...]
"""

import sys
from typing import NamedTuple

import greensource
from benchmarks.engines import BASE_STOCK, best_time, command, our_rate, row
from benchmarks.release import RELEASE, further_replication


class Race(NamedTuple):
    """An example, the release's short and long run, the target, and further options of `run`."""

    example: str
    fewer: int
    more: int
    target: int
    options: dict


RACES = {
    "phones": Race("phones", 2000, 100_000, 4, {}),
    "network": Race("network", 10, 200, 30, {}),
    "closed-loop": Race("closed-loop", 20, 1000, 15, {}),
    "replanned": Race("tournament", 2, 30, 6, {"policies": ["replanned"], "regret": False}),
    "regret": Race("tournament", 5, 100, 3, {"policies": ["single-supplier"], "regret": True}),
}
# Each of these has the accounts look at every period.
BY_PERIOD = {
    "a store's limit": {"items.item.max_stock": 60},
    "a carbon cap in each period": {
        "suppliers.supplier.purchase.emissions": 1,
        "items.item.holding.emissions": 0.1,
        "carbon": {"regime": "cap-and-trade", "settle": "period", "cap": 12, "price": 2},
    },
}


def against_the_release(name: str) -> None:
    example, fewer, more, target, options = RACES[name]
    ours, released = further_replication(example, fewer, more, target, **options)
    row(
        f"Each further replication against {RELEASE}: {name}",
        f"{ours * 1e6:,.1f} µs",
        f"{released * 1e6:,.1f} µs",
        f"{released / ours:,.1f} times",
        f"{target} times",
        released >= target * ours,
    )


def keeping_periods() -> None:
    replications = 200_000
    in_total = our_rate(BASE_STOCK, "compiled", replications)
    for name, settings in BY_PERIOD.items():
        rate = our_rate(BASE_STOCK, "compiled", replications, settings)
        print(
            f"| With {name} | {rate:,.0f}/s | {in_total:,.0f}/s | {rate / in_total:.2f} of it | | |"
        )


class TopUp:
    """The rule of `BASE_STOCK` in plain Python."""

    def decide(self, state: greensource.State) -> list[greensource.Order]:
        return [greensource.Order("supplier", max(0, 39.7 - state.position["item"]))]


def python_policy() -> None:
    replications = 500
    scenario = greensource.load_scenario(BASE_STOCK | {"policies": {}})
    options = {"custom_policies": {"mine": TopUp}, "compute": greensource.Compute(workers=1)}
    seconds = best_time(lambda: greensource.run(scenario, replications=replications, **options))
    rate = replications * scenario.facts.time.periods / seconds
    print(f"| A policy in plain Python | {rate:,.0f}/s | | | | |")


def tournament() -> None:
    seconds, _ = command("run", "tournament", "--replications", "1000")
    measure = "`run tournament --replications 1000`, wall time on all cores"
    row(measure, f"{seconds:.0f} s", "", "", "90 s", seconds <= 90)


def main(*names: str) -> None:
    for name in RACES:
        if not names or name in names:
            against_the_release(name)
    for measure in (keeping_periods, python_policy, tournament):
        if not names or measure.__name__ in names:
            measure()


if __name__ == "__main__":
    main(*sys.argv[1:])
