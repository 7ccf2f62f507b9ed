"""Which rows become which periods, worked out by hand."""

import json

import numpy as np
import pandas as pd
import pytest

from greensource.errors import InputError

LINES = """Order no,Date,SKU,Qty,Unit price
3,2024-01-04,a.,5,2
1,2024-01-01,A,2,2
2,2024-01-01,A,3,2
4,2024-01-09,B,7,2
5,2024-01-04,A,(1),2
"""
NAN = float("nan")


def values(result):
    return {name: series.values.tolist() for name, series in result.series.items()}


def test_order_lines_are_summed_with_empty_days_as_zero(fitted):
    assert values(fitted("demand", LINES, by="sku")) == {"A": [5, 0, 0, 4, *[0] * 5], "B": [7]}
    assert values(fitted("demand", LINES, every="week")) == {"Qty": [9]}
    assert values(fitted("demand", LINES, select="b", start="2024-01-07")) == {"B": [0, 0, 7]}
    assert values(fitted("demand", LINES, where={"SKU": "A"}, end="2024-01-02")) == {"Qty": [5, 0]}


def test_empty_periods_may_be_missing_instead(only):
    series = only("demand", LINES, select="A", gaps="missing")
    assert (series.n, series.mean) == (2, 4.5)


@pytest.mark.parametrize(
    "content",
    [
        "Month,Part,Units\n2024-01,A,1\n2024-01,B,4\n2024-02,A,\n2024-02,B,5\n"
        "2024-03,A,3\n2024-03,B,0\n",
        "Part,Jan-24,Feb-24,Mar-24\nB,4,5,0\nA,1,,3\n",
        "Month,A,B\n31.03.2024,3,0\n29.02.2024,n/a,5\n31.01.2024,1,4\n",
        "Year,Month,A,B,Total\n2024,1,1,4,5\n2024,2,,5,5\n2024,3,3,0,3\n",
        "Month,A,B\n1,1,4\n2,,5\n3,3,0\n",
    ],
)
def test_long_and_wide_agree_and_blank_is_not_zero(fitted, content):
    result = fitted("demand", content)
    np.testing.assert_equal(values(result), {"A": [1, NAN, 3], "B": [4, 5, 0]})
    assert [(each.n, each.mean, each.skipped) for each in result.series.values()] == [
        (2, 2, 1),
        (3, 3, 0),
    ]


def test_a_month_that_a_ledger_does_not_cover_is_left_out(only):
    days = pd.date_range("2024-01-10", "2024-05-03")
    units = np.where(days == "2024-03-05", NAN, 1)
    series = only("demand", {"day": days, "units": units}, every="month")
    np.testing.assert_equal(series.values, [29, NAN, 30])
    assert "2024-01-01 and 2024-05-01" in str(series.warnings[0])


def test_weeks_are_shared_among_months_by_their_days(only):
    weeks = {"week": pd.date_range("2024-01-01", periods=10, freq="7D"), "units": 14}
    assert only("demand", weeks, every="month").values.tolist() == [62, 58]


def test_lead_times_keep_zero_days_and_account_for_every_row(fitted):
    log = (
        "Supplier,Order date,Due date,Received\n"
        "A,2024-01-01,2024-01-05,2024-01-01\nA,2024-01-01,2024-01-05,2024-01-11\n"
        "A,2024-01-09,2024-01-15,2024-01-02\nA,unknown,2024-01-05,2024-01-11\n"
        "B,2024-01-20,2024-01-25,\n"
    )
    result = fitted("lead-times", log, by="supplier")
    assert values(result) == {"A": [0, 10], "B": []}
    assert [str(each) for each in result.read.skipped] == [
        "1 where Order date is 'unknown', not a date (row 5)",
        "1 with a blank Received (row 6)",
        "1 delivered before they were ordered (row 4)",
    ]
    series = json.loads(json.dumps(result.as_dict(), allow_nan=False))["series"]
    assert (series["A"]["late"], series["A"]["skipped"], series["B"]["fit"]) == (1, 2, None)


def test_lead_times_in_weeks_become_days(only):
    assert only("lead-times", "PO,Lead time (weeks)\nx,1\ny,3\n").values.tolist() == [7, 21]
    assert only("lead-times", "PO,lead_hours\nx,12\n").values.tolist() == [0.5]


@pytest.mark.parametrize(
    ("topic", "content", "options", "message"),
    [
        ("demand", LINES, {"select": "C", "by": "sku"}, "no row where SKU is 'C'"),
        ("demand", LINES, {"value": "Qyt"}, "Did you mean 'Qty'"),
        ("demand", LINES, {"value": "SKU"}, "no usable rows.*not a number"),
        ("demand", LINES, {"date": "Qty"}, "'5' is not a date"),
        ("demand", LINES, {"start": "2030"}, "5 before 2030-01-01"),
        ("demand", LINES, {"start": "1/2/2024"}, "not a date such as"),
        ("demand", LINES, {"start": 2025, "end": 2024}, "is after the last"),
        ("demand", LINES, {"every": "fortnight"}, "no calendar unit"),
        ("demand", LINES, {"coverage": 95}, "between 0 and 1"),
        ("demand", "Month,n\n2024-01,1\n2024-02,2\n", {"every": "day"}, "one date a month"),
        ("demand", "n\n1\n2\n", {}, "--date.*--every"),
        ("demand", "In,Out,n\n2024-01-01,2024-01-02,1\n", {}, "several columns.*--date"),
        ("prices", "Date,Bid,Ask\n2024-01-01,1,2\n", {}, "--value.*Bid, Ask"),
        ("lead-times", LINES, {}, "--ordered and --delivered"),
        ("costs", LINES, {}, "cannot be fitted"),
    ],
)
def test_bad_requests_name_their_cause(fitted, topic, content, options, message):
    with pytest.raises(InputError, match=message):
        fitted(topic, content, **options)
