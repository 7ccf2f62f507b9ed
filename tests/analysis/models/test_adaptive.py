"""The adaptive model against closed forms, known optima and hand calculations."""

import json

import numpy as np
import pytest
from scipy import stats

import greensource
from greensource import Compute, InfeasibleError, InputError
from greensource.analysis.models.adaptive.numbers import Column
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.testbed.instances import instances
from greensource.policies.rules.adaptive.decision import NEUTRAL
from tests.builders import figure, ledger, shop

NORMAL = {"distribution": "normal", "mean": 100, "sd": 20}
COSTS = {"holding": {"cost": 1}, "backlog": {"cost": 9}}
DIRTY = {"purchase": {"cost": 10, "emissions": 2}}
CLEAN = {"purchase": {"cost": 13, "emissions": 1}}


def buyer(horizon=4, item=None, supplier=None, options=None, **tables):
    policy = {"model": "adaptive", "effort": 0.02} | (options or {})
    tables["time"] = {"ending": "continue"} | tables.get("time", {})
    return shop(horizon, COSTS | (item or {}), supplier, policy, **tables)


def plan(tables, compute=None):
    return greensource.solve(tables, compute=compute or Compute(workers=1))["p"]


def replayed(tables, planned, replications=4000):
    """The metrics of the printed rule, pasted into the scenario."""
    pasted = json.loads(json.dumps(planned["policy"]))
    return ledger(tables | {"policies": {"p": pasted}}, replications).metrics()


def test_the_columns_are_the_rules_numbers():
    assert [column.name.lower() for column in Column] == list(NEUTRAL)


def test_it_finds_the_newsvendors_cost_and_predicts_it():
    tables = buyer(item={"demand": NORMAL})
    planned = plan(tables)
    least = 4 * 10 * 20 * stats.norm.pdf(stats.norm.ppf(0.9))
    cost = replayed(tables, planned, 100_000)["cost"]
    assert cost.mean() == pytest.approx(least, rel=0.01)
    error = cost.std() / planned["details"]["paths"] ** 0.5
    assert abs(planned["predicted"]["cost"] - cost.mean()) < 4 * error


@pytest.mark.parametrize(
    ("name", "effort", "replications", "gap"),
    [
        # The best capped base stock is 1.5% above the optimum here, and base stock 9.9%.
        ("lost-poisson-L4-p4", 0.2, 2000, 0.006),
        ("dual-u4-L2-c5-h5-b495", 0.1, 1000, 0.006),
        ("sS-poisson60", 0.01, 500, 0.002),
        ("lots-RAND", 0.01, 40_000, 0.002),
    ],
)
def test_it_comes_close_to_known_optima(name, effort, replications, gap):
    [instance] = [each for each in instances() if each.name == name]
    tables = instance.tables | {"policies": {"p": {"model": "adaptive", "effort": effort}}}
    cost = replayed(tables, plan(tables), replications)["cost"]
    assert cost.mean() == pytest.approx(instance.optimum, rel=gap)


def test_a_fill_rate_is_kept_for_each_item_at_about_the_least_stock():
    """Without a lead time, the shortfall at a level is the normal loss function's."""
    items = {"y": {"demand": NORMAL | {"mean": 1000, "sd": 50}, "holding": {"cost": 1}}}
    free = {"demand": NORMAL, "backlog": {"cost": 0}}
    tables = buyer(8, free, options={"fill_rate": 0.99, "effort": 0.1}, items=items)
    planned = plan(tables)
    pasted = tables | {"policies": {"p": planned["policy"]}}
    by_item = ledger(pasted, 200_000).by_item()
    fill = 1 - by_item["units_short"].sum(axis=0) / by_item["demand"].sum(axis=0)
    assert np.all((fill > 0.99) & (fill < 0.992))
    assert planned["warnings"] == []


def test_a_fill_rate_out_of_reach_exits_with_the_best_there_is(cli, tmp_path):
    """Nothing can arrive for the first of four periods."""
    (tmp_path / "late.toml").write_text(
        "format = 1\ntime.horizon = 4\nitems.x = { demand = 10, holding.cost = 1 }\n"
        "suppliers.a.lead_time = 1\n"
        'policies.p = { model = "adaptive", fill_rate = 0.9, effort = 0.01 }\n'
    )
    status, _, errors = cli("solve", "late.toml")
    assert status == 3
    assert "fill_rate = 0.9 cannot be met. The best found is 75% for x" in " ".join(errors.split())


def test_one_item_mixes_two_suppliers_to_meet_a_limit():
    """40 units emit 80. Each clean one saves 1 for 3 more, so a limit of 65 costs 45 more."""
    options = {"max_emissions": 65, "fill_rate": 1, "effort": 0.05}
    planned = plan(buyer(supplier=DIRTY, options=options, suppliers={"b": CLEAN}))
    assert planned["predicted"]["net_emissions"] <= 65
    assert planned["predicted"]["net_cost"] == pytest.approx(445, rel=0.005)
    assert planned["details"]["shadow_price"] == pytest.approx(3, rel=0.02)


def test_random_demand_is_split_to_meet_a_limit_and_a_fill_rate_together():
    """All dirty emits 800 for 4,000, and all clean 400 for 5,200. The limit is half way."""
    options = {"max_emissions": 600, "fill_rate": 0.99, "effort": 0.1}
    item = {"demand": NORMAL, "holding": {"cost": 0.01}, "backlog": {"cost": 0}}
    tables = buyer(4, item | {"initial_stock": 130}, DIRTY, options, suppliers={"b": CLEAN})
    predicted = plan(tables)["predicted"]
    assert 580 < predicted["net_emissions"] < 605
    assert predicted["net_cost"] == pytest.approx(4600, rel=0.02)


def test_a_mild_limit_on_a_single_supplier_gives_up_a_few_sales():
    """The limit allows 38 of 40 units. The other two cost 50 each, in place of 10."""
    item = {"unmet": "lost", "shortage": {"cost": 50}}
    planned = plan(buyer(item=item, supplier=DIRTY, options={"max_emissions": 76, "effort": 0.05}))
    assert planned["predicted"]["net_cost"] == pytest.approx(480, rel=0.002)


def test_trucks_go_full_where_that_pays():
    """Twelve periods' demand fills 10 trucks of 12, and stock is then 5 on average."""
    transport = {"truck_size": 12, "per_truck_distance": {"cost": 100}}
    tables = buyer(12, supplier={"distance": 1}, transport=transport)
    assert plan(tables)["predicted"]["cost"] == pytest.approx(10 * 100 + 12 * 5)


def portfolio(limit):
    """Going clean saves 40 for each item, at 1, 2, ... 12 a unit."""
    names = [f"i{premium}" for premium in range(1, 13)]
    dearer = {name: {"purchase": {"cost": 10 + int(name[1:])}} for name in names}
    tables = buyer(
        supplier=DIRTY,
        options={"max_emissions": limit, "fill_rate": 1},
        suppliers={"b": CLEAN | {"items": dearer}},
    )
    return tables | {"items": dict.fromkeys(names, tables["items"]["x"])}


def test_items_share_a_limit_through_one_price():
    planned = plan(portfolio(12 * 80 - 4.5 * 40))
    clean = [item for item, used in planned["policy"]["sources"].items() if list(used) == ["b"]]
    assert clean == ["i1", "i2", "i3", "i4"]
    # The fifth buys half of its units clean.
    least = 12 * 400 + 40 * (1 + 2 + 3 + 4) + 20 * 5
    assert planned["predicted"]["net_cost"] == pytest.approx(least, rel=0.001)
    assert planned["predicted"]["net_emissions"] <= 780
    assert 4 <= planned["details"]["shadow_price"] <= 6


def test_a_limit_that_does_not_bind_has_no_price():
    assert plan(portfolio(1000))["details"]["shadow_price"] == 0


def test_targets_that_conflict_give_the_least_emissions():
    with pytest.raises(
        InfeasibleError, match=r"with fill_rate = 1\. The least net emissions .* 480"
    ):
        plan(portfolio(400))


def test_clean_units_are_not_hoarded_for_their_closing_credit():
    """A surplus is credited at the dirty offer's emissions, which would make any limit easy."""
    options = {"max_emissions": 30, "fill_rate": 1}
    with pytest.raises(InfeasibleError, match="max_emissions = 30 cannot be met"):
        plan(buyer(supplier=DIRTY, options=options, suppliers={"b": CLEAN}))


def test_the_worst_runs_call_for_the_level_of_the_cvar_newsvendor():
    """Gotoh and Takano's closed form: two quantiles, weighted by the two costs."""
    tables = buyer(1, {"demand": NORMAL}, options={"objective": "cvar", "effort": 0.3})
    low, high = stats.norm(100, 20).ppf([0.9 * 0.05, 0.9 + 0.1 * 0.95])
    bought = replayed(tables, plan(tables), 1)["units_shipped"][0]
    assert bought == pytest.approx(0.1 * low + 0.9 * high, abs=6)
    assert bought > stats.norm(100, 20).ppf(0.9) + 10


@pytest.mark.usefixtures("without_pages")
def test_a_world_that_is_tuned_against_holds_the_target_and_is_marked():
    worlds = {"busy": {"items": {"x": {"demand": 14}}}}
    tables = buyer(options={"worlds": ["busy"], "fill_rate": 1}, worlds=worlds)
    results = greensource.run(tables, replications=2)
    assert figure(results, "fill_rate", world="busy")["mean"] == 1
    assert any(
        "busy, so its results there are no longer out" in str(each) for each in results.warnings
    )
    titles = [RunLookup(results).world_title(world) for world in ("base", "busy")]
    assert titles == ["World: base", "World: busy (not out of sample for p)"]
    assert "not out of sample: p was tuned against it." in " ".join(results.findings)
    with pytest.raises(InputError, match="'bussy' is not among the worlds"):
        plan(buyer(options={"worlds": ["bussy"]}, worlds=worlds))


def test_a_price_break_is_taken_only_where_it_pays():
    """Batches of 40 hold 15 on average, and save 10 or 20 a period."""
    for price, batch in ((9, 10), (8, 40)):
        terms = {"purchase": {"cost": 10}, "price_breaks": [{"from": 40, "cost": price}]}
        tables = buyer(12, supplier=terms, time={"ending": "stop"})
        metrics = replayed(tables, plan(tables), 1)
        assert metrics["units_shipped"] / metrics["replenishments"] == pytest.approx(batch)


def test_a_supplier_that_may_be_down_gets_one_behind_it():
    outages = {"strike": {"suppliers": ["a"], "rate": 0.1, "length": 3}}
    tables = buyer(
        30,
        supplier={"lead_time": 1},
        options={"effort": 0.05},
        suppliers={"b": {"purchase": {"cost": 2}}},
        outages=outages,
    )
    planned = plan(tables)
    assert set(planned["policy"]["sources"]["x"]) == {"a", "b"}
    # The sure supplier alone costs 600. Behind the other, it takes a period's demand in stock.
    assert replayed(tables, planned)["net_cost"].mean() < 500


def test_a_lead_time_beyond_the_horizon_still_gives_an_order():
    tables = buyer(2, {"unmet": "lost", "shortage": {"cost": 5}}, {"lead_time": 4})
    assert greensource.orders(tables).tables["orders"].units.tolist() == [
        pytest.approx(10, abs=0.2)
    ]


def test_lists_that_were_tuned_beyond_a_short_horizon_can_be_pasted():
    item = {"demand": [5, 5, 60], "initial_stock": 10}
    tables = buyer(3, item, {"lead_time": 2}, ordering={"cost": 25})
    planned = plan(tables)
    assert len(planned["policy"]["sources"]["x"]["a"]["levels"]) == 3
    assert replayed(tables, planned, 1)["cost"] == pytest.approx(planned["predicted"]["cost"])


def test_workers_do_not_change_the_plan():
    tables = buyer(item={"demand": NORMAL}, items={"y": {"demand": NORMAL} | COSTS})
    assert plan(tables, Compute(workers=2)) == plan(tables)
