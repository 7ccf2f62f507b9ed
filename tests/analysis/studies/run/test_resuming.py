"""A resumed run has the plans that it began with, and equals one that was never interrupted."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import greensource
from greensource import Compute, InputError, Order
from greensource.analysis.execution import evaluation, planning
from greensource.analysis.execution.planning import first_plan
from greensource.analysis.results.plan_records import plan_record, restore_plan
from greensource.analysis.studies.run import resuming
from greensource.errors import Notice
from greensource.policies.metrics import metric_named
from greensource.policies.plan import Measure
from tests.builders import shop
from tests.user_policies import scenario_in

pytestmark = pytest.mark.usefixtures("without_pages")

ITEM = {
    "demand": {"distribution": "poisson", "mean": 10},
    "holding": {"cost": 1},
    "backlog": {"cost": 5},
    "max_stock": 15,
}
TABLES = shop(
    2,
    ITEM,
    policies={
        "robust": {"model": "robust-inventory", "violation": 0.2},
        "again": {"model": "robust-inventory", "replan": 1},
    },
)


class TopUp:
    def decide(self, state):
        return [Order("a", max(0, 12 - state.position["x"]))]


JOB = {"replications": 4, "custom_policies": {"mine": TopUp}}


@pytest.fixture
def interrupt(monkeypatch):
    """Starts a run, and stops it after the first of its blocks."""
    monkeypatch.setattr(evaluation, "_MOST_REPLICATIONS_PER_TASK", 2)

    def start(scenario, out, **options):
        def stop(done, known):
            if list(out.glob(".unfinished-*/*/part-*")):
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            greensource.run(
                scenario, out=out, compute=Compute(allow_code=True, progress=stop), **options
            )

    return start


def test_resuming_solves_nothing(tmp_path, interrupt, monkeypatch):
    def only_rules(name, policy, facts, compute=None):
        assert isinstance(policy, greensource.Rule)
        return first_plan(name, policy, facts)

    whole = greensource.run(TABLES, **JOB)
    interrupt(TABLES, tmp_path, **JOB)
    monkeypatch.setattr(planning, "first_plan", only_rules)
    resumed = greensource.run(TABLES, **JOB, out=tmp_path, resume=True)
    assert len(whole.promises)
    assert resumed.policies == whole.policies
    for table in ("summary", "promises", "stock", "items"):
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(whole, table))
    finished = greensource.run(TABLES, **JOB, out=tmp_path, resume=True)
    assert finished.manifest["timings"] == resumed.manifest["timings"]


def test_a_plan_that_cannot_be_stored_must_come_out_the_same(tmp_path, interrupt, monkeypatch):
    def other_plan(*arguments):
        return replace(first_plan(*arguments), model="another")

    job = {"replications": 4, "policies": ["robust"]}
    monkeypatch.setattr(resuming, "plan_record", lambda plan: None)
    interrupt(TABLES, tmp_path, **job)
    with monkeypatch.context() as patch:
        patch.setattr(planning, "first_plan", other_plan)
        with pytest.raises(InputError, match="the plan of 'robust' has changed"):
            greensource.run(TABLES, **job, out=tmp_path, resume=True)
    assert len(greensource.run(TABLES, **job, out=tmp_path, resume=True).replications()) == 4


def test_an_edit_to_a_module_that_the_policy_imports_is_refused(tmp_path, interrupt):
    scenario = scenario_in(tmp_path, "UNITS", "from helper import UNITS")
    (tmp_path / "helper.py").write_text("UNITS = 1")
    interrupt(scenario, tmp_path / "out", replications=4)
    (tmp_path / "helper.py").write_text("UNITS = 2")
    with pytest.raises(InputError, match="a policy's code has changed"):
        greensource.run(scenario, replications=4, out=tmp_path / "out", resume=True)


@pytest.mark.parametrize(
    "damage",
    [{"rule": {"rule": "python", "python": "os:getcwd"}}, {"prediction": ["Path", "."]}],
)
def test_a_stored_plan_can_name_no_code(tmp_path, interrupt, damage):
    interrupt(TABLES, tmp_path, **JOB)
    (path,) = tmp_path.rglob("progress.json")
    progress = json.loads(path.read_text())
    progress["plans"]["robust"] |= damage
    path.write_text(json.dumps(progress))
    with pytest.raises(InputError, match=r"progress\.json is missing or has been changed"):
        greensource.run(TABLES, **JOB, out=tmp_path, resume=True)


def test_a_record_keeps_every_part_of_a_prediction():
    terms = {greensource.Series("shipped", site="a"): 0.1}
    limit = greensource.Limit(terms, float("inf"), "horizon")
    prediction = greensource.Prediction(
        {"cost": 1 / 3},
        kinds={"cost": "bound"},
        promises=(greensource.Promise("holds", (limit,), 0.05, "period"),),
        measures={"own": Measure(terms, 2.0, metric_named("fill_rate"))},
        warnings=(Notice("name", "message", ("items", 0)),),
        details={"stages": [1, 2]},
    )
    plan = greensource.Plan(greensource.OrderUpTo(level=0.1), prediction, "mine")
    restored = restore_plan(json.loads(json.dumps(plan_record(plan))))
    assert restored.prediction == prediction
    assert restored.as_dict() == plan.as_dict()
