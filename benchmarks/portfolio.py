"""Time and memory of `check`, `run` and `orders` on large portfolios, against their targets.

python -m benchmarks.portfolio [ITEMS]

Each time is that of a whole command, imports included, once Numba's cache is warm. Memory is the
peak sum over the command and its workers. It is read from /proc, so this needs Linux.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import greensource
from benchmarks.portfolio_data import write_portfolio

ITEMS = 10_000
CHECK_SECONDS = 20
RUN_SECONDS = 60
RUN_MEGABYTES = 2000
# The smaller portfolio has a tenth of the items, and may be this many times quicker and smaller.
MOST_GROWTH = 12
LEAST_SHARE_OF_RATE = 0.5
ORDERS_SECONDS = 60

CAR_PARTS = Path(__file__).resolve().parents[2] / "shared/data/demand/carparts_monthly_wide.csv"

_SECONDS_BETWEEN_LOOKS = 0.05
_WEEKS = 52
# Each rate is measured over about this many item-periods.
_ITEM_PERIODS = 100_000_000

# The file has sales alone, so the costs and lead times are made up.
_CAR_PARTS_SCENARIO = """\
format = 1
name = "car-parts"
time = { unit = "month", start = 2002-04-01, horizon = 12, ending = "continue" }
item_table.file = "parts.csv"
suppliers.maker = { purchase.cost = 20, lead_time = 2 }
policies.tuned.model = "tuned-order-up-to"

[item_defaults]
demand = { distribution = "fitted", file = "sales.csv", by = "Part" }
whole_units = true
holding.cost = 0.4
backlog.cost = 8
"""


class Cost(NamedTuple):
    """What a command took."""

    seconds: float
    megabytes: float


def _resident_kilobytes(process: int) -> int:
    """That of a process and all its descendants. One that has just ended counts for nothing."""
    with suppress(OSError):
        folder = Path(f"/proc/{process}")
        own = re.search(r"VmRSS:(.*)kB", (folder / "status").read_text())
        lists = [path.read_text() for path in folder.glob("task/*/children")]
        children = map(int, " ".join(lists).split())
        return (int(own[1]) if own else 0) + sum(map(_resident_kilobytes, children))
    return 0


def measure(verb: str, scenario: Path) -> Cost:
    """Run one command on a scenario, in the scenario's folder."""
    command = [sys.executable, "-m", "greensource", verb, scenario.name]
    peak = 0
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=scenario.parent, stdout=output, stderr=output)
        while process.poll() is None:
            peak = max(peak, _resident_kilobytes(process.pid))
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        seconds = time.perf_counter() - started
        if process.returncode:
            output.seek(0)
            sys.exit(f"{verb} failed:\n{output.read().decode()}")
    return Cost(seconds, peak * 1024 / 1e6)


def _one_offer_an_item(items: int, suppliers: int) -> greensource.Scenario:
    seller = {f"item {index}": f"supplier {index % suppliers}" for index in range(items)}
    item = {
        "demand": {"distribution": "normal", "mean": 100, "sd": 20},
        "holding": {"cost": 0.1},
        "backlog": {"cost": 2},
    }
    terms = {"sells": "listed", "lead_time": 2, "purchase": {"cost": 5, "emissions": 1}}
    rule = {
        "rule": "order-up-to",
        "level": dict.fromkeys(seller, 350),
        "shares": {name: {supplier: 1} for name, supplier in seller.items()},
    }
    return greensource.load_scenario(
        {
            "format": 1,
            "time": {"horizon": _WEEKS},
            "items": {name: dict(item) for name in seller},
            "suppliers": {
                supplier: terms
                | {"items": {name: {} for name in seller if seller[name] == supplier}}
                for supplier in dict.fromkeys(seller.values())
            },
            "policies": {"top-up": rule},
        }
    )


def item_periods_a_second(items: int, suppliers: int) -> float:
    """The rate of `greensource.run` in one process, from the plan to the tables."""
    scenario = _one_offer_an_item(items, suppliers)
    compute = greensource.Compute(workers=1)
    greensource.run(scenario, replications=2, compute=compute)
    replications = _ITEM_PERIODS // (items * _WEEKS)
    started = time.perf_counter()
    greensource.run(scenario, replications=replications, compute=compute)
    return replications * items * _WEEKS / (time.perf_counter() - started)


def write_car_parts(folder: Path) -> Path:
    """The scenario of the real car parts, with a row of the item table for each."""
    folder.mkdir()
    sales = CAR_PARTS.read_text(encoding="utf-8")
    (folder / "sales.csv").write_text(sales, encoding="utf-8")
    parts = [line.partition(",")[0] for line in sales.splitlines()[1:]]
    (folder / "parts.csv").write_text("\n".join(["Item", *parts]), encoding="utf-8")
    scenario = folder / "car-parts.toml"
    scenario.write_text(_CAR_PARTS_SCENARIO, encoding="utf-8")
    return scenario


def _print_row(case: str, measured: str, target: str, met: bool) -> None:
    print(f"| {case} | {measured} | {target} | {'met' if met else 'missed'} |", flush=True)


def _time_portfolios(folder: Path, items: int) -> None:
    small = write_portfolio(folder / "small", items // 10)
    large = write_portfolio(folder / "large", items)
    measure("run", small)  # compiles the engine, if need be
    check = measure("check", large)
    _print_row(
        f"`check`, {items:,} items x 3 suppliers",
        f"{check.seconds:.1f} s",
        f"{CHECK_SECONDS} s",
        check.seconds <= CHECK_SECONDS,
    )
    run = measure("run", large)
    _print_row(
        "`run` of that, 52 weeks, 200 replications",
        f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB",
        f"{RUN_SECONDS} s, {RUN_MEGABYTES:,} MB",
        run.seconds <= RUN_SECONDS and run.megabytes <= RUN_MEGABYTES,
    )
    tenth = measure("run", small)
    slower = run.seconds / tenth.seconds
    larger = run.megabytes / tenth.megabytes
    _print_row(
        f"The same against {items // 10:,} items",
        f"{slower:.1f} times the time, {larger:.1f} times the memory",
        f"{MOST_GROWTH} times",
        max(slower, larger) <= MOST_GROWTH,
    )


def _compare_rates() -> None:
    one = item_periods_a_second(items=1, suppliers=1)
    many = item_periods_a_second(items=200, suppliers=20)
    _print_row(
        "Item-periods a second, 200 items x 20 suppliers against one item",
        f"{many / 1e6:.1f} million against {one / 1e6:.1f} million: {many / one:.2f}",
        f"{LEAST_SHARE_OF_RATE}",
        many / one >= LEAST_SHARE_OF_RATE,
    )


def _time_orders(folder: Path) -> None:
    case = "`orders` for 2,674 car parts, tuned"
    if not CAR_PARTS.exists():
        print(f"| {case} | | {ORDERS_SECONDS} s | skipped: ../shared has no {CAR_PARTS.name} |")
        return
    seconds = measure("orders", write_car_parts(folder / "car-parts")).seconds
    _print_row(case, f"{seconds:.1f} s", f"{ORDERS_SECONDS} s", seconds <= ORDERS_SECONDS)


def main() -> None:
    print("| Portfolio | Measured | Target | |")
    print("|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        _time_portfolios(Path(name), int(sys.argv[1]) if sys.argv[1:] else ITEMS)
        _compare_rates()
        _time_orders(Path(name))


if __name__ == "__main__":
    main()
