"""Runs and studies of many items: units, groups, the largest items, and warnings said once."""

import numpy as np
import pandas as pd
import pytest

import greensource
from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.run.item_section import item_sections
from greensource.analysis.studies.stress.joint_sample import inputs_among, joint_sample
from greensource.analysis.studies.stress.sensitivity import sobol
from greensource.analysis.studies.stress.shocks import ShockedWorlds
from greensource.analysis.studies.stress.standard_shocks import StandardShocks
from greensource.analysis.studies.stress.trials import TrialRunner
from greensource.data.tables import recent
from greensource.scenarios.sampling.sampler import Sampler
from tests.builders import figure, shop

NOISY = {"distribution": "normal", "mean": 10, "sd": 5}


def portfolio(count, demand=None, **tables):
    """Item n sells n units a week unless `demand` is given, and each costs 2 and emits 1."""
    names = {f"i{number}": number for number in range(1, count + 1)}
    items = {
        name: {"demand": demand or number, "group": "odd" if number % 2 else "even"}
        for name, number in names.items()
    }
    quantities = {name: {"a": number} for name, number in names.items()}
    return {
        "format": 1,
        "time": {"horizon": 4, "unit": "week"},
        "items": items,
        "suppliers": {"a": {"purchase": {"cost": 2, "emissions": 1}}},
        "policies": {"p": {"rule": "standing-order", "quantities": quantities}},
    } | tables


def shocks_of(facts):
    return {shock.name: shock for shock in StandardShocks(facts).on_quantities()}


def test_the_report_names_the_largest_items_in_the_scenarios_units_and_rebuilds(tmp_path):
    time = {"horizon": 4, "unit": "week", "start": "2026-01-05"}
    tables = portfolio(12, currency="<b>$", emissions_unit="t", time=time)
    results = greensource.run(tables, replications=2, out=tmp_path)
    # By hand: 78 units a week for 4 weeks at 2, of which items 10 to 12 take 33 and odd ones 36.
    assert "is 624 <b>$ in total" in " ".join(results.findings)
    assert "by cost, i12, i11 and i10 (42% of the total)" in " ".join(results.findings)
    costs = greensource.load_results(tmp_path).groups.query("metric == 'cost'")
    assert dict(zip(costs.group, costs["mean"], strict=True)) == {"odd": 288, "even": 336}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "from 2026-01-05 to 2026-02-01" in page
    assert "cost (&lt;b&gt;$)" in page
    assert "<td>i3</td>" in page
    assert greensource.report(tmp_path).read_text(encoding="utf-8") == page


def test_the_section_on_items_does_not_grow_with_them():
    [section] = item_sections(RunLookup(greensource.run(portfolio(40), replications=2)))
    assert list(section.tables["By item, under p"]["item"]) == [f"i{n}" for n in range(40, 30, -1)]


def test_a_groups_interval_counts_what_its_items_share():
    """One random price moves every item, so a group of them all has the buyer's own interval."""
    tables = portfolio(3, suppliers={"a": {"purchase": {"cost": NOISY}}})
    for item in tables["items"].values():
        item["group"] = "all"
    results = greensource.run(tables, replications=30)
    ends = ["mean", "ci_low", "ci_high"]
    [group] = results.groups.query("metric == 'cost'")[ends].to_numpy()
    assert group == pytest.approx(figure(results, "cost")[ends].to_numpy(float))


def test_a_warning_about_many_items_comes_once():
    warnings = greensource.run(portfolio(5, NOISY), replications=2).warnings
    [negative] = [warning for warning in warnings if warning.startswith("negative-demand")]
    assert "Likewise for 4 more items (i2, i3, i4, ...)" in negative


def test_shocks_reach_price_breaks_own_lead_times_and_open_orders():
    own = {"lead_time": 4, "price_breaks": [{"from": 50, "cost": 8}]}
    item = {"open_orders": [{"supplier": "a", "units": 5, "due": 2}]}
    facts = greensource.load_scenario(shop(item=item, supplier={"items": {"x": own}})).facts
    shocks = shocks_of(facts)
    sizes = {shocks["purchase prices up"]: 0.5, shocks["lead times longer"]: 1}
    world = ShockedWorlds(facts).under(sizes)
    terms = world.terms("a", "x")
    moved = [terms.price_breaks[0].cost, terms.lead_time, world.items["x"].open_orders[0].due]
    assert [each.average(4) for each in moved] == [12, 5, 3]
    assert StandardShocks(facts).suppliers == ["a"]


def test_demand_surges_strike_every_item_together():
    facts = greensource.load_scenario(portfolio(2)).facts
    world = ShockedWorlds(facts).under({shocks_of(facts)["demand surges"]: 1})
    sampler = Sampler(world, 1, 0, 50)
    first, second = (sampler.demand(item.demand, 1) for item in world.items.values())
    assert set(first.flat) == {1, 2}
    np.testing.assert_array_equal(second, 2 * first)


def test_a_large_world_is_shocked_as_a_small_one_is():
    scenario = greensource.load_scenario(portfolio(101))
    case = Case(scenario.facts, scenario.facts, make_plans(scenario))
    shocks = shocks_of(scenario.facts)
    with Backend() as backend:
        [before] = evaluate([case], 2, 1, backend)
        runner = TrialRunner(case, 2, 1, backend, ["cost"])
        after = runner.run_standard([shocks["purchase prices up"], shocks["demand down"]] * 4)
    ratios = [each["p"].metrics["cost"][0] / before["p"].metrics["cost"][0] for each in after]
    assert ratios == pytest.approx([1.1, 1] * 4)


def test_a_portfolios_sobol_indices_come_from_a_surface():
    """Cost is the price factor times a constant, so by hand prices explain all of its variance."""
    scenario = greensource.load_scenario(portfolio(16))
    case = Case(scenario.facts, scenario.facts, make_plans(scenario))
    shocks = shocks_of(scenario.facts)
    inputs = inputs_among([shocks["purchase prices up"], shocks["emission factors up"]])
    with Backend() as backend:
        indices = sobol(joint_sample(TrialRunner(case, 2, 1, backend, ["cost"]), inputs, 256))
    assert list(indices.total) == pytest.approx([1, 0], abs=0.02)
    assert indices.unexplained.max() < 1e-12


def test_a_sweep_varies_the_defaults_of_every_item():
    tables = portfolio(3, item_defaults={"initial_stock": 5, "holding": {"cost": 0}})
    study = greensource.sweep(tables, {"item_defaults.holding.cost": [0, 1]}, replications=2)
    low, high = study.tables["sweep"].query("metric == 'cost'")["mean"]
    assert high - low == 3 * 5 * 4


def test_one_items_trace_is_its_part_of_the_whole():
    tables = portfolio(3, NOISY)
    whole = greensource.trace(tables).tables["trace"]
    part = greensource.trace(tables, item="i2").tables["trace"]
    pd.testing.assert_frame_equal(part, whole[whole["item"] == "i2"].reset_index(drop=True))
    with pytest.raises(greensource.InputError, match="i9"):
        greensource.trace(tables, item="i9")


def test_a_trace_shows_what_expires():
    """By hand: 10 arrive and 6 are sold each period, and the rest last no longer."""
    events = greensource.trace(shop(2, item={"demand": 6, "shelf_life": 1})).tables["trace"]
    expiries = events[events.event == "expiry"]
    assert expiries[["time", "units", "on_hand"]].to_numpy().tolist() == [[1, 4, 0], [2, 4, 0]]


def test_a_backtest_reads_its_file_once_and_says_what_becomes_of_open_orders(tmp_path, monkeypatch):
    days = pd.date_range("2025-01-06", periods=24, freq="7D").date
    rows = [f"{day},i{item},{item + day.day % 3}" for day in days for item in (1, 2)]
    sales = tmp_path / "sales.csv"
    sales.write_text("\n".join(["Date,Item,Units", *rows]))
    demand = {"distribution": "fitted", "file": str(sales), "by": "Item"}
    tables = portfolio(2, demand, time={"horizon": 4, "unit": "week", "start": "2025-06-23"})
    tables["items"]["i1"]["open_orders"] = [{"supplier": "a", "units": 5, "due": "2025-06-30"}]
    reads = []
    read_table = recent.read_table
    monkeypatch.setattr(
        recent, "read_table", lambda *args, **keys: reads.append(args) or read_table(*args, **keys)
    )
    study = greensource.backtest(tables, replications=2)
    assert study.tables["windows"].start.nunique() == 3
    assert len(reads) == 1
    assert any(warning.startswith("open-orders-repeated") for warning in study.warnings)
