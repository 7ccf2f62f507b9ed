"""Purchasing terms in both engines. Expected values are worked by hand, or unit by unit."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greensource
from greensource import InputError
from greensource.policies.plan import Series
from tests.builders import ledger, once, shop

both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def schedule(*orders):
    return {"rule": "schedule", "orders": {"a": list(orders)}}


@both_engines
def test_open_orders_are_paid_for_and_count_in_the_position(engine):
    orders = [{"supplier": "a", "units": 12, "due": 0}, {"supplier": "a", "units": 15, "due": 2}]
    policy = {"rule": "order-up-to", "level": 30}
    tables = shop(4, {"open_orders": orders}, {"purchase": {"cost": 2}, "lead_time": 3}, policy)
    accounts = ledger(tables, 1, engine)
    # The first order is 30 - 27. Demand of 10 meets arrivals of 12, 0, 15 and 3.
    assert accounts.series(Series("shipped")).tolist() == [[3, 10, 10, 10]]
    assert accounts.series(Series("closing")).tolist() == [[2, -8, -3, -10]]
    assert accounts.metrics()["cost"] == 2 * 33
    assert accounts.metrics()["net_cost"] == 2 * 40


@both_engines
def test_every_unit_of_an_order_gets_the_price_of_its_break(engine):
    breaks = [{"from": 100, "cost": 9}, {"from": 200, "cost": 7}]
    supplier = {"purchase": {"cost": 10}, "price_breaks": breaks}
    accounts = ledger(shop(4, {}, supplier, schedule(99, 100, 199, 250)), 1, engine)
    assert accounts.series(Series("cost")).tolist() == [[990, 900, 1791, 1750]]
    # What is left is worth the best price, so a large last order gains nothing.
    assert accounts.metrics()["net_cost"] == 5431 - 7 * (648 - 40)


@both_engines
@pytest.mark.parametrize(
    ("item", "supplier", "breaches"), [({}, {"pack_size": 6}, 2), ({"whole_units": True}, {}, 1)]
)
def test_an_order_that_is_no_whole_number_of_packs_is_a_breach(engine, item, supplier, breaches):
    metrics = once(shop(4, item, supplier, schedule(12, 10, 0, 6.5)), engine)
    assert (metrics["pack_breaches"], metrics["units_shipped"]) == (breaches, 28.5)


@both_engines
def test_items_with_their_own_lead_times_arrive_apart_but_are_one_shipment(engine):
    supplier = {"lead_time": 1, "delivery": {"cost": 5}, "items": {"y": {"lead_time": 3}}}
    policy = {"rule": "schedule", "orders": {item: {"a": [8, 0, 0, 0]} for item in "xy"}}
    tables = shop(4, {"demand": 0}, supplier, policy, items={"y": {"demand": 0}})
    accounts = ledger(tables, 1, engine)
    assert accounts.series(Series("closing", "x")).tolist() == [[0, 8, 8, 8]]
    assert accounts.series(Series("closing", "y")).tolist() == [[0, 0, 0, 8]]
    assert accounts.metrics()["cost"] == 5


@both_engines
def test_what_outlives_its_shelf_life_is_reported_with_its_cost_and_emissions(engine):
    supplier = {"purchase": {"cost": 3, "emissions": 2}}
    metrics = once(shop(4, {"shelf_life": 2}, supplier, schedule(35, 0, 5, 0)), engine)
    # The 35 serve two periods, and 15 expire. The 5 then cover half of the third.
    assert (metrics["units_expired"], metrics["units_short"]) == (15, 15)
    assert (metrics["expired_cost"], metrics["expired_emissions"]) == (45, 30)


def test_closing_stock_that_would_expire_unsold_is_worth_nothing():
    supplier = {"purchase": {"cost": 3}}
    metrics = once(shop(2, {"shelf_life": 3}, supplier, schedule(10, 100)))
    # Of the 90 left, two more periods can sell 20.
    assert metrics["net_cost"] == 3 * (110 - 20)


def test_what_arrives_during_the_last_period_is_fresh():
    supplier = {"purchase": {"cost": 3}, "lead_time": 0.5}
    tables = shop(2, {"shelf_life": 2, "initial_stock": 10}, supplier, schedule(15, 15))
    # Of the 20 left, 5 must go in the next period and 15 within two. So all of them are sold.
    assert once(tables)["net_cost"] == 3 * 20


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=8),
    st.integers(1, 4),
    st.sampled_from([0, 0.5, 2]),
    st.integers(0, 9),
)
@settings(max_examples=60)
def test_expiry_matches_a_shelf_of_single_units(periods, life, lead_time, opening):
    demands, orders = map(list, zip(*periods, strict=True))
    shelf = deque([life - 1] * opening)
    expired = lost = 0
    for period, demand in enumerate(demands):
        placed = period - int(np.ceil(lead_time))
        shelf.extend([period + life - 1] * (orders[placed] if placed >= 0 else 0))
        lost += max(0, demand - len(shelf))
        for _ in range(min(demand, len(shelf))):
            shelf.popleft()
        while shelf and shelf[0] == period:
            expired += 1
            shelf.popleft()
    item = {"demand": demands, "shelf_life": life, "unmet": "lost", "initial_stock": opening}
    metrics = once(shop(len(demands), item, {"lead_time": lead_time}, schedule(*orders)))
    assert (metrics["units_expired"], metrics["units_short"]) == (expired, lost)


def test_a_supplier_can_sell_only_what_it_lists():
    policy = {"rule": "standing-order", "quantities": {"x": {"a": 10}, "y": {"a": 10}}}
    supplier = {"sells": "listed", "items": {"x": {}}}
    metrics = once(shop(4, {}, supplier, policy, items={"y": {"demand": 10}}))
    assert (metrics["units_shipped"], metrics["capacity_breaches"]) == (40, 4)


def test_price_breaks_must_rise():
    breaks = [{"from": 200, "cost": 9}, {"from": 100, "cost": 7}]
    with pytest.raises(InputError, match="out of order: from = 100 follows from = 200"):
        greensource.load_scenario(shop(supplier={"price_breaks": breaks}))
