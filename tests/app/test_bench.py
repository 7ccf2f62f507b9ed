"""What-ifs against the same changes written by hand, as worlds or as settings."""

import asyncio
import tomllib
from contextlib import closing

import pytest

import greensource
from greensource.app import session
from greensource.app.bench import Bench, Case
from greensource.app.outcomes import outcomes_of
from greensource.app.sliders import sliders
from greensource.app.what_if import Question, WhatIf
from greensource.app.wording import scenario_file

HERE = greensource.Compute(workers=1)
PLAIN = {
    "format": 1,
    "time": {"unit": "week", "horizon": 9},
    "items": {
        "bolt": {"demand": {"distribution": "gamma", "mean": 50, "sd": 9}, "initial_stock": 150},
        "nut": {"demand": {"mean": 8, "plus": 2}, "initial_stock": 30},
    },
    "item_defaults": {"holding": {"cost": 1}, "backlog": {"cost": 5}},
    "suppliers": {
        "far": {"lead_time": 2, "purchase": {"emissions": 1}, "items": {"nut": {"lead_time": 4}}},
        "near": {"purchase": {"cost": 2}},
    },
    "policies": {
        "top-up": {"rule": "order-up-to", "level": 150, "shares": {"far": 0.5, "near": 0.5}}
    },
    "worlds": {"busy": {"items": {"bolt": {"demand": {"scale": 2}}}}},
    "simulation": {"replications": 16},
}


def figures(results):
    return results.summary.set_index("metric")["mean"][["cost", "fill_rate", "emissions"]].tolist()


def bench_of(source, settings=None, policy=None):
    return Bench(greensource.load_scenario(source, settings), policy, HERE)


@pytest.mark.parametrize("plan_again", [False, True])
@pytest.mark.parametrize(
    ("changes", "by_hand"),
    [
        ({"demand": 50}, {"items.bolt.demand.scale": 1.5, "items.nut.demand": 15}),
        ({"demand": -50, "demand_item": "nut"}, {"items.nut.demand": 5}),
        ({"demand": 50, "demand_item": "bolt", "world": "busy"}, {"items.bolt.demand.scale": 3}),
        ({"lead_time": 1, "lead_time_supplier": "near"}, {"suppliers.near.lead_time": 1}),
        ({"lead_time": -3}, {"suppliers.far.lead_time": 0, "suppliers.far.items.nut.lead_time": 1}),
        (
            {"outage": 3, "outage_start": 2, "outage_supplier": "near"},
            {"outages.fire": {"suppliers": ["near"], "start": 2, "length": 3}},
        ),
        ({"carbon_price": 7}, {"carbon": {"regime": "tax", "price": 7}}),
        (
            {"carbon_price": 7, "cap": 90},
            {"carbon": {"regime": "cap-and-trade", "price": 7, "cap": 90}},
        ),
    ],
)
def test_a_what_if_is_the_same_change_written_by_hand(changes, by_hand, plan_again):
    results = bench_of(PLAIN).results(Case(WhatIf(**changes), plan_again), ["top-up"], 2, HERE)
    expected = greensource.run(PLAIN, settings=by_hand, worlds=["base"], replications=2)
    assert figures(results) == pytest.approx(figures(expected))


def test_a_stated_price_and_cap_are_scaled_to_the_sliders():
    price = {"distribution": "lognormal", "mean": 4, "sd": 1}
    carbon = {"regime": "penalty", "settle": "period", "cap": 10, "price": price, "sell_price": 2}
    bench = bench_of(PLAIN, {"carbon": carbon})
    changed = bench.loaded(Case(WhatIf(carbon_price=6, cap=45), True)).scenario.facts.carbon
    assert changed.regime == "penalty"
    assert [each.average(9) for each in (changed.price, changed.sell_price, changed.cap)] == [
        6,
        3,
        5,
    ]


def test_listed_scenarios_move_with_the_demand_that_they_replace():
    listed = {"probability": 1, "values": {"items": {"nut": {"demand": 20}}}}
    bench = bench_of(PLAIN, {"scenarios.high": listed, "worlds.high.replay": "high"})
    for plan_again in (False, True):
        scenario, world = bench.loaded(Case(WhatIf(world="high", demand=10), plan_again))
        assert scenario.worlds[world].items["nut"].demand.average(9) == pytest.approx(22)


@pytest.mark.parametrize(("example", "policy"), [("own-data", "robust"), ("network", "nominal")])
def test_a_download_gives_the_same_figures_without_its_data_files(example, policy, tmp_path):
    bench = bench_of(example, policy=[policy])
    unchanged = bench.results(Case(WhatIf()), [policy], 2, HERE)
    options = {"policies": [policy], "replications": 2}
    assert figures(unchanged) == figures(greensource.run(example, worlds=["base"], **options))
    ranges = sliders(bench.levers("base"), outcomes_of(unchanged)[policy])
    moved = {name: each.start + 2 * each.step for name, each in ranges.items()}
    seen = [figures(unchanged)]
    for plan_again in (False, True):
        case = Case(WhatIf(**moved), plan_again)
        path = tmp_path / "changed.toml"
        path.write_text(scenario_file(bench, case, path.name))
        world = path.read_text().partition("--world ")[2].split()[0]
        on_page = figures(bench.results(case, [policy], 2, HERE))
        assert on_page == figures(greensource.run(path, worlds=[world], **options))
        assert on_page not in seen
        seen.append(on_page)


def test_a_download_can_be_explored_in_its_turn():
    case = Case(WhatIf(demand=100))
    again = bench_of(tomllib.loads(scenario_file(bench_of(PLAIN), case, "first.toml")))
    scenario, world = again.loaded(Case(WhatIf(world="what-if", demand=50)))
    assert world == "what-if-2"
    assert scenario.worlds[world].items["bolt"].demand.average(9) == 150


class WorkerInThisProcess:
    def __init__(self, subject, warm_up):
        self.do = lambda job: job.function(subject, None, *job.arguments)
        self.start = self.interrupt = self.close = lambda: None


def test_a_slow_run_is_first_shown_from_fewer_replications(monkeypatch):
    monkeypatch.setattr(session, "Worker", WorkerInThisProcess)
    monkeypatch.setattr(session.Session, "_most_that_are_quick", lambda *_: 4)

    async def messages(of):
        return [each async for each in of.answers(Question(what_if=WhatIf(demand=5)))]

    with closing(session.Session(bench_of(PLAIN))) as opened:
        first, *between, last = asyncio.run(messages(opened))
        assert asyncio.run(messages(opened)) == [last]
    assert [each["series"]["held"][0]["replications"] for each in (first, last)] == [4, 16]
    assert [first["complete"], last["complete"]] == [False, True]
    assert "Simulating: top-up (1 of 2)" in [each.get("progress") for each in between]
