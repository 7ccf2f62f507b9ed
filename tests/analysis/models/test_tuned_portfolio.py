"""The tuned baseline under purchasing terms and for many items, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import greensource
from greensource import Compute
from tests.analysis.models.test_tuned_order_up_to import COSTS, TUNED, plan_of, replayed, warned
from tests.builders import shop

CONTINUES = {"ending": "continue"}


def portfolio(items, horizon=12, supplier=None, policy=TUNED, **tables):
    return shop(horizon, None, supplier, policy, time=CONTINUES, **tables) | {"items": items}


def poisson(mean):
    return COSTS | {"demand": {"distribution": "poisson", "mean": mean}, "whole_units": True}


def newsvendor_cost(mean, level):
    demands = np.arange(200)
    left = level - demands
    return np.maximum(left, -9 * left) @ stats.poisson.pmf(demands, mean)


def test_each_item_gets_the_newsvendors_level_for_its_own_lead_time():
    means = {f"{index:02}": 0.2 + index / 4 for index in range(30)}
    lead_times = {name: 1 + index % 2 for index, name in enumerate(means)}
    supplier = {"items": {name: {"lead_time": wait} for name, wait in lead_times.items()}}
    tables = portfolio({name: poisson(mean) for name, mean in means.items()}, 40, supplier)
    tables["time"]["warm_up"] = 3
    levels = plan_of(tables)["policy"]["level"]
    for name, mean in means.items():
        exposed = mean * (lead_times[name] + 1)
        least = newsvendor_cost(exposed, stats.poisson.ppf(0.9, exposed))
        assert newsvendor_cost(exposed, levels[name]) < 1.02 * least


def test_the_plan_does_not_depend_on_the_workers():
    tables = portfolio({f"i{index}": poisson(1 + index % 5) for index in range(26)}, 4)
    alone, shared = (greensource.solve(tables, compute=Compute(workers=n)) for n in (1, 2))
    assert alone == shared


def test_each_item_has_its_own_supplier_and_orders_that_can_be_placed():
    def at(cost, **terms):
        return {"purchase": {"cost": cost}} | terms

    suppliers = {
        "a": {"sells": "listed", "items": {"x": at(5, pack_size=4, min_order=5), "y": at(9)}},
        "b": {"sells": "listed", "items": {"x": at(9), "y": at(5)}},
    }
    awaited = {"open_orders": [{"supplier": "b", "units": 7, "due": 1}], "shelf_life": 3}
    tables = portfolio({"x": poisson(10) | awaited, "y": poisson(3)}, suppliers=suppliers)
    plan = plan_of(tables)
    assert plan["policy"]["shares"] == {"x": {"a": 1}, "y": {"b": 1}}
    metrics = replayed(tables, plan)
    assert not metrics["pack_breaches"].any()
    assert not metrics["min_order_breaches"].any()
    assert metrics["fill_rate"].mean() > 0.9


# A lot of 60 holds 25 on average, which is 2.5 a unit. It pays to save 6, and not to save 1.
@pytest.mark.parametrize("names", ["x", "xy"])
@pytest.mark.parametrize(("price", "cost_a_unit"), [(14, 16.5), (19, 20)])
def test_a_batch_reaches_a_price_break_only_where_that_pays(names, price, cost_a_unit):
    supplier = {"purchase": {"cost": 20}, "price_breaks": [{"from": 60, "cost": price}]}
    item = {"demand": 10, "holding": {"cost": 1}, "backlog": {"cost": 50}}
    tables = portfolio(dict.fromkeys(names, item), 24, supplier, TUNED | {"replications": 2})
    cost = plan_of(tables)["predicted"]["net_cost"]
    assert cost == pytest.approx(240 * len(names) * cost_a_unit)


def test_many_items_share_an_order_at_the_economic_interval():
    # The interval is the root of 2 x 800 / (10 items x 10 units x 1).
    item = {"demand": 10, "holding": {"cost": 1}, "backlog": {"cost": 50}}
    items = dict.fromkeys("abcdefghij", item)
    plan = plan_of(portfolio(items, policy=TUNED | {"replications": 2}, ordering={"cost": 800}))
    assert plan["policy"]["review"] == 4
    assert plan["predicted"]["cost"] == pytest.approx(3 * (800 + 10 * (30 + 20 + 10)))


@pytest.mark.parametrize(("cap", "supplier"), [(10_000, "a"), (0, "b")])
def test_emissions_have_a_price_only_if_the_shared_cap_binds(cap, supplier):
    suppliers = {"a": {"purchase": {"cost": 1, "emissions": 1}}, "b": {"purchase": {"cost": 2}}}
    carbon = {"regime": "penalty", "cap": cap, "price": 5}
    items = dict.fromkeys("abcdefghij", COSTS | {"demand": 10})
    tables = portfolio(
        items, 4, None, TUNED | {"replications": 2}, suppliers=suppliers, carbon=carbon
    )
    assert plan_of(tables)["policy"]["shares"] == {supplier: 1}


def test_items_that_are_free_to_run_short_get_one_warning():
    items = {name: {"demand": 3, "holding": {"cost": 1}} for name in "abcdefghij"}
    plan = plan_of(portfolio(items | {"k": poisson(3)}, 3))
    assert warned(plan) == ["no-shortage-cost"]
    assert "more costs nothing" in plan["warnings"][0]


def test_tune_puts_one_factor_on_a_portfolios_levels():
    items = {f"i{index}": COSTS | {"demand": 10} for index in range(21)}
    rule = {"rule": "order-up-to", "level": dict.fromkeys(items, 20)}
    study = greensource.tune(portfolio(items, 3, policy=rule), replications=2)
    [levels] = study.settings["tuned"].values()
    assert levels == pytest.approx(dict.fromkeys(items, 10))
