"""The report of a fit."""

from dataclasses import fields

import pytest

import greensource
from greensource.analysis.studies.fit.fit import FitOptions
from greensource.data.series.selection import Selection
from tests.rebuilding import assert_rebuilds


def test_the_typed_options_are_those_of_a_selection():
    """But for `literal`, which only a scenario's fallback sets."""
    options = [option.name for option in fields(Selection) if option.name != "literal"]
    assert list(FitOptions.__annotations__) == options


@pytest.mark.parametrize(("topic", "column"), [("demand", "units"), ("prices", "price")])
def test_a_fit_is_rebuilt_from_its_data(tmp_path, topic, column):
    rows = [f"2024-01-{day:02},{20 + day % 3}" for day in range(1, 29)]
    (tmp_path / "a.csv").write_text("\n".join([f"date,{column}", *rows, "2024-01-29,?"]))
    study = greensource.fit(topic, tmp_path / "a.csv").study()
    read, skipped, *_ = study.first_screen.answers()[-1].findings
    assert ", plan f" in study.findings[0]
    assert read.startswith("Read 29 rows of a.csv")
    assert "not a number (row 30)" in skipped
    assert_rebuilds(study, tmp_path)


def test_a_fit_of_demand_checks_its_forecast_against_the_seasonal_naive(tmp_path):
    """Sales grow by 10 a month, so those of a year before are always 120 too low."""
    months = [f"{2020 + month // 12}-{month % 12 + 1:02}" for month in range(48)]
    rows = [f"{name},{100 + 10 * month}" for month, name in enumerate(months)]
    (tmp_path / "a.csv").write_text("\n".join(["month,units", *rows]))
    fit = greensource.fit("demand", tmp_path / "a.csv", ahead=3)
    study = fit.study()
    [accuracy] = study.tables["accuracy"].itertuples()
    assert (accuracy.outcomes, accuracy.naive_error) == (8 * 3, pytest.approx(120))
    assert accuracy.error < 12
    assert "below that of repeating the month 12 months earlier" in " ".join(study.findings)
    forecast = study.tables["forecast"]
    assert str(forecast.date[0])[:10] == "2024-01-01"
    assert list(forecast["mean"]) == pytest.approx([580, 590, 600], rel=0.01)
    assert fit.as_dict()["series"]["units"]["forecast"]["mean"] == list(forecast["mean"])
    assert "forecast" in study.figures
    assert greensource.fit("demand", tmp_path / "a.csv", ahead=0).outlook is None
    with pytest.raises(greensource.InputError, match="for the forecast of demand"):
        greensource.fit("prices", tmp_path / "a.csv", ahead=3)


def test_a_large_file_is_forecast_in_full_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.setattr("greensource.analysis.studies.fit.fit._MOST_PERIODS_UNASKED", 10)
    rows = [f"2024-0{month},p{size},{size}" for month in range(1, 5) for size in range(1, 7)]
    (tmp_path / "a.csv").write_text("\n".join(["month,product,units", *rows]))
    fit = greensource.fit("demand", tmp_path / "a.csv", by="product")
    assert fit.outlook.names == ["p3", "p4", "p5", "p6"]
    assert [notice.name for notice in fit.forecast_warnings()] == ["forecast-in-part"]
    assert (
        len(greensource.fit("demand", tmp_path / "a.csv", by="product", ahead=2).outlook.names) == 6
    )
