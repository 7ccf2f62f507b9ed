import itertools
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import greensource
from greensource import InfeasibleError, InputError
from tests.networks import DEMAND, MODEL, chain, outcome_of, plan_of, tangled

UNIFORM = {"distribution": "uniform", "mean": 10, "shift": 2}
LINE = "centres.plant.products.bike.standard"


def test_a_chain_by_hand():
    plan = plan_of(chain())
    assert plan.prediction.values["profit"] == pytest.approx(10 * (100 - 47) - 100)
    assert plan.prediction.values["greenness"] == pytest.approx(10 * 100 + 10 * 20)
    assert plan.rule.purchases["rims"] == {"plant": {"wheel": {"standard": 20}}}


def test_a_network_that_cannot_pay_its_fixed_costs_stays_closed():
    scenario = chain({"centres.plant.fixed.cost": 1000})
    plan = plan_of(scenario)
    assert (plan.rule.centres, plan.prediction.values["profit"]) == ((), -70)
    assert outcome_of(scenario).metrics["profit"] == -70


def _best_by_enumeration(tables, weight):
    """Each choice of sites as a linear programme, with a column for each way to fill a bill."""
    levels, lanes = tables["levels"], tables["lanes"]
    haul = tables["transport"]["per_unit_distance"]["cost"]

    def carry(origin, end, item, goods):
        lane = lanes[origin][end]
        freight = lane["items"].get(item, lane)["freight"]["cost"]
        return freight + haul * lane["distance"] * tables[goods][item].get("weight", 1)

    def best(suppliers, centres):
        gains, columns, limits = [], [], {}
        for c, z, p, h in itertools.product(centres, tables["zones"], "xy", levels):
            centre, market = tables["centres"][c], tables["zones"][z]["products"][p]
            line, product = centre["products"][p][h], tables["products"][p]
            needs = [
                (
                    part,
                    [*use] if isinstance(use, dict) else [*levels],
                    *(use.values() if isinstance(use, dict) else [use]),
                )
                for part, use in product.get("levels", {}).get(h, product)["bill"].items()
            ]
            limits |= {c: centre["capacity"], (c, p, h): line["capacity"], (z, p): market["demand"]}
            for sources in itertools.product(*(itertools.product(suppliers, n[1]) for n in needs)):
                profit = market["price"] + market["shortage"]["cost"] - line["assembly"]["cost"]
                profit -= carry(c, z, p, "products")
                score, column = levels[h] * market["price"], {c: 1, (c, p, h): 1, (z, p): 1}
                for (part, _, units), (s, g) in zip(needs, sources, strict=True):
                    offer = tables["suppliers"][s]["parts"][part][g]
                    bought = units / (1 - offer["defect_rate"])
                    profit -= bought * (offer["purchase"]["cost"] + carry(s, c, part, "parts"))
                    score += bought * levels[g] * offer["purchase"]["cost"]
                    column |= {s: column.get(s, 0) + bought, (s, part, g): bought}
                    limits |= {
                        s: tables["suppliers"][s]["capacity"],
                        (s, part, g): offer["capacity"],
                    }
                gains.append(weight * profit + (1 - weight) * score)
                columns.append(column)
        rows = [[column.get(key, 0) for column in columns] for key in limits]
        flows = -linprog(-np.array(gains), rows, list(limits.values())).fun if gains else 0
        sites = [tables["suppliers"][s] for s in suppliers] + [
            tables["centres"][c] for c in centres
        ]
        return flows - weight * sum(site["fixed"]["cost"] for site in sites)

    def subsets(names):
        return [c for size in range(len(names) + 1) for c in itertools.combinations(names, size)]

    markets = [m for zone in tables["zones"].values() for m in zone["products"].values()]
    forfeit = weight * sum(m["demand"] * m["shortage"]["cost"] for m in markets)
    choices = itertools.product(subsets(tables["suppliers"]), subsets(tables["centres"]))
    return max(best(*choice) for choice in choices) - forfeit


@pytest.mark.parametrize(("seed", "weight"), [(0, 1), (1, 1), (2, 0.9), (3, 0.7), (4, 0.3), (5, 0)])
def test_the_optimum_is_that_of_trying_every_choice_of_sites(seed, weight):
    tables = tangled(seed)
    plan = plan_of(greensource.load_scenario(tables, {"policies.p.profit_weight": weight}))
    expected = _best_by_enumeration(tables, weight)
    assert plan.prediction.details["objective"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("cap41", 1040444.375), ("cap61", 932615.750), ("cap71", 932615.750), ("cap131", 793439.562)],
)
def test_or_library_optima_by_the_documented_recipe(name, optimum, shared, tmp_path):
    page = (Path(__file__).parents[4] / "docs/guides/networks.md").read_text(encoding="utf-8")
    (tmp_path / "orlib.py").write_text(re.search(r"```python\n# orlib.py\n(.*?)```", page, re.S)[1])
    tables = runpy.run_path(str(tmp_path / "orlib.py"))["scenario_from"](
        shared / "data" / "orlib" / f"{name}.txt"
    )
    summary = greensource.run(tables, replications=1).summary.set_index("metric")
    # The listed optima have three decimals.
    assert summary.predicted["cost"] == pytest.approx(optimum, abs=1e-3)
    assert summary["mean"]["cost"] == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize("as_published", [False, True])
def test_what_must_hold_as_the_weight_and_the_service_level_grow(as_published):
    law = {"distribution": "uniform", "mean": 20, "shift": "5%", "factors": 12}
    demands = {f"zones.{z}.products.{p}.demand": law for z in ("z1", "z2") for p in "xy"}
    scenario = greensource.load_scenario(
        tangled(7), demands | {"policies.p.as_published": as_published}
    )

    def solved(**options):
        settings = {f"policies.p.{key}": value for key, value in options.items()}
        prediction = plan_of(scenario.with_settings(settings)).prediction
        return (
            prediction.values["profit"],
            prediction.values["greenness"],
            prediction.details["objective"],
        )

    profit, greenness, _ = np.diff(
        [solved(profit_weight=w) for w in (0, 0.3, 0.6, 0.9, 1)], axis=0
    ).T
    assert profit.min() > -1e-4
    assert profit.max() > 1
    assert greenness.max() < 1e-4
    assert greenness.min() < -1
    for weight in (0.3, 0.9):
        optima = [solved(profit_weight=weight, service_level=a)[2] for a in (0.5, 0.9, 0.99)]
        assert np.diff(optima).max() < 1e-4


def test_as_published_fills_capacity_for_nobody():
    scenario = chain({f"{LINE}.capacity": 25}, as_published=True)
    plan = plan_of(scenario)
    assert plan.prediction.values["profit"] == pytest.approx(25 * 53 - 100)
    assert [w.name for w in plan.prediction.warnings] == ["sells-to-nobody"]
    assert outcome_of(scenario).metrics["profit"] == pytest.approx(1000 - 25 * 47 - 100)
    with pytest.raises(InputError, match="plant has none for bike"):
        plan_of(chain(as_published=True))


def test_slack_buys_the_service_level_out_unless_it_is_hard():
    soft, hard = (plan_of(chain({DEMAND: UNIFORM}, hard=h)).prediction for h in (False, True))
    assert soft.values["profit"] == pytest.approx(430 - 2 * 7)
    assert hard.values["profit"] == pytest.approx(430 - 2 * 47)
    assert [w.name for w in soft.warnings] == ["service-bought-out"]
    assert not hard.warnings
    assured = [p.details["service"][0]["assured"] for p in (soft, hard)]
    assert assured == pytest.approx([0, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("key", "capacity", "named", "short"),
    [
        (f"{LINE}.capacity", 11, "centres for bike, 11 units", 1),
        ("centres.plant.capacity", 9, "centres as a whole, 9 units", 3),
        ("suppliers.rims.parts.wheel.standard.capacity", 20, "suppliers for wheel, 20 units", 2),
    ],
)
def test_too_little_capacity_for_a_hard_service_level(key, capacity, named, short):
    roomy = {"suppliers.forge.parts.frame.standard.capacity": 99}
    with pytest.raises(InfeasibleError) as caught:
        plan_of(chain({DEMAND: UNIFORM, key: capacity} | roomy, hard=True))
    message = str(caught.value)
    assert "hard service level for bike, which takes 12 units" in message
    assert named in message
    assert f"falls short by {short} units" in message
    assert "bike in town" in message
    assert "frame" not in message


def test_a_policy_without_a_needed_supplier():
    with pytest.raises(InfeasibleError, match="falls short by 10 units"):
        plan_of(chain(suppliers=["forge"], hard=True))


@pytest.mark.parametrize("hard", [False, True])
def test_a_floor_on_greenness_that_is_out_of_reach(hard):
    with pytest.raises(InfeasibleError, match=r"greenest network scores 1,200\."):
        plan_of(chain(min_greenness=1201, hard=hard))


def test_a_carbon_tax_moves_purchases_at_the_break_even_price():
    offers = {
        "suppliers.forge.parts.frame.standard.purchase.emissions": 2,
        "suppliers.rims.parts.frame": {"standard": {"purchase": {"cost": 19}}},
    }
    for price, frames_from in ((2.9, "forge"), (3.1, "rims")):
        # Ten frames from the forge save 90, less its fixed cost of 30, and emit 20.
        plan = plan_of(chain(offers | {"carbon": {"regime": "tax", "price": price}}))
        assert "frame" in plan.rule.purchases[frames_from]["plant"]


def test_the_worst_case_is_the_worse_end_of_each_demand():
    for hard in (True, False):
        scenario = chain({DEMAND: UNIFORM}, hard=hard)
        facts = scenario.policies["p"].worst_case(scenario.facts, plan_of(scenario))
        assert facts.quantities()[DEMAND].means(1) == [8]
    scenario = chain({DEMAND: UNIFORM, f"{LINE}.capacity": 7})
    facts = scenario.policies["p"].worst_case(scenario.facts, plan_of(scenario))
    assert facts.quantities()[DEMAND].means(1) == [12]


def test_ignored_facts_are_named():
    gamma = {"distribution": "gamma", "mean": 2, "sd": 0.5}
    settings = {
        "suppliers.forge.lead_time": gamma,
        "suppliers.rims.parts.wheel.standard.defect_rate": 0.1,
        "centres.plant.capacity": gamma | {"mean": 50},
        "outages.fire": {"centres": ["plant"], "rate": 0.1, "length": 1},
    }
    for careful, own in ((True, {"random-lead-times"}), (False, {"lead-times", "defects"})):
        plan = plan_of(chain(settings, use_lead_times=careful, use_defect_rates=careful))
        names = {w.name.removeprefix("ignores-") for w in plan.prediction.warnings}
        assert names == own | {"random-capacity", "outages"}
        assert plan.rule.advance == (3 if careful else 0)


def test_the_model_refuses_a_single_buyer():
    with pytest.raises(InputError, match=r"policies\.robust: is for a network"):
        greensource.load_scenario("phones", {"policies.robust": MODEL})
