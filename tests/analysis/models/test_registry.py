"""What a model from another package adds to a run's report, and what outlives that package."""

import shutil
import sys

import pytest

import greensource
from greensource import GreensourceError
from tests.builders import figure, shop

PLUG_IN = """
from greensource.analysis.reporting.html_page import Section
from greensource.optimize.model import Model
from greensource.policies.metrics import Metric, Unit
from greensource.policies.plan import Measure, Plan, Prediction, Series
from greensource.analysis.execution.catalogue import policy_class

ORDER = {"rule": "standing-order", "quantities": {"a": 30}}
RESERVE = Metric("reserve", "units in reserve", Unit.GOODS, higher_is_better=True)


class Hoarder(Model):
    def plan(self, facts):
        rule = policy_class(ORDER)(**ORDER)
        measures = {"reserve": Measure({Series("closing"): 1.0}, declaration=RESERVE)}
        return Plan(rule, Prediction(measures=measures, details={"units": 30}))

    @classmethod
    def report_sections(cls, results):
        return [Section("The hoard", f"It orders {results.policies['p']['details']['units']}.")]

    @classmethod
    def report_findings(cls, results):
        return [f"The hoard was counted {results.manifest['replications']} times."]
"""
HOARDING = shop(
    item={"demand": {"distribution": "uniform", "mean": 10, "shift": 5}},
    policy={"model": "hoarder"},
    policies={"again": {"model": "hoarder"}},
)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the import path, in which the plug-in is installed."""
    folder = tmp_path / "site"
    package = folder / "hoarder-1.0.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Name: hoarder\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[greensource.models]\nhoarder = hoarder:Hoarder\n")
    (folder / "hoarder.py").write_text(PLUG_IN)
    monkeypatch.syspath_prepend(folder)
    yield folder
    sys.modules.pop("hoarder", None)


def test_a_plug_in_adds_to_the_report_once_and_may_then_be_removed(site, tmp_path):
    out = tmp_path / "out"
    results = greensource.run(HOARDING, replications=5, out=out)
    page = (out / "report.html").read_text()
    assert results.findings.count("The hoard was counted 5 times.") == 1
    assert page.count("It orders 30.") == 1
    assert "model-not-installed" not in page
    assert greensource.report(out).read_text() == page

    shutil.rmtree(site)
    rebuilt = greensource.report(out).read_text()
    assert "The hoard" not in rebuilt
    assert "model-not-installed" in rebuilt
    assert "units in reserve" in rebuilt


def test_the_worst_runs_of_a_declared_metric_follow_its_direction(site):
    results = greensource.run(HOARDING, replications=20)
    # The worst 5% of 20 runs is one run, and more is better, so it is the lowest.
    lowest = results.replications().reserve.min()
    assert figure(results, "reserve").cvar95 == pytest.approx(lowest)


def test_a_plug_in_that_returns_the_wrong_thing_is_named(site):
    wrong = PLUG_IN.replace('return [f"The hoard', 'return [5, f"The hoard')
    (site / "hoarder.py").write_text(wrong)
    results = greensource.run(HOARDING, replications=2)
    with pytest.raises(GreensourceError, match="report_findings of the model 'hoarder'"):
        results.findings  # noqa: B018
