"""Suppliers from a table."""

import pytest

from greensource import InputError

TABLE = """\
Supplier;Country;Price (EUR);Capacity;Lead time (days);Lead time sd;Defect rate %;Score: quality
Birch;SE;2,5;;14;7;2;4
Acme;US;3;1.200;7;;0,5;5
"""


@pytest.fixture
def suppliers(load):
    def suppliers(text, written="", **options):
        table = {"supplier_table": {"file": "t.csv", **options}}
        return load(table, {"t.csv": text}, unit="week", suppliers=written)

    return suppliers


def test_a_table_gives_the_same_suppliers_as_writing_them_out(suppliers, load):
    written = """
    [suppliers.Acme]
    purchase.cost = 3
    capacity = 1200
    lead_time = { mean = 7, unit = "day" }
    defect_rate = 0.005
    scores.quality = 5
    [suppliers.Birch]
    purchase.cost = 2.5
    lead_time = { distribution = "gamma", mean = 14, sd = 7, unit = "day" }
    defect_rate = 0.02
    scores.quality = 4
    """
    scenario = suppliers(TABLE)
    assert scenario.facts == load({}, unit="week", suppliers=written).facts
    assert scenario.facts.suppliers["Birch"].lead_time.average(3) == pytest.approx(2)
    for each in (scenario, scenario.with_settings({"suppliers.Acme.distance": 5})):
        assert [notice.message for notice in each.notices] == [
            "supplier_table: Column 'Country' was not used."
        ]


def test_written_keys_lie_over_the_table(suppliers):
    found = suppliers("name,price\nAcme,\nBirch,2\n", "[suppliers.acme]\npurchase.cost = 9").facts
    assert {n: s.purchase.cost.average(3) for n, s in found.suppliers.items()} == {
        "acme": 9,
        "Birch": 2,
    }


def test_an_item_column_gives_terms_by_item(suppliers):
    text = "Firma,Item,EK,Distance,Konto\nAcme,bolt,4,90,1\n"
    facts = suppliers(text, name="firma", columns={"EK": "purchase.cost", "konto": ""}).facts
    assert facts.suppliers["Acme"].items["bolt"].purchase.cost.average(3) == 4
    assert facts.suppliers["Acme"].distance == 90


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,price\nA,1\nB,\n", "row 3, column 'price' is blank, and a blank is not zero"),
        ("name,price\nA,1\nB,ask\n", "row 3, column 'price': 'ask' is not a number"),
        ("name,price\nA,1\na,2\n", "row 3 repeats 'A', which row 2 has"),
        ("name,capcity\nA,1\n", "Did you mean 'capacity'"),
        ("name,price,cost\nA,1,2\n", "both hold purchase.cost"),
        ("name,lead time (hours)\nA,12\n", "unit is 'hour', which is no calendar unit"),
        ("name,price,lead time sd\n,EUR,days\nA,x,\nB,2,1\nC,2,1\n", "row 3, column 'price'"),
        ("name,price\uff08EUR\uff09\nA,-1\n", "purchase.cost = -1.0"),
        ("firm,price\nA,1\n", "no column 'supplier'"),
        ("name,price\nA,-1\n", "suppliers.A.purchase.cost = -1.0: must not be negative"),
    ],
)
def test_a_faulty_table_is_refused_by_row(suppliers, text, message):
    with pytest.raises(InputError, match=message):
        suppliers(text)


@pytest.mark.parametrize(
    ("heading", "cell", "shift"),
    [("shift %", "5", 10), ("shift %", "5%", 10), ("shift", "5%", 10), ("shift", "5", 5)],
)
def test_a_shift_is_a_percentage_if_its_heading_or_its_cell_says_so(
    suppliers, heading, cell, shift
):
    facts = suppliers(f"name,capacity,capacity {heading}\nAcme,200,{cell}\n").facts
    assert facts.suppliers["Acme"].capacity.half_widths(1) == pytest.approx([shift])
