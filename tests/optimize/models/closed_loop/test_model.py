import numpy as np
import pytest

import greensource
from greensource import InfeasibleError, InputError
from greensource.analysis.models.closed_loop.paper_instances import instance


def plain(**options):
    """A buyer with none of the closed loop's facts."""
    return {
        "format": 1,
        "time": {"horizon": 3},
        "items": {"unit": {"demand": [10, 20, 30], "holding": {"cost": 1}, "backlog": {"cost": 2}}},
        "suppliers": {
            "cheap": {"purchase": {"cost": 5, "emissions": 2}},
            "clean": {"purchase": {"cost": 8, "emissions": 1}},
        },
        "policies": {"plan": {"model": "closed-loop", **options}},
    }


COST_ONLY = {"weights": {"emissions": 0, "green_score": 0}}
SPLIT = {
    "low": {"probability": 0.4, "scale": {"items": {"unit": {"demand": 0.8}}}},
    "high": {"probability": 0.6, "values": {"items": {"unit": {"demand": [12, 24, 36]}}}},
}


def solve(tables, settings=None):
    return greensource.solve(tables, settings=settings)["plan"]


def warned(plan):
    return [warning.split(":")[0] for warning in plan["warnings"]]


def test_each_objective_alone():
    assert solve(plain(**COST_ONLY))["policy"]["orders"]["cheap"] == pytest.approx([10, 20, 30])
    cleanest = solve(plain(weights={"cost": 0}))
    assert cleanest["predicted"]["emissions"] == pytest.approx(60)
    assert cleanest["predicted"]["cost"] == pytest.approx(480)


def test_orders_follow_the_median_scenario():
    plan = solve(plain(**COST_ONLY) | {"scenarios": SPLIT})
    assert plan["policy"]["orders"]["cheap"] == pytest.approx([12, 24, 36])
    assert plan["details"]["imbalance"] == pytest.approx(0.4 * 24)


def test_lead_times_and_defects_can_be_planned_for():
    tables = plain(use_lead_times=True, use_defect_rates=True, suppliers=["cheap"])
    tables["suppliers"]["cheap"] |= {"lead_time": 1, "defect_rate": 0.2}
    # The first period's demand must wait, and is made up for at once.
    assert solve(tables)["policy"]["orders"]["cheap"] == pytest.approx([37.5, 37.5, 0])


def test_nothing_is_ordered_that_cannot_arrive_in_time():
    plan = solve(plain(use_lead_times=True, suppliers=["cheap"]), {"suppliers.cheap.lead_time": 3})
    assert plan["policy"]["orders"] == {"cheap": [0, 0, 0]}
    assert "demand-not-served" in warned(plan)


def test_returns_that_follow_sales_reduce_later_orders():
    returns = {"items.unit.returns": {"collected": 0.5, "collected_usable": 0.4}}
    plan = solve(plain(**COST_ONLY), returns)
    assert plan["policy"]["orders"]["cheap"] == pytest.approx([10, 18, 26])
    assert "ignores-return-lag" in warned(solve(plain(as_published=True), returns))


@pytest.mark.parametrize(
    ("carbon", "trades", "cost"),
    [
        ({"regime": "tax"}, None, 120),
        ({"regime": "cap-and-trade", "cap": 100}, [0, 0, 20], 20),
        ({"regime": "cap-and-trade", "cap": 35, "settle": "period"}, [-15, 5, 25], 22.5),
        (
            {"regime": "cap-and-trade", "cap": 35, "settle": "period", "banking": True},
            [0, 0, 15],
            15,
        ),
        ({"regime": "penalty", "cap": 35, "settle": "period"}, None, 30),
    ],
)
def test_every_carbon_regime_in_the_plan_and_the_simulator(carbon, trades, cost):
    # Emissions are 20, 40 and 60; stock costs too much to shift them.
    tables = plain(**COST_ONLY) | {"carbon": {"price": 1, "sell_price": 0.5, **carbon}}
    tables["items"]["unit"]["holding"]["cost"] = 3
    results = greensource.run(tables, replications=1)
    assert results.policies["plan"]["policy"].get("trades") == (trades and pytest.approx(trades))
    row = results.summary.set_index("metric").loc["carbon_cost"]
    assert (row.predicted, row["mean"]) == pytest.approx((cost, cost))


def test_sampled_scenarios_span_the_law_and_repeat():
    law = {"items.unit.demand": {"distribution": "uniform", "mean": 100, "shift": 50}}
    plan = solve(plain(samples=5, **COST_ONLY), law)
    # The five strata have their middles at 60, 80, 100, 120 and 140.
    assert plan["details"]["imbalance"] == pytest.approx(3 * 24)
    assert [s["probability"] for s in plan["details"]["scenarios"].values()] == [0.2] * 5
    assert plan == solve(plain(samples=5, **COST_ONLY), law)
    assert plan != solve(plain(samples=5, seed=1, **COST_ONLY), law)


def test_buying_for_the_score_is_prevented_unless_allowed_and_then_flagged():
    scores = {"suppliers.cheap.scores": {"green": 1}, "suppliers.clean.scores": {"green": 9}}
    eager = {"weights": {"green_score": 10}}
    assert solve(plain(**eager), scores)["predicted"]["green_score"] == pytest.approx(540)
    hoarder = solve(plain(max_supply=2, **eager), scores)
    assert hoarder["predicted"]["green_score"] == pytest.approx(1080)
    assert "buys-for-the-score" in warned(hoarder)


def test_cheap_imbalance_buys_nothing_and_says_so():
    plan = solve(plain(as_published=True, imbalance_price=1, **COST_ONLY))
    assert plan["predicted"]["fill_rate"] == 0
    assert "demand-not-served" in warned(plan)


def test_the_worst_case_is_the_dearest_scenario():
    scenario = greensource.load_scenario(plain() | {"scenarios": SPLIT})
    model = scenario.policies["plan"]
    worst = model.worst_case(scenario.facts, model.plan(scenario.facts))
    # Orders suit the high scenario, so the low one pays for stock as well.
    assert worst.items["unit"].demand.means(3) == pytest.approx([8, 16, 24])


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (
            {
                "policies.plan.min_supply": 0.9,
                "suppliers.cheap.capacity": 5,
                "suppliers.clean.transport.trucks.van.size": 8,
            },
            ["min_supply = 0.9", "capacity of cheap", "largest truck from clean"],
        ),
        (
            {"items.unit.initial_stock": 50, "items.unit.max_stock": 30},
            ["initial_stock = 50", "max_stock = 30"],
        ),
    ],
)
def test_infeasible_input_names_the_limits_in_conflict(settings, named):
    with pytest.raises(InfeasibleError) as raised:
        solve(plain(), settings)
    assert all(words in str(raised.value) for words in named)


MARKET = {"regime": "cap-and-trade", "cap": 9, "price": 4, "sell_price": 3}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"carbon.sell_price": [3, 5, 3]},
            r"carbon.sell_price: the bid \(sell_price\) is above the offer",
        ),
        (
            {"scenarios.low.values.carbon.price": 2},
            r"scenarios.low: the bid \(sell_price\) is above",
        ),
        (
            {"scenarios.low.probability": 0.3},
            "the probabilities must sum to 1, but these sum to 0.9",
        ),
        ({"scenarios.low.values.items.unit.demnad": 1}, "Did you mean 'items.unit.demand'"),
        (
            {"scenarios.high.values.items.unit.demand": [1, 2]},
            "has 2 values, but time.horizon is 3",
        ),
        (
            {
                "suppliers.cheap.defect_rate": 0.6,
                "scenarios.low.scale.suppliers.cheap.defect_rate": 2,
            },
            "must not exceed 1",
        ),
        ({"worlds.w.replay": "lwo"}, "'lwo' is not among the scenarios. Did you mean 'low'"),
        (
            {"transport": {"truck_size": 5, "trucks": {"van": {"size": 5}}}},
            "both truck_size and trucks",
        ),
        (
            {"time.horizon": 99, "time.interest": 0.5, "items.unit.demand": 1, "scenarios": None},
            "time.interest grows costs",
        ),
        ({"policies.plan.weights": {"cost": 0, "emissions": 0}}, "no supplier has scores"),
        ({"policies.plan.green_scores": ["toxicity"]}, "needs the score 'toxicity' of cheap"),
        ({"policies.plan.nominal": True, "policies.plan.samples": 3}, "takes no samples"),
    ],
)
def test_bad_input_is_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        solve(plain() | {"scenarios": SPLIT, "carbon": MARKET}, settings)


@pytest.fixture(scope="module")
def example():
    return greensource.run(
        "closed-loop",
        policies=["default", "published"],
        worlds=["base", "low", "likely", "high"],
        replications=40,
    )


def test_the_default_plan_serves_demand_and_the_published_one_does_not(example):
    filled = example.summary.query("world == 'base' and metric == 'fill_rate'").set_index("policy")
    assert filled.ci_low["default"] >= 0.9
    assert filled.ci_high["published"] < 0.9
    assert any("policy published fills only" in finding for finding in example.findings)


def test_the_example_replays_to_its_own_accounts(example):
    real = example.summary.set_index(["policy", "world", "metric"])["mean"]
    for policy, plan in example.policies.items():
        for name, books in plan["details"]["scenarios"].items():
            assert real[policy, name, "emissions"] == pytest.approx(books["emissions"], rel=1e-9)
            for metric, value in books["replayed"].items():
                assert real[policy, name, metric] == pytest.approx(value, rel=1e-9)


def test_a_plan_pasted_as_a_rule_runs_the_same(example):
    pasted = {
        "policies": {"pasted": example.policies["default"]["policy"]},
        "simulation.baseline": None,
    }
    again = greensource.run("closed-loop", settings=pasted, worlds=["high"], replications=1)
    cost = example.policies["default"]["details"]["scenarios"]["high"]["replayed"]["cost"]
    assert again.summary.set_index("metric")["mean"]["cost"] == pytest.approx(cost, rel=1e-9)


def test_a_loose_gap_is_not_called_optimal():
    plan = solve(
        instance(1)
        | {"policies": {"plan": {"model": "closed-loop", "gap": 0.5, "as_published": True}}}
    )
    assert plan["status"] == "feasible"
    assert "not-proven-optimal" in warned(plan)


def test_generated_scenarios_are_in_order_and_in_the_papers_ranges():
    facts = greensource.load_scenario(instance(7)).facts
    low, likely, high = (facts.listed(name).items["p1"].demand.means(4) for name in facts.scenarios)
    assert np.all((low >= 2500) & (low < likely) & (likely < high) & (high <= 4990))
