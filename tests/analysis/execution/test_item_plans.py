"""Items planned one at a time. Expected values are those of the one joint programme."""

import pytest

import greensource
from greensource import InfeasibleError
from greensource.analysis.execution.planning import make_plans
from tests.builders import shop

ROBUST = {"model": "robust-inventory", "demand_radius": 1}


def portfolio(policy, count=13, horizon=3, **tables):
    items = {
        f"i{index}": {
            "demand": {"distribution": "uniform", "mean": 10 + index, "shift": 4},
            "holding": {"cost": 1},
            "backlog": {"cost": 9},
            "max_stock": 90,
        }
        for index in range(count)
    }
    supplier = {"purchase": {"cost": 2, "emissions": 1}, "capacity": 15, "lead_time": 1}
    suppliers = {"b": {"purchase": {"cost": 3.1}}}  # At 3, two sample-average plans tie.
    return shop(horizon, None, supplier, policy, suppliers=suppliers, **tables) | {"items": items}


@pytest.mark.parametrize("policy", [ROBUST, {"model": "sample-average", "samples": 5}])
def test_the_merged_plan_is_the_joint_one(policy):
    scenario = greensource.load_scenario(portfolio(policy, carbon={"regime": "tax", "price": 0.5}))
    plan = make_plans(scenario)["p"]
    merged = plan.prediction
    joint = scenario.policies["p"].make_plan(scenario.facts).prediction
    assert merged.details["planned_by_item"]
    assert list(plan.rule.orders) == list(scenario.facts.items)
    assert merged.values == pytest.approx(joint.values, rel=0.001)
    assert merged.values["cost"] == pytest.approx(joint.values["cost"])
    assert (merged.kind, merged.status) == (joint.kind, joint.status)
    promised = [[each.limits[0].at_most for each in made.promises] for made in (merged, joint)]
    assert promised[0] == pytest.approx(promised[1])
    assert [each.name for each in merged.warnings] == [each.name for each in joint.warnings]
    assert "13 items have such a warning" in merged.warnings[0].message


@pytest.mark.parametrize(
    "tables",
    [
        portfolio(ROBUST, count=12),
        portfolio(ROBUST, horizon=1, ordering={"cost": 1}),
        portfolio(ROBUST, carbon={"regime": "penalty", "cap": 50, "price": 1}),
        portfolio(ROBUST | {"shares": {"a": 0.5, "b": 0.5}}),
        portfolio({"model": "best-single-supplier"}),
    ],
)
def test_few_items_and_those_that_share_something_are_planned_together(tables):
    assert "planned_by_item" not in greensource.solve(tables)["p"]["details"]


def test_an_item_without_a_plan_is_named():
    tables = portfolio(ROBUST)
    tables["items"]["i7"]["initial_stock"] = 500
    with pytest.raises(InfeasibleError, match="Item 'i7'"):
        greensource.solve(tables)
