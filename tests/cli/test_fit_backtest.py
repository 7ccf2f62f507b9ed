"""The commands fit and backtest."""

import json
import tomllib

import pytest

from greensource import load_scenario, new_scenario
from greensource.analysis.studies.fit.fit import fit


@pytest.fixture
def command(cli):
    new_scenario("s.toml", "own-data")
    return lambda line: cli(*line.split())


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("demand own-data/synthetic-sales.csv --by product --every month", "items.pump.demand"),
        (
            "lead-times own-data/synthetic-orders.csv --select coastal",
            "suppliers.coastal.lead_time",
        ),
        ("prices own-data/synthetic-prices.csv --from 2020 --day-first", "carbon.price"),
    ],
)
def test_both_printed_blocks_give_the_quantity_of_the_example(command, tmp_path, line, key):
    status, out, _ = command(f"fit {line} --out here")
    assert status == 0
    assert (tmp_path / "here/fit.png").read_bytes().startswith(b"\x89PNG")
    blocks = [text.removeprefix("# ") for text in out.splitlines() if "= { distribution" in text]
    for block in (blocks[0], blocks[-1]):
        [law] = tomllib.loads(block).values()
        pasted = load_scenario("s.toml", {key: law}).facts.quantities()[key]
        assert pasted == load_scenario("s.toml").facts.quantities()[key]


def test_json_alone_goes_to_standard_output(command, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Day,Site,Units\n1/2/2024,x,4\n2/2/2024,x,?\n3/2/2024,x,8\n1/2/2024,y,1\n"
    )
    status, out, error = command("fit demand a.csv --json")
    assert (status, out) == (2, "")
    assert "--day-first or --month-first" in error
    status, out, error = command("fit demand a.csv --json --day-first --where site=X")
    series = json.loads(out)["series"]["Units"]
    assert [series[key] for key in ("n", "mean", "sd", "skipped")] == [2, 6, 8**0.5, 1]
    assert "'?', not a number (row 3)" in error


@pytest.mark.parametrize("options", ["--day-first --month-first", "--where x", "--coverage most"])
def test_wrong_options_exit_with_2(command, options):
    status, _, error = command(f"fit prices own-data/synthetic-prices.csv {options}")
    assert status == 2
    assert options.split()[0] in error


def test_names_stay_text(tmp_path):
    rows = "".join(f"2024-01-0{day},=<b>$x$,{day}\n" for day in range(1, 6))
    (tmp_path / "a.csv").write_text("date,item,units\n" + rows)
    page = fit("demand", tmp_path / "a.csv", by="item").save(tmp_path / "out")
    assert "=&lt;b&gt;$x$" in page.read_text()
    assert "\n'=<b>$x$," in page.with_name("series.csv").read_text()


def test_backtest_writes_its_tables(command, tmp_path):
    status, out, _ = command("backtest s.toml --from 2025 --replications 10 --engine simpy")
    assert status == 0
    assert "2 windows of 6 months, from 2025-01-01 to 2025-12-31" in out
    manifest = json.loads((tmp_path / "results/own-data-backtest/manifest.json").read_text())
    assert list(manifest["plans"]) == ["2025-01-01", "2025-07-01"]
    assert len(manifest["data"]) == 4
    assert {"windows.csv", "summary.csv", "inputs.png"} <= set(manifest["files"])
