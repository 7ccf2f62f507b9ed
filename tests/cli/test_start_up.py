"""Commands load only what they use. Each test has a fresh interpreter, and times nothing."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
DRAWING = {"matplotlib", "seaborn", "SALib", "scipy.stats"}
TABLES_AND_ENGINES = {"pandas", "pyarrow", "numba"}

COMMANDS = """
import contextlib, io, json, sys
from greensource.cli.main import main

for command in sys.argv[1:]:
    sys.argv[1:] = command.split()
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            main()
    except SystemExit as ending:
        assert not ending.code, command
    print(json.dumps(list(sys.modules)))
"""

RUN_OF_A_RULE = """
import json, sys
import greensource

rule = {"rule": "standing-order", "quantities": {"foxconn": 80000}}
settings = {"policies": {"own": rule}, "simulation": {}}
greensource.run("phones", replications=2, settings=settings, out=sys.argv[1])
print(json.dumps(list(sys.modules)))
"""


def modules_after(code, *arguments):
    printed = subprocess.check_output([sys.executable, "-c", code, *arguments], cwd=ROOT)
    return [set(json.loads(line)) for line in printed.splitlines()]


def folders_of(modules, package):
    depth = package.count(".") + 1
    return {name.split(".")[depth] for name in modules if name.startswith(f"{package}.")}


def test_help_check_and_solve_load_only_what_they_use():
    examples = ["phones", "tournament", "limestone", "closed-loop", "splitting"]
    checks = [f"check {name}" for name in examples]
    helped, first, *_, checked, solved = modules_after(COMMANDS, "--help", *checks, "solve phones")
    assert not helped & {"numpy", "pydantic", "pyomo", *DRAWING, *TABLES_AND_ENGINES}
    assert folders_of(first, "greensource.optimize.models") == {"robust_inventory"}
    assert not checked & {"pyomo", "highspy", "scipy.optimize", *DRAWING, *TABLES_AND_ENGINES}
    assert "highspy" in solved
    assert not solved & {"pyomo.environ", *DRAWING, *TABLES_AND_ENGINES}


def test_a_run_loads_no_model_and_no_study_that_it_does_not_use(tmp_path):
    [loaded] = modules_after(RUN_OF_A_RULE, tmp_path)
    assert not loaded & {"pyomo", "highspy", *DRAWING}
    assert folders_of(loaded, "greensource.analysis.studies") == {"run"}
    assert not folders_of(loaded, "greensource.optimize.models")
