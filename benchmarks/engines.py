"""The engines against their peers, and how runs scale.

Usage: python -m benchmarks.engines PEERS_PYTHON [NAME...]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import greensource


def best_time(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    timings = []
    for _ in range(3):
        started = clock()
        work()
        timings.append(clock() - started)
    return min(timings)


def single_stock(time_table: dict, item: dict, supplier: dict, rule: dict) -> dict:
    return {
        "format": 1,
        "time": time_table,
        "items": {"item": item},
        "suppliers": {"supplier": supplier},
        "policies": {"policy": rule},
    }


def batch_ordering(horizon: int, unmet: str) -> dict:
    costs = {"holding": {"cost": 0.2}, "backlog": {"cost": 2}}
    return single_stock(
        {"horizon": horizon},
        {"demand": {"distribution": "poisson", "mean": 10}, "initial_stock": 150, "unmet": unmet}
        | costs,
        {"lead_time": 5, "purchase": {"cost": 1}, "delivery": {"cost": 5}},
        {"rule": "reorder-point", "reorder_point": 60, "quantities": {"supplier": 100}},
    )


MIN_MAX = single_stock(
    {"horizon": 100, "warm_up": 20},
    {
        "demand": {"distribution": "gamma", "mean": 100, "sd": 100},
        "initial_stock": 1000,
        "holding": {"cost": 1},
        "shortage": {"cost": 4},
    },
    {
        "lead_time": {"distribution": "poisson", "mean": 6},
        "purchase": {"cost": 2},
        "delivery": {"cost": 36},
    },
    {"rule": "order-up-to", "level": 2000, "reorder_point": 1000},
)
BASE_STOCK = single_stock(
    {"horizon": 156},
    {
        "demand": {
            "distribution": "normal",
            "mean": [11.6] * 104 + [12.8] * 52,
            "sd": 1.3,
            "autocorrelation": 0.72,
            "season": (1 + 0.06 * np.sin(2 * np.pi * np.arange(52) / 52)).tolist(),
        },
        "initial_stock": 50,
        "holding": {"cost": 0.15},
        "backlog": {"cost": 0.6},
    },
    {"lead_time": 2},
    {"rule": "order-up-to", "level": 39.7},
)
# peer: what is compared, our scenario, engine, replications, target
RACES = {
    "supplynetpy": (
        "`run` on the SimPy engine against SupplyNetPy, (R, Q)",
        batch_ordering(20_000, "lost"),
        "simpy",
        10,
        10,
    ),
    "simopt": ("`run` against SimOpt, (s, S)", MIN_MAX, "compiled", 500_000, 50),
    "deepbullwhip": (
        "`run` against deepbullwhip, order-up-to",
        BASE_STOCK,
        "compiled",
        500_000,
        4,
    ),
    "stockpyl": (
        "`run` against stockpyl, (r, Q)",
        batch_ordering(2000, "backlog"),
        "compiled",
        20_000,
        1000,
    ),
}


def our_rate(tables: dict, engine: str, replications: int, settings: dict | None = None) -> float:
    """Periods a second of a whole call of `run`, once the engine has been compiled."""
    scenario = greensource.load_scenario(tables, settings)
    compute = greensource.Compute(engine, workers=1)
    greensource.run(scenario, replications=2, compute=compute)
    seconds = best_time(
        lambda: greensource.run(scenario, replications=replications, compute=compute)
    )
    return replications * scenario.facts.time.periods / seconds


def row(measure: str, ours: str, reference: str, result: str, target: str, met: bool) -> None:
    print(
        f"| {measure} | {ours} | {reference} | {result} | {target} |",
        "met |" if met else "MISSED |",
        flush=True,
    )


def race(peers: str, peer: str) -> None:
    measure, tables, engine, replications, target = RACES[peer]
    with tempfile.TemporaryDirectory() as folder:
        script = Path(__file__).with_name("peer_rates.py")
        done = subprocess.run([peers, script, peer], cwd=folder, stdout=subprocess.PIPE, check=True)
    theirs, ours = float(done.stdout.split()[-1]), our_rate(tables, engine, replications)
    row(
        measure,
        f"{ours:,.0f}/s",
        f"{theirs:,.0f}/s",
        f"{ours / theirs:,.1f} times",
        f"{target:,} times",
        ours >= target * theirs,
    )


def against_numpy() -> None:
    scenario = greensource.load_scenario("splitting")
    clock, replications = scenario.facts.time, scenario.simulation.replications
    steps, generator = clock.periods * clock.steps, np.random.default_rng(1)

    def draw() -> None:
        for _ in range(replications):
            generator.normal(0.3, 5, steps)

    def whole_run() -> None:
        greensource.run("splitting", worlds=["base"], compute=greensource.Compute(workers=1))

    theirs, ours = (replications * steps / best_time(work) for work in (draw, whole_run))
    row(
        "A whole run of `splitting`, base world, against NumPy's draws",
        f"{ours:,.0f}/s",
        f"{theirs:,.0f}/s",
        f"{ours / theirs:.2f} of it",
        "0.5",
        ours >= theirs / 2,
    )


def command(*arguments: str) -> tuple[float, float]:
    """The seconds and peak megabytes of a whole command, report and files included."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        line = [sys.executable, "-m", "greensource", *arguments, "--out", folder]
        process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{line} failed")
        return time.perf_counter() - started, usage.ru_maxrss / (
            1e6 if sys.platform == "darwin" else 1e3
        )


def two_workers() -> None:
    one, two = (
        command("run", "splitting", "--replications", "3000", "--workers", n)[0] for n in "12"
    )
    row(
        "Two workers against one, `splitting` at 3,000 replications",
        f"{two:.1f} s",
        f"{one:.1f} s",
        f"{one / two:.2f} times",
        "1.7 times",
        one / two >= 1.7,
    )


def a_million() -> None:
    (short, _), (long, memory) = (
        command("run", "phones", "--replications", str(count), "--workers", "1")
        for count in (10**5, 10**6)
    )
    met = long <= 11 * short and memory < 1000
    row(
        "1,000,000 replications of `phones` against 100,000",
        f"{long:.1f} s",
        f"{short:.1f} s",
        f"{long / short:.1f} times, {memory:.0f} MB",
        "11 times, 1 GB",
        met,
    )


def demo() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        first, again = command("run", "phones")[0], command("run", "phones")[0]
        del os.environ["NUMBA_CACHE_DIR"]
    row(
        "`run phones`, the first time (compiling) and again",
        f"{first:.1f} s",
        "",
        f"{again:.1f} s again",
        "30 s",
        first < 30,
    )


def studies() -> None:
    seconds, _ = command("stress", "phones")
    row("`stress phones`, all cores", f"{seconds:.0f} s", "", "", "120 s", seconds < 120)


def main(peers: str, *names: str) -> None:
    print(
        "| Measure | greensource | Compared with | Result | Target | |\n|---|---|---|---|---|---|"
    )
    for peer in RACES:
        if not names or peer in names:
            race(str(Path(peers).absolute()), peer)
    for measure in (against_numpy, two_workers, a_million, demo, studies):
        if not names or measure.__name__ in names:
            measure()


if __name__ == "__main__":
    main(*sys.argv[1:])
