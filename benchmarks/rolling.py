"""Rolling backtests on three real histories, and the time of the weekly routine.

python -m benchmarks.rolling [--items N] [retail] [pharmacy] [car-parts]

The files are not ours to ship, so each part is skipped where its file is missing. `--items` keeps
a random sample of the items, which is quicker, but no longer what the targets are for.
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import greensource

SHARED = Path(__file__).resolve().parents[2] / "shared"

BELOW_THE_ORGANISER = 0.18
BELOW_THE_BEST_COVER = 0.05
ORDERS_SECONDS = 30
BACKTEST_SECONDS = 600

# The last 43 weeks of the retail history.
_FIRST_WEEK_SCORED = "2023-06-19"
# The organiser's own cover, and those around the best.
_ORGANISERS_COVER = 4
_COVERS = (2, 3, _ORGANISERS_COVER)
_HINDSIGHT = "best-cover-in-hindsight"
_MEDICINES = ("M01AB", "M01AE", "N02BA", "N02BE", "N05B", "N05C", "R03", "R06")

# These files have sales alone, so they are given the retailer's costs and lead time.
_SCENARIO = """\
format = 1
time = {{ unit = "{unit}", horizon = 8, ending = "continue" }}
item_table.file = "items.csv"
suppliers.depot.lead_time = 2
policies.adaptive.model = "adaptive"

[item_defaults]
demand = {{ distribution = "forecast", file = "sales.csv"{by} }}
unmet = "lost"
whole_units = {whole_units}
holding.cost = 0.2
shortage.cost = 1
"""


def _sample(rows: pd.DataFrame, count: int | None) -> pd.DataFrame:
    return (
        rows if count is None else rows.sample(min(count, len(rows)), random_state=0).sort_index()
    )


def _net_costs(study: greensource.Study) -> pd.Series:
    summary = study.tables["summary"]
    return summary[summary.metric == "net_cost"].set_index("policy").outcome


def _show(study: greensource.Study) -> None:
    outcomes = study.tables["summary"].pivot(index="policy", columns="metric", values="outcome")
    print(f"\n{study.title}: {study.subtitle}")
    for policy, row in outcomes.iterrows():
        print(f"  {policy:<28}{row.net_cost:>10,.0f}   fill rate {row.fill_rate:.1%}")
    for finding in study.findings:
        print(f"  - {finding}")


def _judge(rival: str, ours: float, theirs: float, target: float) -> None:
    saving = 1 - ours / theirs
    verdict = "met" if saving >= target else "MISSED"
    print(f"  {saving:.1%} below {rival}; the target is {target:.0%}: {verdict}")


def _judge_time(what: str, seconds: float, target: float) -> None:
    verdict = "met" if seconds <= target else "MISSED"
    print(f"  {what} took {seconds:,.0f} s; the target is {target} s: {verdict}")


def _retail_copy(folder: Path, items: int | None) -> Path:
    """The scenario, unchanged, with its tables cut down to a sample of the items."""
    data = shutil.copytree(
        SHARED / "data/retail", folder / "data/retail", copy_function=shutil.copyfile
    )
    if items is not None:
        kept = _sample(pd.read_csv(data / "items.csv"), items)[["Store", "Product"]]
        for path in data.glob("*.csv"):
            pd.read_csv(path).merge(kept).to_csv(path, index=False)
    (folder / "scenarios").mkdir()
    return shutil.copyfile(SHARED / "scenarios/retail.toml", folder / "scenarios/retail.toml")


def _organisers_costs(scenario: Path) -> pd.Series:
    """By cover. The rule reads the files by itself, so it is played apart, and not timed."""
    data = scenario.parents[1] / "data/retail"
    files = {"sales": str(data / "sales.csv"), "in_stock": str(data / "in-stock.csv")}
    policies = {
        f"organiser-{cover}": {
            "rule": "python",
            "python": "benchmarks.organisers_rule:OrganisersRule",
            "parameters": files | {"cover": cover},
        }
        for cover in _COVERS
    }
    study = greensource.backtest(
        scenario,
        rolling=True,
        start=_FIRST_WEEK_SCORED,
        settings={f"policies.{name}": table for name, table in policies.items()},
        policies=list(policies),
        replications=1,
        compute=greensource.Compute(allow_code=True),
    )
    return _net_costs(study)[list(policies)].set_axis(_COVERS)


def _seconds_to_order(scenario: Path) -> float:
    """Of the whole command, imports included, once Numba's cache is warm."""
    command = [sys.executable, "-m", "greensource", "orders", str(scenario)]
    started = time.perf_counter()
    subprocess.run([*command, "--out", scenario.parent / "orders"], check=True, capture_output=True)
    return time.perf_counter() - started


def retail(folder: Path, items: int | None) -> None:
    scenario = _retail_copy(folder, items)
    started = time.perf_counter()
    study = greensource.backtest(scenario, rolling=True, start=_FIRST_WEEK_SCORED)
    seconds = time.perf_counter() - started
    _show(study)
    costs = _net_costs(study)
    organiser = _organisers_costs(scenario)
    for cover, cost in organiser.items():
        print(f"  the organiser's rule with {cover} weeks of cover: {cost:,.0f}")
    ours = costs["adaptive"]
    _judge("the organiser's rule", ours, organiser[_ORGANISERS_COVER], BELOW_THE_ORGANISER)
    _judge("the best weeks of cover", ours, costs[_HINDSIGHT], BELOW_THE_BEST_COVER)
    _judge("the organiser's rule at its best cover", ours, organiser.min(), BELOW_THE_BEST_COVER)
    _judge_time("the backtest", seconds, BACKTEST_SECONDS)
    _judge_time("orders", _seconds_to_order(scenario), ORDERS_SECONDS)


def _against_the_best_cover(scenario: Path) -> None:
    study = greensource.backtest(scenario, rolling=True)
    _show(study)
    costs = _net_costs(study)
    _judge("the best weeks of cover", costs["adaptive"], costs[_HINDSIGHT], 0.0)


def pharmacy(folder: Path, items: int | None) -> None:
    shutil.copyfile(SHARED / _FILES["pharmacy"], folder / "sales.csv")
    _sample(pd.DataFrame({"Item": _MEDICINES}), items).to_csv(folder / "items.csv", index=False)
    scenario = folder / "pharmacy.toml"
    scenario.write_text(_SCENARIO.format(unit="week", by="", whole_units="false"))
    _against_the_best_cover(scenario)


def car_parts(folder: Path, items: int | None) -> None:
    sales = _sample(pd.read_csv(SHARED / _FILES["car-parts"], dtype=str), items)
    sales.to_csv(folder / "sales.csv", index=False)
    sales.Part.rename("Item").to_csv(folder / "items.csv", index=False)
    scenario = folder / "car-parts.toml"
    scenario.write_text(_SCENARIO.format(unit="month", by=', by = "Part"', whole_units="true"))
    _against_the_best_cover(scenario)


_PARTS = {"retail": retail, "pharmacy": pharmacy, "car-parts": car_parts}
_FILES = {
    "retail": "scenarios/retail.toml",
    "pharmacy": "data/demand/pharma_sales_daily.csv",
    "car-parts": "data/demand/carparts_monthly_wide.csv",
}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(_PARTS)}; by default, all")
    parser.add_argument("--items", type=int)
    arguments = parser.parse_args()
    for name in arguments.parts or _PARTS:
        if name not in _PARTS:
            parser.error(f"there is no part {name!r}")
        if not (SHARED / _FILES[name]).exists():
            print(f"{name}: skipped, since there is no {SHARED / _FILES[name]}")
            continue
        with tempfile.TemporaryDirectory() as folder:
            _PARTS[name](Path(folder), arguments.items)


if __name__ == "__main__":
    main()
