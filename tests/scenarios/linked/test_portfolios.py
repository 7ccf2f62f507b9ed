"""Items, offers and open orders from tables. Expected values are read off the rows by hand."""

import json

import pandas as pd
import pytest

import greensource
from greensource import InputError
from greensource.data.tables import recent
from greensource.scenarios.linked import linked_file
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema import limits

FILES = {
    "items.csv": "Item,Stock,Group,Whole units\n00123,5,007,yes\n123,7,007,no\n",
    "offers.csv": "Supplier,Item,Price,Lead time (days)\nA,00123,2,14\nA,123,3,7\nB,123,4,7\n",
    "orders.csv": "Item,Supplier,Units,Due\n00123,A,10,2024-01-15\n",
    "sales.csv": "Item,2023-12-11,2023-12-18,2023-12-25\n00123,4,4,4\n123,9,9,9\n",
}


@pytest.fixture
def portfolio(tmp_path):
    def portfolio(settings=None, **files):
        for name, text in (FILES | {f"{key}.csv": text for key, text in files.items()}).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / "s.toml").write_text(
            """
            format = 1
            time = { unit = "week", horizon = 4, start = 2024-01-01 }
            item_table.file = "items.csv"
            supplier_table.file = "offers.csv"
            order_table.file = "orders.csv"
            item_defaults.demand = { distribution = "fitted", file = "sales.csv", by = "Item" }
            item_defaults.holding.cost = 1
            """
        )
        return greensource.load_scenario(tmp_path / "s.toml", settings)

    return portfolio


def messages(scenario, name):
    return [notice.message for notice in scenario.notices if notice.name == name]


def demands(facts):
    return {name: item.demand.average(4) for name, item in facts.items.items()}


def many(count, row, heading):
    return heading + "\n" + "".join(row.format(f"p{n}") + "\n" for n in range(count))


def test_tables_give_the_same_facts_as_writing_them_out(portfolio):
    days = [{"mean": mean, "unit": "day"} for mean in (14.0, 7.0)]
    sold = [{"distribution": "constant", "mean": mean} for mean in (4, 9)]
    shared = {"holding": {"cost": 1}, "group": "007"}
    written = {
        "format": 1,
        "time": {"unit": "week", "horizon": 4, "start": "2024-01-01"},
        "items": {
            "00123": shared | {"demand": sold[0], "initial_stock": 5, "whole_units": True},
            "123": shared | {"demand": sold[1], "initial_stock": 7},
        },
        "suppliers": {
            "A": {
                "items": {
                    "00123": {"purchase": {"cost": 2}, "lead_time": days[0]},
                    "123": {"purchase": {"cost": 3}, "lead_time": days[1]},
                }
            },
            "B": {
                "sells": "listed",
                "lead_time": days[1],
                "items": {"123": {"purchase": {"cost": 4}}},
            },
        },
    }
    written["items"]["00123"]["open_orders"] = [{"supplier": "A", "units": 10, "due": 2}]
    assert portfolio().facts == greensource.load_scenario(written).facts


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_codes_keep_their_zeros_in_every_format(portfolio, tmp_path, ending):
    from_text = portfolio()
    settings = {}
    keys = ["item_table", "supplier_table", "order_table", "item_defaults.demand"]
    for key, name in zip(keys, FILES, strict=True):
        frame = pd.read_csv(tmp_path / name, dtype={"Item": str, "Group": str})
        write = frame.to_excel if ending == "xlsx" else frame.to_parquet
        write(tmp_path / f"{name}.{ending}", index=False)
        settings[f"{key}.file"] = f"{name}.{ending}"
    assert portfolio(settings).facts == from_text.facts


def test_several_columns_name_an_item_in_a_long_export(portfolio):
    sales = "Date,Store,Part,Qty\n" + "".join(
        f"2023-12-{day},{store},2024,{store}\n" for day in (11, 18, 25) for store in (1, 2, 3)
    )
    scenario = portfolio(
        {"item_table.name": ["Store", "Part"], "item_defaults.demand.by": ["Store", "Part"]},
        items="Store,Part\n1,2024\n2,2024\n4,2024\n",
        offers="Supplier,Store,Part,Price\nA,1,2024,5\nA,2,2024,5\nA,9,9,5\n",
        orders="Store,Part,Units,Due\n2,2024,6,1\n",
        sales=sales,
    )
    assert demands(scenario.facts) == {"1/2024": 1, "2/2024": 2, "4/2024": 0}
    assert scenario.facts.items["2/2024"].open_orders[0].supplier == "A"
    offers, series = messages(scenario, "unmatched-rows")
    assert "1 row of offers.csv" in offers
    assert "'9/9' in row 4" in offers
    assert "1 series of sales.csv, for no known item: 3/2024" in series
    assert messages(scenario, "no-sales")[0].startswith('items."4/2024".demand')
    assert messages(scenario, "no-supplier")[0].startswith('items."4/2024"')


def test_a_row_lies_over_the_defaults_and_the_scenario_over_both(portfolio):
    items = "Item,Holding cost,Demand,Shelf life (days)\n00123,,3,20\n123,2,4,\nx,2,5,3\n"
    settings = {"items.x.holding.cost": 3, "item_defaults.demand": {"distribution": "poisson"}}
    found = portfolio(settings, items=items).facts.items.values()
    assert [item.holding.cost.steady for item in found] == [1, 2, 3]
    assert [item.demand.sds(1)[0] ** 2 for item in found] == pytest.approx([3, 4, 5])
    assert [item.shelf_life for item in found] == [2, None, 1]
    with pytest.raises(InputError, match=r"there is no items\.0123\. Did you mean '00123'"):
        portfolio({"items.0123.initial_stock": 1})


def test_an_item_that_is_not_listed_is_sold_only_at_a_stated_price(portfolio):
    assert ("00123", "B") not in Offers.of(portfolio().facts).pairs
    for facts in (
        portfolio({"suppliers.B.purchase.cost": 8}).facts,
        portfolio(offers=FILES["offers.csv"] + "B,,8,7\n").facts,
    ):
        assert ("00123", "B") in Offers.of(facts).pairs
        assert facts.terms("B", "00123").purchase.cost.steady == 8


@pytest.mark.parametrize(
    "offers",
    [
        "Supplier,Item,Price,Price breaks\nA,123,5,100: 4.5; 1000: 4\n",
        'Supplier;Item;Price;Price breaks\nA;123;5;"100 @ 4,5 | 1.000 @ 4"\n',
        "Supplier,Item,Price,Price from 1000,100+\nA,123,5,4,4.5\n",
        "Supplier,Item,Price,Break 1 from,Break 1 cost,Break 2 qty,Break 2 price\n"
        "A,123,5,100,4.5,1000,4\n",
        "Supplier,Item,Qty 1,Price 1,Qty 2,Price 2,Qty 3,Price 3,Qty 4,Price 4\n"
        "A,123,1,5,100,4.5,1000,4,,\n",
        "Supplier,Item,From,Price,Pack size\nA,123,1000,4,\nA,123,1,5,\nA,123,100,4.5,\n",
    ],
)
def test_price_breaks_in_each_layout(portfolio, offers):
    terms = portfolio(offers=offers).facts.terms("A", "123")
    assert (terms.purchase.cost.steady, terms.min_order.steady) == (5, 0)
    breaks = [(each.from_units, each.cost.steady) for each in terms.price_breaks]
    assert breaks == [(100, 4.5), (1000, 4)]


def test_nothing_is_sold_below_the_first_price(portfolio):
    terms = portfolio(offers="Supplier,Item,From,Price\nA,123,50,5\n").facts.terms("A", "123")
    assert terms.min_order.steady == 50


TERMS = "Supplier,Item,Price,Pack size,MOQ,Capacity,Price breaks\nA,123,1,,,,\nA,00123,1,"
ORDERS = "Item,Supplier,Units,Due\n123,A,1,0\n"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("offers", TERMS + "50,,40,", "a pack of 50 is larger than the capacity of 40"),
        ("offers", TERMS + "2.5,,,", "'00123' is ordered in whole units"),
        ("offers", TERMS + ",50,40,", "50 is above the capacity of 40"),
        ("offers", TERMS + "30,35,50,", "no multiple of 30 lies between"),
        ("offers", TERMS + ",,,9: 1; 5: 2", "out of order"),
        ("offers", TERMS + ",,,ask", "is not a list of breaks"),
        ("offers", TERMS + "-1,,,", "must not be negative"),
        ("offers", "Supplier,Item,Price\nA,123,1\nA,123,2\n", "repeats '123' from 'A'"),
        ("items", "Item,Stock\n123,1\n123,2\n", "repeats '123', which row 2 has"),
        ("items", "Item,Stock\n123,1\n00123,\n", "a blank is not zero"),
        ("items", "Item,Unmet\n123,lost\n00123,lots\n", "Did you mean 'lost'"),
        ("orders", ORDERS + "0123,A,1,0", "'0123' is not among the items"),
        ("orders", ORDERS + "123,Z,1,0", "'Z' is not among the suppliers"),
        ("orders", ORDERS + "123,A,-1,0", "must not be negative"),
        ("orders", ORDERS + "123,A,1,soon", "'soon' is not a date"),
    ],
)
def test_a_fault_names_its_file_and_row(portfolio, name, text, message):
    with pytest.raises(InputError, match=rf"{name}\.csv, row 3.*{message}"):
        portfolio(**{name: text})


def test_a_fault_in_the_scenario_names_its_key_and_no_row(portfolio):
    with pytest.raises(InputError, match=r"1 error:\n  item_defaults\.holding\.cost = -1"):
        portfolio({"item_defaults.holding.cost": -1})
    with pytest.raises(
        InputError, match=r"1 error:\n  suppliers\.A\.items\.123\.pack_size: a pack"
    ):
        portfolio({"suppliers.A.items.123.pack_size": 9, "suppliers.A.capacity": 5})


def test_many_faults_and_many_warnings_are_told_briefly(portfolio):
    with pytest.raises(InputError, match="has 300 errors") as raised:
        portfolio(orders=many(300, "{},A,1,0", "Item,Supplier,Units,Due"))
    assert str(raised.value).count("\n") == 6
    sales = many(30, "{},1,2,4", FILES["sales.csv"].strip())
    scenario = portfolio(items=many(30, "{}", "Item\n123\n00123"), sales=sales)
    [warning] = messages(scenario, "short-history")
    assert warning.startswith("items.*.demand, 32 items (123, 00123, p0, ...): 3 values")


def test_a_table_without_open_orders_is_no_fault(portfolio):
    facts = portfolio(orders="Item,Supplier,Units,Due\n").facts
    assert not any(item.open_orders for item in facts.items.values())


def test_worlds_and_settings_reach_every_item_and_read_no_file_again(portfolio, monkeypatch):
    read = []
    reader = recent.read_table
    monkeypatch.setattr(
        recent, "read_table", lambda p, *a, **k: read.append(p.name) or reader(p, *a, **k)
    )
    world = {
        "item_defaults": {"demand": {"scale": 2}},
        "suppliers": {"A": {"purchase": {"cost": {"scale": 10}}}},
    }
    scenario = portfolio({"worlds.dear": world}).with_settings({"item_defaults.holding.cost": 3})
    dear = scenario.worlds["dear"]
    assert demands(dear) == {"00123": 8, "123": 18}
    assert [dear.terms(name, "123").purchase.cost.steady for name in "AB"] == [30, 4]
    assert dear.items["123"].holding.cost.steady == 3
    assert sorted(read) == sorted(FILES)


def test_a_manifest_holds_the_whole_scenario(portfolio, tmp_path, monkeypatch):
    scenario = portfolio({"currency": "EUR"})
    monkeypatch.chdir(tmp_path)
    again = greensource.load_scenario(json.loads(json.dumps(scenario.tables, default=str)))
    assert (again.facts, again.currency, again.emissions_unit) == (scenario.facts, "EUR", None)


def test_limits_count_the_offers_that_exist_and_come_before_any_fitting(portfolio, monkeypatch):
    monkeypatch.setattr(limits, "MOST_FLOWS", 3 * 4)
    assert len(Offers.of(portfolio().facts)) == 3
    monkeypatch.setattr(linked_file, "extract", None)
    with pytest.raises(InputError, match="3 offers of 2 items x 5 periods is 15; the limit is 12"):
        portfolio({"time.horizon": 5})
    with pytest.raises(InputError, match=r"items\.csv has 50,001 items; the limit is 50,000"):
        portfolio(items=many(50_001, "{}", "Item"))


def test_a_slow_mover_has_sold_nothing_since_its_only_row(portfolio):
    sales = "Date,Item,Qty\n2023-12-06,00123,8\n2023-12-04,123,1\n2023-12-31,123,1\n"
    scenario = portfolio({"time.start": None}, sales=sales, orders="Item,Supplier,Units,Due\n")
    assert demands(scenario.facts)["00123"] == pytest.approx(8 / 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"item_defaults.demand.by": None}, "would give every item the same series"),
        ({"time.start": "2020-01-06"}, "has no rows from before 2020-01-06"),
        ({}, "'0123' and '123' differ: a spreadsheet may have cut the zeros"),
    ],
)
def test_an_export_that_serves_no_item_is_refused(portfolio, settings, message):
    with pytest.raises(InputError, match=rf"1 error:\n  item_defaults\.demand: .*{message}"):
        portfolio(settings, sales="Date,Item,Qty\n2023-12-06,0123,8\n2023-12-07,9,1\n")


def test_new_copies_the_example_with_its_tables(tmp_path):
    copy = greensource.load_scenario(greensource.new_scenario(tmp_path / "mine.toml", "portfolio"))
    assert len(copy.facts.items) == 24
    assert {path.parent for path in copy.files} == {tmp_path / "portfolio"}


@pytest.mark.parametrize("text", ["", "\n", '\ufeff""\r\n', "Item,Supplier,Units,Due\n123,,0,\n"])
def test_ways_to_say_that_nothing_is_on_order(portfolio, text):
    scenario = portfolio(orders=text)
    assert not any(item.open_orders for item in scenario.facts.items.values())
    assert ("is empty" in str(scenario.notices)) == ("Item" not in text)


def test_a_row_without_units_needs_no_date(portfolio):
    items = portfolio(orders=FILES["orders.csv"] + "123,,0,\n").facts.items
    assert [len(item.open_orders) for item in items.values()] == [1, 0]


def test_an_index_without_a_heading_is_left_out(portfolio):
    assert list(portfolio(items=",Item,Stock\n0,00123,5\n1,123,7\n").facts.items) == [
        "00123",
        "123",
    ]
    with pytest.raises(InputError, match="names no key"):
        portfolio(items=",Item,Stock\n40,00123,5\n12,123,7\n")
