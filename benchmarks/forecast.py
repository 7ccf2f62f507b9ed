"""The forecast on real demand files: how often its bands hold, its error, and its speed.

python -m benchmarks.forecast [--peers PYTHON] [NAME ...]

Each forecast is made afresh from the rows before its origin. `--peers` names an interpreter that
has statsforecast and LightGBM, which then forecast the same periods. The files are not ours to
ship, so each is skipped where it is missing.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import greensource
from greensource.data.series.availability import Availability
from greensource.data.series.extract import extract
from greensource.data.series.selection import Selection
from greensource.scenarios.distributions.forecast import Forecast
from greensource.scenarios.forecasting.assembly import assembled, whole_file
from greensource.scenarios.forecasting.check import Check, check
from greensource.scenarios.forecasting.forecast import forecast
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.randomness.streams import Noise

SHARED = Path(__file__).resolve().parents[2] / "shared"

BAND = 0.9
TARGET = (0.85, 0.95)

# Orders turn on the demand of a lead time, so the sum of so many periods is checked too.
_SUMMED = 3
_PATHS = 400
# The peers' models of single series are slow, so all methods are compared on so many series.
_SERIES_COMPARED = 300


class Case(NamedTuple):
    """A file, of which the `last` periods are forecast: `ahead` at a time, from so many origins."""

    file: str
    selection: Selection
    last: int
    ahead: int
    origins: int
    available: str | None = None


_PHARMACY = "demand/pharma_sales_daily.csv"
_ORDER_LINES = Selection(by="Product_Code", every="week", start="2012-01-02", end="2012-12-23")
CASES = {
    "retail": Case(
        "retail/sales.csv", Selection(by=["Store", "Product"]), 43, 8, 6, "retail/in-stock.csv"
    ),
    "car-parts": Case("demand/carparts_monthly_wide.csv", Selection(), 9, 3, 3),
    "pharmacy-days": Case(_PHARMACY, Selection(), 364, 28, 13),
    "pharmacy-weeks": Case(_PHARMACY, Selection(every="week"), 52, 8, 12),
    "order-lines": Case("demand/product_demand_long_22k.csv", _ORDER_LINES, 12, 4, 3),
    "car-sales": Case("demand/quebec_car_sales_monthly.csv", Selection(), 24, 6, 19),
}


def _panel(case: Case) -> Panel:
    folder = SHARED / "data"
    read = extract("demand", folder / case.file, case.selection)
    flags = None
    if case.available:
        flags = Availability(case.available, folder, folder / case.file, case.selection, read)
    members = whole_file(read, case.selection)
    dated = assembled(members, len(case.selection.naming_columns), flags)
    assert dated is not None
    return dated.panel


def _origins(case: Case, panel: Panel) -> np.ndarray:
    return panel.periods - np.linspace(case.last, case.ahead, case.origins).round().astype(int)


def _sums_inside(panel: Panel, origins: np.ndarray, found: Check) -> float:
    """The share of sums of the first periods inside the band of the simulator's own paths."""
    generator = np.random.default_rng(0)
    ranks = []
    for index, origin in enumerate(origins):
        forecasts = forecast(panel.between(0, origin), np.arange(_SUMMED))
        for row in np.flatnonzero(found.judged[:, index, :_SUMMED].all(axis=1)):
            law = Forecast.model_validate(forecasts.table(row))
            sums = law.sample(Noise(origin, str(row), 0, _PATHS), np.arange(_SUMMED)).sum(axis=1)
            actual = found.actual[row, index, :_SUMMED].sum()
            ranks.append((sums < actual).mean() + generator.random() * (sums == actual).mean())
    return float(np.mean(np.abs(np.array(ranks) - 0.5) <= BAND / 2))


def _compare(python: str, case: Case, panel: Panel, found: Check) -> None:
    """Each method's error as a share of the seasonal naive one's, on the same forecasts."""
    rows = np.random.default_rng(0).permutation(panel.count)[:_SERIES_COMPARED]
    with tempfile.TemporaryDirectory() as folder:
        task = Path(folder) / "task.npz"
        np.savez(
            task,
            values=np.where(panel.counted, panel.sales, np.nan),
            groupings=np.array(panel.groupings).reshape(-1, panel.count),
            season=panel.calendar.repeat,
            origins=_origins(case, panel),
            ahead=case.ahead,
            rows=rows,
        )
        subprocess.run([python, Path(__file__).with_name("forecast_peers.py"), task], check=True)
        with np.load(task) as answers:
            means = {"greensource": found.mean[rows], **answers}
    naive = found.errors(found.naive)[rows].sum()
    for method, mean in means.items():
        everywhere = np.zeros_like(found.mean)
        everywhere[rows] = mean
        print(f"    {method:<22} {found.errors(everywhere)[rows].sum() / naive:.3f}")


def _measure(name: str, case: Case, peers: str | None) -> None:
    panel = _panel(case)
    origins = _origins(case, panel)
    found = check(panel, origins, case.ahead)
    outcomes = found.counts.sum()
    inside = found.inside(BAND).sum() / outcomes
    print(
        f"{name}: {panel.count:,} series, {outcomes:,} outcomes. Inside the 90% band {inside:.1%} "
        f"({'met' if TARGET[0] <= inside <= TARGET[1] else 'MISSED'}), "
        f"the 50% band {found.inside(0.5).sum() / outcomes:.1%}, "
        f"sums of {_SUMMED} periods {_sums_inside(panel, origins, found):.1%}. "
        f"Error {found.errors(found.mean).sum() / found.errors(found.naive).sum():.3f} of the "
        "seasonal naive one.",
        flush=True,
    )
    if peers:
        _compare(peers, case, panel, found)


def _time_a_scenario() -> None:
    scenario = greensource.load_scenario(SHARED / "scenarios/retail.toml")
    started = time.process_time()
    scenario.with_settings({"time.start": "2024-04-08"})
    print(f"retail.toml as of another day: {time.process_time() - started:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CASES)}")
    parser.add_argument("--peers", metavar="PYTHON")
    arguments = parser.parse_args()
    for name in arguments.names or CASES:
        if (SHARED / "data" / CASES[name].file).exists():
            _measure(name, CASES[name], arguments.peers)
        else:
            print(f"{name}: skipped, since {CASES[name].file} is missing")
    if not arguments.names and (SHARED / "scenarios/retail.toml").exists():
        _time_a_scenario()


if __name__ == "__main__":
    main()
