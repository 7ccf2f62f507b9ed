"""The adaptive rule: each key's effect by hand, and both engines on random scenarios."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greensource import InputError, load_scenario, orders
from tests.builders import ledger, shop
from tests.sim.strategies import scenarios, some

pick = st.sampled_from


def buyer(sources, horizon=6, item=None, supplier=None, **tables):
    """A sure demand of 10 a period has a spread of 1. The business continues."""
    tables["time"] = {"ending": "continue"} | tables.get("time", {})
    return shop(horizon, item, supplier, {"rule": "adaptive", "sources": {"x": sources}}, **tables)


def ordered(tables):
    """By supplier and period."""
    return np.round(ledger(tables).flows.ordered[0], 6).tolist()


def test_the_level_follows_the_forecast_and_looks_beyond_the_horizon():
    tables = buyer({"a": {}}, 4, {"demand": [10, 20, 30, 40]}, {"lead_time": 1})
    assert ordered(tables) == [[30, 30, 40, 10]]


def test_nothing_is_ordered_that_would_come_after_the_business_ends():
    tables = buyer({"a": {}}, 4, supplier={"lead_time": 2}, time={"ending": "stop"})
    assert ordered(tables) == [[30, 10, 0, 0]]


def test_a_spread_is_that_of_demand_over_the_lead_time_and_a_review():
    demand = {"distribution": "normal", "mean": 10, "sd": 2}
    tables = buyer(
        {"a": {"safety": 1.5, "opening": 0.5}}, item={"demand": demand}, supplier={"lead_time": 3}
    )
    assert ordered(tables)[0][0] == pytest.approx(40 + 2 * (4 * 2**2 + 1) ** 0.5)


def test_a_batch_is_cut_to_the_demand_that_is_left():
    tables = buyer({"a": {"batch": 3, "ending": 2}}, time={"ending": "stop"})
    assert ordered(tables) == [[40, 0, 0, 0, 22, 0]]


def test_the_quick_supplier_covers_only_what_the_slow_one_cannot():
    item = {"open_orders": [{"supplier": "a", "units": 25, "due": 1}]}
    tables = buyer({"a": {}, "b": {}}, 4, item, {"lead_time": 3}, suppliers={"b": {}})
    # Slow: 40 less 25 and 10. Then 15 are left for period 2, and 5 + 5 for period 3.
    assert ordered(tables) == [[5, 10, 10, 10], [10, 0, 0, 0]]


def test_an_open_order_counts_by_when_it_is_due():
    item = {"open_orders": [{"supplier": "a", "units": 100, "due": 3}]}
    assert ordered(buyer({"a": {}}, 4, item)) == [[10, 10, 10, 0]]
    # With a reach of 4, a quarter of it counts in period 0, half in period 1, and so on.
    assert ordered(buyer({"a": {"reach": 4}}, 4, item)) == [[0, 0, 0, 0]]


def test_weights_discount_what_may_be_sold_before_the_order_comes():
    item = {"initial_stock": 4, "unmet": "lost"}
    source = {"safety": 50, "margin": 1, "stock_weight": 0.5}
    # 10 for its own period, half of the 10 before, and a margin of 1, less half of the stock.
    assert ordered(buyer({"a": source}, 1, item, {"lead_time": 1})) == [[14]]
    assert ordered(buyer({"a": source | {"pace": 2}}, 1, item, {"lead_time": 1})) == [[12]]


def test_the_price_last_seen_chooses_among_suppliers_of_one_lead_time():
    dirty = {"purchase": {"cost": 1, "emissions": 1}}
    tables = buyer(
        {"a": {}, "b": {}},
        4,
        supplier=dirty,
        suppliers={"b": {"purchase": {"cost": 3}}},
        carbon={"regime": "tax", "price": [1, 5, 1, 1]},
    )
    assert ordered(tables) == [[10, 10, 0, 10], [0, 0, 10, 0]]


def test_a_level_falls_as_the_carbon_price_rises():
    carbon = {"regime": "tax", "price": [1, 3]}
    # The first price is half the mean of 2, which adds 2 spreads.
    assert ordered(buyer({"a": {"price_response": 4}}, 2, carbon=carbon)) == [[12, 10]]


def test_a_second_supplier_joins_an_order_but_starts_none():
    sources = {"a": {"batch": 1}, "b": {"joining": 2}}
    tables = buyer(sources, suppliers={"b": {"purchase": {"cost": 1}}})
    assert ordered(tables) == [[20, 0, 0, 20, 0, 0], [10, 0, 0, 10, 0, 0]]


def test_stock_is_built_up_for_a_peak_beyond_the_capacity():
    tables = buyer(
        {"a": {}}, 4, {"demand": [5, 5, 5, 25]}, {"capacity": 12}, time={"ending": "stop"}
    )
    assert ordered(tables) == [[5, 11, 12, 12]]


def test_orders_make_up_for_defects_reach_a_break_and_fit_the_store():
    assert ordered(buyer({"a": {}}, 2, supplier={"defect_rate": 0.2})) == [[12.5, 12.5]]
    assert ordered(buyer({"a": {"least": 25}}, 3)) == [[25, 0, 25]]
    assert ordered(buyer({"a": {"load": 4}}, 3)) == [[12, 8, 12]]
    tables = buyer({"a": {"batch": 9}}, 2, {"max_stock": 17}, {"pack_size": 4})
    assert ordered(tables) == [[24, 0]]


def test_lists_stand_in_for_the_forecast():
    source = {"reorder_points": [1, 4, 9], "levels": [15, 99, 30]}
    assert ordered(buyer({"a": source}, 3)) == [[15, 0, 35]]
    assert ordered(buyer({"a": source | {"safety": 2}}, 3)) == [[17, 0, 35]]


def test_the_order_sheet_gives_each_suppliers_level():
    item = {"initial_stock": 5, "open_orders": [{"supplier": "a", "units": 20, "due": 2}]}
    tables = buyer({"a": {}, "b": {}}, 4, item, {"lead_time": 3}, suppliers={"b": {}})
    assert orders(tables).tables["orders"].reason.tolist() == [
        "stock and open orders cover 2.5 of the 4 periods needed; "
        "stock runs out before an open order that is due in 2 periods",
        "stock and open orders cover 2.5 periods, but less than 10 comes in time; "
        "stock runs out before an open order that is due in 2 periods",
    ]


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ({"levels": [1] * 6}, "needs both levels and reorder_points"),
        ({"levels": [1], "reorder_points": [1]}, "has 1 values, but time.horizon is 6"),
        ({"stock_weight": 0.5}, "needs a margin"),
        ({"saftey": 1}, "safety"),
    ],
)
def test_keys_that_cannot_work_are_refused(source, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(buyer({"a": source}))


SOURCE = some(
    safety=pick([-1, 0.5, 3]),
    opening=st.just(1),
    price_response=st.just(2),
    batch=pick([0.4, 2]),
    joining=st.just(1),
    least=st.just(9),
    load=st.just(6),
    pace=pick([0, 1]),
    reach=st.just(2.5),
    margin=st.just(0.3),
    ending=st.just(0),
    store_margin=st.just(1),
)


@given(scenarios(), st.data())
@settings(max_examples=40)
def test_both_engines_agree_and_no_order_breaks_its_terms(tables, data):
    sources = {
        item: {supplier: data.draw(SOURCE) for supplier in tables["suppliers"]}
        for item in tables["items"]
    }
    tables["policies"] = {"p": {"rule": "adaptive", "sources": sources}}
    slow, fast = (ledger(tables, 2, engine).metrics() for engine in ("simpy", "compiled"))
    for name, values in slow.items():
        np.testing.assert_allclose(fast[name], values, rtol=1e-9, atol=1e-9, err_msg=name)
    for name in ("min_order_breaches", "capacity_breaches", "pack_breaches"):
        assert not np.any(fast.get(name, 0)), name
