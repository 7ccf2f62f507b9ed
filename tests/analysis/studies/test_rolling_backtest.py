"""Rolling backtests: books by hand, the orders of `orders`, and no later row in any decision."""

import numpy as np
import pandas as pd
import pytest

from greensource import InfeasibleError, InputError, backtest, orders
from greensource.analysis.execution.backends import Compute
from greensource.analysis.studies.backtest.rolling import player, rolling
from greensource.policies.plan import Plan
from greensource.policies.rules import StandingOrder
from greensource.scenarios.timeline import Timeline
from tests.rebuilding import assert_folder_rebuilds

QUICK = {"rolling": True, "replications": 10, "compute": Compute(engine="simpy", workers=1)}
WEEKS = pd.date_range("2024-01-01", periods=40, freq="7D")
DAYS = [str(week.date()) for week in WEEKS]


@pytest.fixture
def told(monkeypatch):
    """The facts that the policy "steady" is told in each period."""
    facts_by_period = []
    plan = player.first_plan

    def noting(name, policy, facts, compute):
        if name == "steady":
            facts_by_period.append(facts)
        return plan(name, policy, facts, compute)

    monkeypatch.setattr(player, "first_plan", noting)
    return facts_by_period


def buyer(folder, sales, item=None, supplier=None, units=10, **tables):
    """Its stated start is the seventh week, so playing from there opens with its own stock."""
    frame = pd.DataFrame({"week": WEEKS[: 6 + len(sales)], "units": [10] * 6 + list(sales)})
    frame.to_csv(folder / "sales.csv", index=False)
    demand = {"distribution": "fitted", "file": str(folder / "sales.csv")}
    return {
        "format": 1,
        "time": {"unit": "week", "horizon": 4, "start": DAYS[6]},
        "items": {"bolt": {"demand": demand, "holding": {"cost": 1}, **(item or {})}},
        "suppliers": {"acme": {"purchase": {"cost": 2, "emissions": 1}, **(supplier or {})}},
        "policies": {"steady": {"rule": "standing-order", "quantities": {"acme": units}}},
    } | tables


def played(scenario, **options):
    return backtest(scenario, **QUICK | {"start": DAYS[6]} | options)


def of(study, table, policy="steady"):
    rows = study.tables[table]
    return rows[rows.policy == policy]


def totals(study, policy="steady"):
    return of(study, "summary", policy).set_index("metric").outcome


def test_stock_backlog_and_open_orders_are_carried_forward(tmp_path, told):
    """By hand: 5 in stock, 4 due in week 1, and 10 a week from week 2, against 8, 6, 12 and 1."""
    item = {
        "initial_stock": 5,
        "open_orders": [{"supplier": "acme", "units": 4, "due": DAYS[7]}],
        "backlog": {"cost": 3},
        "shortage": {"cost": 7},
    }
    study = played(buyer(tmp_path, [8, 6, 12, 1], item, {"lead_time": 2}))
    items = [facts.items["bolt"] for facts in told]
    assert [item.initial_stock for item in items] == [5, -3, -5, -7]
    dues = [[(each.units, each.due.steady) for each in item.open_orders] for item in items]
    assert dues == [[(4, 1)], [(4, 0), (10, 1)], [(10, 0), (10, 1)], [(10, 0), (10, 1)]]
    periods = of(study, "periods")
    assert periods.units_short.tolist() == [3, 5, 7, 0]
    assert periods.cost.tolist() == pytest.approx([20 + 30, 20 + 50, 20 + 70, 20 + 2])
    assert periods.net_cost.tolist() == pytest.approx([16 + 30, 12 + 50, 24 + 70, 2 + 2])
    assert totals(study)[["fill_rate", "net_emissions"]].tolist() == pytest.approx([12 / 27, 27])


def test_stock_expires_by_its_true_age(tmp_path):
    """Of 10 a week that keep for 3 weeks, 4 a week sell the first 10, and then 6 of the next."""
    study = played(buyer(tmp_path, [4] * 5, {"shelf_life": 3}))
    assert of(study, "periods").units_expired.tolist() == [0, 0, 0, 4, 6]
    assert totals(study).net_cost == pytest.approx(of(study, "items").net_cost.sum())


def test_allowances_are_carried_forward(tmp_path, told):
    """A cap of 32 for 4 weeks grants 8 a week, and 10 are emitted."""
    carbon = {"regime": "cap-and-trade", "cap": 32, "price": 5}
    study = played(buyer(tmp_path, [10] * 6, carbon=carbon))
    granted = [facts.carbon.allowances(facts.carbon.cap.means(4), 4).sum() for facts in told]
    assert granted == pytest.approx([32, 30, 28, 26, 24, 22])
    assert of(study, "periods").carbon_cost.tolist() == pytest.approx([2 * 5] * 6)


def test_a_planner_knows_an_orders_age_and_not_its_arrival(tmp_path, told):
    """Of lead times of 1, 2 and 5, an order that is t weeks old has those of t or more, less t."""
    lead_time = {"distribution": "empirical", "values": [1, 2, 5]}
    supplier = {"lead_time": lead_time, "defect_rate": 0.5}
    # Each week's order has a size of its own.
    schedule = {"steady": {"rule": "schedule", "orders": {"acme": list(range(1, 13))}}}
    scenario = buyer(tmp_path, [10] * 12, supplier=supplier, policies=schedule)
    played(scenario, settings={"time.horizon": 12})
    waits = {1: 5 / 3, 2: 3 / 2, 3: 2, 4: 1, 5: 0}
    ages = set()
    for week, facts in enumerate(told):
        for order in facts.items["bolt"].open_orders:
            age = week - (order.units - 1)
            ages.add(age)
            assert order.due.average(1) == pytest.approx(waits[age], abs=0.02)
    assert ages == set(waits)


def test_stated_facts_keep_to_the_calendar_and_reviews_to_their_interval(tmp_path):
    scenario = buyer(tmp_path, [10] * 6, supplier={"purchase": {"cost": [1, 2, 3, 4]}}, units=1)
    scenario["policies"]["slow"] = {"rule": "order-up-to", "level": 90, "review": 3}
    study = played(scenario, start=DAYS[5], run_in=1)
    assert of(study, "periods").purchase_cost.tolist() == [4, 1, 2, 3, 4, 1, 2]
    slow = of(study, "orders", "slow")
    assert slow.date.tolist() == DAYS[4:12:3]
    # It opens with one week's expected demand, and not with the scenario's own stock.
    assert slow.units.tolist() == [80, 30, 30]
    assert slow.scored.tolist() == [False, True, True]


def test_each_periods_orders_are_those_of_the_order_sheet(tmp_path, told):
    sales = np.random.default_rng(0).poisson(14, 4)
    item = {"initial_stock": 20, "backlog": {"cost": 9}}
    scenario = buyer(tmp_path, sales, item, {"lead_time": 1, "min_order": 3})
    scenario["policies"] = {"steady": {"model": "robust-inventory", "use_lead_times": True}}
    placed = of(played(scenario), "orders").set_index("date").units
    by_hand = {
        "time.start": DAYS[9],
        "items.bolt.initial_stock": 20 + placed[: DAYS[7]].sum() - sales[:3].sum(),
        "items.bolt.open_orders": [
            {"supplier": "acme", "units": placed[DAYS[8]], "due": DAYS[9]},
        ],
    }
    sheet = orders(scenario, settings=by_hand).tables["orders"]
    assert placed[DAYS[9]] == pytest.approx(sheet.units[sheet.period == 0].item())


def test_the_best_cover_is_the_least_of_a_grid_and_is_what_that_cover_gives(tmp_path):
    sales = np.random.default_rng(1).poisson(10, 14)
    item = {"unmet": "lost", "shortage": {"cost": 12}, "initial_stock": 20}
    grid = {
        f"{cover}": {"rule": "weeks-of-cover", "cover": cover} for cover in (1.75, 2, 2.25, 2.5, 5)
    }
    study = played(buyer(tmp_path, sales, item, {"lead_time": 1}, policies=grid))
    best = min(grid, key=lambda name: totals(study, name).net_cost)
    assert best not in ("1.75", "5")
    hindsight = totals(study, "best-cover-in-hindsight")
    pd.testing.assert_series_equal(hindsight, totals(study, best))
    assert any(f"(cover = {best})" in finding for finding in study.findings)


def test_differences_are_paired(tmp_path):
    """Stock is free, so any policy that serves all pays the same, however demand varies."""
    sales = np.random.default_rng(2).poisson(10, 12)
    policies = {
        "cover": {"rule": "weeks-of-cover", "cover": 9},
        "steady": {"rule": "order-up-to", "level": 40},
    }
    scenario = buyer(tmp_path, sales, {"holding": {"cost": 0}}, policies=policies)
    study = played(scenario)
    cost = of(study, "summary").set_index("metric").loc["net_cost"]
    assert cost.ci_high - cost.ci_low > 10
    gap = of(study, "comparisons").query("metric == 'net_cost' and baseline == 'cover'")
    assert gap[["difference", "ci_low", "ci_high"]].abs().max(axis=None) < 1e-9


def test_the_report_says_when_outcomes_leave_the_range_and_can_be_rebuilt(tmp_path):
    item = {"unmet": "lost", "shortage": {"cost": 5}}
    study = played(buyer(tmp_path, [10 * 2**week for week in range(1, 10)], item))
    assert of(study, "ranges").query("metric == 'units_short'").falls.eq("above").all()
    assert any("of steady fell outside" in each and "too often" in each for each in study.findings)
    assert study.save(tmp_path / "out").with_name("history.png").exists()
    assert_folder_rebuilds(tmp_path / "out")


def test_outcomes_that_were_foreseen_are_said_to_be_inside(tmp_path):
    study = played(buyer(tmp_path, [10] * 4, supplier={"lead_time": 1, "delivery": {"cost": 3}}))
    assert "Every outcome fell inside the simulated 90% range, over 2 stretches" in "".join(
        study.findings
    )


CUT = 34


def exports(folder, use, changed=None):
    """A scenario that reads every kind of file. One of them may differ from the cut onwards."""
    random = np.random.default_rng(3)
    later = WEEKS[CUT] <= WEEKS
    days = pd.date_range(WEEKS[0], WEEKS[-1] + pd.Timedelta(days=6), freq="D")
    received = WEEKS + pd.to_timedelta(random.integers(3, 12, len(WEEKS)), "D")

    def differing(name, values, where, other):
        return np.where(where, other, values) if changed == name else values

    sold = random.poisson(20, (2, len(WEEKS)))
    prices = 50 * np.exp(random.normal(0, 0.01, len(days)).cumsum())
    costs = random.uniform(2, 3, len(WEEKS))
    frames = {
        "sales": pd.DataFrame(
            {
                "date": np.tile(WEEKS, 2),
                "item": np.repeat(["bolt", "nut"], len(WEEKS)),
                "units": differing("sales", sold, later, 3 * sold).ravel(),
            }
        ),
        "flags": pd.DataFrame(
            {"date": WEEKS, "in stock": differing("flags", WEEKS[30] != WEEKS, later, False)}
        ),
        "orders": pd.DataFrame(
            {
                "ordered": WEEKS,
                "received": differing(
                    "orders", received, received >= WEEKS[CUT], received + pd.Timedelta(days=14)
                ),
            }
        ),
        "prices": pd.DataFrame(
            {"date": days, "price": differing("prices", prices, days >= WEEKS[CUT], 1.3 * prices)}
        ),
        "costs": pd.DataFrame({"date": WEEKS, "cost": differing("costs", costs, later, 9 * costs)}),
        "items": pd.DataFrame(
            {"item": ["bolt", "nut"], "initial stock": differing("items", [5, 5], True, 500)}
        ),
        "open": pd.DataFrame(
            {"item": "bolt", "supplier": "acme", "units": differing("open", [5], True, 500)}
            | {"due": 1}
        ),
    }
    folder.mkdir()
    files = {name: {"file": str(folder / f"{name}.csv")} for name in frames}
    for name, frame in frames.items():
        frame.to_csv(files[name]["file"], index=False)
    fitted = {"distribution": "fitted"}
    flags = {"available": files["flags"]["file"]} if use == "forecast" else {}
    return {
        "format": 1,
        "time": {"unit": "week", "horizon": 4, "ending": "continue"},
        "item_table": files["items"],
        "order_table": files["open"],
        "item_defaults": {
            "demand": files["sales"] | {"distribution": use, "by": "item"} | flags,
            "holding": {"cost": 0.1},
            "backlog": {"cost": 5},
        },
        "suppliers": {
            "acme": {
                "lead_time": files["orders"] | fitted,
                "purchase": {"cost": files["costs"] | fitted, "emissions": 0.01},
            }
        },
        "carbon": {"regime": "tax", "price": files["prices"] | fitted},
        "policies": {"steady": {"rule": "weeks-of-cover"}},
    }


@pytest.fixture
def decisions(told, monkeypatch):
    """Plays a scenario, and gives all that was known and ordered up to the cut, and after it."""
    monkeypatch.setattr(rolling, "margins_tried", lambda replay, _: {0.0: replay.under(0.0)})

    def play(scenario):
        told.clear()
        study = played(scenario, start=DAYS[CUT], end=DAYS[CUT + 4], run_in=1)
        placed = of(study, "orders")
        by_day = [placed.units[placed.date == day].tolist() for day in DAYS[CUT - 1 : CUT + 4]]
        known = [facts.model_dump(serialize_as_any=True) for facts in told]
        steps = list(zip(known, by_day, strict=True))
        return steps[:2], steps[2:]

    return play


@pytest.mark.parametrize(
    ("use", "files"),
    [
        ("forecast", ["sales", "flags"]),
        ("fitted", ["sales", "orders", "prices", "costs", "items", "open"]),
    ],
)
def test_no_later_row_reaches_a_decision(tmp_path, decisions, use, files):
    """Stock and open orders are those of today, so every row of theirs is a later one."""
    up_to_cut, after = decisions(exports(tmp_path / "same", use))
    for name in files:
        changed_up_to_cut, changed_after = decisions(exports(tmp_path / name, use, name))
        assert changed_up_to_cut == up_to_cut, name
        # The change is real: it reaches the decisions that follow it.
        assert (changed_after == after) == (name in ("items", "open")), name


def test_a_leak_of_one_week_would_be_seen(tmp_path, decisions, monkeypatch):
    known_tables = Timeline.known_tables
    monkeypatch.setattr(
        Timeline, "known_tables", lambda self, week, *_: known_tables(self, week + 1)
    )
    same, _ = decisions(exports(tmp_path / "same", "fitted"))
    changed, _ = decisions(exports(tmp_path / "sales", "fitted", "sales"))
    (_, ordered), (_, ordered_with_leak) = same[-1], changed[-1]
    assert ordered_with_leak != ordered


def test_periods_out_of_stock_are_counted_and_left_out_of_the_average(tmp_path):
    scenario = buyer(tmp_path, [0, 10, 10], policies={"steady": {"rule": "weeks-of-cover"}})
    flags = pd.DataFrame({"week": WEEKS[:9], "in stock": WEEKS[:9] != WEEKS[6]})
    flags.to_csv(tmp_path / "flags.csv", index=False)
    changes = {"distribution": "forecast", "available": str(tmp_path / "flags.csv")}
    scenario["items"]["bolt"]["demand"] |= changes
    study = played(scenario)
    # The level stays at two weeks of 10, and the week without sales used none of it.
    assert of(study, "orders").units.tolist() == [20, 10]
    assert any("out of stock in 1 of their scored periods (33%)" in each for each in study.warnings)


def test_a_world_that_a_policy_plans_against_has_the_runs_stock(tmp_path, monkeypatch):
    worlds = []

    def noting(name, policy, facts, compute):
        if name == "steady":
            worlds.append(policy.other_worlds(facts)["busy"].items["bolt"])
        return Plan(StandingOrder(quantities={"acme": 12}))

    monkeypatch.setattr(player, "first_plan", noting)
    policies = {"steady": {"model": "adaptive", "worlds": ["busy"]}}
    busy = {"busy": {"items": {"bolt": {"demand": {"scale": 2}}}}}
    played(buyer(tmp_path, [10, 10, 99], policies=policies, worlds=busy))
    assert [item.initial_stock for item in worlds] == [0, 2, 4]
    assert [item.demand.average(1) for item in worlds] == pytest.approx([20] * 3)


def test_a_policy_without_a_new_plan_follows_its_last(tmp_path, monkeypatch):
    plan = player.first_plan

    def only_at_first(name, policy, facts, compute):
        if name == "steady" and str(facts.time.start) != DAYS[6]:
            raise InfeasibleError("The store is too small.")
        return plan(name, policy, facts, compute)

    monkeypatch.setattr(player, "first_plan", only_at_first)
    item = {"initial_stock": 14, "max_stock": 15, "backlog": {"cost": 9}}
    policies = {"steady": {"model": "robust-inventory"}}
    study = played(buyer(tmp_path, [0] * 3, item, policies=policies))
    assert of(study, "orders").units.tolist() == pytest.approx([6, 10])
    assert any("too small. (policy steady, 2 of 3 times)" in each for each in study.warnings)
    assert any("overfilled its store: 2" in finding for finding in study.findings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stride": 2}, "takes no --stride"),
        ({"rolling": False, "run_in": 2}, "add --rolling"),
        ({"run_in": -1}, "run_in must be from 0"),
        ({"run_in": 6}, "No week can be scored"),
        ({"start": "2030"}, "covers 2024-01-01 to 2024-02-25"),
        ({"settings": {"policies.own": {"rule": "python", "python": "a:B"}}}, "--allow-code"),
    ],
)
def test_wrong_options_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        played(buyer(tmp_path, [10, 10]), **options)


def test_policies_that_use_the_same_units_differ_in_net_emissions_by_exactly_nothing(tmp_path):
    """With backlog and one supplier, net emissions are those of the demand, whatever is ordered."""
    weeks = np.datetime64("2024-01-01") + 7 * np.arange(30)
    sales = np.random.default_rng(0).poisson(40, 30)
    rows = "".join(f"{week},{units}\n" for week, units in zip(weeks, sales, strict=True))
    (tmp_path / "sales.csv").write_text(f"Week,Units\n{rows}", encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        """
        format = 1
        time = { unit = "week", horizon = 3 }
        items.bolt.demand = { distribution = "resample", file = "sales.csv" }
        suppliers.acme = { lead_time = 1, purchase = { cost = 3, emissions = 0.7 } }
        policies.lean = { rule = "weeks-of-cover", cover = 2.2 }
        policies.ample = { rule = "weeks-of-cover", cover = 3.1, window = 3 }
        """,
        encoding="utf-8",
    )
    study = backtest(tmp_path / "s.toml", rolling=True, replications=20)
    gaps = study.tables["comparisons"].query("metric == 'net_emissions'")
    assert gaps[["difference", "ci_low", "ci_high"]].to_numpy().tolist() == [[0, 0, 0]] * 2
