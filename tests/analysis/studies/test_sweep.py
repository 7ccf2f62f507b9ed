"""Sweeps, against Table 15 of Feng, Liu and Chen (2022) and hand calculations."""

import pandas as pd
import pytest

import greensource
from tests.builders import shop
from tests.rebuilding import assert_folder_rebuilds


def test_a_sweep_of_the_cap_gives_table_15():
    table = greensource.sweep(
        "phones", {"carbon.cap": [29000, 35000]}, policies=["robust"], replications=5
    ).tables["sweep"]
    costs = table.query("metric == 'cost'")
    assert costs.predicted.tolist() == pytest.approx([3_830_510, 3_815_510], rel=5e-5)
    # On common random numbers, the cap is all that differs.
    assert costs["mean"].diff().iloc[-1] == pytest.approx(-6000 * 2.5)


@pytest.mark.parametrize(("hold", "costs"), [(False, [0, 0]), (True, [0, 45])])
def test_a_sweep_plans_again_or_holds_the_policy(hold, costs):
    tables = shop(
        1, {"holding": {"cost": 1}, "backlog": {"cost": 9}}, policy={"model": "robust-inventory"}
    )
    table = greensource.sweep(
        tables, {"items.x.demand": [10, 15]}, hold=hold, replications=2
    ).tables["sweep"]
    assert table.query("metric == 'cost'")["mean"].tolist() == costs


def test_a_sweep_survives_an_infeasible_point(cli, tmp_path):
    status, _, errors = cli(
        "sweep",
        "phones",
        "--vary",
        "items.phone.initial_stock=0:90000:2",
        "--vary",
        "carbon.regime=tax,none",
        "--replications",
        5,
        "--out",
        "s",
    )
    assert status == 0
    assert "nominal has no plan at 2 points" in errors
    assert set(pd.read_csv("s/sweep.csv")["carbon.regime"]) == {"tax", "none"}
    assert_folder_rebuilds(tmp_path / "s")


def test_a_key_may_take_numbers_lists_and_tables(tmp_path):
    demands = [10, [10, 20], {"distribution": "poisson", "mean": 10}]
    study = greensource.sweep(shop(2), {"items.x.demand": demands}, replications=2)
    assert study.tables["sweep"]["items.x.demand"].unique().tolist()[:2] == [10, "[10, 20]"]
    study.save(tmp_path)
    assert_folder_rebuilds(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep phones --vary carbon.cap=1:9:1e9 --vary carbon.price=1,2", "2,000,000,000 points"),
        ("sweep phones --vary carbon.cap=1:9:2000 --replications 10000", "40,000,000 runs"),
        ("sweep phones --vary carbon.cpa=1,2", "Did you mean 'cap'?"),
        ("sweep phones --vary carbon.cap", "equals sign"),
        ("sweep phones --vary policies.robust.emission_budget=1,2 --hold", "held fixed"),
    ],
)
def test_bad_requests(cli, arguments, message):
    status, _, errors = cli(*arguments.split())
    assert status == 2
    assert message in errors
