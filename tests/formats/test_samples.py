"""Every kind of result that a release stored must open whole for ever. See make_samples.py."""

import io
import json
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import greensource
from greensource.analysis.studies.rebuild import _READERS, rebuild_study
from tests.rebuilding import page_of, without_figures

HERE = Path(__file__).parent
SAMPLES = sorted(HERE.glob("v*/*.zip"))
RUNS = [sample for sample in SAMPLES if sample.name.startswith("run-")]
STUDIES = [sample for sample in SAMPLES if sample not in RUNS]


def name_of(path):
    return path.relative_to(HERE).as_posix()


def unpacked(sample, folder):
    with zipfile.ZipFile(sample) as archive:
        archive.extractall(folder)
    return folder


def assert_holds(table, file):
    """The table has every row and column of the CSV file that the release wrote."""
    stored = pd.read_csv(file)
    opened = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    assert set(stored) <= set(opened)
    numbers = stored.select_dtypes("number")
    pd.testing.assert_frame_equal(opened[numbers.columns], numbers, check_dtype=False)


@pytest.mark.parametrize("sample", RUNS, ids=name_of)
def test_a_stored_run_opens_whole(sample, tmp_path):
    results = greensource.load_results(unpacked(sample, tmp_path))
    for table in ("summary", "comparisons", "promises", "ranking"):
        assert_holds(getattr(results, table), tmp_path / f"{table}.csv")
    costs = results.replications().groupby(["world", "policy"]).cost.mean()
    stated = results.summary.query("metric == 'cost'").set_index(["world", "policy"])["mean"]
    assert costs.to_dict() == pytest.approx(stated.to_dict())
    page = greensource.report(tmp_path).read_text(encoding="utf-8")
    assert all(policy in page for policy in results.policies)


@pytest.mark.parametrize("sample", STUDIES, ids=name_of)
def test_a_stored_study_opens_whole(sample, tmp_path):
    study = rebuild_study(unpacked(sample, tmp_path))
    tables = sorted(tmp_path.glob("*.csv"))
    assert tables
    for file in tables:
        assert_holds(study.tables[file.stem], file)
    listed = json.loads((tmp_path / "manifest.json").read_bytes())["files"]
    assert {name for name in listed if name.endswith(".png")} <= {
        f"{name}.png" for name in study.figures
    }
    assert study.findings
    assert "</html>" in page_of(without_figures(study))


@pytest.mark.parametrize("release", sorted(HERE.glob("v*")), ids=name_of)
@pytest.mark.parametrize(
    ("sample", "scenario"),
    [("run-buyer", "part"), ("run-portfolio", "shop"), ("run-network", "network")],
)
def test_stored_policies_can_be_pasted_into_their_stored_scenario(release, sample, scenario):
    plans = json.loads(zipfile.Path(release / f"{sample}.zip", "policies.json").read_bytes())
    rules = {name: plan["policy"] for name, plan in plans["policies"].items()}
    pasted = {f"policies.{name}": rule for name, rule in rules.items()}
    solved = greensource.solve(release / "scenarios" / f"{scenario}.toml", settings=pasted)
    for name, rule in rules.items():
        assert rule.items() <= solved[name]["policy"].items()


def test_every_kind_of_study_has_a_sample():
    records = (zipfile.Path(sample, "data/study.json").read_bytes() for sample in STUDIES)
    assert {json.loads(record)["kind"] for record in records} == set(_READERS)


def test_no_sample_holds_a_path_of_the_machine_that_made_it():
    for sample in SAMPLES:
        with zipfile.ZipFile(sample) as archive:
            for name in archive.namelist():
                assert not re.search(rb"/(tmp|home|Users|work)/", archive.read(name)), sample
