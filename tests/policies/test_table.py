"""The table rule, with entries written by hand."""

import pytest

import greensource
from greensource.policies.rules.packed import packed
from tests.builders import once, shop

# At a stock of 0, 10, 20, 30 and 40, it orders 60, 50, and then nothing: an (s, S) rule.
COLUMN = {"lead_time": 0, "sizes": [0, 50, 60], "choices": packed([2, 1, 0, 0, 0])}
TABLE = {"rule": "table", "step": 10, "lowest": 0, "stock_points": 5, "suppliers": {"a": COLUMN}}


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize(
    ("stock", "terms", "ordered"),
    [
        (10, {}, 50),
        (3, {}, 57),  # along the slope
        (14, {}, 50),  # never half way across the threshold
        (16, {}, 0),
        (-25, {}, 85),  # below the grid, up to the same level
        (-25, {"capacity": 70}, 70),
        (3, {"pack_size": 10}, 60),
        (900, {}, 0),
    ],
)
def test_orders_on_and_off_the_grid(stock, terms, ordered, engine):
    tables = shop(1, {"initial_stock": stock}, terms, TABLE)
    assert once(tables, engine)["units_shipped"] == pytest.approx(ordered)


def test_an_overdue_order_counts_as_stock():
    """The table expects the first order after a period. It takes three, and is not repeated."""
    table = TABLE | {"lookahead": 1, "suppliers": {"a": COLUMN | {"lead_time": 1}}}
    assert once(shop(3, {}, {"lead_time": 3}, table))["units_shipped"] == 60


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stock_points": 4}, "does not hold the 4 entries"),
        ({"stock_points": 10**12}, "more than 50,000,000 entries"),
        ({"places": "not packed"}, "places is damaged"),
        ({"suppliers": {"a": COLUMN | {"sizes": [0, 50]}}}, "a size that sizes does not list"),
        ({"lookahead": 1}, "must not exceed"),
        (
            {"first_period": 0, "layers": [0, 0]},
            "covers periods 0 to 1, but the run goes from 0 to 3",
        ),
    ],
)
def test_a_table_that_does_not_fit_is_refused(change, message):
    with pytest.raises(greensource.InputError, match=message):
        once(shop(policy=TABLE | change))
