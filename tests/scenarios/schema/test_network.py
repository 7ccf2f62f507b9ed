import copy

import jsonschema
import pytest

import greensource
from greensource import InputError
from greensource.analysis.models.green_network.paper_instances import random_network
from greensource.scenarios.scenario_files import EXAMPLES, read_toml
from tests.networks import CHAIN, chain, plan_of, tangled


def _rule(level="standard", zone="town"):
    return {
        "rule": "network",
        "purchases": {},
        "deliveries": {"plant": {zone: {"bike": {level: 1}}}},
    }


VILLAGE = {"zones.village": {"products": {"bike": {"demand": 1}}}}
GREEN = {"levels": {"standard": 1, "green": 2}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"products.bike.bill": None}, "products.bike: has no bill of materials"),
        ({"products.bike.bill": {"frame": 0}}, "products.bike: has no bill of materials"),
        ({"products.trike": {}}, "products.trike: has no bill of materials"),
        (VILLAGE, "zones.village: no lane reaches it"),
        (VILLAGE | {"products.bike.bill": None}, "has 2 errors"),
        ({"lanes.rims": None}, "no lane brings wheel to plant"),
        ({"centres.plant.products": {}}, "no centre with a lane to town assembles bike"),
        ({"suppliers.rims.parts": {}}, "products.bike.bill.wheel: no supplier offers wheel"),
        (GREEN | {"products.bike.bill.wheel": {"green": 2}}, "offers wheel at the level green"),
        ({"products.bike.bill.whel": 1}, "Did you mean 'wheel'"),
        ({"products.bike.bill.wheel": -2}, "products.bike.bill.wheel = -2: must not be negative"),
        ({"products.bike.bill.wheel": {"gold": 2}}, "'gold' is not among the levels"),
        ({"lanes.forge.town": {}}, "lanes.forge.town: 'town' is not among the centres"),
        ({"lanes.town": {"plant": {}}}, "a lane starts at a supplier or a centre"),
        ({"lanes.forge.plant.items.bike": {}}, "'bike' is not among the parts"),
        ({"zones.plant": {}}, "zones.plant: is also among the centres"),
        ({"zones.town.products": {}}, "no zone buys anything"),
        ({"items": {"bike": {"demand": 1}}}, "items: is for a single buyer"),
        ({"worlds.w.ordering.cost": 1}, "worlds.w.ordering: is for a single buyer"),
        ({"transport.truck_size": 9}, "transport.truck_size: is for a single buyer"),
        ({"policies.p": {"model": "robust-inventory"}}, "policies.p: is for a single buyer"),
        ({"worlds.w.zones.twon": {}}, "Did you mean 'town'"),
        (GREEN | {"policies.p": _rule("green")}, "plant does not assemble this"),
        ({"suppliers.rims.parts.wheel": {"purchase": {"cost": 5}}}, "not among the levels"),
    ],
)
def test_faults_are_named(settings, message):
    with pytest.raises(InputError) as caught:
        chain(settings)
    assert message in str(caught.value)


def test_a_network_too_large_to_plan_is_refused_with_its_size():
    with pytest.raises(InputError, match="flows x periods is 43,200,000"):
        greensource.load_scenario(random_network(1), {"time.horizon": 100_000})


def test_the_json_schema_accepts_networks():
    validator = jsonschema.Draft202012Validator(greensource.scenario_schema())
    for tables in (read_toml(EXAMPLES / "network.toml"), tangled(1, 3)):
        validator.validate(tables)
    assert not validator.is_valid(CHAIN | {"zones": {"town": {"product": {}}}})


def test_the_example_is_the_seeded_instance():
    example = greensource.load_scenario("network").facts.quantities()
    drawn = greensource.load_scenario(random_network(1)).facts.quantities()
    assert {key: example[key] for key in drawn} == drawn


SHEETS = {
    "suppliers": "supplier,fixed cost\nforge,30\nrims,20\n",
    "offers": "supplier,part,cost,capacity\nforge,frame,10,\nrims,wheel,5,500\n",
    "centres": "Center;Fixed_Cost;Town\nplant;50,0;Leeds\n",
    "assembly": "centre,product,level,assembly.cost\nplant,bike,standard,20\n",
    "bills": "product,part,units\nbike,frame,1\nbike,wheel,2\n",
    "demand": "zone,product,demand,price,shortage cost\ntown,bike,10,100,7\n",
    "lanes": "from,to,item,cost,distance\nforge,plant,,1,5\nrims,plant,,9,5\n"
    "rims,plant,wheel,1,\nplant,town,bike,4,8\n",
}


def _from_files(folder, settings=None, own=None, **sheets):
    files = {}
    for name, text in (SHEETS | sheets).items():
        files[name] = str(folder / f"{name}.csv")
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    tables = {key: copy.deepcopy(CHAIN[key]) for key in ("format", "time", "parts", "policies")}
    return greensource.load_scenario(tables | {"files": files} | (own or {}), settings)


def _profit(scenario):
    return plan_of(scenario).prediction.values["profit"]


def test_every_table_may_sit_in_a_file(tmp_path):
    scenario = _from_files(tmp_path)
    assert _profit(scenario) == pytest.approx(430)
    assert scenario.facts.lanes["plant"]["town"].distance == 8
    assert len(scenario.files) == len(SHEETS)
    for kept in (scenario, scenario.with_settings({"time.horizon": 2})):
        assert [n.message for n in kept.notices] == ["files.centres: Column 'Town' was not used."]
        assert kept.notices[0].key == ("files", "centres")


def test_written_keys_win_over_files_and_settings_over_both(tmp_path):
    own = {"suppliers": {"rims": {"fixed": {"cost": 25}}}}
    assert _profit(_from_files(tmp_path, own=own)) == pytest.approx(425)
    settings = {"suppliers.rims.fixed.cost": 0, "zones.town.products.bike.demand.scale": 2}
    assert _profit(_from_files(tmp_path, settings, own)) == pytest.approx(20 * 53 - 80)
    (tmp_path / "other.csv").write_text(SHEETS["bills"].replace("wheel,2", "wheel,3"))
    other = {"files.bills": str(tmp_path / "other.csv")}
    assert _profit(_from_files(tmp_path, other)) == pytest.approx(370)


def test_columns_make_laws_and_bills_name_levels(tmp_path):
    facts = _from_files(
        tmp_path,
        {"time.unit": "week"},
        demand="zone,product,mean,shift,factors\ntown,bike,10,5%,4\n",
        suppliers="supplier,lead time (days),lead time sd (days)\nforge,14,7\nrims,7,\n",
        bills="product,level,part,part level,units\nbike,standard,wheel,standard,2\n",
    ).facts
    assert facts.zones["town"].products["bike"].demand.half_widths(1) == [2]
    assert facts.suppliers["forge"].lead_time.sds(1) == pytest.approx([1])
    assert facts.products["bike"].needs("standard") == {("wheel", "standard"): 2}


@pytest.mark.parametrize(
    ("sheet", "text", "message"),
    [
        ("lanes", SHEETS["lanes"] + "forge,plant,,2,5\n", "row 6 repeats row 2"),
        ("lanes", SHEETS["lanes"] + "forge,plant,frame,2,6\n", "distance another value"),
        ("lanes", SHEETS["lanes"] + ",plant,,2,5\n", "row 6, column 'from' is blank"),
        ("lanes", SHEETS["lanes"].replace("plant,town", "plant,twon"), "Did you mean 'town'"),
        ("offers", SHEETS["offers"].replace(",10,", ",,"), "a blank is not zero"),
        ("offers", SHEETS["offers"].replace(",10,", ",ten,"), "'ten' is not a number"),
        ("offers", SHEETS["offers"].replace("capacity", "capcity"), "Did you mean 'capacity'"),
        ("offers", SHEETS["offers"].replace(",part,", ",piece,"), "no column 'part'"),
        ("bills", "product,part\nbike,frame\n", "needs a column 'units'"),
        ("lane", SHEETS["lanes"], "files.lane: unknown key. Did you mean 'lanes'"),
    ],
)
def test_faults_in_files(sheet, text, message, tmp_path):
    with pytest.raises(InputError) as caught:
        _from_files(tmp_path, **{sheet: text})
    assert message in str(caught.value)
