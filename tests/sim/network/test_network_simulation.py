import numpy as np
import pytest
from scipy import stats

import greensource
from greensource import InputError
from greensource.analysis.execution.evaluation import Case
from greensource.analysis.studies.trace.trace import events_of
from tests.networks import CHAIN, DEMAND, chain, outcome_of, plan_of, tangled

REGIMES = [
    {"regime": "none"},
    {"regime": "tax", "price": [0.5, 1, 0.2, 0.7]},
    {"regime": "cap-and-trade", "cap": 2500, "price": 1, "sell_price": 0.4},
    {"regime": "penalty", "settle": "period", "cap": 500, "price": 2, "tightening": 0.1},
    {
        "regime": "cap-and-trade",
        "settle": "period",
        "banking": True,
        "cap": 700,
        "price": [1, 2, 1, 3],
    },
]
LEAD_TIMES = {
    "suppliers.forge.lead_time": 0.1,
    "lanes.rims.plant.lead_time": 0.4,
    "centres.plant.lead_time": 0.25,
    "lanes.plant.town.lead_time": 0.125,
}


def _metrics(scenario, world=None):
    return {name: v[0] for name, v in outcome_of(scenario, world=world).metrics.items()}


def _rule(purchases, deliveries):
    return {"rule": "network", "purchases": purchases, "deliveries": deliveries}


@pytest.mark.parametrize("seed", range(15))
def test_with_nothing_random_every_prediction_comes_true(seed):
    settings = {
        "carbon": REGIMES[seed % 5],
        "policies.p.profit_weight": (1, 0.8, 0.2)[seed % 3],
        "time.warm_up": seed % 4,
        "time.basis": ("total", "rate")[seed % 2],
        "time.step": (1, 0.5)[seed > 7],
        "products.x.leftover": ("discard", "keep")[seed > 9],
    }
    scenario = greensource.load_scenario(tangled(seed, horizon=4), settings)
    plan = plan_of(scenario)
    realised = outcome_of(scenario, plan=plan).metrics
    assert plan.rule.advance >= 1
    assert plan.prediction.values["units_sold"] > 0
    for name, predicted in plan.prediction.values.items():
        assert realised[name][0] == pytest.approx(predicted, rel=1e-9, abs=1e-7), name


def test_assembly_waits_for_the_last_part():
    scenario = chain(LEAD_TIMES)
    events = events_of(Case(scenario.facts, scenario.facts, {"p": plan_of(scenario)}), "p", 1, 0)
    assert [(round(e.time, 4), e.event, e.item, e.units) for e in events.itertuples()] == [
        (0, "order", "bike in town", 10),
        (0.1, "delivery", "frame at plant", 10),
        (0.4, "delivery", "wheel at plant", 20),
        (0.4, "assembly", "frame at plant", 10),
        (0.4, "assembly", "wheel at plant", 20),
        (0.4, "shipment", "bike in town", 10),
        (0.775, "delivery", "bike in town", 10),
        (1, "demand", "bike in town", 10),
    ]
    assert _metrics(scenario)["on_hand"] == pytest.approx(10 * 0.225, rel=1e-4)


def test_late_products_miss_their_customers_and_serve_the_next():
    late = {"lanes": {"plant": {"town": {"lead_time": 1.5}}}}
    found = _metrics(chain({"time.horizon": 3}), late)
    assert (found["units_sold"], found["units_short"], found["end_in_transit"]) == (20, 10, 10)
    assert found["profit"] == pytest.approx(2000 - 30 * 47 - 70 - 300)


def test_a_supplier_that_is_down_is_not_paid_and_strands_the_other_parts():
    outage = {"outages": {"fire": {"suppliers": ["rims"], "start": 1, "length": 1}}}
    found = _metrics(chain({"time.horizon": 3}), outage)
    assert (found["units_short"], found["end_parts"]) == (10, 10)
    assert found["profit"] == pytest.approx(20 * 53 - 10 * 11 - 70 - 300)


def test_an_outage_strikes_the_orders_placed_during_it():
    scenario = chain(
        {"time.horizon": 4, "suppliers.rims.lead_time": 2, DEMAND: [1, 2, 4, 8]}, hard=True
    )
    outage = {"outages": {"fire": {"suppliers": ["rims"], "start": 1, "length": 1}}}
    assert _metrics(scenario, outage)["units_short"] == 8


@pytest.mark.parametrize(
    ("length", "shipped", "short"), [(0.5, 30, 0), (0.75, 30, 10), (1, 20, 10)]
)
def test_an_order_waits_for_its_supplier_until_its_period_ends(length, shipped, short):
    outage = {"outages": {"fire": {"suppliers": ["forge"], "start": 0, "length": length}}}
    found = _metrics(chain(LEAD_TIMES | {"time.step": 0.25}), outage)
    assert (found["parts_shipped"], found["units_short"]) == (shipped, short)


@pytest.mark.parametrize(("length", "short"), [(0.5, 0), (0.75, 10)])
def test_a_centre_resumes_after_an_outage(length, short):
    outage = {"outages": {"strike": {"centres": ["plant"], "start": 0, "length": length}}}
    found = _metrics(chain(LEAD_TIMES | {"time.step": 0.25}), outage)
    assert (found["units_assembled"], found["units_short"]) == (10, short)


@pytest.mark.parametrize(
    ("world", "sold", "left"),
    [
        ({"suppliers": {"rims": {"parts": {"wheel": {"standard": {"defect_rate": 0.2}}}}}}, 8, 2),
        ({"suppliers": {"rims": {"parts": {"wheel": {"standard": {"capacity": 12}}}}}}, 6, 4),
        ({"suppliers": {"forge": {"capacity": 7}}}, 7, 6),
        ({"centres": {"plant": {"capacity": 4}}}, 4, 18),
        ({"centres": {"plant": {"products": {"bike": {"standard": {"capacity": 3}}}}}}, 3, 21),
    ],
)
def test_the_scarcest_input_limits_assembly(world, sold, left):
    found = _metrics(chain(), world)
    assert (found["units_sold"], found["end_parts"]) == pytest.approx((sold, left))


def _two_levels(frames, demand, leftover="discard"):
    units = [5, 5] if isinstance(demand, list) else 5
    settings = {
        "time.horizon": 2 if isinstance(demand, list) else 1,
        "levels": {"standard": 1, "green": 3},
        "centres.plant.products.bike.green": {},
        "products.bike.leftover": leftover,
        "products.bike.unsold.cost": 2,
        DEMAND: demand,
        "policies.p": _rule(
            {
                "forge": {"plant": {"frame": {"standard": frames}}},
                "rims": {"plant": {"wheel": {"standard": 20}}},
            },
            {"plant": {"town": {"bike": {"standard": units, "green": units}}}},
        ),
    }
    return _metrics(greensource.load_scenario(CHAIN, settings))


def test_lines_share_a_scarce_part():
    found = _two_levels(frames=6, demand=10)
    assert (found["units_sold"], found["product_share[green]"]) == pytest.approx((6, 0.5))


def test_customers_take_the_greenest_first_and_unsold_goods_score_nothing():
    found = _two_levels(frames=10, demand=7)
    assert found["greenness"] == pytest.approx(100 * (5 * 3 + 2 * 1) + 200)
    assert (found["units_unsold"], found["unsold_cost"]) == (3, 6)


@pytest.mark.parametrize(
    ("leftover", "sold", "unsold", "charged", "scores"),
    [("discard", 12, 8, 16, 7 * 3 + 5), ("keep", 16, 4, 24, 10 * 3 + 6)],
)
def test_leftovers(leftover, sold, unsold, charged, scores):
    found = _two_levels(10, [2, 14], leftover)
    assert (found["units_sold"], found["units_unsold"]) == (sold, unsold)
    assert (found["unsold_cost"], found["greenness"]) == (charged, 100 * scores + 400)


def test_random_demand_against_the_newsvendor_formula():
    scenario = chain(
        {DEMAND: {"distribution": "uniform", "mean": 10, "shift": 4}}, variant="nominal"
    )
    profit = outcome_of(scenario, 2000).metrics["profit"]
    # Uniform on [6, 14] exceeds 10 by 1 on average, and falls short of it by 1.
    assert stats.ttest_1samp(profit, 900 - 470 - 100 - 7).pvalue > 0.001


def test_random_lead_times_against_their_law():
    law = {"distribution": "gamma", "mean": 0.8, "sd": 0.4}
    world = {"suppliers": {"forge": {"lead_time": law}, "rims": {"lead_time": law}}}
    late = outcome_of(chain(), 2000, world).metrics["stockouts"].sum()
    assert (
        stats.binomtest(int(late), 2000, 1 - stats.gamma.cdf(1, 4, scale=0.2) ** 2).pvalue > 0.001
    )


def test_transport_emissions_and_carbon_prices_are_drawn():
    def either(mean):
        return {"distribution": "two-point", "mean": mean, "shift": 1}

    settings = {
        "lanes.plant.town.distance": 0.5,
        "products.bike.weight": 0.2,
        "transport.per_unit_distance.emissions": either(2),
        "carbon": {"regime": "tax", "price": either(6)},
    }
    metrics = outcome_of(chain(settings), 60).metrics
    assert set(metrics["emissions"].round(9)) == {1, 3}
    assert set(metrics["carbon_cost"].round(9)) == {5, 7, 15, 21}
    assert metrics["profit"] == pytest.approx(430 - metrics["carbon_cost"])


@pytest.fixture(scope="module")
def example():
    scenario = greensource.load_scenario(
        "network",
        {"policies.nominal": None, "policies.gaussian": None, "simulation.baseline": None},
    )
    return scenario, plan_of(scenario)


def test_a_replication_is_the_same_whatever_the_count_and_goods_are_conserved(example):
    scenario, plan = example
    world = scenario.tables["worlds"]["outages"] | scenario.tables["worlds"]["late-parts"]
    few, many = (outcome_of(scenario, count, world, plan).metrics for count in (1, 30))
    assert all(few[name][0] == many[name][0] for name in few)
    made = many["units_sold"] + many["units_unsold"] + many["end_in_transit"]
    assert many["units_assembled"] == pytest.approx(made)
    assert np.all(2 * many["units_assembled"] + many["end_parts"] <= many["parts_shipped"] + 1e-3)
    assert many["end_parts"].any()


def test_a_solved_policy_can_be_pasted_back(example):
    scenario, plan = example
    pasted = scenario.with_settings({"policies.robust": plan.as_dict()["policy"]})
    first, second = outcome_of(scenario, 3, plan=plan), outcome_of(pasted, 3)
    assert first.metrics["profit"].tolist() == second.metrics["profit"].tolist()


def test_a_python_policy_is_refused():
    with pytest.raises(InputError, match="for a single buyer"):
        greensource.run(chain(), replications=1, custom_policies={"mine": object})
