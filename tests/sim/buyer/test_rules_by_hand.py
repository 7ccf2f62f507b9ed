"""Small cases worked out by hand, on both engines."""

import pytest

import greensource
from tests.builders import ledger, near, once, shop

both = pytest.mark.parametrize("engine", ["simpy", "compiled"])
COSTS = {"holding": {"cost": 1}, "backlog": {"cost": 10}, "shortage": {"cost": 100}}


def schedule(*orders):
    return {"rule": "schedule", "orders": {"a": list(orders)}}


def check(metrics, **expected):
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


@both
def test_backlog_is_charged_at_the_end_of_each_period(engine):
    # Net stock: 5, -5, 5, -5.
    metrics = once(shop(4, COSTS, policy=schedule(15, 0, 20, 0)), engine)
    check(metrics, holding_cost=10, backlog_cost=100, units_short=10, cost=1110, fill_rate=0.75)
    check(metrics, end_backlog=5, replenishments=2)


@both
def test_lost_sales_and_discarded_leftovers(engine):
    item = COSTS | {"unmet": "lost", "leftover": "discard"}
    metrics = once(shop(3, item, policy=schedule(15, 4, 12)), engine)
    check(metrics, units_short=6, units_discarded=7, holding_cost=7, backlog_cost=0, end_stock=0)


@both
def test_a_lead_time_within_the_period(engine):
    metrics = once(shop(2, COSTS, {"lead_time": 0.25}, schedule(14, 0)), engine)
    check(metrics, backlog_cost=10 * (10 * 0.25 + 6), holding_cost=4 * 0.75, units_short=16)


@both
def test_capacity_defects_trucks_and_breaches(engine):
    supplier = {
        "capacity": 25, "defect_rate": 0.2, "min_order": 8, "distance": 10,
        "purchase": {"cost": 2}, "freight": {"emissions": 3}, "delivery": {"cost": 7},
    }  # fmt: skip
    transport = {
        "truck_size": 10,
        "per_truck_distance": {"cost": 1},
        "per_unit_distance": {"emissions": 0.1},
    }
    metrics = once(
        shop(2, {"max_stock": 9}, supplier, schedule(40, 5), transport=transport), engine
    )
    check(metrics, units_shipped=30, units_defective=6, trucks=4, end_stock=4, cost=60 + 14 + 40)
    check(metrics, emissions=90 + 30, stock_breaches=1, min_order_breaches=1)


@both
def test_items_share_a_replenishment_a_shipment_and_its_trucks(engine):
    tables = shop(
        1,
        supplier={
            "purchase": {"cost": 1, "emissions": 2},
            "items": {"y": {"purchase": {"cost": 5}}},
        },
        policy={"rule": "standing-order", "quantities": {"x": {"a": 4, "b": 1}, "y": {"a": 6}}},
        items={"y": {"demand": 0}},
        suppliers={"b": {}},
        transport={"truck_size": 10},
    )
    check(once(tables, engine), replenishments=1, shipments=2, trucks=2, cost=34, emissions=20)


@both
def test_a_reorder_point_orders_enough_batches_to_get_above_it(engine):
    rule = {"rule": "reorder-point", "reorder_point": 2, "quantities": {"a": 4}}
    # The position falls to -10, and three batches would only bring it back to the point.
    check(
        once(shop(1, policy=rule, supplier={"lead_time": 2}), engine),
        replenishments=4,
        end_open_orders=16,
    )


@both
def test_order_up_to_with_a_trigger_and_a_warm_up(engine):
    rule = {"rule": "order-up-to", "level": 30, "reorder_point": 10}
    tables = shop(4, COSTS, policy=rule, time={"warm_up": 1, "basis": "rate"})
    # Stock after demand: 20 in the warm-up, then 10, 20, 10, 20.
    check(once(tables, engine), holding_cost=15, replenishments=0.5, on_hand=15)


@both
def test_nothing_ships_during_an_outage(engine):
    tables = shop(4, outages={"strike": {"suppliers": ["a"], "start": 1, "length": 2}})
    assert ledger(tables, 1, engine).flows.shipped.ravel().tolist() == [10, 0, 0, 10]


@both
def test_a_negative_opening_stock_is_backlog(engine):
    check(once(shop(2, COSTS | {"initial_stock": -3}), engine), backlog_cost=60, end_backlog=3)


@pytest.mark.parametrize(
    ("carbon", "cost"),
    [
        ({"regime": "tax", "price": [1, 2, 3]}, 2 + 30 + 12),
        ({"regime": "cap-and-trade", "cap": 30, "price": [9, 9, 3], "sell_price": 2}, -18),
        ({"regime": "penalty", "cap": 30, "price": 3}, 0),
        ({"regime": "penalty", "cap": 15, "price": 3}, 18),
        (
            {"regime": "cap-and-trade", "settle": "period", "cap": 7, "price": 3, "sell_price": 1},
            16,
        ),
        (
            {
                "regime": "cap-and-trade",
                "settle": "period",
                "cap": 7,
                "price": 3,
                "sell_price": 1,
                "banking": True,
            },
            6,
        ),
        ({"regime": "penalty", "settle": "period", "cap": 8, "tightening": 0.5, "price": 1}, 13),
    ],
)
def test_carbon_regimes(carbon, cost):
    tables = shop(
        3, supplier={"purchase": {"emissions": 1}}, policy=schedule(2, 15, 4), carbon=carbon
    )
    check(once(tables), carbon_cost=cost, emissions=21)


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        (
            "sequential-delivery",
            [
                (0, "shipment", "a"),
                (0, "shipment", "b"),
                (1, "delivery", "a"),
                (3, "delivery", "b"),
            ],
        ),
        (
            "sequential-splitting",
            [
                (0, "shipment", "b"),
                (2, "shipment", "a"),
                (3, "delivery", "b"),
                (3, "delivery", "a"),
            ],
        ),
    ],
)
def test_the_event_log_of_a_split_order(timing, expected):
    rule = {
        "rule": "reorder-point",
        "reorder_point": 0,
        "quantities": {"a": 30, "b": 70},
        "schedule": timing,
    }
    tables = shop(
        4, {"initial_stock": 10}, {"lead_time": 1}, rule, suppliers={"b": {"lead_time": 3}}
    )
    events = greensource.trace(tables).tables["trace"]
    moves = events[events.event.isin(["shipment", "delivery"])]
    assert list(zip(moves.time, moves.event, moves.supplier, strict=True)) == expected
    assert events[events.time == 3].event.iloc[-1] == "demand"


def test_the_exact_poisson_cost_of_a_reorder_point():
    # The optimum that stockpyl 1.0.2 gives for these inputs, from r_q_poisson_exact.
    given = {
        "holding_cost": 20,
        "stockout_cost": 150,
        "fixed_cost": 100,
        "demand_mean": 1.5,
        "lead_time": 2,
    }
    best = {"reorder_point": 3, "order_quantity": 5, "cost": 107.92358063314975}
    item = {
        "demand": {"distribution": "poisson-process", "mean": given["demand_mean"]},
        "holding": {"cost": given["holding_cost"]},
        "backlog": {"cost": given["stockout_cost"]},
    }
    rule = {
        "rule": "reorder-point",
        "reorder_point": best["reorder_point"],
        "quantities": {"a": best["order_quantity"]},
    }
    tables = shop(
        5000, item, {"lead_time": given["lead_time"]}, rule,
        time={"warm_up": 50, "basis": "rate"}, ordering={"cost": given["fixed_cost"]},
    )  # fmt: skip
    costs = ledger(tables, 200).metrics()["cost"]
    assert near(costs, best["cost"])
    assert costs.std() / 200**0.5 < 0.001 * best["cost"]
