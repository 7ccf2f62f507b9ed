"""The report of a fit."""

from dataclasses import fields

import pytest

import greensource
from greensource.analysis.studies.fit.fit import FitOptions
from greensource.data.series.selection import Selection
from tests.rebuilding import assert_rebuilds


def test_the_typed_options_are_those_of_a_selection():
    assert list(FitOptions.__annotations__) == [option.name for option in fields(Selection)]


@pytest.mark.parametrize(("topic", "column"), [("demand", "units"), ("prices", "price")])
def test_a_fit_is_rebuilt_from_its_data(tmp_path, topic, column):
    rows = [f"2024-01-{day:02},{20 + day % 3}" for day in range(1, 29)]
    (tmp_path / "a.csv").write_text("\n".join([f"date,{column}", *rows, "2024-01-29,?"]))
    study = greensource.fit(topic, tmp_path / "a.csv").study()
    assert study.findings[0].startswith("Read 29 rows of a.csv")
    assert "not a number (row 30)" in study.findings[1]
    assert_rebuilds(study, tmp_path)
