"""A study's stored data: what survives, and what is refused."""

import copy
import json
import math
from unittest.mock import Mock

import pandas as pd
import pytest

import greensource
from greensource import InputError
from greensource.analysis.reporting import plot_style
from greensource.analysis.results.finding import Finding
from greensource.analysis.results.study_data import StudyData
from greensource.analysis.studies.rebuild import rebuild_study
from tests.builders import shop
from tests.rebuilding import assert_folder_rebuilds


@pytest.fixture(scope="module")
def traced():
    return greensource.trace(shop())


@pytest.fixture
def folder(traced, tmp_path):
    traced.data.store(tmp_path)
    return tmp_path


def test_a_saved_trace_gives_the_same_page(traced, tmp_path):
    traced.save(tmp_path)
    assert_folder_rebuilds(tmp_path)


def test_what_parquet_and_json_lack_is_kept(tmp_path):
    class Awkward(StudyData):
        kind = "awkward"

    repeated = pd.DataFrame([[1, 0.1], [2, math.inf]], columns=["weight", "weight"])
    mixed = pd.DataFrame({"value": [1, "tax", True, None, 0.1]}, index=[4, 3, 2, 1, 0])
    finding = Finding(kind="k", subject={"names": ("a", "\udcff")}, figures={"x": math.inf})
    stored = Awkward(tables={"repeated": repeated}, details={"mixed": mixed}, findings=(finding,))
    stored.store(tmp_path)
    restored = Awkward.restore(tmp_path)
    pd.testing.assert_frame_equal(restored.tables["repeated"], repeated)
    assert restored.details["mixed"].value.to_dict() == mixed.value.to_dict()
    assert [type(cell) for cell in restored.details["mixed"].value][:3] == [int, str, bool]
    assert restored.findings == (finding,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: stored.update(kind="json:loads"), "kind 'json:loads', which this release"),
        (lambda stored: stored.update(format=2), "in format 2, and this release reads format 1"),
        (lambda stored: stored.pop("study"), "study.json is missing or has been changed"),
        (lambda stored: stored["study"].update(horizon="long"), "study.json is missing or has"),
        (lambda stored: stored["study"].update(tables={}), "not what a trace study stores"),
    ],
)
def test_a_changed_record_is_refused(folder, change, message):
    path = folder / "data/study.json"
    stored = json.loads(path.read_text())
    change(stored)
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        rebuild_study(folder)


@pytest.mark.parametrize("name", ["study.json", "tables-0.parquet"])
def test_a_damaged_file_is_named(folder, name):
    path = folder / "data" / name
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(InputError, match=f"{name} is missing or has been changed"):
        rebuild_study(folder)


def test_a_folder_without_data_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no data"):
        rebuild_study(tmp_path)


def test_a_figure_is_drawn_once_and_only_when_it_is_read(monkeypatch):
    panels = Mock(wraps=plot_style.panels)
    monkeypatch.setattr(plot_style, "panels", panels)
    study = greensource.trace(shop())
    assert "In .figures: " in study._repr_html_()
    assert panels.call_count == 0
    assert type(study.figures) is dict
    [figure] = study.figures.values()
    assert [each for section in study.sections for each in section.figures.values()] == [figure]
    assert panels.call_count == 1
    [copied] = copy.deepcopy(greensource.trace(shop())).figures.values()
    assert len(copied.axes) == len(figure.axes)
