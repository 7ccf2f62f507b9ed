"""A Python policy runs what its files hold now. Each here orders a number that its files state."""

import importlib
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import greensource
from greensource import Compute, InputError
from tests.user_policies import scenario_in, units_ordered, write_policy


def test_an_edit_counts_though_size_and_time_are_unchanged(tmp_path):
    scenario = greensource.load_scenario(scenario_in(tmp_path, "1"))
    before = (tmp_path / "mine.py").stat()
    assert units_ordered(scenario) == 1
    write_policy(tmp_path, "2")
    os.utime(tmp_path / "mine.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert units_ordered(scenario) == 2


def test_each_scenario_has_its_own_module_even_in_threads(tmp_path):
    scenarios = []
    for units in range(1, 5):
        scenarios.append(scenario_in(tmp_path / str(units), "__import__('helper').UNITS"))
        (tmp_path / str(units) / "helper.py").write_text(f"UNITS = {units}")
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(units_ordered, scenarios)) == [1, 2, 3, 4]
    (tmp_path / "4" / "mine.py").unlink()
    with pytest.raises(InputError, match="No module named 'mine'"):
        units_ordered(scenarios[-1])


@pytest.mark.parametrize(
    ("imports", "edited"),
    [
        ("from helper import UNITS", "helper.py"),
        ("from package import UNITS", "package/inner.py"),
        ("from folder.inner import UNITS", "folder/inner.py"),
        ("import importlib\nUNITS = importlib.import_module('HELPER'.lower()).UNITS", "helper.py"),
    ],
)
def test_an_edit_to_an_imported_module_counts(tmp_path, imports, edited):
    scenario = scenario_in(tmp_path, "UNITS", imports)
    for folder in ("package", "folder"):
        (tmp_path / folder).mkdir()
    (tmp_path / "package/__init__.py").write_text("from .inner import UNITS")
    for units in (3, 4):
        (tmp_path / edited).write_text(f"UNITS = {units}")
        assert units_ordered(scenario) == units


def test_a_module_on_the_path_is_read_afresh_and_the_callers_copy_is_left(tmp_path, monkeypatch):
    scenario = scenario_in(tmp_path / "scenario", "1")
    write_policy(tmp_path, "5")
    monkeypatch.syspath_prepend(tmp_path)
    path = list(sys.path)
    callers = importlib.import_module("mine")
    try:
        assert units_ordered(scenario) == 1
        (tmp_path / "scenario/mine.py").unlink()
        write_policy(tmp_path, "6")
        assert units_ordered(scenario) == 6
        assert sys.path == path
    finally:
        assert sys.modules.pop("mine") is callers


def test_a_run_keeps_to_the_code_that_it_began_with(tmp_path):
    def edit(done, known):
        write_policy(tmp_path, "9")

    assert units_ordered(scenario_in(tmp_path, "1"), Compute(allow_code=True, progress=edit)) == 1
