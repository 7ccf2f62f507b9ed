"""Made-up files that are easy to misread. Counts and means were worked out apart, from the rows."""

from pathlib import Path

import pytest

import greensource
from greensource import InputError, load_scenario
from greensource.analysis.studies.fit.findings import of_series, sentence
from greensource.scenarios.fitting.fit import fit

CASES = Path(__file__).parent / "cases"
NORTHLAND = "Northland Trading System Secondary Market"


def warnings(series):
    return {warning.name: warning.message for warning in series.warnings}


@pytest.mark.parametrize(
    ("topic", "file", "options", "count", "mean", "unit"),
    [
        ("demand", "partial-first-month.csv", {"every": "month"}, 12, 957.75, "month"),
        ("demand", "week-yyyyww.csv", {}, 40, 99.575, "week"),
        ("demand", "week-yyyy-ww.csv", {}, 40, 100.5, "week"),
        ("demand", "week-yyyyww-q1.csv", {}, 12, 101, "week"),
        ("demand", "year-and-quarter.csv", {}, 20, 100.8, "quarter"),
        ("demand", "wide-week-numbers.csv", {"select": "P1"}, 26, 9.269, "week"),
        ("prices", "two-row-header.csv", {"value": NORTHLAND}, 30, 62.799, "year"),
        ("lead-times", "open-orders-2099.csv", {}, 28, 10.821, "day"),
        ("lead-times", "durations.parquet", {}, 40, 12.875, "day"),
        ("lead-times", "durations.parquet", {"value": "lead_time"}, 40, 12.875, "day"),
        ("demand", "nested-column.parquet", {}, 40, 12.875, "day"),
        ("demand", "period-index.parquet", {}, 40, 12.875, "month"),
        ("demand", "sales.ods", {}, 24, 101.792, "month"),
        ("demand", "sales.zip", {}, 24, 101.792, "month"),
        ("demand", "sales.csv.gz", {}, 24, 101.792, "month"),
    ],
)
def test_count_mean_and_unit(topic, file, options, count, mean, unit):
    [series] = fit(topic, CASES / file, **options).series.values()
    assert (series.n, round(series.mean, 3), series.fit["unit"]) == (count, mean, unit)


def test_a_ramp_goes_on_from_where_it_has_reached():
    demand = load_scenario(CASES / "ramp-up.toml").facts.items["widget"].demand.means(3)
    # The last months are 899, 940 and 1,002, and the last year rose by 38 a month.
    assert demand == pytest.approx([1040, 1078, 1116], rel=0.02)


@pytest.mark.parametrize(
    "options", [{"by": "Product"}, {"select": "Gasket"}, {"where": {"Product": "Gasket"}}]
)
def test_the_months_since_the_last_sale_count_as_zero(options):
    *_, gasket = fit("demand", CASES / "discontinued.csv", **options).series.values()
    assert gasket.values[12:].tolist() == [0] * 12
    assert "the last 12 months count as zero" in warnings(gasket)["ends-early"]
    assert gasket.fit["mean"] == 0


def test_a_retired_item_is_not_bought_and_a_spare_is_rare():
    case = CASES / "fit-ignores-months-since-last-sale"
    series = fit("demand", case.with_suffix(".csv"), by="item").series
    assert (round(series["retired"].mean, 2), series["spare"].mean) == (13.69, 18 / 36)
    assert "stopped" not in warnings(series["spare"])
    for settings in ({}, {"items.retired.demand.law": "gamma"}):
        scenario = load_scenario(case.with_suffix(".toml"), settings)
        assert scenario.facts.items["retired"].demand.average(12) == 0
        assert "stopped" in [notice.name for notice in scenario.notices]


def test_the_findings_speak_of_the_periods_that_the_law_is_from():
    ramp = greensource.fit("demand", CASES / "ramp-up.csv")
    assert "20 months from 2023-05-01 show a trend" in sentence(
        of_series(ramp.series["Quantity"])[0]
    )
    retired = greensource.fit("demand", CASES / "discontinued.csv", by="Product")
    assert "show demand that has stopped" in sentence(of_series(retired.series["Gasket"])[0])


def test_a_part_of_a_month_makes_no_trend():
    series = fit("demand", CASES / "partial-first-month.csv", every="month").series["Quantity"]
    assert (series.fit["mean"], series.statistics["pattern"]) == (957.75, "level")
    assert "(2023-12-01) are left out" in warnings(series)["partial-period"]


def test_numbered_weeks_run_across_the_columns():
    series = fit("demand", CASES / "wide-week-numbers.csv", every="week").series
    assert [each.n for each in series.values()] == [26] * 10


def test_what_must_be_chosen_is_offered():
    for options in ({}, {"value": "Secondary Market"}):
        with pytest.raises(InputError, match=f"{NORTHLAND}, .*Southland"):
            fit("prices", CASES / "two-row-header.csv", **options)
    with pytest.raises(InputError, match="InvoiceDate, PODate, PayDate"):
        fit("demand", CASES / "podate.csv")


def test_what_is_left_out_or_pooled_is_said():
    [still_open] = fit("lead-times", CASES / "open-orders-2099.csv").read.skipped
    assert (still_open.rows, "2099-12-31" in still_open.reason) == ((24, 30), True)
    [note] = fit("demand", CASES / "pooled-without-note.csv").read.notes
    assert "--by 'StockCode'" in note
