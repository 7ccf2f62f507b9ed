"""Another package adds a model, a rule and a section of the report, by entry points alone."""

import shutil
import sys
from pathlib import Path

import pytest

import greensource
from greensource import Compute
from tests.builders import figure, shop

ENTRY_POINTS = """
[greensource.models]
half-green = green_plug_in:HalfGreen
[greensource.rules]
carbon-budget = green_plug_in:CarbonBudget
"""
SUPPLIERS = {
    "a": {"purchase": {"cost": 1, "emissions": 2}},
    "b": {"purchase": {"cost": 3, "emissions": 0}},
}


@pytest.fixture(scope="module", autouse=True)
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site-packages")
    shutil.copy(Path(__file__).with_name("green_plug_in.py"), folder)
    record = folder / "green_plug_in-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: green-plug-in\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(ENTRY_POINTS)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield
    sys.modules.pop("green_plug_in", None)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.slow
def test_the_model_plans_and_its_rule_runs(engine):
    # By hand: the budget is 60 x 2 / 2, so three periods of 10 come from a, and three from b.
    tables = shop(6, policy={"model": "half-green"}, suppliers=SUPPLIERS)
    results = greensource.run(tables, replications=2, compute=Compute(engine, workers=1))
    assert results.manifest["engine"] == engine
    assert figure(results, "cost")["mean"] == 30 * 1 + 30 * 3
    assert figure(results, "emissions")["mean"] == 60
    assert results.promises.verdict.tolist() == ["kept"]


def test_the_rule_can_be_written_by_hand_and_the_engines_agree():
    rule = {"rule": "carbon-budget", "cover": 2.5, "budget": 50}
    demand = {"demand": {"distribution": "gamma", "mean": 10, "sd": 6}, "backlog": {"cost": 4}}
    tables = shop(8, demand, {"lead_time": 1.5}, rule, suppliers=SUPPLIERS, time={"warm_up": 2})
    slow, fast = (
        greensource.run(tables, replications=20, compute=Compute(engine, workers=1)).replications()
        for engine in ("simpy", "compiled")
    )
    assert slow.cost.nunique() == 20
    assert slow.equals(fast)


def test_the_report_has_the_models_section_and_rebuilds_with_it(tmp_path):
    tables = shop(6, policy={"model": "half-green"}, suppliers=SUPPLIERS)
    greensource.run(tables, replications=2, out=tmp_path, compute=Compute("simpy", workers=1))
    assert "Carbon budgets" in (tmp_path / "report.html").read_text()
    (tmp_path / "report.html").unlink()
    assert "Carbon budgets" in greensource.report(tmp_path).read_text()


def test_a_run_is_not_resumed_once_the_plug_in_has_changed(tmp_path):
    tables = shop(6, policy={"rule": "carbon-budget", "cover": 1, "budget": 9}, suppliers=SUPPLIERS)
    options = {"replications": 2, "out": tmp_path, "compute": Compute("simpy", workers=1)}
    greensource.run(tables, **options)
    with Path(sys.modules["green_plug_in"].__file__).open("a") as file:
        file.write("EDITED = True\n")
    with pytest.raises(greensource.InputError, match="the code of a plug-in has changed"):
        greensource.run(tables, resume=True, **options)
