"""A program written against a release keeps working. Each JSON file here describes one release."""

import json
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

import greensource
from tests.compatibility.interface import command_line, python_api

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_released_call_still_fits(released):
    today = python_api()["arguments"]
    for name, old in released["arguments"].items():
        new = {argument["name"]: argument for argument in today[name]}
        for argument in old:
            kept = new.pop(argument["name"])
            assert kept["required"] <= argument["required"], (name, argument)
            assert kept["kind"] in (argument["kind"], "POSITIONAL_OR_KEYWORD"), (name, argument)
            if "default" in argument:
                assert kept["default"] == argument["default"], (name, argument)
        positional = [each["name"] for each in old if each["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert [each["name"] for each in today[name][: len(positional)]] == positional, name
        assert not any(added["required"] for added in new.values()), name


def test_every_released_attribute_is_still_there(released):
    today = python_api()["members"]
    for name, members in released["members"].items():
        assert set(members) <= set(today[name]), name


def test_every_released_command_and_flag_is_still_there(released):
    today = command_line()
    for name, old in released["commands"].items():
        assert old["flags"].items() <= today[name]["flags"].items(), name
        assert today[name]["needs"] <= old["needs"], name
        assert today[name]["takes"] >= old["takes"], name


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("optimize.model", "Model ScheduleOptions SolverOptions"),
        ("policies.prediction", "Limit Measure Plan Prediction Promise Series Terms"),
        (
            "policies.rules",
            "ONLY CodeRule OrderUpTo PythonRule ReorderPoint Rule Schedule StandingOrder "
            "for_item per_item",
        ),
        ("scenarios.schema", "Facts"),
    ],
)
def test_what_outside_models_were_told_to_import_is_still_there(module, names):
    for name in names.split():
        found = resolve_name(f"greensource.{module}:{name}")
        assert found is getattr(greensource, name, found)


def test_importing_the_package_loads_no_library():
    code = "import sys, greensource; print(*{'numpy', 'pydantic', 'pandas'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    assert not done.stdout.strip()


def test_the_stub_exports_every_name_that_it_imports():
    stub = {}
    exec(Path(greensource.__file__).with_suffix(".pyi").read_text(), stub)
    assert sorted(stub["__all__"]) == greensource.__all__
