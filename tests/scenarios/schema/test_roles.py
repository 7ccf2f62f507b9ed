"""Quantities declare what they are, and nothing is read from the spelling of a key."""

from typing import get_args

import numpy as np
import pytest

from greensource import InputError, load_scenario
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.fields import Table
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema import Facts, NetworkFacts
from greensource.scenarios.schema.roles import Role
from greensource.scenarios.schema.traversal import meanings

BUYER = {
    "format": 1,
    "time": {"horizon": 3, "unit": "week"},
    "items": {"bolt": {"demand": 5, "holding": {"cost": 2, "emissions": 2}}},
    "suppliers": {"acme": {"defect_rate": 0.5, "capacity": 0.5}},
}


def classes_in(annotation):
    if isinstance(annotation, type):
        yield annotation
    for argument in get_args(annotation):
        yield from classes_in(argument)


def quantity_fields(table):
    """Each (table, field) at or below this table whose type holds a quantity."""
    for name, field in table.model_fields.items():
        for kind in classes_in(field.annotation):
            if issubclass(kind, Quantity):
                yield table, name
            elif issubclass(kind, Table):
                yield from quantity_fields(kind)


def test_every_quantity_in_the_schema_declares_a_meaning():
    fields = {*quantity_fields(Facts), *quantity_fields(NetworkFacts)}
    undeclared = {(table.__name__, name) for table, name in fields if name not in meanings(table)}
    # The values of a listed scenario take the meaning of the quantities that they replace.
    assert undeclared == {("Listed", "values")}
    assert len(fields) > 20


@pytest.mark.parametrize("example", ["phones", "network"])
def test_a_key_means_the_same_before_and_after_it_is_read(example):
    facts = load_scenario(example).facts
    declared = facts.declared(defaults=True)
    assert list(declared) == list(facts.quantities(defaults=True))
    for each in declared.values():
        assert facts.meaning_of(each.path).role is each.role


def test_an_item_called_demand_has_costs_like_any_other():
    settings = {
        "items.demand": {"demand": 1},
        "suppliers.acme.items.demand.lateness.cost": {"mean": 1, "unit": "day"},
    }
    facts = load_scenario(BUYER, settings).facts
    assert Facts.meaning_of(["suppliers", "acme", "items", "demand", "lateness", "cost"]).per_period
    assert facts.terms("acme", "demand").lateness.cost.scale == 7


@pytest.mark.parametrize("quoted", [False, True])
def test_a_listed_value_is_read_as_the_quantity_that_it_replaces(quoted):
    daily = {"mean": 2, "unit": "day"}
    values = {"items.bolt.demand": daily} if quoted else {"items": {"bolt": {"demand": daily}}}
    facts = load_scenario(BUYER, {"scenarios.busy": {"probability": 1, "values": values}}).facts
    assert facts.listed("busy").items["bolt"].demand.average(3) == 14


def test_interest_grows_costs_and_their_listed_values_but_no_emissions():
    values = {"items.bolt.holding.cost": 4, "items.bolt.holding.emissions": 4}
    settings = {"time.interest": 0.5, "scenarios.dear": {"probability": 1, "values": values}}
    facts = load_scenario(BUYER, settings).facts
    assert facts.declared()["items.bolt.holding.cost"].role is Role.COST
    for each, first in ((facts, 2), (facts.listed("dear"), 4)):
        holding = each.items["bolt"].holding
        assert holding.cost.means(3).tolist() == [first, first * 1.5, first * 2.25]
        assert holding.emissions.means(3).tolist() == [first] * 3


def test_a_listed_scenario_cannot_scale_a_share_past_one():
    def tripled(key):
        return load_scenario(BUYER, {"scenarios.bad": {"probability": 1, "scale": {key: 3}}})

    assert tripled("suppliers.acme.capacity").facts.scenarios
    with pytest.raises(InputError, match="defect_rate is a fraction"):
        tripled("suppliers.acme.defect_rate")


@pytest.mark.parametrize(("partner", "draws"), [("capacity", 12), ("delay", 3)])
def test_a_lead_time_is_drawn_by_step_unless_its_partner_is_drawn_by_period(partner, draws):
    keys = ["suppliers.acme.lead_time", f"suppliers.acme.{partner}"]
    settings = {key: {"distribution": "gamma", "mean": 2, "sd": 1} for key in keys}
    settings |= {"time.step": 0.25, "correlations.tied": {"between": keys, "value": 0.5}}
    facts = load_scenario(BUYER, settings).facts
    lead_times = Sampler(facts, 1, 0, 1).per_step(facts.suppliers["acme"].lead_time)
    assert len(np.unique(lead_times)) == draws


def test_a_misplaced_quantity_with_a_unit_is_only_an_unknown_key():
    with pytest.raises(InputError, match=r"has 1 error:\n  items.bolt.lead_time = .*unknown key"):
        load_scenario(BUYER, {"items.bolt.lead_time": {"mean": 7, "unit": "day"}})
