import math

import numpy as np
import pytest

from greensource import InfeasibleError, InputError, load_scenario, solve
from tests.builders import case

TAX = {"carbon": {"regime": "tax", "price": 4}}
SCHEDULES = ("splitting", "delivery")


def planned(settings=None, policy="splitting", **options):
    options = {f"policies.{policy}.{key}": value for key, value in options.items()}
    return solve("splitting", settings=(settings or {}) | options, policies=[policy])[policy]


def buyer(item, supplier, **tables):
    """One supplier, no lead time and a year of 1,200 units, unless told otherwise."""
    scenario = {
        "format": 1,
        "time": {"horizon": 10, "warm_up": 1, "step": 0.0001, "basis": "rate"},
        "items": {"x": {"demand": 1200, "holding": {"cost": 2}, "shortage": {"cost": 5}} | item},
        "ordering": {"cost": 12},
        "suppliers": {"a": supplier},
        "policies": {"p": {"model": "order-splitting"} | tables.pop("options", {})},
    }
    return solve(scenario | tables)["p"]


def warned(result):
    return {warning.split(":")[0] for warning in result["warnings"]}


def figures(result):
    return result["policy"]["reorder_point"], *map(result["predicted"].get, ("cost", "emissions"))


@pytest.mark.parametrize(
    ("policy", "options", "expected"),
    [
        ("splitting", {}, (646.13, 5655.83, 8048.12)),
        ("delivery", {}, (486.14, 5651.14, 8024.71)),
        ("delivery", {"objective": "emissions"}, (198.22, 5773.24, 7942.31)),
        ("delivery", {"objective": 1}, (198.22, 5773.24, 7942.31)),
        ("splitting", {"suppliers": ["s1", "s2"]}, (671.26, 5836.78, 8005.81)),
    ],
)
def test_the_example_gives_the_papers_optima(policy, options, expected):
    result = planned(policy=policy, **options)
    assert figures(result) == pytest.approx(expected, abs=0.01)
    # Proven for the formulas, whose assumptions the example breaks.
    assert (result["status"], result["details"]["proven"]) == ("heuristic", True)
    assert result["policy"]["schedule"] == f"sequential-{policy}"


def test_the_example_says_which_assumptions_fail():
    assert warned(planned()) == {"overlapping-orders", "lumpy-demand"}


def test_a_published_algorithm_is_called_heuristic():
    result = planned(algorithm="evolutionary")
    assert (result["status"], result["gap"]) == ("heuristic", None)
    assert result["predicted"]["cost"] == pytest.approx(5655.83, abs=0.01)


def test_a_tax_a_trading_price_and_a_weight_choose_alike():
    point, cost, emissions = figures(planned(objective=0.8))
    trading = {"carbon": {"regime": "cap-and-trade", "price": 4, "cap": 20 * 8000}}
    assert emissions < 8000
    assert figures(planned(TAX)) == pytest.approx((point, cost + 4 * emissions, emissions))
    assert figures(planned(trading)) == pytest.approx(
        (point, cost + 4 * (emissions - 8000), emissions)
    )
    assert figures(planned(TAX, objective="operating-cost")) == pytest.approx(
        (646.13, 5655.83 + 4 * 8048.12, 8048.12), abs=0.03
    )


def test_a_steep_penalty_acts_as_a_cap():
    penalty = {"carbon": {"regime": "penalty", "price": 9, "cap": 8000, "settle": "period"}}
    capped = figures(planned(objective={"max_emissions": 8000}))
    assert capped[2] == pytest.approx(8000)
    assert figures(planned(penalty)) == pytest.approx(capped, rel=1e-5)


def test_caps_are_on_the_scenarios_basis_and_include_carbon():
    yearly = planned(objective={"max_cost": 5700})["predicted"]
    total = planned({"time.basis": "total"}, objective={"max_cost": 20 * 5700})["predicted"]
    assert yearly["cost"] == pytest.approx(5700)
    assert total["emissions"] == pytest.approx(20 * yearly["emissions"])
    small_tax = {"carbon": {"regime": "tax", "price": 0.01}}
    taxed = planned(small_tax, objective={"max_cost": 5700 + 0.01 * yearly["emissions"]})
    assert taxed["predicted"]["emissions"] == pytest.approx(yearly["emissions"], abs=0.1)


def test_a_cap_out_of_reach_is_named():
    with pytest.raises(
        InfeasibleError, match=r"max_emissions = 7,000: the least found is 7,967\.0"
    ):
        planned(objective={"max_emissions": 7000})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": "emission"}, "Did you mean 'emissions'"),
        ({"objective": 1.5}, "from 0 to 1"),
        ({"objective": True}, "must be a number"),
        ({"objective": {}}, "needs max_emissions"),
        ({"objective": {"max_emission": 1}}, "Did you mean 'max_emissions'"),
        ({"algorithm": "genetic"}, "evolutionary"),
        ({"schedule": "both"}, "sequential-delivery"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        planned(**options)


@pytest.mark.parametrize("lead_time", [0, 0.04])
def test_equal_lead_times_make_the_schedules_one(lead_time):
    settings = {f"suppliers.s{i}.lead_time": lead_time for i in range(1, 5)}
    split, delivered = (figures(planned(settings, policy)) for policy in SCHEDULES)
    assert split == pytest.approx(delivered)
    if not lead_time:
        assert split[:2] == pytest.approx((0, 3000 + 3000 * (128.5 + 62) / 220 + 0.1 * 110))


@pytest.mark.parametrize("policy", SCHEDULES)
@pytest.mark.parametrize("shortage", [0, 0.01])
def test_a_cheap_shortage_is_warned_of(policy, shortage):
    result = planned(
        {"items.product.shortage.cost": shortage, "items.product.holding.cost": 9}, policy
    )
    assert "shortage-too-cheap" in warned(result)
    assert result["policy"]["reorder_point"] == 0
    assert all(map(math.isfinite, result["predicted"].values()))


def test_no_capacity_gives_the_economic_order_quantity():
    result = buyer({}, {})
    assert result["policy"]["quantities"] == {"a": pytest.approx(120)}
    assert (result["predicted"]["cost"], result["warnings"]) == (pytest.approx(240), [])


@pytest.mark.parametrize("size", [20, 70, 100, 500])
def test_whole_trucks_match_a_scan(size):
    transport = {"truck_size": size, "per_truck_distance": {"cost": 3}}
    result = buyer({}, {"distance": 5}, transport=transport)
    units = np.arange(1, 600, 0.25)
    costs = 1200 * (12 + 15 * np.ceil(units / size)) / units + units
    assert result["predicted"]["cost"] == pytest.approx(costs.min())
    assert (result["status"], warned(result)) == ("heuristic", {"approximate-trucks"})


def test_defects_are_warned_of_or_planned_for():
    supplier = {"defect_rate": 0.2, "purchase": {"cost": 1}}
    assert warned(buyer({}, supplier)) == {"ignores-defects"}
    result = buyer({}, supplier, options={"use_defect_rates": True})
    assert result["policy"]["quantities"] == {"a": pytest.approx(150)}
    assert (result["predicted"]["cost"], result["warnings"]) == (pytest.approx(1500 + 240), [])


@pytest.mark.parametrize(
    ("item", "supplier", "tables", "names"),
    [
        ({"holding": {}}, {}, {}, "unlimited-order long-run-average"),
        ({}, {}, {"ordering": {}}, "free-ordering ignores-review-period"),
        ({}, {"lead_time": 0.09}, {}, "overlapping-orders"),
        ({"backlog": {"cost": 1}}, {}, {}, "approximate-backlog"),
        ({"unmet": "lost"}, {}, {}, "ignores-lost-sales"),
        ({"leftover": "discard"}, {}, {}, "ignores-discarding"),
        ({}, {"min_order": [50, 150] * 5}, {}, "breaks-limit ignores-changes"),
        ({"max_stock": 100}, {}, {}, "ignores-max-stock"),
        ({"demand": [1200, 900] * 5}, {}, {}, "ignores-season"),
        ({}, {"purchase": {"cost": [1, 2] * 5}}, {}, "ignores-changes"),
        ({}, {}, {"time": {"horizon": 100}}, "ignores-review-period"),
        ({}, {}, {"time": {"horizon": 1, "step": 0.0001}}, "long-run-average"),
        (
            {"demand": {"distribution": "lognormal", "mean": 1200, "sd": 9}},
            {},
            {},
            "approximate-demand",
        ),
        (
            {},
            {"lead_time": {"distribution": "gamma", "mean": 0.01, "sd": 0.01}},
            {},
            "ignores-random-lead-times",
        ),
    ],
)
def test_each_fact_left_out_has_its_warning(item, supplier, tables, names):
    result = buyer(item, supplier, **tables)
    assert warned(result) == set(names.split())
    assert all(map(math.isfinite, result["predicted"].values()))


def test_a_plan_is_optimal_only_where_its_formulas_hold():
    assert buyer({}, {})["status"] == "optimal"
    # A step is only 3% of Q. But with no safety stock each cycle runs 5 short, which triples cost.
    result = solve(case("eoq-zero-lead-time"))["model"]
    assert (result["status"], warned(result)) == ("heuristic", {"ignores-review-period"})
    assert result["predicted"]["net_cost"] == pytest.approx(math.sqrt(2 * 10 * 1000 * 0.2))


def test_poisson_demand_gives_whole_numbers():
    result = buyer({"demand": {"distribution": "poisson-process", "mean": 40}}, {"lead_time": 0.1})
    assert result["policy"]["reorder_point"] % 1 == result["policy"]["quantities"]["a"] % 1 == 0


def test_no_demand_orders_nothing_and_no_supply_is_infeasible():
    assert buyer({"demand": 0}, {})["predicted"]["cost"] == 0
    with pytest.raises(InfeasibleError, match="No supplier can ship"):
        buyer({}, {"capacity": 0})


def test_two_items_share_a_cap():
    tables = load_scenario("splitting").tables
    tables = tables | {"items": dict.fromkeys("ab", tables["items"]["product"]), "worlds": {}}
    both = solve(tables, policies=["splitting"])["splitting"]
    assert both["policy"]["reorder_point"] == pytest.approx({"a": 646.13, "b": 646.13}, abs=0.01)
    cap = {"policies.splitting.objective": {"max_emissions": 16060}}
    capped = solve(tables, settings=cap, policies=["splitting"])["splitting"]["predicted"]
    alone = planned(objective={"max_emissions": 8030})["predicted"]
    assert capped["emissions"] <= 16060
    assert capped["cost"] == pytest.approx(2 * alone["cost"], abs=0.2)


def test_a_periodic_buyer_can_be_planned_for():
    settings = {"policies.robust": {"model": "order-splitting"}}
    result = solve("phones", settings=settings, policies=["robust"])["robust"]
    holding = 4 + 2.5 * 0.0005
    assert result["policy"]["quantities"] == {
        "pegatron": pytest.approx(math.sqrt(2 * 478874 / 6 * 5000 / holding))
    }
    assert {"ignores-review-period", "ignores-season"} <= warned(result)
