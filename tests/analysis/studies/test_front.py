"""What less carbon costs. Expected values are worked by hand, unless a test says otherwise."""

import json

import numpy as np
import pandas as pd
import pytest

import greensource
from greensource import InputError
from greensource.analysis.studies.front.findings import in_figures
from greensource.analysis.studies.front.levers import is_for_schedule_fronts, lever_for
from greensource.analysis.studies.front.tracing import Point, Tracer
from greensource.policies.plan import Plan
from greensource.scenarios.overrides import merge
from tests.builders import figure, shop
from tests.rebuilding import assert_rebuilds

HERE = greensource.Compute(workers=1)


def buyer(policy=None, **tables):
    """100 units a period, which emit 3 each from `a`.

    `middle` saves 1 on up to 50 of them for 1 more, and `clean` saves 2 for 5 more.
    """
    base = shop(
        item={
            "demand": {"distribution": "uniform", "mean": 100, "shift": 20},
            "holding": {"cost": 0.5},
            "backlog": {"cost": 9},
        },
        supplier={"purchase": {"cost": 4, "emissions": 3}},
        policy=policy or {"model": "robust-inventory"},
        suppliers={
            "middle": {"purchase": {"cost": 5, "emissions": 2}, "capacity": 50},
            "clean": {"purchase": {"cost": 9, "emissions": 1}},
        },
        carbon={"regime": "tax", "price": 0.25},
        currency="EUR",
        emissions_unit="t",
    )
    return merge(base, tables)


def traced(tables, **arguments):
    arguments = {"policy": "p", "points": 3, "replications": 400} | arguments
    return greensource.front(tables, compute=HERE, **arguments)


def test_each_further_tonne_costs_what_the_suppliers_differ_by(tmp_path):
    study = traced(buyer(items={"x": {"holding": {"cost": 3}}}), points=5, cut=0.1)
    front = study.tables["front"]
    assert set(front.service) == {"equal"}
    assert front.fill_rate.to_numpy() == pytest.approx(front.fill_rate[0])
    [answer] = front[front.answers_cut].itertuples()
    assert 0.1 <= answer.cut <= 0.103
    assert answer.average_cost == pytest.approx(1)
    # The tax gives back a quarter.
    assert answer.extra_cost == pytest.approx(0.75 * 1200 * answer.cut)
    # A tonne costs 1 by `middle`, then 2.5 by `clean`, then 4 as `clean` displaces `middle`.
    saved = 1200 * front.cut.to_numpy()
    spent = np.interp(saved, [0, 200, 600, 800], [0, 200, 1200, 2000])
    assert front.marginal_cost[1:].to_numpy() == pytest.approx(np.diff(spent) / np.diff(saved))
    assert front.cut.iloc[-1] == pytest.approx(2 / 3, abs=0.002)
    mix = study.tables["mix"].set_index(["point", "supplier"]).share
    assert mix[answer.point, "middle"] == pytest.approx(3 * answer.cut)
    assert "by 10%" in study.findings[0]
    per_tonne = "Before the saving on carbon, that is 1 EUR per t, against a carbon price of 0.25"
    assert per_tonne in study.findings[0]
    assert_rebuilds(study, tmp_path)


def test_the_tax_is_left_out_of_the_closing_value_too():
    """A robust plan ends with stock, whose value includes the tax."""
    tables = buyer({"model": "robust-inventory", "demand_radius": 1}, time={"ending": "continue"})
    front = traced(tables, points=2, cut=0.1).tables["front"]
    assert front.average_cost[1] == pytest.approx(1)


def test_service_is_restored_where_the_model_overlooks_defects():
    """The schedule counts on the third of the clean units that are unusable."""
    tables = buyer(suppliers={"middle": {"capacity": 0}, "clean": {"defect_rate": 0.3}})
    front = traced(tables).tables["front"]
    assert set(front.service) == {"equal"}
    assert front.cut.iloc[-1] > 0.3
    assert front.fill_rate.to_numpy() == pytest.approx(front.fill_rate[0], abs=0.005)


def test_a_cut_that_takes_worse_service_is_no_answer():
    """Alone, `middle` can deliver half of the demand."""
    tables = buyer({"model": "best-single-supplier", "suppliers": ["a", "middle"]})
    study = traced(tables, cut=0.2)
    front = study.tables["front"]
    assert list(front.service) == ["equal", "lower"]
    assert front.marginal_cost.isna().all()
    assert study.findings[0].startswith("A cut of 20% cannot be had")
    assert any(each.startswith("Equal service could not be had") for each in study.findings)


@pytest.mark.parametrize(("emissions", "fill_rate"), [(50, 1.0), (79.9, 0.5)])
def test_the_search_for_a_cut_outlasts_one_bad_plan(emissions, fill_rate):
    """Each plan emits its limit, at 1 a tonne, but the first is far too clean or serves less."""
    mishaps = [(emissions, fill_rate)]

    def point(limit, emitted, served=1.0):
        return Point(Plan(None), limit, 100 - emitted, emitted, served)

    class Unlucky(Tracer):
        _loosest = 100

        def at(self, limit):
            return point(limit, *mishaps.pop()) if mishaps else point(limit, limit)

    front = [point(None, 100), point(70, 70), point(40, 40)]
    assert Unlucky(None, front[0]).for_cut(0.2, front).cost == pytest.approx(20, abs=0.3)


def test_a_plan_far_below_its_limit_is_not_chosen_for_its_nearer_service():
    free = Point(Plan(None), None, cost=100, emissions=400, fill_rate=0.99)
    at_limit = Point(Plan(None), 320, cost=110, emissions=319, fill_rate=0.995)
    far_below = Point(Plan(None), 320, cost=130, emissions=200, fill_rate=0.99)
    assert Tracer(None, free).best_of([at_limit, far_below]) is at_limit


def test_a_deeper_cut_is_not_passed_off_as_the_one_asked_for():
    """One supplier must serve all, so the only cut is from 3 t a unit to 1."""
    tables = buyer({"model": "best-single-supplier", "suppliers": ["a", "clean"]})
    tables["items"]["x"]["demand"] = 100
    study = traced(tables, points=2, cut=0.2, replications=2)
    assert study.findings[0].startswith("The cost of a cut of just 20% was not found")
    assert "cuts emissions by 66.7%" in study.findings[0]
    [key] = study.figures["front"].legends
    assert key.get_texts()[0].get_text() == "a deeper cut than asked"


def test_the_deepest_cut_is_found_between_two_limits():
    """Clean units halve emissions. Beyond that, the programme leaves demand unmet."""
    tables = shop(
        3,
        {"demand": 10, "holding": {"cost": 1}, "backlog": {"cost": 50}},
        {"purchase": {"cost": 10, "emissions": 2}},
        {"model": "dynamic-programme"},
        suppliers={"clean": {"purchase": {"cost": 13, "emissions": 1}}},
        time={"ending": "stop"},
    )
    study = traced(tables, points=4, replications=2)
    assert "by up to 50%, which raises the cost by 90 " in study.findings[0]


def test_an_interval_too_narrow_to_matter_is_left_out():
    assert in_figures(4.667213, 4.667127, 4.667299) == "4.6672"


def test_the_command_says_how_far_a_cut_can_go_and_its_rules_replay(cli, tmp_path):
    assert cli("new", "shop.toml")[0] == 0
    arguments = ["--policy", "robust", "--points", 2, "--replications", 50, "--out", "out"]
    status, output, _ = cli("front", "shop.toml", "--cut", "100%", *arguments)
    assert status == 0
    assert "A cut of 100% cannot be had" in output
    rule = json.loads((tmp_path / "out/rules.json").read_text())[-1]
    results = greensource.run(
        "shop.toml", settings={"policies.p": rule}, policies=["p"], replications=50
    )
    cleanest = pd.read_csv("out/front.csv").iloc[-1]
    assert figure(results, "net_cost")["mean"] == pytest.approx(cleanest.cost)


@pytest.mark.slow
def test_adaptive_keeps_its_fill_rate_where_losing_sales_would_be_cheaper():
    """A lost sale costs 6 and saves 3 t, where a clean unit costs 5 more and saves 2 t."""
    item = {"unmet": "lost", "shortage": {"cost": 6}}
    tables = buyer({"model": "adaptive", "effort": 0.1}, items={"x": item})
    del tables["suppliers"]["middle"]
    front = traced(tables, points=2).tables["front"]
    assert front.service[1] != "lower"
    assert front.cut[1] == pytest.approx(2 / 3, abs=0.04)


@pytest.mark.parametrize(
    ("policies", "named", "expected"),
    [
        ({}, None, True),
        ({}, "p", False),
        ({"p": {"max_emissions": 900}}, None, False),
        ({"q": {"model": "adaptive"}}, None, False),
        ({"q": {"model": "adaptive"}, "r": {"model": "order-splitting"}}, None, True),
    ],
)
def test_order_splitting_stays_the_default_where_it_was(policies, named, expected):
    scenario = greensource.load_scenario(buyer(policies=policies))
    assert is_for_schedule_fronts(scenario, named) == expected


def test_without_a_model_that_takes_a_limit_adaptive_is_traced():
    scenario = greensource.load_scenario(buyer({"model": "tuned-order-up-to"}))
    assert lever_for(scenario, None).model.model == "adaptive"


@pytest.mark.parametrize(
    ("tables", "arguments", "message"),
    [
        (buyer(), {"cut": 20}, "cut must be"),
        (buyer(), {"algorithm": "enumeration"}, "only for"),
        (buyer({"model": "tuned-order-up-to"}), {}, "cannot take an emission limit"),
        (buyer({"model": "robust-inventory", "replan": 2}), {}, "cannot take an emission limit"),
        (shop(policy={"model": "robust-inventory"}), {}, "nothing to cut"),
        ("network", {"cut": 0.2}, "takes no cut"),
    ],
)
def test_what_cannot_be_traced_is_refused(tables, arguments, message):
    with pytest.raises(InputError, match=message):
        traced(tables, **arguments)
