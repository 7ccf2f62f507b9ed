import html

import pytest

import greensource
from greensource import InputError
from greensource.analysis.models.green_network import paper_tables
from greensource.analysis.models.green_network.report import sections
from tests.networks import CHAIN, DEMAND, chain, plan_of
from tests.rebuilding import assert_rebuilds

ONE = greensource.Compute(workers=1)


def _three_sources():
    """Each source alone earns 1000 - 170 - its fixed cost, and scores 1000 + 100 x its level."""
    levels, fixed = (
        {"standard": 1, "better": 2, "best": 3},
        {"standard": 100, "better": 280, "best": 300},
    )
    return greensource.load_scenario(
        CHAIN,
        {
            "levels": levels,
            "products.bike.bill": {"frame": 1},
            "suppliers": {
                f"{level} forge": {
                    "fixed": {"cost": fixed[level]},
                    "parts": {"frame": {level: {"purchase": {"cost": 10}}}},
                }
                for level in levels
            },
            "centres.plant.products.bike.standard.assembly.cost": 2,
            "lanes": {f"{level} forge": {"plant": {}} for level in levels}
            | {"plant": {"town": {}}},
        },
    )


def test_the_front_finds_a_point_that_no_weight_does(tmp_path):
    scenario = _three_sources()
    study = greensource.front(scenario, points=5, replications=2, compute=ONE)
    assert_rebuilds(study, tmp_path)
    table = study.tables["front"]
    assert table.greenness.tolist() == pytest.approx([1100, 1200, 1300])
    assert table.profit.tolist() == pytest.approx([730, 550, 530])
    assert table.realised_profit.tolist() == pytest.approx([730, 550, 530])
    assert table.missed_by_weights.tolist() == [False, True, False]
    for weight in (0.1, 0.45, 0.55, 0.9):
        plan = plan_of(scenario.with_settings({"policies.p.profit_weight": weight}))
        assert plan.rule.suppliers == ("best forge" if weight < 0.5 else "standard forge",)


def test_a_front_of_one_point():
    study = greensource.front(chain(), replications=2, compute=ONE)
    assert len(study.tables["front"]) == 1
    assert "do not conflict" in study.findings[0]
    with pytest.raises(InputError, match="points must be"):
        greensource.front(chain(), points=1)
    with pytest.raises(InputError, match="neither a world nor an algorithm"):
        greensource.front(chain(), algorithm="enumeration")


def test_the_report_sets_service_against_the_promise(tmp_path):
    name = "<b>$idle$</b>"
    scenario = chain(
        {
            DEMAND: {"distribution": "two-point", "mean": 10, "shift": 2},
            "policies.hard": {"model": "green-network", "hard": True},
        }
    )
    idle = {"rule": "network", "centres": ["plant"], "purchases": {}, "deliveries": {}}
    scenario = scenario.with_settings({f'policies."{name}"': idle})
    results = greensource.run(scenario, replications=200, out=tmp_path, compute=ONE)
    service, _, networks = sections(greensource.load_results(tmp_path))
    [table] = service.folded_tables.values()
    rows = table.set_index("policy")
    assert rows.loc["hard", ["promised", "delivered", "verdict"]].tolist() == [
        "95%",
        "100%",
        "kept",
    ]
    assert rows.loc["p", ["assured by the plan", "verdict"]].tolist() == ["0%", "broken"]
    assert rows.loc[name, ["promised", "delivered"]].tolist() == ["-", "0%"]
    assert networks.folded_tables["Flows of hard"].units.tolist() == [12, 24, 12]
    assert results.summary.query("policy == @name and metric == 'fixed_cost'")["mean"].item() == 50
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"The network of {html.escape(name)}" in page
    assert name not in page


def test_the_reproduction_says_which_claims_hold(monkeypatch, tmp_path):
    monkeypatch.setattr("greensource.analysis.models.green_network.reproduce.REPLICATIONS", 2)
    monkeypatch.setattr(paper_tables, "WEIGHTS", (0.5, 0.7, 0.9))
    monkeypatch.setattr(paper_tables, "SERVICE_LEVELS", (0.91, 0.95, 0.99))
    study = greensource.reproduce("green-network", compute=ONE)
    verdicts = study.tables["claims"].set_index("claim")
    assert set(verdicts[verdicts.source == "theory"].verdict) == {"holds"}
    assert verdicts.verdict["profit rises with the profit weight"] == "holds"
    assert verdicts.verdict["the service level hardly moves greenness"] == "not tested"
    assert verdicts.verdict["profit rises with the service level"] == "fails"
    assert verdicts.verdict["the Gaussian model has more profit than the robust one"] == "fails"
    dominated = [finding for finding in study.findings if "cannot be optimal" in finding]
    assert len(dominated) == 1
    assert "0.7 is worse on both aims than the row for 0.8" in dominated[0]
    assert_rebuilds(study, tmp_path)
