import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import greensource

ROOT = Path(__file__).resolve().parents[2]


def test_from_a_starter_to_a_report(cli):
    assert cli("new", "shop.toml")[0] == 0
    assert cli("new", "shop.toml")[0] == 2
    assert "is valid" in cli("check", "shop.toml")[1]
    status, output, errors = cli(
        "run", "shop.toml", "--precision", "2%", "--world", "busy", "--policy", "robust"
    )
    assert status == 0
    assert "predicted net cost" in output
    assert "Simulating" in errors
    assert cli("report", "results/shop")[0] == 0
    assert cli("trace", "shop.toml", "--out", "t")[0] == 0
    assert {"trace.csv", "trace.png"} < {path.name for path in Path("t").iterdir()}


def test_json_output_is_nothing_but_json(cli):
    _, output, _ = cli(
        "solve", "phones", "--json", "--set", "carbon.regime=none", "--policy", "nominal"
    )
    plan = json.loads(output)["policies"]["nominal"]
    assert plan["predicted"]["cost"] == pytest.approx(3_109_188.72 - 8806.71, abs=0.01)
    assert "$defs" in json.loads(cli("check", "--schema")[1])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run phone", 2, "Did you mean 'phones'?"),
        ("run phones --policy robst", 2, "Did you mean 'robust'?"),
        ("run phones --world mars", 2, "not among the worlds"),
        ("run phones --replications 0", 2, "from 1 to"),
        ("run phones --replications 5 --precision 1%", 2, "not both"),
        ("run phones --precision tight", 2, "percentage"),
        ("run phones --precision nan", 2, "between 0 and 100%"),
        ("run phones --seed -1", 2, "seed"),
        ("run phones --engine fast", 2, "Unknown engine"),
        ("run phones --workers 0", 2, "workers"),
        ("run phones --set ordering.cost=nan", 2, "finite"),
        ("run phones --set items.phone.initial_stock=1e6", 3, "max_stock"),
        ("report .", 2, "holds no results"),
        ("reproduce inventory", 2, "robust-inventory"),
        ("rank phones", 2, "[ahp]"),
    ],
)
def test_errors_have_a_status_and_a_message(cli, arguments, status, message):
    found, output, errors = cli(*arguments.split())
    assert (found, output) == (status, "")
    assert message in errors
    assert not list(Path().iterdir())


def test_names_stay_text_in_the_terminal(cli):
    rule = '={rule = "standing-order", quantities = {foxconn = 1}}'
    setting = 'policies."[/bold]:smile:\\u001b[2J"' + rule
    _, output, _ = cli("run", "phones", "--set", setting, "--replications", 2, "--world", "base")
    assert "[/bold]:smile:\\x1b[2J" in output
    assert "\x1b" not in output


def test_every_public_name_loads_and_is_documented():
    assert [name for name in greensource.__all__ if not getattr(greensource, name).__doc__] == []


@pytest.mark.slow
def test_a_wheel_works_outside_the_checkout_with_nowhere_to_cache(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    # A file in each cache folder's place makes it unwritable, even for root.
    for folder in [site, *(path for path in site.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(site / "__pycache__")}
    # A network's loop compiles soonest. The buyer's need only find the sources that name it.
    code = (
        "import greensource as g; from greensource.cli.main import main; print(g.__file__); "
        "from greensource.sim.buyer.kernel.compiler import loop_of; "
        "loop_of(g.OrderUpTo(level=1)); main()"
    )
    arguments = ["run", "network", "--replications", "20", "--world", "base"]
    command = [sys.executable, "-c", code, *arguments]
    output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert output.startswith(str(site))
    assert greensource.load_results(tmp_path / "results/network").manifest["engine"] == "compiled"
    assert not list(site.rglob("*.nbi"))
