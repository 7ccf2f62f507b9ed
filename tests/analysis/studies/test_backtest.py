"""Backtests: outcomes by hand, and no row from the future in any plan."""

import numpy as np
import pandas as pd
import pytest

from greensource import InputError, load_scenario, solve
from greensource.analysis.execution.backends import Compute
from greensource.analysis.studies.backtest.backtest import backtest
from greensource.analysis.studies.backtest.windows import plan_windows
from greensource.scenarios.timeline import Timeline
from tests.rebuilding import assert_folder_rebuilds

QUICK = {"replications": 20, "compute": Compute(engine="simpy", workers=1)}
MONTHS = pd.date_range("2020-01-01", periods=36, freq="MS")
CUT = pd.Timestamp("2022-01-01")


def buyer(demand, horizon=3, **tables):
    return {
        "format": 1,
        "time": {"unit": "month", "horizon": horizon},
        "items": {"bolt": {"demand": demand, "holding": {"cost": 1}, "backlog": {"cost": 5}}},
        "suppliers": {"acme": {"purchase": {"cost": 2, "emissions": 0.1}}},
        "policies": {"nominal": {"model": "robust-inventory"}},
    } | tables


def sales(folder, units):
    pd.DataFrame({"month": MONTHS[: len(units)], "units": units}).to_csv(
        folder / "s.csv", index=False
    )
    return {"distribution": "fitted", "file": str(folder / "s.csv")}


def test_outcomes_match_a_hand_calculation(tmp_path):
    scenario = buyer(sales(tmp_path, [10] * 9 + [12, 7, 10]))
    scenario["policies"]["steady"] = {"rule": "standing-order", "quantities": {"acme": 12}}
    study = backtest(scenario, **QUICK)
    cost = study.tables["windows"].query("metric == 'cost'")
    assert cost.start.tolist() == ["2020-07-01"] * 2 + ["2020-10-01"] * 2
    assert cost.predicted.dropna().tolist() == pytest.approx([60, 60])
    # Ordering 10 leaves -2, 1, 1 in the second window; ordering 12 leaves 2, 4, 6, then 0, 5, 7.
    assert cost.outcome.tolist() == pytest.approx([60, 72 + 12, 60 + 10 + 2, 72 + 12])
    assert cost.inside.tolist() == [1, 1, 0, 1]
    [gap] = study.tables["comparisons"].query("metric == 'cost'").itertuples()
    assert (gap.difference, gap.ci_high) == pytest.approx((18, 18 + 12.7062 * 6), 1e-5)
    assert "nominal averaged 66 a window, 10% above its prediction of 60" in " ".join(
        study.first_screen.shown()
    )
    assert study.save(tmp_path / "out").with_name("cost.png").exists()
    assert_folder_rebuilds(tmp_path / "out")


def history(folder, use, change=None):
    """Sales, an order log and prices. `change` alters or removes what is unknown at the cut."""
    random = np.random.default_rng(0)
    days = pd.date_range("2020-01-01", "2022-12-31", freq="3D")
    days = days + pd.to_timedelta(random.integers(0, 2, len(days)), "D")
    took = pd.to_timedelta(random.integers(5, 50, len(days)), "D")
    frames = {
        "sales": pd.DataFrame({"date": days, "units": random.poisson(30, len(days))}),
        "orders": pd.DataFrame({"ordered": days, "date": days + took}),
        "prices": pd.DataFrame(
            {"date": days, "price": 50 * np.exp(random.normal(0, 0.02, len(days)).cumsum())}
        ),
    }
    folder.mkdir()
    files = {}
    for name, frame in frames.items():
        later = frame.date >= CUT
        if change == "removed":
            frame = frame[~later]
        elif change and name == "orders":
            frame.loc[later, "date"] += pd.Timedelta(days=90)
        elif change:
            frame.loc[later, frame.columns[1]] *= 3
        frame.rename(columns={"date": "received"} if name == "orders" else {}).to_csv(
            folder / name, index=False
        )
        files[name] = {"distribution": use, "file": str(folder / name)}
    scenario = buyer(files["sales"], carbon={"regime": "tax", "price": files["prices"]})
    scenario["suppliers"]["acme"]["lead_time"] = files["orders"]
    scenario["policies"]["nominal"] |= {"use_lead_times": True, "demand_radius": 1}
    return scenario


def windows_of(tables):
    timeline = Timeline(load_scenario(tables))
    starts = timeline.windows("2022-01", "2022-06", 3)
    return plan_windows(timeline, starts, None, ["nominal"])[0]


@pytest.mark.parametrize("use", ["fitted", "resample", "replay"])
def test_no_later_row_reaches_a_plan(tmp_path, use):
    at_cut, later = windows_of(history(tmp_path / "a", use))
    at_cut_altered, later_altered = windows_of(history(tmp_path / "b", use, "altered"))
    assert at_cut.known.facts == at_cut_altered.known.facts
    assert at_cut.plans == at_cut_altered.plans
    # The alteration is real: it reaches the replay, and the next window's plan.
    for key in ("items.bolt.demand", "suppliers.acme.lead_time", "carbon.price"):
        assert (
            at_cut.actual.facts.quantities()[key] != at_cut_altered.actual.facts.quantities()[key]
        )
        assert later.known.facts.quantities()[key] != later_altered.known.facts.quantities()[key]
    assert later.plans != later_altered.plans


def test_a_plan_is_the_one_made_from_files_that_end_before_its_window(tmp_path):
    window = windows_of(history(tmp_path / "a", "fitted"))[0]
    then = solve(history(tmp_path / "b", "fitted", "removed"))["nominal"]
    assert window.plans["nominal"].as_dict() == then


def test_a_lookback_forgets_the_older_past(tmp_path):
    timeline = Timeline(load_scenario(buyer(sales(tmp_path, [50] * 6 + [10] * 6))))
    [window] = timeline.windows("2020-10", None, 3)
    assert timeline.known(window, 3).facts.items["bolt"].demand.means(3).tolist() == [10] * 3


def test_a_window_with_a_blank_is_left_out_and_overlaps_are_not_counted_twice(tmp_path):
    scenario = buyer(sales(tmp_path, [10] * 11 + [None]), horizon=2)
    scenario["policies"]["steady"] = {"rule": "standing-order", "quantities": {"acme": 12}}
    study = backtest(scenario, stride=1, **QUICK)
    assert study.tables["windows"].start.nunique() == 4
    assert set(study.tables["comparisons"].windows) == {2}
    assert "from 2020-11-01" in study.warnings[0]
    assert "blank is not zero" in study.warnings[0]


def test_warnings_about_other_worlds_are_left_out(tmp_path):
    (tmp_path / "other").mkdir()
    scenario = buyer(sales(tmp_path, [10] * 12))
    scenario["worlds"] = {"w": {"items": {"bolt": {"demand": sales(tmp_path / "other", [9, 11])}}}}
    assert any("worlds.w" in str(notice) for notice in load_scenario(scenario).notices)
    assert not any("worlds.w" in warning for warning in backtest(scenario, **QUICK).warnings)


def test_a_backtest_needs_history(tmp_path):
    with pytest.raises(InputError, match="no history to walk through"):
        backtest("phones")
    with pytest.raises(InputError, match="covers 2020-01-01 to 2020-04-30"):
        backtest(buyer(sales(tmp_path, [1, 2, 3, 4])))
    with pytest.raises(InputError, match="stride must be"):
        backtest("own-data", stride=0)


def test_quebec_car_sales_with_fitted_lead_times_and_prices(shared, tmp_path):
    data = (shared / "data").as_posix()
    (tmp_path / "quebec.toml").write_text(f"""
        format = 1
        time = {{ unit = "month", horizon = 12 }}
        [items.car]
        demand = {{ distribution = "fitted", file = "{data}/demand/quebec_car_sales_monthly.csv" }}
        initial_stock = 50000
        holding.cost = 1
        backlog.cost = 10
        [suppliers.a]
        purchase = {{ cost = 10, emissions = 0.05 }}
        [suppliers.a.lead_time]
        distribution = "fitted"
        file = "{data}/leadtime/scms_delivery_history_subset.csv"
        select = "Orgenics, Ltd"
        [carbon]
        regime = "tax"
        [carbon.price]
        distribution = "fitted"
        file = "{data}/carbon/eua_investing_daily_us.csv"
        from = 2021-01-01
        [policies.nominal]
        model = "robust-inventory"
        use_lead_times = true
    """)
    scenario = load_scenario(tmp_path / "quebec.toml")
    assert scenario.facts.suppliers["a"].lead_time.average(12) == pytest.approx(
        103.23 / 30.4375, 1e-4
    )
    with pytest.raises(InputError, match="walk = false"):
        backtest(scenario)
    apart = {"suppliers.a.lead_time.walk": False, "carbon.price.walk": False}
    study = backtest(scenario, settings=apart, **QUICK)
    inputs = study.tables["inputs"]
    sold = pd.read_csv(shared / "data/demand/quebec_car_sales_monthly.csv").Sales
    assert inputs.actual.tolist() == sold[24:].tolist()
    assert (inputs.forecast - inputs.actual).abs().mean() < sold.diff()[24:].abs().mean()
    assert study.tables["windows"].start.nunique() == 7
    assert sum(warning.startswith("not-walked") for warning in study.warnings) == 2
