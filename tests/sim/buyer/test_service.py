"""Fill rate, cycle service and breaches of capacity, against closed forms and hand counts."""

import numpy as np
import pytest
from scipy import stats

import greensource
from tests.builders import case, figure, ledger, near, once, shop

ENGINES = ("simpy", "compiled")


def test_the_fill_rate_is_units_served_over_units_demanded():
    # 1 - E[(D - 20)+] / E[D], where D is negative binomial with mean 1 and sd 4.
    exact = 1 - stats.nbinom(1 / 15, 1 / 16).expect(lambda d: d - 20, lb=21, maxcount=10_000)
    results = greensource.run(case("fill-rate-mean-of-ratios"))
    fill_rate = figure(results, "fill_rate", "stocked")
    runs = results.replications()
    assert fill_rate["mean"] == pytest.approx(1 - runs.units_short.sum() / runs.demand.sum())
    assert abs(fill_rate["mean"] - exact) < fill_rate.ci_high - fill_rate.ci_low < 0.02
    assert fill_rate.p50 == runs.fill_rate.median() == 1
    [by_item] = results.items.query("metric == 'fill_rate'").itertuples()
    assert (by_item.mean, by_item.ci_low) == pytest.approx((fill_rate["mean"], fill_rate.ci_low))


def test_backlog_from_the_warm_up_is_not_short_again():
    results = greensource.run(case("warm-up-backlog-counted-short"))
    found = [
        figure(results, name, "top-up")["mean"] for name in ("units_short", "cost", "fill_rate")
    ]
    assert found == pytest.approx([20, 60, 0.5])


def test_random_shortages_after_a_warm_up_match_the_closed_form():
    # A period's new backlog is E[(D3 - 30)+] - E[(D2 - 30)+], with Dk the demand of k periods.
    def excess(periods):
        return stats.poisson(10 * periods).expect(lambda d: d - 30, lb=31)

    demand = {"demand": {"distribution": "poisson", "mean": 10}}
    policy = {"rule": "order-up-to", "level": 30}
    metrics = ledger(
        shop(4, demand, {"lead_time": 2}, policy, time={"warm_up": 10}), 20_000
    ).metrics()
    assert near(metrics["units_short"], 4 * (excess(3) - excess(2)))
    assert near(metrics["cycle_service"], stats.poisson(30).cdf(30))


def test_an_opening_backlog_is_not_short():
    policy = {"rule": "schedule", "orders": {"a": [12, 18, 10, 10]}}
    metrics = once(shop(4, {"initial_stock": -10}, policy=policy))
    # The first order serves the old 10 and 2 of the new, so 8 wait. After that none does.
    assert metrics["units_short"] == 8
    assert metrics["fill_rate"] == 0.8


@pytest.mark.parametrize("engine", ENGINES)
def test_a_cycle_runs_from_one_replenishment_to_the_next(engine):
    # Three cycles of two periods, of which the second is short in both. b's part of each order
    # comes a period later, and begins no cycle of its own.
    orders = {"a": [15, 0, 4, 0, 30, 0], "b": [5, 0, 1, 0, 5, 0]}
    policy = {"rule": "schedule", "orders": orders}
    metrics = once(shop(6, policy=policy, suppliers={"b": {"lead_time": 1}}), engine)
    assert (metrics["cycles"], metrics["cycles_short"]) == (3, 1)
    assert metrics["cycle_service"] == pytest.approx(2 / 3)


def test_a_reorder_points_cycle_service_is_the_chance_that_it_covers_the_lead_time():
    demand = {"demand": {"distribution": "poisson-process", "mean": 5}, "initial_stock": 40}
    policy = {"rule": "reorder-point", "reorder_point": 12, "quantities": {"a": 40}}
    metrics = ledger(
        shop(400, demand, {"lead_time": 2}, policy, time={"warm_up": 40}), 300
    ).metrics()
    assert near(metrics["cycles_short"] - stats.poisson(10).sf(12) * metrics["cycles"], 0)


def test_an_item_that_is_never_delivered_has_no_cycle_service():
    metrics = once(shop(4, supplier={"capacity": 0}, time={"warm_up": 2}))
    assert (metrics["cycle_service"], metrics["fill_rate"]) == (0, 0)


def test_each_item_has_its_own_fill_rate(tmp_path):
    greensource.run(case("fill-rate-hides-an-item"), out=tmp_path)
    items = greensource.load_results(tmp_path).items.query("metric == 'fill_rate'")
    assert dict(zip(items.item, items["mean"], strict=True)) == {"screw": 1, "motor": 0}


@pytest.mark.parametrize("engine", ENGINES)
def test_only_an_order_above_the_stated_capacity_is_a_breach(engine):
    policy = {"rule": "schedule", "orders": {"a": [12, 12.5, 9, 30]}}
    capacity = {"capacity": {"distribution": "uniform", "mean": 10, "shift": 2}}
    outage = {"o": {"suppliers": ["a"], "start": 2, "length": 1}}
    metrics = ledger(shop(4, {}, capacity, policy, outages=outage), 5, engine).metrics()
    assert np.all(metrics["capacity_breaches"] == 2)


@pytest.mark.parametrize(("step", "warns"), [(1, True), (0.02, False)])
def test_a_reorder_point_on_a_coarse_step_is_not_taken_for_continuous_review(step, warns):
    plans = greensource.solve(case("reorder-point-default-step"), settings={"time.step": step})
    assert any("ignores-review-period" in text for text in plans["rq"]["warnings"]) == warns
