"""A self-contained scenario is the original again, wherever its tables are read."""

import datetime
import tomllib

import pytest
import tomli_w

import greensource


def described(scenario):
    tables = {**scenario.worlds, "facts": scenario.facts}
    dumped = {
        name: facts.model_dump(serialize_as_any=True, warnings=False)
        for name, facts in tables.items()
    }
    return dumped, {
        name: policy.model_dump_json(warnings=False) for name, policy in scenario.policies.items()
    }


FORECAST = {
    "item_defaults.demand.distribution": "forecast",
    "policies.cover": {"rule": "weeks-of-cover"},
    "worlds.late": {"suppliers": {"overseas": {"purchase": {"cost": {"scale": 2}}}}},
}


@pytest.mark.parametrize(
    ("example", "settings"),
    [
        ("own-data", {}),
        ("portfolio", FORECAST),
        ("network", {}),
        ("closed-loop", {}),
        ("limestone", {}),
    ],
)
def test_its_tables_give_the_same_scenario_in_an_empty_folder(
    example, settings, tmp_path, monkeypatch
):
    original = greensource.load_scenario(example, settings)
    text = tomli_w.dumps(original.self_contained().tables)
    monkeypatch.chdir(tmp_path)
    copy = greensource.load_scenario(tomllib.loads(text))
    assert copy.files == ()
    assert described(copy) == described(original)


def test_open_orders_keep_their_dates():
    items = greensource.load_scenario("portfolio").self_contained().tables["items"].values()
    dues = [order["due"] for item in items for order in item.get("open_orders", [])]
    assert dues
    assert all(datetime.date.fromisoformat(str(due)) for due in dues)
