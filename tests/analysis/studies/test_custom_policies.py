"""Each study gives a policy of the caller's own what it gives the rule that the policy imitates."""

import numpy as np
import pytest

import greensource
from greensource import BatchPolicy, InputError, Order, OrderUpTo
from tests.builders import figure, shop

ITEM = {
    "demand": {"distribution": "gamma", "mean": 10, "sd": 4},
    "holding": {"cost": 1},
    "backlog": {"cost": 9},
}
TABLES = shop(6, ITEM, {"lead_time": 1}, {"rule": "order-up-to", "level": 30})


class Level(BatchPolicy):
    def __init__(self, level=30):
        self.level = level

    def decide(self, state):
        return np.maximum(self.level - state.position, 0)


class OneByOne:
    def decide(self, state):
        return [Order("a", max(30 - state.position["x"], 0))]


MINE = {"mine": Level}


def assert_alike(table):
    own, stated = (table[table.policy == name].select_dtypes(float) for name in ("mine", "p"))
    assert own.size
    assert own.to_numpy() == pytest.approx(stated.to_numpy(), nan_ok=True)


def test_stress():
    study = greensource.stress(TABLES, replications=4, samples=4, custom_policies=MINE)
    assert_alike(study.tables["shocks"])


def test_sweep_keeps_it_at_every_point_and_can_vary_its_arguments():
    grid = {"items.x.demand.sd": [5], "policies.p.level": [25], "policies.mine.level": [25]}
    study = greensource.sweep(TABLES, grid, policies=["p"], replications=4, custom_policies=MINE)
    assert_alike(study.tables["sweep"])


def test_tune_gives_settings_that_run_takes():
    how = {"vary": {"level": (10, 50)}, "replications": 20}
    tuned = greensource.tune(TABLES, custom_policies=MINE, **how).settings["tuned"]
    level = greensource.tune(TABLES, **how).settings["tuned"]["policies.p.level"]
    assert tuned == {"policies.mine.level": level}
    settings = tuned | {"policies.p.level": level, "policies.rule.level": level}
    custom = MINE | {"rule": OrderUpTo(level=5)}
    results = greensource.run(TABLES, replications=2, settings=settings, custom_policies=custom)
    costs = [figure(results, "cost", name)["mean"] for name in ("p", "mine", "rule")]
    assert costs == pytest.approx(costs[:1] * 3)


@pytest.mark.parametrize("policy", [Level, OneByOne])
def test_trace_and_orders(policy):
    custom = {"mine": policy}
    traced = greensource.trace(TABLES, replication=3, custom_policies=custom).tables["trace"]
    assert traced.equals(greensource.trace(TABLES, replication=3).tables["trace"])
    sheet = greensource.orders(TABLES, policy="mine", custom_policies=custom).tables["orders"]
    assert sheet.units.tolist() == [30]


@pytest.mark.parametrize(("rolling", "table"), [(False, "windows"), (True, "summary")])
def test_backtest(tmp_path, rolling, table):
    days = np.arange("2024-01", "2025-07", dtype="datetime64[M]").astype("datetime64[D]")
    rows = [f"{day},{8 + index % 5}" for index, day in enumerate(days)]
    (tmp_path / "sales.csv").write_text("\n".join(["date,units", *rows]))
    demand = {"distribution": "resample", "file": str(tmp_path / "sales.csv")}
    settings = {"items.x.demand": demand, "time.unit": "month", "time.horizon": 3}
    study = greensource.backtest(
        TABLES,
        start="2025-04",
        rolling=rolling,
        replications=2,
        settings=settings,
        custom_policies=MINE,
    )
    assert_alike(study.tables[table])
    assert any(each.startswith("no-past") for each in study.warnings) == rolling


def test_front_traces_one_that_takes_a_limit_and_sets_another_beside_it():
    class Mix(BatchPolicy):
        def __init__(self, max_emissions=None):
            self.dirty = 10 if max_emissions is None else min(10, max_emissions / 4)

        def decide(self, state):
            return [self.dirty, 10 - self.dirty]

    # 40 units, each of which costs 1 and emits 1, or costs 3 and emits nothing.
    dirty = {"purchase": {"cost": 1, "emissions": 1}}
    tables = shop(supplier=dirty, suppliers={"b": {"purchase": {"cost": 3}}})
    custom = {"mix": Mix, "fixed": lambda: Mix(24)}
    study = greensource.front(tables, points=3, replications=2, custom_policies=custom)
    front = study.tables["front"]
    assert (front.emissions.tolist(), front.cost.tolist()) == ([40, 20, 0], [40, 80, 120])
    assert any("fixed costs 8 less and emits 4 more" in each for each in study.findings)


@pytest.mark.parametrize(
    ("custom", "settings", "message"),
    [
        ({"p": Level}, {}, "already has a policy called 'p'"),
        ([Level], {}, "by name"),
        ({"mine": Level()}, {}, "must be a class"),
        ({"mine": OrderUpTo}, {}, "pass it made"),
        ({"mine": OrderUpTo(level=3, shares={"b": 1})}, {}, "'b' is not among the suppliers"),
        (MINE, {"policies.mine.levle": 3}, "unexpected keyword argument 'levle'"),
    ],
)
def test_wrong_use_is_named(custom, settings, message):
    with pytest.raises(InputError, match=message):
        greensource.run(TABLES, settings=settings, custom_policies=custom)
