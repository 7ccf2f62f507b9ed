import json
import tomllib

import jsonschema
import pytest

import greensource
from greensource import InputError
from greensource.scenarios.overrides import parse_settings
from greensource.scenarios.scenario_files import EXAMPLES
from tests.builders import shop

PHONES = (EXAMPLES / "phones.toml").read_text()


def errors(*settings):
    with pytest.raises(InputError) as caught:
        greensource.load_scenario("phones", parse_settings(settings))
    return str(caught.value)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("items.phone.holding.cost=nan", "items.phone.holding.cost = nan: must be a finite"),
        ("suppliers.foxconn.capacity=inf", "leave the key out"),
        ("suppliers.foxconn.capacity=-5", "suppliers.foxconn.capacity = -5: must not be negative"),
        ("suppliers.foxconn.distance=1e15", "too large for the solver"),
        ("suppliers.foxconn.distance=true", "must be a number"),
        ("suppliers.foxconn.defect_rate=5", "must not exceed 1"),
        ("suppliers.foxconn.capcity=5", "capcity = 5: unknown key. Did you mean 'capacity'?"),
        ("suppliers.foxcon.capacity=5", "Did you mean 'foxconn'?"),
        ("items.phone.demand.mean=[1, 2]", "has 2 values, but time.horizon is 6"),
        ("items.phone.demand.mean=[1, 2, 3, -4, 5, 6]", "entry 4 (-4) must not be negative"),
        ("items.phone.demand.distribution=unifrom", "Did you mean 'uniform'?"),
        ("items.phone.demand.shift=150%", "can go negative"),
        ("items.phone.demand.shift=lots", "percentage"),
        ("items.phone.demand.semi_deviation=0.6", "no law on [-1, 1]"),
        ("items.phone.demand={mean = 5, sd = 1}", "needs a distribution key"),
        ('items.phone.demand={distribution = "gamma", mean = 0, sd = 1}', "with mean 0"),
        ('items.phone.demand={distribution = "negative-binomial", mean = 9, sd = 1}', "at least"),
        ('items.phone.demand={distribution = "poisson-process", mean = 1e9}', "the limit is"),
        ("items.phone.holding=4", "must be a table, such as"),
        ("items.phone.unmet=lots", "Did you mean 'lost'?"),
        ("policies.robust.shares.foxconn=0.7", "must sum to 1, but these sum to 1.1"),
        ("policies.robust.shares={foxcon = 1}", "Did you mean 'foxconn'?"),
        ("policies.robust.shares=ahp", "needs the judgments"),
        ("policies.robust.violation=0.1", "give it or them"),
        ("policies.robust.demand_radius=[1]", "has 1 values"),
        ("policies.robust.model=robust", "unknown model"),
        ('policies.mine={rule = "schedule", orders = {foxconn = [1]}}', "mine.orders.foxconn"),
        ('policies.mine={rule = "order-up-to", level = 5}', "needs shares"),
        ("worlds.w.suppliers.wistrn.lead_time=1", "worlds.w.suppliers.wistrn: 'wistrn' is not"),
        ("worlds.w.items.phone.demnd.scale=2", "worlds.w.items.phone.demnd"),
        ("worlds.w.lanes={}", "has 1 error:\n  worlds.w.lanes = {}: unknown key"),
        ("worlds.w.time.horizon=2", "the same in every world"),
        ("simulation.baseline=nominl", "Did you mean 'nominal'?"),
        ("simulation.replications=1e10", "100000000"),
        ("time.horizon=1000000000", "100000"),
        ("time.step=0.3", "must divide a period evenly"),
        ("time.step=1e-7", "the limit is 10,000,000"),
        ("carbon.sell_price=3", "is above the offer"),
        ('carbon={regime = "penalty", price = 1}', "needs cap"),
        ("transport.per_truck_distance.cost=1", "truck_size: is required"),
        ("format=2", "reads format 1"),
        ("horizon=2", "unknown key"),
        ("time.horizon", "KEY=VALUE"),
        ("time.horizon=[1,", "not a TOML value"),
        (
            'correlations.c={between = ["items.phone.demand", "carbon.cap"], value = 1}',
            "carbon.cap",
        ),
    ],
)
def test_bad_input_is_named(setting, expected):
    assert expected in errors(setting)


def test_every_error_comes_at_once_and_only_once():
    message = errors(
        "ordering.cost=-1",
        "items.phone.demand.mean=[1]",
        "policies.robust.emision_budget=1",
        "worlds.w.suppliers.nobody.lead_time=1",
        "simulation.seed=-1",
    )
    assert message.startswith("phones has 5 errors:")
    assert len(message.splitlines()) == 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_however_a_file_is_saved_it_reads_the_same(tmp_path, encoding, line_end):
    text = PHONES.replace("A warehouse", "Un dépôt")
    (tmp_path / "s.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert greensource.load_scenario(tmp_path / "s.toml").tables == tomllib.loads(text)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"format = 1\nname = 'caf\xe9'", "line 2: the byte 0xe9"),
        (b"format = = 1", "not valid TOML"),
        ("format =\xa01".encode(), r"format =\\xa01"),
        (b"", "format: is required"),
        (b"a = " + b"[" * 5000, "nested too deeply|not valid TOML"),
        (b" " * 10_000_001, "limit of 10 MB"),
    ],
    ids=range(6),
)
def test_unreadable_files(tmp_path, content, expected):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=expected):
        greensource.load_scenario(tmp_path / "s.toml")


def test_worlds_merge_replace_and_scale_for_the_simulator_only():
    changes = {
        "items.phone.demand.scale": 2,
        "worlds.w.items.phone.demand.scale": 1.5,
        "worlds.w.suppliers.foxconn.capacity.scale": 0.5,
        "worlds.w.items.phone.holding.cost": 9,
        "worlds.v.items.phone.demand": {"distribution": "poisson", "mean": 3},
    }
    scenario = greensource.load_scenario("phones", changes)
    phone = scenario.worlds["w"].items["phone"]
    assert phone.demand.means(6)[0] == 3 * 54729
    assert (phone.holding.cost.mean, phone.holding.emissions.mean) == (9, 0.0005)
    assert scenario.worlds["w"].suppliers["foxconn"].capacity.average(6) == 65000
    assert scenario.worlds["v"].items["phone"].demand.average(6) == 3
    assert scenario.facts.items["phone"].demand.means(6)[0] == 2 * 54729


def test_the_schema_accepts_the_examples_and_refuses_a_stray_key(tmp_path):
    schema = json.loads(json.dumps(greensource.scenario_schema()))
    validator = jsonschema.Draft202012Validator(schema)
    for path in [*EXAMPLES.glob("*.toml"), greensource.new_scenario(tmp_path / "s.toml")]:
        validator.validate(json.loads(json.dumps(tomllib.loads(path.read_text()), default=str)))
    assert not validator.is_valid(tomllib.loads(PHONES.replace("max_stock", "maxstock")))


def test_phones_is_shipped_as_given(shared):
    """But for a label: the paper gives its cap in grams, and names no currency."""
    given = tomllib.loads((shared / "scenarios/phones.toml").read_text())
    assert tomllib.loads(PHONES) == given | {"emissions_unit": "g"}


@pytest.mark.parametrize(("names", "fault"), [(["q"], "'q'"), ([], "needs at least 1 entry")])
def test_a_faulty_list_of_names_is_one_error(names, fault):
    tables = shop(policy={"model": "robust-inventory", "suppliers": names})
    with pytest.raises(InputError, match=f"(?s)has 1 error:.*{fault}"):
        greensource.load_scenario(tables)
