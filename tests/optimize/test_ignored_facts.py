from typing import get_args, get_origin

import pytest
from pydantic import create_model

import greensource
from greensource.optimize import planned_facts
from greensource.optimize.ignored_facts import table
from greensource.optimize.model import Model, ScheduleOptions, SolverOptions
from greensource.optimize.registry import model_names
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import StandingOrder
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.network import NetworkFacts
from tests.builders import shop
from tests.networks import chain

BUYER_MODELS = [name for name in model_names() if name != "green-network"]
ITEM = {"holding": {"cost": 1}}
SUPPLIER = {"purchase": {"cost": 2}, "items": {"x": {"capacity": 50}}}


def scenario_for(model, item=None, supplier=None, options=None, **tables):
    policy = {"model": model} | (options or {})
    return greensource.load_scenario(
        shop(3, ITEM | (item or {}), SUPPLIER | (supplier or {}), policy, **tables)
    )


def warnings_of(model, facts):
    return {notice.name: notice.message for notice in model.make_plan(facts).prediction.warnings}


def warned(*arguments, **keywords):
    scenario = scenario_for(*arguments, **keywords)
    return warnings_of(scenario.policies["p"], scenario.facts)


def with_new_key(node, path, value):
    """`node` as it would be if the schema had a key at `path`, and the scenario stated it."""
    first, *rest = path
    if isinstance(node, dict):
        return node | {first: with_new_key(node[first], rest, value)}
    if rest:
        return node.model_copy(update={first: with_new_key(getattr(node, first), rest, value)})
    later = create_model("Later", __base__=type(node), **{first: (object, None)})
    return later.model_construct(node.model_fields_set | {first}, **dict(node), **{first: value})


def added_by_new_key(scenario, key, value=3):
    model = scenario.policies["p"]
    before = warnings_of(model, scenario.facts)
    after = warnings_of(model, with_new_key(scenario.facts, key.split("."), value))
    return {name: message for name, message in after.items() if name not in before}


@pytest.mark.parametrize("model", BUYER_MODELS)
@pytest.mark.parametrize(
    ("key", "value", "name"),
    [
        ("items.x.perishes_after", 3, "ignores-perishes-after"),
        ("items.x.on_the_way", ({"supplier": "a", "units": 5},), "ignores-on-the-way"),
        ("suppliers.a.items.x.crate_size", 12, "ignores-crate-size"),
        ("suppliers.a.purchase.water", 0.5, "ignores-water"),
        ("carbon.offsets", 100, "ignores-offsets"),
        ("budget", 1000, "ignores-budget"),
    ],
)
def test_a_key_added_to_the_schema_warns_in_every_model(model, key, value, name):
    added = added_by_new_key(scenario_for(model), key, value)
    assert added == {name: f"The plan ignores {key}."}


def test_a_key_added_to_the_network_schema_warns():
    added = added_by_new_key(chain(), "centres.plant.shifts")
    assert added == {"ignores-shifts": "The plan ignores centres.plant.shifts."}


def test_a_new_key_at_its_default_states_nothing():
    assert added_by_new_key(scenario_for("robust-inventory"), "items.x.perishes_after", None) == {}


def test_the_terms_of_a_supplier_that_the_policy_may_not_use_do_not_matter():
    scenario = scenario_for("robust-inventory", options={"suppliers": ["a"]}, suppliers={"b": {}})
    assert added_by_new_key(scenario, "suppliers.b.crate_size") == {}
    assert list(added_by_new_key(scenario, "suppliers.a.crate_size")) == ["ignores-crate-size"]


def test_labels_judgments_and_restated_defaults_need_no_warning():
    found = warned(
        "robust-inventory",
        supplier={"scores": {"social": 1}, "lead_time": 0, "delay": 0},
        time={"unit": "week", "basis": "rate", "warm_up": 0},
    )
    assert found == {}


@pytest.mark.parametrize(
    ("options", "name"),
    [({}, "ignores-lead-times"), ({"use_lead_times": True}, "ignores-random-lead-times")],
)
def test_a_declaration_follows_the_options(options, name):
    lead_time = {"distribution": "uniform", "mean": 1, "shift": 0.5}
    assert list(warned("robust-inventory", {}, {"lead_time": lead_time}, options)) == [name]


@pytest.mark.parametrize("model", BUYER_MODELS)
def test_only_the_closed_loop_model_plans_for_returns_and_delays(model):
    found = warned(model, {"returns": {"rejected": 0.1}}, {"delay": 1})
    expected = None if model == "closed-loop" else "The plan ignores returns and delays."
    assert found.get("ignores-closed-loop") == expected


def test_goal_allocation_warns_of_a_store_that_it_would_overfill():
    found = warned("goal-allocation", {"max_stock": 5})
    assert found["ignores-max-stock"] == "The plan ignores items.x.max_stock."


def test_a_model_that_plans_by_simulation_ignores_nothing():
    item = {"backlog": {"cost": 5}}
    scenario = scenario_for("tuned-order-up-to", item, {"delay": 1}, {"replications": 2})
    facts = with_new_key(scenario.facts, ["items", "x", "perishes_after"], 3)
    assert warnings_of(scenario.policies["p"], facts) == {}


class Silent(Model, SolverOptions, ScheduleOptions):
    """Written as outside models were before they could declare anything."""

    robustness = ("cover", 1.0, 2.0)
    cover: float = 1.0

    def plan(self, facts):
        return Plan(StandingOrder(quantities={"a": 10 * self.cover}), Prediction(), self.model)


def test_an_outside_model_that_declares_nothing_plans_and_gets_warnings():
    model = Silent(model="silent")
    facts = scenario_for("robust-inventory", {}, {"lead_time": 1}).facts
    assert model.make_plan(facts).rule == model.plan(facts).rule
    assert model.knob() == ("cover", 1.0, 2.0)
    assert list(warnings_of(model, facts)) == [
        "undeclared-facts",
        "ignores-lead-times",
        "ignores-stock-costs",
        "ignores-demand",
        "ignores-purchase",
        "ignores-capacity",
    ]


def test_an_outside_model_is_warned_only_of_what_it_leaves_out():
    class Declaring(Silent):
        plans_for = frozenset({"items.*.demand", "items.*.holding", "suppliers.*.purchase.cost"})

    facts = scenario_for("robust-inventory", {}, {"purchase": {"cost": 2, "emissions": 1}}).facts
    assert warnings_of(Declaring(model="declaring"), facts) == {
        "ignores-purchase": "The plan ignores suppliers.a.purchase.emissions.",
        "ignores-capacity": "The plan ignores suppliers.a.items.x.capacity.",
    }


@pytest.mark.parametrize(("ending", "warns"), [("continue", True), ("stop", False)])
def test_an_outside_model_is_warned_only_of_a_business_that_goes_on(ending, warns):
    facts = scenario_for("robust-inventory", {"closing_value": 1}, time={"ending": ending}).facts
    names = list(warnings_of(Silent(model="silent"), facts))
    assert ("ignores-ending" in names) == warns
    assert "ignores-closing-value" not in names


@pytest.mark.parametrize("model", BUYER_MODELS)
def test_every_built_in_model_plans_for_a_business_that_goes_on(model):
    scenario = scenario_for(model, time={"ending": "continue"})
    policy = scenario.policies["p"]
    assert policy.plans_by_simulation or policy.planned_facts() >= planned_facts.ENDING


def keys_in(annotation, path=()):
    """Every pattern that the schema allows at or below this annotation."""
    yield ".".join(path)
    if get_origin(annotation) is dict:
        yield from keys_in(get_args(annotation)[1], (*path, "*"))
    elif get_origin(annotation):
        for choice in get_args(annotation):
            yield from keys_in(choice, path)
    elif hasattr(annotation, "model_fields") and not issubclass(annotation, Quantity):
        for name, field in annotation.model_fields.items():
            yield from keys_in(field.annotation, (*path, name))


def test_every_name_in_a_group_is_a_key_of_the_schema_or_a_trait():
    entries = (*table.BUYER, *table.NETWORK)
    traits = {entry.name for entry in entries if entry.trait_of is not None}
    known = {*keys_in(Facts), *keys_in(NetworkFacts), *traits}
    groups = [group for group in vars(planned_facts).values() if isinstance(group, frozenset)]
    assert frozenset().union(*groups) - known == set()
