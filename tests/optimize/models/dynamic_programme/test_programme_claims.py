"""What the dynamic programme predicts, refuses and declines to call optimal."""

import pytest

import greensource
from greensource.analysis.execution.planning import make_plans
from greensource.scenarios.overrides import merge
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator
from tests.builders import near, shop

WANDERING = {"distribution": "mean-reverting", "start": 30, "level": 40, "reversion": 0.3}


def buyer(*changes, **options):
    item = {
        "demand": {"distribution": "poisson", "mean": 3},
        "initial_stock": 4,
        "holding": {"cost": 1},
        "backlog": {"cost": 6},
    }
    slow = {"lead_time": 1, "purchase": {"cost": 2, "emissions": 0.1}, "capacity": 5}
    fast = {"purchase": {"cost": 5, "emissions": 0.02}}
    tables = shop(6, item, slow, {"model": "dynamic-programme", **options}, suppliers={"b": fast})
    for change in changes:
        tables = merge(tables, change)
    return tables


def item(**keys):
    return {"items": {"x": keys}}


def slow(**keys):
    return {"suppliers": {"a": keys}}


def tax(**price):
    return {"carbon": {"regime": "tax", "price": price}}


def solved(tables):
    return greensource.solve(tables)["p"]


CASES = {
    "a warm-up, a season and open orders": [
        {"time": {"warm_up": 2, "ending": "continue"}, "ordering": {"cost": 4, "emissions": 0.1}},
        item(demand={"distribution": "poisson", "mean": 3, "season": [1, 2, 0.5]}),
        item(open_orders=[{"supplier": "a", "units": 6, "due": 4}], shortage={"cost": 3}),
        {"suppliers": {"a": {"lead_time": 3}, "b": {"lead_time": 1}}},
    ],
    "lost sales between the points": [
        item(demand={"distribution": "gamma", "mean": 3, "sd": 2}, unmet="lost"),
        item(shortage={"cost": 20}),
        slow(defect_rate=0.07, distance=1, min_order=1.3),
        {"transport": {"truck_size": 2.2, "per_truck_distance": {"cost": 1}}},
    ],
    "a carbon price": [
        {"carbon": {"regime": "cap-and-trade", "cap": 1, "settle": "period"}},
        {"carbon": {"price": WANDERING | {"volatility": 0.4}}},
        item(holding={"emissions": 0.01}),
    ],
    "the long run": [{"time": {"horizon": 20, "warm_up": 20, "basis": "rate"}}, slow(lead_time=2)],
}


@pytest.mark.parametrize("case", CASES)
def test_the_simulator_finds_what_was_predicted(case):
    scenario = greensource.load_scenario(buyer(*CASES[case]))
    plan = make_plans(scenario)["p"]

    def simulated(replications, engine):
        simulator = BuyerSimulator(Sampler(scenario.facts, 1, 0, replications))
        return simulator.run(plan.rule, scenario.facts, engine).metrics()

    metrics = simulated(20_000, "compiled")
    assert (plan.prediction.status, plan.prediction.warnings) == ("optimal", ())
    for name, predicted in plan.prediction.values.items():
        # The fill rate is a ratio of means, and its numerator is checked.
        assert name == "fill_rate" or near(metrics[name], predicted), name
    assert not any(values.any() for name, values in metrics.items() if name.endswith("breaches"))
    assert simulated(5, "simpy")["cost"] == pytest.approx(metrics["cost"][:5], rel=1e-12)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (slow(lead_time={"distribution": "gamma", "mean": 1, "sd": 0.5}), "random-lead-times"),
        (slow(lead_time=0.5), "part-periods"),
        (slow(defect_rate=[0, 0, 0, 0, 0, 0.6]), "changes"),
        (slow(capacity={"distribution": "uniform", "mean": 5, "shift": 2}), "random-capacity"),
        ({"outages": {"o": {"suppliers": ["a"], "rate": 0.1, "length": 1}}}, "outages"),
        (item(demand={"autocorrelation": 0.5}), "autocorrelation"),
        (item(demand={"draw": "once"}), "lasting-demand"),
        (item(demand={"distribution": "poisson-process", "mean": 3}), "steps"),
        (item(shelf_life=2), "shelf-life"),
        (item(max_stock=3), "max-stock"),
        (item(leftover="discard"), "discarding"),
        (item(shortage={"cost": [1, 2, 3, 4, 5, 6]}), "shortage-timing"),
        ({"carbon": {"regime": "penalty", "cap": 1, "price": 50}}, "allowances"),
        (tax(distribution="gamma", mean=9, sd=3, autocorrelation=0.5), "price-memory"),
        (tax(distribution="gamma", mean=9, sd=3), None),
    ],
)
def test_it_is_the_optimum_only_where_it_is_exact(change, warning):
    plan = solved(buyer(change))
    names = [text.partition(":")[0] for text in plan["warnings"]]
    assert names == ([f"ignores-{warning}"] if warning else [])
    assert plan["status"] == ("feasible" if warning else "optimal")
    assert ("optimum" in plan["details"]) is (plan["gap"] is not None) is (warning is None)


def test_a_coarse_grid_says_how_far_off_it_may_be():
    exact = solved(buyer())
    coarse = solved(buyer(step=3))
    assert coarse["status"] == "feasible"
    assert coarse["warnings"][0].startswith("wide-gap")
    assert coarse["details"]["bound"] < exact["predicted"]["cost"] < coarse["predicted"]["cost"]


def test_no_optimum_exists_where_closing_stock_fetches_more_than_it_costs():
    plan = solved(buyer({"time": {"ending": "continue"}}, item(closing_value=50)))
    assert plan["status"] == "feasible"
    assert plan["warnings"][0].startswith("closing-value-above-cost")


def test_a_business_that_continues_orders_for_the_demand_after_the_horizon():
    """By hand: steady demand of 10, and two periods' lead time that the stock just covers."""
    stocked = {"initial_stock": 20, "holding": {"cost": 1}, "backlog": {"cost": 6}}
    terms = {"lead_time": 2, "purchase": {"cost": 2}}
    for ending, shipped in {"continue": 20, "stop": 0}.items():
        tables = shop(2, stocked, terms, {"model": "dynamic-programme"}, time={"ending": ending})
        assert solved(tables)["predicted"]["units_shipped"] == pytest.approx(shipped)


def test_a_run_that_never_reaches_the_long_run_has_no_yardstick():
    plan = solved(buyer({"time": {"horizon": 200, "basis": "rate"}}, item(initial_stock=900)))
    assert plan["warnings"][0].startswith("short-warm-up")
    assert "optimum" not in plan["details"]


def test_some_of_the_suppliers_give_no_yardstick():
    plan = solved(buyer(suppliers=["b"]))
    assert plan["status"] == "optimal"
    assert "optimum" not in plan["details"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (buyer(slow(lead_time=12)), r"too large .* states \(\d+ of stock x 7\^11 of open orders\)"),
        (buyer(slow(lead_time=1e9)), r"too large .* about 10\^\d+ states"),
        (buyer(step=1e-9), "too large"),
        (buyer({"items": {"y": {"demand": 1}}}), "for one item, and there are 2"),
        (buyer(item(demand={"trend": 1}), long_run=True), "change over time"),
        (buyer(slow(capacity=3), suppliers=["a"], long_run=True), "can send 3 a period"),
        (buyer(item(holding={"cost": 0}), long_run=True), "holding costs nothing"),
        (buyer(slow(defect_rate=1), suppliers=["a"]), "No supplier"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(greensource.InputError, match=message):
        solved(tables)


def test_a_limit_that_cannot_be_kept_gives_the_least_emissions():
    """In the long run all demand is bought: 3 units a period at 0.02, for 6 periods."""
    with pytest.raises(greensource.InfeasibleError, match=r"least that can be had is 0\.36,"):
        solved(buyer(long_run=True, max_emissions=0.3))


def test_a_limit_over_the_horizon_is_kept():
    free = solved(buyer())
    limit = free["predicted"]["emissions"] / 2
    plan = solved(buyer(max_emissions=limit))
    assert plan["predicted"]["emissions"] <= limit
    assert free["predicted"]["cost"] < plan["details"]["bound"] <= plan["predicted"]["cost"]


def two_offers(limit, **clean):
    """Poisson demand of 3 in each of 2 periods. A clean unit saves 1 t of 2, for 3 more."""
    stocked = {
        "demand": {"distribution": "poisson", "mean": 3},
        "holding": {"cost": 1},
        "backlog": {"cost": 9},
    }
    return shop(
        2,
        stocked,
        {"purchase": {"cost": 10, "emissions": 2}},
        {"model": "dynamic-programme", "max_emissions": limit},
        suppliers={"b": {"purchase": {"cost": 13, "emissions": 1}, **clean}},
        time={"ending": "continue"},
    )


@pytest.mark.parametrize("terms", [{}, {"capacity": 20}])
def test_clean_units_are_not_hoarded_for_their_closing_credit(terms):
    """By hand: the newsvendor's level is 5, so 8 units are bought, and 2 are credited at 2 t."""
    plan = solved(two_offers(4.001, **terms))
    assert plan["predicted"]["units_shipped"] == pytest.approx(8, abs=0.01)
    assert (plan["status"], plan["warnings"]) == ("optimal", [])
    with pytest.raises(greensource.InfeasibleError, match=r"least found is 4,.* does not hoard"):
        solved(two_offers(3, **terms))
