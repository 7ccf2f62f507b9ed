import itertools

import clarabel
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

import greensource
from greensource import InfeasibleError, InputError
from greensource.optimize.blocks.uncertainty_sets import box_ball, box_budget
from tests.builders import figure, once, shop

MODEL = {"model": "robust-inventory"}
pick = st.sampled_from


def solved(tables, policy="p", **settings):
    return greensource.solve(tables, settings=settings, policies=[policy])[policy]


def literal_cone_program(shifts, radius):
    """System (24): min sum|delta| + radius * ||eta|| with delta + eta = shifts."""
    n, eye = len(shifts), np.eye(len(shifts))
    zero, column = np.zeros((n, n)), np.zeros((n, 1))
    # Variables: bounds on |delta|, then eta, then the bound on its norm.
    rows = np.block(
        [
            [-eye, -eye, column],
            [-eye, eye, column],
            [np.zeros((1, 2 * n)), -np.ones((1, 1))],
            [zero, -eye, column],
        ]
    )
    options = clarabel.DefaultSettings()
    options.verbose = False
    return (
        clarabel.DefaultSolver(
            sparse.csc_matrix((2 * n + 1, 2 * n + 1)),
            np.r_[np.ones(n), np.zeros(n), radius],
            sparse.csc_matrix(rows),
            np.r_[-shifts, shifts, np.zeros(n + 1)],
            [clarabel.NonnegativeConeT(2 * n), clarabel.SecondOrderConeT(n + 1)],
            options,
        )
        .solve()
        .obj_val
    )


@given(st.lists(st.integers(0, 100), min_size=1, max_size=9), st.floats(0.01, 4))
def test_protections_equal_the_cone_and_linear_programs(shifts, size):
    shifts = np.array(shifts, dtype=float)
    assert box_ball(shifts, size) == pytest.approx(
        literal_cone_program(shifts, size), rel=1e-6, abs=1e-6
    )
    best = optimize.linprog(-shifts, [np.ones(len(shifts))], [size], bounds=(0, 1))
    assert box_budget(shifts, size) == pytest.approx(-best.fun, abs=1e-6)


def test_the_case_study():
    nominal, robust = solved("phones", "nominal"), solved("phones", "robust")
    assert nominal["predicted"]["cost"] == pytest.approx(3_109_188.72, abs=0.005)
    assert robust["predicted"]["cost"] == pytest.approx(3_840_462, abs=0.5)
    margins = [2462.8, 5251.5, 8535.1, 11600.2, 15770.4, 23593.7]
    assert robust["details"]["demand_margin"]["phone"] == pytest.approx(margins, abs=0.05)


@pytest.mark.parametrize(
    ("demand", "holding", "fixed", "cost", "orders"),
    [
        ([90, 120, 80, 70], 2, 500, 1380, [210, 0, 150, 0]),
        ([0, 0, 0, 0, 0, 7], 1, [110, 108, 110, 120, 125, 134], 131, [0, 0, 7, 0, 0, 0]),
    ],
)
def test_wagner_whitin_costs(demand, holding, fixed, cost, orders):
    """The expected values are those of `wagner_whitin` in stockpyl 1.0.2."""
    item = {"demand": demand, "holding": {"cost": holding}, "backlog": {"cost": 1e6}}
    tables = shop(len(demand), item, policy=MODEL, ordering={"cost": fixed})
    plan = solved(tables)
    replayed = greensource.run(tables, replications=1, regret=True)
    assert figure(replayed, "hindsight")["mean"] == pytest.approx(cost)
    assert plan["predicted"]["cost"] == pytest.approx(cost)
    assert plan["policy"]["orders"]["a"] == pytest.approx(orders)


CARBON = [
    {"regime": "none"},
    {"regime": "tax", "price": [1, 3, 0.5]},
    {"regime": "cap-and-trade", "cap": 5, "price": 2, "sell_price": 1},
    {"regime": "penalty", "cap": 4, "price": 3},
    {"regime": "penalty", "cap": 2, "price": 3, "settle": "period", "banking": True},
    {"regime": "cap-and-trade", "cap": 2, "price": 2, "sell_price": 1, "settle": "period"},
    {"regime": "cap-and-trade", "cap": 2, "price": [1, 2, 6], "settle": "period", "banking": True},
]


@pytest.mark.parametrize("carbon", CARBON)
def test_the_optimum_is_the_best_of_every_whole_plan_in_the_simulator(carbon):
    def tables(policy):
        item = {"demand": [2, 1, 3], "holding": {"cost": 0.5}, "backlog": {"cost": 9}}
        dirty = {"purchase": {"cost": 1, "emissions": 1}, "capacity": 3, "delivery": {"cost": 1}}
        clean = {"purchase": {"cost": 3}, "capacity": 2, "min_order": 2}
        return shop(
            3, item, dirty, policy, suppliers={"b": clean}, ordering={"cost": 1}, carbon=carbon
        )

    plans = itertools.product(
        itertools.product(range(4), repeat=3), itertools.product((0, 2), repeat=3)
    )
    costs = [
        once(tables({"rule": "schedule", "orders": {"a": list(a), "b": list(b)}}))["cost"]
        for a, b in plans
        if 5 <= sum(a) + sum(b) <= 7
    ]
    assert solved(tables(MODEL))["predicted"]["cost"] == pytest.approx(min(costs))


@given(
    st.fixed_dictionaries(
        {
            "demand": pick([0, 7, [3, 0, 20]]),
            "holding": pick([{"cost": 1}, {"cost": [2, 0, 1], "emissions": 0.3}]),
        },
        optional={
            "initial_stock": pick([-4, 9]),
            "unmet": st.just("lost"),
            "leftover": st.just("discard"),
            "backlog": st.just({"cost": 6, "emissions": 1}),
            "shortage": st.just({"cost": [9, 20, 7], "emissions": 1}),
        },
    ),
    st.fixed_dictionaries(
        {"purchase": st.just({"cost": 2, "emissions": 0.5}), "distance": st.just(2)},
        optional={
            "capacity": st.just(8),
            "min_order": st.just(5),
            "delivery": st.just({"cost": 3}),
            "lead_time": st.just(1),
            "defect_rate": st.just(0.1),
            "freight": st.just({"cost": 0.2}),
        },
    ),
    pick(CARBON),
    pick(["free", {"a": 0.75, "b": 0.25}]),
    pick(
        [
            {},
            {"transport": {"truck_size": 4, "per_truck_distance": {"cost": 1}}},
            {"time": {"basis": "rate"}},
            {"items": {"y": {"demand": 3, "backlog": {"cost": 8}}}},
        ]
    ),
)
@settings(max_examples=50)
def test_with_nothing_random_the_outcome_is_the_prediction(item, supplier, carbon, shares, extra):
    model = MODEL | {"shares": shares, "use_lead_times": True, "use_defect_rates": True}
    others = {
        "suppliers": {"b": {"purchase": {"cost": 4}}},
        "ordering": {"cost": 5},
        "carbon": carbon,
    }
    plan = solved(shop(3, item, supplier, model, **others, **extra))
    # The policy is pasted back as a hand-written rule.
    realised = once(shop(3, item, supplier, plan["policy"], **others, **extra))
    assert {name: realised[name] for name in plan["predicted"]} == pytest.approx(
        plan["predicted"], abs=1e-5
    )


def test_phones_with_nothing_random_costs_the_prediction_to_the_cent():
    calm = {"items.phone.demand.shift": 0, "transport.per_unit_distance.emissions.shift": 0}
    results = greensource.run("phones", settings=calm, replications=3, worlds=["base"])
    assert figure(results, "cost", "nominal")["mean"] == pytest.approx(3_109_188.72, abs=0.005)
    assert set(results.promises.verdict) == {"kept"}


def test_shares_from_ahp_and_from_the_solver():
    judged, chosen = solved("phones-ahp", "judged"), solved("phones-ahp", "chosen")
    assert list(judged["details"]["shares"].values()) == pytest.approx(
        [0.627, 0.233, 0.140], abs=5e-4
    )
    assert "inconsistent-judgments" in judged["warnings"][0]
    assert chosen["predicted"]["cost"] < judged["predicted"]["cost"]


def test_a_violation_probability_is_kept_by_the_worst_bounded_law():
    item = {
        "demand": {"distribution": "two-point", "mean": 100, "shift": 10},
        "max_stock": 100,
        "backlog": {"cost": 9},
    }
    tables = shop(20, item, policy=MODEL | {"violation": 0.1})
    assert solved(tables)["details"]["demand_margin"]["x"][-1] == pytest.approx(
        10 * (40 * np.log(10)) ** 0.5
    )
    [promise] = greensource.run(tables, replications=4000).promises.itertuples()
    assert promise.allowed == 0.1
    assert 0 < promise.observed < promise.ci_high < 0.1


def test_an_infeasible_model_names_the_limits_in_conflict():
    with pytest.raises(InfeasibleError) as caught:
        solved("phones", "nominal", **{"items.phone.initial_stock": 90000})
    assert str(caught.value).splitlines()[1:] == [
        "  items.phone.initial_stock = 90000",
        "  items.phone.max_stock = 15000 after period 1",
    ]


def test_numbers_that_multiply_past_the_solver_are_refused():
    huge = {
        "suppliers.foxconn.distance": 1e9,
        "transport.per_unit_distance.emissions": 1e9,
        "carbon.sell_price": 1,
    }
    with pytest.raises(InputError, match="too large for the solver"):
        solved("phones", "nominal", **huge)


@pytest.mark.parametrize("model", ["robust-inventory", "sample-average", "closed-loop"])
def test_a_horizon_too_long_to_plan_is_refused(model):
    with pytest.raises(InputError, match="limit"):
        solved(shop(100_000, policy={"model": model}))


def test_ignored_facts_are_named():
    plan = solved(shop(3, {}, {"lead_time": 1, "defect_rate": 0.1}, MODEL))
    assert [warning.split(":")[0] for warning in plan["warnings"]] == [
        "ignores-lead-times",
        "ignores-defects",
    ]
