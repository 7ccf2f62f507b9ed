"""A run's first screen. Nothing is random unless a test says so, and figures are by hand."""

import re
import shutil
from pathlib import Path

import pytest

import greensource
from greensource.analysis.reporting.first_screen import Question
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.run.answers.screen import conclude
from greensource.analysis.studies.run.figures import cost_components
from greensource.analysis.studies.run.report import report_page
from tests.builders import shop

ALONE = greensource.Compute(workers=1)


def ordering(**quantities):
    return {"rule": "standing-order", "quantities": quantities}


def market(policies, item=None, **tables):
    """One period's demand of 100. A unit costs 2 and emits 1 at a, and 3 and 0.5 at green."""
    scenario = shop(1, {"demand": 100, "unmet": "lost"} | (item or {}), time={"ending": "stop"})
    scenario["suppliers"] = {
        "a": {"purchase": {"cost": 2, "emissions": 1}},
        "green": {"purchase": {"cost": 3, "emissions": 0.5}},
        "clean": {"purchase": {"cost": 2, "emissions": 0.8}},
        "dear": {"purchase": {"cost": 4, "emissions": 1}},
        "bulk": {"purchase": {"cost": 1, "emissions": 1}, "min_order": 500},
    }
    return scenario | {"policies": policies, "currency": "EUR", "emissions_unit": "t"} | tables


def run(tables, replications=2):
    return greensource.run(tables, replications=replications, compute=ALONE)


def answers(results):
    """The text under each question."""
    shown = conclude(RunLookup(results)).screen.answers()
    assert [answer.heading for answer in shown] == [question.value for question in Question]
    findings = [text for answer in shown for text in answer.findings]
    assert len(findings) <= 8
    assert results.findings[: len(findings)] == findings
    return {
        question: " ".join(each.findings) for question, each in zip(Question, shown, strict=True)
    }


P = {"p": ordering(a=100)}


@pytest.mark.parametrize(
    ("rivals", "opening", "words"),
    [
        ({}, "Only one policy was run: p.", ""),
        ({"q": ordering(dear=100)}, "Choose p.", "it costs 50% less (200 EUR)"),
        ({"q": ordering(a=100)}, "No clear winner: p and q tie.", "a gap of 0 EUR"),
        ({"q": ordering(clean=100)}, "Choose q.", "against p, q emits 20% less (20 t)"),
        ({"q": ordering(bulk=100)}, "Choose p. It is the only", "q is ruled out"),
        (
            {"q": ordering(green=100)},
            "No single winner: cost trades against emissions.",
            "q emits 50% less (50 t), but costs 50% more (100 EUR)",
        ),
        (
            {"q": ordering(a=90)},
            "No single winner: cost trades against service.",
            "p fills 100% of demand instead of 90%, but costs 11% more (20 EUR)",
        ),
        # Half as many units emit half as much, which is no merit.
        ({"q": ordering(dear=60)}, "Choose p.", ""),
        # The same 200 EUR buy 80 units, which emit 60.
        (
            {"q": ordering(a=40, green=40)},
            "No single winner: at the same cost, service trades against emissions.",
            "p serves better and q emits less",
        ),
        # Of two that cost the same, one is simply better, and the trade is told from that one.
        (
            {"q": ordering(clean=100), "r": ordering(green=100)},
            "No single winner: cost trades against emissions.",
            "Against q, r emits 38% less (30 t)",
        ),
    ],
)
def test_a_winner_is_named_only_where_nothing_is_traded(rivals, opening, words):
    choice = answers(run(market(P | rivals)))[Question.CHOICE]
    assert choice.startswith(opening)
    assert words in choice


def test_a_trade_says_at_what_price_it_would_turn():
    found = answers(run(market(P | {"q": ordering(green=100)})))
    assert "q would overtake p if each t emitted cost about 2 EUR more" in found[Question.CHANGES]
    assert "p costs 200 EUR, fills 100% of demand and emits 100 t" in found[Question.OUTCOME]


def test_nothing_that_breaks_a_limit_or_rests_on_one_run_is_recommended():
    broken = answers(run(market({"p": ordering(bulk=100), "q": ordering(bulk=101)})))
    assert broken[Question.CHOICE].startswith("No policy can be recommended.")
    once = answers(run(market(P | {"q": ordering(dear=100)}), replications=1))
    assert once[Question.CHOICE].startswith("The runs are too few to choose.")


def test_a_world_with_another_winner_qualifies_the_advice():
    worlds = {"same": {}, "spike": {"suppliers": {"a": {"purchase": {"cost": 5}}}}}
    found = answers(run(market(P | {"q": ordering(dear=100)}, worlds=worlds)))
    assert found[Question.CHOICE].startswith("Choose p, if the base world is what you expect.")
    assert found[Question.CHANGES].startswith("In the spike world, q is best.")
    assert "its cost rises by 150%" in found[Question.CHANGES]


def test_a_lead_that_comes_from_emptying_the_shelves_is_no_win():
    tables = market({"p": ordering(a=100), "q": ordering(dear=10)}, {"initial_stock": 100})
    del tables["time"]["ending"]
    tables["items"]["x"]["closing_value"] = 2
    tables["suppliers"] = {"a": {"purchase": {"cost": 2}}, "dear": {"purchase": {"cost": 4}}}
    found = answers(run(tables))
    assert re.match(r"No winner yet.*stops, q is best.*count, p is best", found[Question.CHOICE])
    assert "q ends with 90 more units unbought than p" in found[Question.CHANGES]


@pytest.mark.parametrize(
    ("supplier", "opening"), [("a", "No fair winner: q"), ("dear", "Choose p.")]
)
def test_only_a_winner_that_sees_demand_first_is_doubted(supplier, opening):
    watchful = {"rule": "reorder-point", "reorder_point": 0, "quantities": {supplier: 100}}
    other = "dear" if supplier == "a" else "a"
    tables = market({"p": ordering(**{other: 100}), "q": watchful}, {"initial_stock": 100})
    assert answers(run(tables))[Question.CHOICE].startswith(opening)


@pytest.mark.parametrize(
    ("regime", "cap", "words"),
    [
        ("cap-and-trade", 60, "67% above the cap of 60 t. On average it buys 40 t of allowances"),
        ("cap-and-trade", 125, "20% below the cap of 125 t. On average it sells 25 t"),
        ("cap-and-trade", 0, "are above the cap of 0 t."),
        ("penalty", 60, "67% above the cap of 60 t. On average it pays a penalty of 120 EUR on 40"),
        ("tax", 60, "It pays 300 EUR in carbon tax, and there is no cap."),
    ],
)
def test_emissions_are_set_against_the_cap(regime, cap, words):
    results = run(market(P, carbon={"regime": regime, "cap": cap, "price": 3}))
    assert words in answers(results)[Question.OUTCOME]
    assert ("Emissions against the cap" in report_page(results)) == (regime != "tax")


def test_results_saved_without_the_cap_take_it_from_their_scenario(tmp_path):
    stored = Path(__file__).parents[3] / "formats" / "1" / "results"
    results = greensource.load_results(shutil.copytree(stored, tmp_path / "results"))
    carbon = {"regime": "penalty", "settle": "period", "cap": 6, "price": 1}
    results.manifest["scenario"]["carbon"] = carbon
    assert "above the cap of 12" in answers(results)[Question.OUTCOME]


def test_predictions_are_judged_in_the_world_that_was_run():
    tables = market({"p": {"model": "robust-inventory"}}, {"shortage": {"cost": 9}})
    tables["suppliers"] = {"a": {"purchase": {"cost": 2}}}
    tables["worlds"] = {"spike": {"suppliers": {"a": {"purchase": {"cost": 3}}}}}
    found = answers(run(tables))
    assert found[Question.PREDICTIONS].startswith("Yes: 1 of 1 prediction held")
    assert "fares worst in the spike world" in found[Question.CHANGES]
    spike = greensource.run(tables, replications=2, worlds=["spike"], compute=ALONE)
    assert "cost is 50% above the predicted 200 EUR" in answers(spike)[Question.PREDICTIONS]


def test_thirty_policies_fit_on_one_screen():
    policies = {f"p{units}": ordering(a=units) for units in range(100, 129)}
    results = run(market(policies | {"green": ordering(green=100)}))
    assert len(" ".join(answers(results).values())) < 1000
    table = conclude(RunLookup(results)).screen.table
    assert (len(table), table.policy.iloc[0], table.policy.iloc[-1]) == (10, "p100", "green")


def test_plot_gives_the_figures_of_the_report():
    carbon = {"regime": "cap-and-trade", "cap": 60, "price": 3}
    worlds = {"spike": {"suppliers": {"a": {"purchase": {"cost": 5}}}}}
    results = run(market(P | {"q": ordering(dear=100)}, carbon=carbon, worlds=worlds))
    figures = results.plot("spike")
    names = ["worlds", "predictions", "distributions", "stock", "cost_components", "cap", "prices"]
    assert list(figures) == names
    [dots] = figures["worlds"].axes[0].collections
    assert dots.get_offsets()[:, 0].tolist() == [320, 520, 620, 520]
    assert [bar.get_width() for bar in figures["cap"].axes[0].patches] == [60, 40, 60, 40]
    with pytest.raises(greensource.InputError, match="Did you mean 'spike'"):
        results.plot("spik")


@pytest.mark.parametrize(
    ("rival", "item", "tables", "priced"),
    [
        (ordering(green=100), {}, {}, None),
        (ordering(green=100), {"shortage": {"cost": 1}}, {}, None),
        (ordering(green=100), {}, {"carbon": {"regime": "tax", "price": 1}}, "carbon"),
        (ordering(a=90), {"shortage": {"cost": 1}}, {}, "shortages"),
    ],
)
def test_a_trade_says_what_the_cost_already_counts(rival, item, tables, priced):
    choice = answers(run(market(P | {"q": rival}, item, **tables)))[Question.CHOICE]
    assert choice.startswith("No single winner")
    assert re.findall(r"already counts the scenario's price on (\w+),", choice) == (
        [priced] if priced else []
    )


def test_a_lead_has_the_same_interval_whichever_policy_is_the_baseline(tmp_path):
    policies = {"far-behind": ordering(dear=200), "p": ordering(a=200), "q": ordering(a=210)}
    demand = {"distribution": "uniform", "mean": 100, "shift": 10}
    tables = market(policies, {"demand": demand})
    tables["suppliers"]["a"]["purchase"]["cost"] = demand | {"mean": 2, "shift": 1}
    tables["suppliers"]["a"]["purchase"]["emissions"] = 0
    greensource.run(tables, replications=50, compute=ALONE, out=tmp_path / "out")
    stored = greensource.load_results(tmp_path / "out")
    direct = run(tables | {"simulation": {"baseline": "q"}}, replications=50)
    assert re.search(r"best, q, it costs 4.8% less \([\d.]+ ± [\d.]+ EUR\)", stored.findings[0])
    assert stored.findings[0] == direct.findings[0]


def test_the_count_of_broken_promises_says_how_often_they_broke():
    # The plan buys 100, and 50 are left where the store holds 10.
    tables = market(
        {"p": {"model": "robust-inventory"}}, {"shortage": {"cost": 9}, "max_stock": 10}
    )
    tables["suppliers"] = {"a": {"purchase": {"cost": 2}}}
    tables["worlds"] = {"slump": {"items": {"x": {"demand": 50}}}}
    assert "the one promise did not break" in answers(run(tables))[Question.PREDICTIONS]
    slump = greensource.run(tables, replications=2, worlds=["slump"], compute=ALONE)
    assert "1 of 1 promise broke, in 100% of runs." in answers(slump)[Question.PREDICTIONS]


def test_a_part_of_the_cost_has_one_colour_in_every_world():
    tables = market(P, {"shortage": {"cost": 9}}, carbon={"regime": "tax", "price": 1})
    tables["worlds"] = {"rush": {"items": {"x": {"demand": 150}}}}
    found = RunLookup(run(tables))
    calm, rush = (
        {name: bar.colour for name, bar in cost_components(found, world).key}
        for world in found.worlds
    )
    assert calm.items() < rush.items()
