import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from greensource import Compute, InputError, front, load_scenario, reproduce, schedule_map
from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.models.order_splitting import caveats
from greensource.analysis.models.order_splitting.caveats import Conduct, Win
from greensource.analysis.models.order_splitting.comparison import Conditions
from greensource.analysis.models.order_splitting.front_study.contests import best_reply
from greensource.analysis.models.order_splitting.front_study.data import TargetVerdict
from greensource.analysis.models.order_splitting.front_study.findings import WORDING, advice
from greensource.analysis.models.order_splitting.front_study.simulation import SimulatedPlan
from greensource.analysis.models.order_splitting.map_study.retuning import retune
from greensource.analysis.results.finding import in_sentences
from greensource.cli.main import main
from greensource.optimize.models.order_splitting.front import COST, EMISSIONS, SplitPlan
from tests.rebuilding import assert_folder_rebuilds, assert_rebuilds

HERE = Compute(workers=1)
QUICK = {"time.step": 0.001}
EXAMPLE_1 = QUICK | {"policies.splitting.suppliers": ["s1", "s2"]}


def test_simulation_reverses_the_verdict_on_example_1():
    study = front("splitting", settings=EXAMPLE_1, world="lumpy-demand", points=4, compute=HERE)
    assert study.findings[0].startswith("Choose sequential delivery for any target")
    assert study.findings[0].endswith("the formula disagrees: it favours splitting.")
    assert "By the formulas, sequential splitting dominates." in study.first_screen.shown()
    assert (study.tables["verdicts"].ci_low > 0).all()


def test_the_front_command_writes_both_fronts(tmp_path, capsys):
    settings = [
        "--set",
        "time.step=0.001",
        "--set",
        'policies.splitting.suppliers=["s1","s2","s3"]',
    ]
    with pytest.raises(SystemExit, match="0"):
        main(["front", "splitting", *settings, "--replications", "20", "--out", str(tmp_path)])
    shown = capsys.readouterr()
    assert "the fronts cross: splitting is better for emission targets below 8,01" in shown.out
    assert "overlapping-orders" in shown.err
    assert (tmp_path / "fronts.png").read_bytes().startswith(b"\x89PNG")
    fronts, simulated = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("fronts", "simulated"))
    assert fronts.groupby("schedule").cost.min().round(2).tolist() == [5755.12, 5755.92]
    assert set(simulated.suppliers) == set(fronts.suppliers) == {"s1 + s2", "s1 + s2 + s3"}
    assert ((simulated.cost_low < simulated.cost) & (simulated.cost < simulated.cost_high)).all()
    assert_folder_rebuilds(tmp_path)


@pytest.mark.parametrize(
    "settings",
    [
        {"policies.splitting.suppliers": ["s2"]},
        {f"suppliers.s{i}.lead_time": 0 for i in range(1, 5)},
        {f"suppliers.s{i}.lead_time": 0.03 for i in range(1, 5)},
    ],
    ids=["one supplier", "no lead time", "equal lead times"],
)
def test_either_schedule_will_do_when_they_coincide(settings):
    study = front("splitting", settings=QUICK | settings, points=3, replications=4, compute=HERE)
    assert study.findings[0].startswith("Either schedule will do")
    assert "By the formulas, the two fronts are the same." in study.first_screen.shown()
    assert not study.tables["simulated"].isna().any(axis=None)


def test_a_rival_is_interpolated_between_its_plans():
    def simulated(cost, emissions, supplier="a"):
        plan = SplitPlan("sequential-delivery", 0, {supplier: 1}, 0, 0, 0, 0)
        pilot = np.array([cost, emissions])
        return SimulatedPlan(plan, pilot, pilot[:, None] + [[0, 0], [-9, 9]], (), 0, Conduct(1.0))

    rivals = [simulated(10, 8), simulated(14, 4), simulated(30, 2, "b")]
    replies = [best_reply(simulated(0, cap), rivals) for cap in (9, 7, 3, 1)]
    assert [(reply.objective, reply.runs.tolist()) for reply in replies] == [
        (COST, [10, 10]),
        (COST, [11, 11]),
        (COST, [30, 30]),
        (EMISSIONS, [-7, 11]),
    ]


def advice_on(*verdicts):
    conditions = Conditions(scenario="s", world="base", replications=200, basis="per year")
    [sentence] = in_sentences([advice(verdicts, conditions)], WORDING)
    return sentence


def test_a_split_verdict_names_each_target():
    assert advice_on(
        TargetVerdict("least cost", None, "cost", 5, 1, "delivery", "delivery"),
        TargetVerdict("emission target", 8030, "cost", 4, 1, "delivery", "delivery"),
        TargetVerdict("emission target", 8020, "cost", 0, 1, "neither", "delivery"),
        TargetVerdict("least emissions", None, "emissions", -7, 1, "splitting", "delivery"),
    ) == (
        "Choose sequential delivery for least cost and an emission target of 8,030 (it costs "
        "5.0 ± 1.0 less at least cost) and sequential splitting for least emissions (it emits "
        "7.0 ± 1.0 less), with no clear difference elsewhere. Figures are per year, with 95% "
        "intervals from 200 paired runs, and the formula agrees except for least emissions."
    )


def test_a_difference_inside_the_noise_confirms_nothing():
    assert advice_on(
        TargetVerdict("least cost", None, "cost", -2, 5, "neither", "delivery"),
        TargetVerdict("least emissions", None, "emissions", 1, 5, "neither", "delivery"),
    ) == (
        "Neither schedule is clearly better for any target. In 200 paired runs, at least cost, "
        "splitting minus delivery is -2.0 ± 5.0 per year; the formula's preference for delivery "
        "is not confirmed. More replications would narrow this."
    )


@pytest.mark.parametrize("start", [-20, 45, 300])
def test_retuning_finds_the_exact_poisson_optimum(start):
    item = {"holding": {"cost": 1}, "backlog": {"cost": 9}}
    scenario = load_scenario(
        {
            "format": 1,
            "time": {"horizon": 100, "warm_up": 5},
            "items": {"x": item | {"demand": {"distribution": "poisson-process", "mean": 40}}},
            "suppliers": {"a": {"lead_time": 1}},
            "policies": {
                "p": {"rule": "reorder-point", "reorder_point": start, "quantities": {"a": 10}}
            },
        }
    )
    net = np.arange(100)[:, None, None] + np.arange(1, 11)[:, None] - np.arange(120)
    costs = (np.maximum(net, -9 * net) @ poisson.pmf(np.arange(120), 40)).mean(axis=1)
    with Backend(HERE) as backend:
        case = Case(scenario.facts, scenario.facts, make_plans(scenario))
        [tuned] = retune([case], [9], "cost", 20, 1, backend)
    assert costs[round(tuned["p"].rule.as_table()["reorder_point"])] <= 1.01 * costs.min()


def test_the_map_separates_the_schedule_from_a_poor_reorder_point(tmp_path):
    study = schedule_map(
        "splitting",
        settings=EXAMPLE_1,
        world="lumpy-demand",
        demand_spreads=[1, 0.5],
        lead_time_cvs=[0, 1],
        replications=40,
        compute=HERE,
    )
    predicted, simulated, retuned = (
        rows.reset_index() for _, rows in study.tables["map"].groupby("comparison", sort=False)
    )
    assert predicted.demand_sd.tolist() == [250, 500, 250, 500]
    assert predicted.difference[[1, 3]].tolist() == pytest.approx([5836.78 - 5838.60] * 2, abs=0.01)
    # Gamma demand has a longer tail than the plan assumed, and random lead times lengthen it.
    assert (retuned.splitting_reorder_point > simulated.splitting_reorder_point).all()
    assert retuned.splitting[1] < simulated.splitting[1] - 50
    assert simulated.splitting[2] > simulated.splitting[0]
    assert "By the formulas, splitting wins 4 of 4 cells." in study.first_screen.shown()
    assert_rebuilds(study, tmp_path)


@pytest.mark.parametrize(
    ("study", "options", "words"),
    [
        (front, {"points": 1}, "points must be"),
        (front, {"replications": 1}, "from 2"),
        (front, {"seed": -1}, "seed must be"),
        (front, {"world": "lumpy"}, "not among the worlds"),
        (front, {"policy": "split"}, "Did you mean 'splitting'"),
        (front, {"algorithm": "enumerate"}, "Did you mean 'enumeration'"),
        (front, {"settings": {"items.product.demand": 0}}, "one item"),
        (schedule_map, {"objective": "costs"}, "Did you mean 'cost'"),
        (schedule_map, {"demand_spreads": []}, "1 to 12 numbers"),
        (schedule_map, {"lead_time_cvs": [float("nan")]}, "from 0 to 10"),
    ],
)
def test_bad_options_are_named(study, options, words):
    with pytest.raises(InputError, match=words):
        study("splitting", **options)


def test_a_network_has_no_schedules_to_map():
    with pytest.raises(InputError, match="buyer of one item, but network describes a network"):
        schedule_map("network")


@pytest.mark.slow
def test_the_reproduction_matches_the_paper(tmp_path):
    study = reproduce("order-splitting", size=1, compute=HERE)
    assert_rebuilds(study, tmp_path)
    tables = study.tables
    assert tables["verdicts"].status.tolist() == ["matches"] * 6
    assert tables["optima"].cost[:4].round(2).tolist() == [5836.78, 5854.52, 5838.60, 5856.34]
    races = tables["algorithms"]
    assert set(races.suppliers) == {3, 4, 5}
    assert (races[races.algorithm == "default"].hypervolume >= 99.99).all()
    # Section 5.2: cost and emissions rise with the variance, and the advantage moves to splitting.
    means = tables["variance"].groupby("demand_sd").mean()
    assert means.splitting_cost.is_monotonic_increasing
    assert means.delivery_emissions.is_monotonic_increasing
    assert means.splitting_share[1600] > means.splitting_share[200]
    assert means.delivery_share[1600] < means.delivery_share[200]


def test_a_win_is_qualified_by_its_service_and_by_the_limits_it_breaks():
    fair = Win("delivery", Conduct(0.985), Conduct(0.99, ("store",)))
    assert list(caveats.caveats([fair])) == []
    wins = [fair, Win("splitting", Conduct(0.9, ("store",)), Conduct(0.99))]
    illegal, poorer = in_sentences(caveats.caveats(wins), caveats.WORDING)
    assert illegal.endswith("the plan that is ahead is not allowed: it overfills the store.")
    assert poorer.endswith("splitting has a fill rate of 90% against 99%.")


def test_where_the_business_continues_schedules_are_compared_in_net_figures():
    # The run starts with 2,000 units, which are worth 1.5 each and are used up within it.
    settings = EXAMPLE_1 | {"time.warm_up": 0, "time.horizon": 1, "time.basis": "total"}
    settings |= {"items.product.initial_stock": 2000}
    costs = {}
    for ending in ("stop", "continue"):
        given = {"settings": settings | {"time.ending": ending}, "replications": 20}
        fronts = front("splitting", points=2, compute=HERE, **given)
        cells = schedule_map(
            "splitting", demand_spreads=[1], lead_time_cvs=[0], compute=HERE, **given
        ).tables["map"]
        costs[ending] = np.array([fronts.tables["simulated"].cost[0], cells.splitting[1]])
    # They end with about R + Q / 2 = 730.
    assert costs["continue"] - costs["stop"] == pytest.approx([1.5 * (2000 - 730)] * 2, rel=0.05)
    assert set(cells.metric) == {"net_cost"}
