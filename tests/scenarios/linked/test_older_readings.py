"""Scenarios of the first release that a closer reading of their files could refuse."""

import pandas as pd
import pytest

from greensource import InputError

WEEK_CODES = "Week,Qty\n" + "".join(f"{202400 + n},{n}\n" for n in range(1, 13))
# Order lines from 20 January to 10 March, with 29 units in the one whole month.
LINES = "Date,Qty\n" + "".join(
    f"{day:%Y-%m-%d},0.5\n" * 2 for day in pd.date_range("2024-01-20", "2024-03-10")
)


@pytest.fixture
def demand(load):
    """The mean of the first period, and the warnings by name."""

    def demand(text, distribution="fitted", horizon=3, **keys):
        quantity = {"distribution": distribution, "file": "sales.csv", **keys}
        settings = {"items.bolt.demand": quantity}
        scenario = load(settings, {"sales.csv": text}, horizon=horizon)
        mean = scenario.facts.items["bolt"].demand.means(1)[0]
        return mean, [str(notice) for notice in scenario.notices]

    return demand


def test_a_second_column_of_dates_is_named_with_its_key(demand):
    text = "PODate,InvoiceDate,Qty\n2024-01-01,2024-02-01,4\n2024-01-01,2024-03-01,6\n"
    mean, warnings = demand(text)
    assert mean == pytest.approx(5)
    assert any("'InvoiceDate' was taken" in each and 'date = "PODate"' in each for each in warnings)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (WEEK_CODES, {"distribution": "replay", "horizon": 12}, 1),
        (WEEK_CODES, {"from": "2024-11"}, 11.5),
        ("Period,Qty\n" + "".join(f"{202400 + n},7\n" for n in range(1, 14)), {}, 7),
        ("Note,P1,P2,bolt,P3\na,1,2,8,3\nb,1,2,8,3\n", {"every": "month"}, 8),
    ],
)
def test_a_quantity_that_needs_the_literal_reading_gets_it(demand, text, keys, expected):
    mean, warnings = demand(text, **keys)
    assert mean == pytest.approx(expected)
    assert any(each.startswith("literal-reading") for each in warnings)


def test_stated_periods_are_never_overruled(demand):
    with pytest.raises(InputError, match="months to replay"):
        demand(WEEK_CODES, "replay", horizon=12, periods="week")


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"law": "gamma"}, "no candidate"), ({"distribution": "resample", "block": 3}, "is cut")],
)
def test_keys_give_way_where_part_periods_are_left_out(demand, keys, words):
    mean, warnings = demand(LINES, **keys)
    assert mean == pytest.approx(29)
    assert any(words in each for each in warnings)
