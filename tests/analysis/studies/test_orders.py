"""The order sheet. Expected values are worked by hand, or come from the simulator's own run."""

import csv
import datetime
from typing import NamedTuple

import openpyxl
import pandas as pd
import pytest

import greensource
from greensource import Compute, InputError
from greensource.analysis.studies.orders.lines import lines_of
from greensource.analysis.studies.orders.reasons import Reasons
from greensource.sim.buyer.today import orders_to_place
from tests.builders import once, shop
from tests.rebuilding import assert_folder_rebuilds

SIMPY = Compute(engine="simpy", workers=1)
WEEKS = {"unit": "week", "start": datetime.date(2026, 1, 5)}
# With a demand of 10 a period, the position of 30 covers 3 periods.
STOCKED = {"initial_stock": 10, "open_orders": [{"supplier": "a", "units": 20, "due": 1}]}


def up_to(level, **keys):
    return {"rule": "order-up-to", "level": level, **keys}


def standing(**quantities):
    return {"rule": "standing-order", "quantities": quantities}


def sheet(tables, **options):
    return greensource.orders(tables, compute=SIMPY, **options).tables["orders"]


def saved(tables, folder):
    greensource.orders(tables).save(folder)
    with (folder / "orders.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file)), openpyxl.load_workbook(folder / "orders.xlsx")


def test_a_rule_gives_todays_line_whatever_the_warm_up(tmp_path):
    supplier = {
        "purchase": {"cost": 2, "emissions": 0.5},
        "freight": {"cost": 0.1},
        "lead_time": {"distribution": "gamma", "mean": 2, "sd": 1},
    }
    tables = shop(4, STOCKED, supplier, up_to(50), time={**WEEKS, "warm_up": 3})
    rows, _ = saved(tables, tmp_path)
    reason = "stock and open orders cover 3 of the 5 weeks needed"
    assert rows == [
        ["period", "date", "supplier", "item", "units", "due", "cost", "emissions", "reason"],
        ["0", "2026-01-05", "a", "x", "20", "2026-01-19", "42.0", "10.0", reason],
    ]
    assert_folder_rebuilds(tmp_path)


def test_without_a_start_there_are_no_dates(tmp_path):
    rows, book = saved(shop(supplier={"lead_time": 1.5}), tmp_path)
    assert rows[1][:6] == ["0", "", "a", "x", "10", "1.5"]
    assert [cell.value for cell in book["a"][4]][:4] == ["Period", "Item", "Units", "Due (period)"]
    assert_folder_rebuilds(tmp_path)


def test_cover_follows_the_season():
    item = {"demand": [10, 30, 20, 20], "initial_stock": 25}
    [reason] = sheet(shop(4, item, policy=up_to(100))).reason
    assert reason == "stock and open orders cover 1.5 of the 5 periods needed"


@pytest.mark.parametrize(
    ("terms", "units", "remark"),
    [
        ({"min_order": 45}, 45, "raised from 20 to the minimum order of 45"),
        ({"pack_size": 12}, 24, "raised from 20 to 2 packs of 12"),
        ({"min_order": 45, "pack_size": 12}, 48, "the minimum order of 45 (4 packs of 12)"),
        ({"capacity": 15}, 15, "cut from 20 to fit the capacity of 15"),
        ({"price_breaks": [{"from": 20, "cost": 1}]}, 20, "gets the price break at 20"),
    ],
)
def test_the_reason_says_what_the_terms_did(terms, units, remark):
    study = greensource.orders(shop(4, STOCKED, terms, up_to(50, round_to_terms=True)))
    [line] = study.tables["orders"].itertuples()
    assert line.units == units
    assert line.reason.endswith(remark)
    assert study.warnings == []


def test_a_rule_that_breaks_the_terms_is_followed_with_a_warning():
    study = greensource.orders(shop(4, STOCKED, {"min_order": 45, "pack_size": 12}, up_to(50)))
    assert study.tables["orders"].units.tolist() == [20]
    [warning] = study.warnings
    assert "1 below the minimum order and 1 not in whole packs" in warning
    assert "round_to_terms = true" in warning


def test_a_reorder_point_is_checked_today_and_its_quick_part_waits():
    rule = {
        "rule": "reorder-point",
        "reorder_point": 30,
        "quantities": {"a": 40, "b": 60},
        "schedule": "sequential-splitting",
    }
    suppliers = {"a": {"lead_time": 1}, "b": {"lead_time": 7}}
    tables = shop(4, STOCKED, policy=rule, suppliers=suppliers, time=WEEKS)
    lines = sheet(tables)
    assert lines[["period", "supplier", "units"]].values.tolist() == [[0, "b", 60], [6, "a", 40]]
    assert lines.date.astype(str).tolist() == ["2026-01-05", "2026-02-16"]
    assert set(lines.due.astype(str)) == {"2026-02-23"}
    assert sheet(tables, settings={"items.x.initial_stock": 11}).empty


@pytest.mark.parametrize("capacity", [100, 10])
def test_each_batch_is_an_order_as_in_the_simulator(capacity):
    rule = {"rule": "reorder-point", "reorder_point": 25, "quantities": {"a": 10}}
    supplier = {"capacity": capacity, "delivery": {"cost": 7}}
    study = greensource.orders(shop(supplier=supplier, policy=rule))
    assert study.tables["orders"].units.tolist() == [30]
    assert study.data.totals().cost["a"] == 7 * 3


@pytest.mark.parametrize("warm_up", [0, 3])
def test_a_schedule_counts_on_a_dated_open_order_whatever_the_warm_up(warm_up):
    order = {"supplier": "a", "units": 30, "due": datetime.date(2026, 1, 12)}
    charges = {"holding": {"cost": 1}, "backlog": {"cost": 50}}
    item = {"initial_stock": 10, "open_orders": [order], **charges}
    supplier = {"purchase": {"cost": 1}}
    policy = {"model": "robust-inventory"}
    tables = shop(5, item, supplier, policy, time={**WEEKS, "warm_up": warm_up})
    assert sheet(tables)[["period", "units"]].to_numpy().tolist() == [[4, 10]]


@pytest.mark.parametrize(
    ("supplier", "cause"),
    [
        ({"capacity": 0}, "it does not offer the item"),
        ({"capacity": [5, 50, 50, 50], "pack_size": 12}, "no amount keeps its terms"),
    ],
)
def test_an_order_that_rounds_to_nothing_is_named(supplier, cause):
    study = greensource.orders(shop(supplier=supplier, policy=up_to(50, round_to_terms=True)))
    [warning] = [each for each in study.data.warnings if each.name == "left-off"]
    assert warning.message.endswith(f"50 of x from a: {cause}.")


@pytest.mark.parametrize(
    ("item", "gap"),
    [
        (
            {"initial_stock": 10, "open_orders": [{"supplier": "a", "units": 20, "due": 3}]},
            "stock runs out before an open order that is due in 3 weeks",
        ),
        ({"initial_stock": 30, "shelf_life": 2}, "some stock will expire, as it keeps for 2 weeks"),
    ],
)
def test_a_reason_says_where_the_cover_has_a_gap(item, gap):
    [reason] = sheet(shop(4, item, policy=up_to(50), time=WEEKS)).reason
    assert reason == f"stock and open orders cover 3 of the 5 weeks needed; {gap}"


def test_a_scheduled_line_covers_only_with_its_sound_units():
    policy = {"rule": "schedule", "orders": {"a": [0, 40, 0, 0]}}
    [reason] = sheet(shop(4, supplier={"defect_rate": 0.5}, policy=policy, time=WEEKS)).reason
    assert reason == "scheduled to cover 2 weeks of expected demand"


@pytest.mark.parametrize(
    "transport",
    [
        {"truck_size": 25, "per_truck_distance": {"cost": 2, "emissions": 1}},
        {
            "trucks": {
                "van": {"size": 20, "per_trip": {"cost": 9, "emissions": 2}},
                "lorry": {"size": 45, "owner": "supplier", "per_distance": {"cost": 4}},
            }
        },
    ],
)
def test_a_schedule_costs_and_emits_what_the_simulator_charges(transport):
    supplier = {
        "purchase": {"cost": [5, 6, 7, 8], "emissions": 0.3},
        "freight": {"cost": 0.5, "emissions": 0.1},
        "delivery": {"cost": 11, "emissions": 3},
        "distance": 3,
        "pack_size": 6,
        "price_breaks": [{"from": 30, "cost": 4}, {"from": 60, "cost": 3}],
        "transport": {"per_unit_distance": {"cost": 0.2, "emissions": 0.05}, **transport},
    }
    rule = {"rule": "schedule", "orders": {"a": [10, 0, 30, 65]}, "round_to_terms": True}
    tables = shop(4, None, supplier, rule, ordering={"cost": 13, "emissions": 1})
    study = greensource.orders(tables)
    lines = study.tables["orders"]
    assert lines[["period", "units"]].values.tolist() == [[0, 12], [2, 30], [3, 66]]
    total = study.data.summary().iloc[-1]
    simulated = once(tables, "simpy")
    assert total.cost == pytest.approx(simulated["cost"])
    assert total.emissions == pytest.approx(simulated["emissions"])


def test_many_items_order_what_a_trace_begins_with():
    items = {f"i{k}": {"demand": 3, "initial_stock": k % 9} for k in range(70)}
    items["i69"]["open_orders"] = [{"supplier": "b", "units": 0.5, "due": 0}]
    rule = up_to(dict.fromkeys(items, 7), shares={"a": 0.25, "b": 0.75})
    tables = shop(1, suppliers={"b": {}}, policy=rule) | {"items": items}
    events = greensource.trace(tables).tables["trace"].query("event == 'order'")
    columns = ["supplier", "item", "units"]
    assert sheet(tables)[columns].values.tolist() == events[columns].values.tolist()


def test_items_that_a_rule_leaves_out_get_no_line():
    items = {f"i{k}": {"demand": 3} for k in range(70)}
    tables = shop(policy=up_to({"i69": 7}, shares={"i69": {"a": 1}})) | {"items": items}
    assert sheet(tables)[["item", "units"]].values.tolist() == [["i69", 7]]


def test_a_replanning_policy_gives_its_first_plan():
    costs = {"holding": {"cost": 1}, "backlog": {"cost": 9}, "demand": [4, 5, 6]}
    study = greensource.orders(shop(3, costs, policy={"model": "robust-inventory", "replan": 1}))
    assert study.tables["orders"].units.tolist() == pytest.approx([4, 5, 6])
    assert "first plan" in study.first_screen.shown()[-1]


def test_a_python_policy_needs_leave_and_sees_todays_state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clerk.py").write_text(
        "from greensource import Order\n"
        "class Clerk:\n"
        "    def decide(self, state):\n"
        "        return [Order('a', state.open_orders[0].units + state.on_hand['x'], delay=2)]\n"
        "    def after_demand(self, state):\n"
        "        return [Order('a', 100 - state.position['x'])]\n"
    )
    tables = shop(4, STOCKED, policy={"rule": "python", "python": "clerk:Clerk"})
    with pytest.raises(InputError, match="--allow-code"):
        greensource.orders(tables)
    lines = greensource.orders(tables, compute=Compute(allow_code=True)).tables["orders"]
    assert lines[["period", "units"]].values.tolist() == [[0, 40], [2, 30]]


def test_an_outside_rule_gets_a_plain_reason_unless_it_states_its_aim():
    class Nothing(NamedTuple):
        pass

    class Silent(greensource.BuyerRule):
        def parameters(self, facts, offers):
            return Nothing()

        @staticmethod
        def decide(state, parameters, orders):
            orders[state.offers.start] = 100
            return 1.0

    class Frank(Silent):
        def aim(self, facts, item):
            return greensource.Aim(level=50, shares={"a": 1})

    def reason(rule):
        [line] = lines_of(orders_to_place(rule, facts), facts)
        return Reasons(rule, facts).of(line)

    supplier = {"price_breaks": [{"from": 100, "cost": 1}]}
    facts = greensource.load_scenario(shop(4, STOCKED, supplier)).facts
    assert reason(Silent(rule="silent")).startswith("ordered by the policy; stock and open orders")
    assert reason(Frank(rule="frank")).endswith("needed; raised from 20 to the price break at 100")


def rivals(ending="stop", **policies):
    supplier = {"purchase": {"cost": 1}, "min_order": 5}
    tables = shop(supplier=supplier, time={"ending": ending}, simulation={"replications": 2})
    return tables | {"policies": policies}


def test_the_best_legal_policy_is_taken_and_its_service_told():
    tables = rivals(full=standing(a=10), tiny=standing(a=1), half=standing(a=5), same=standing(a=5))
    study = greensource.orders(tables, compute=SIMPY)
    assert study.tables["orders"].units.tolist() == [5]
    assert study.findings[0].startswith("Under ")
    [choice] = [each for each in study.findings if each.startswith("The orders are")]
    [ruled_out] = [each for each in study.findings if "is ruled out" in each]
    assert "half (which cannot be told apart from same and fills only" in choice
    assert ruled_out.startswith("The policy tiny is ruled out")
    assert sheet(tables, policy="tiny").units.tolist() == [1]


@pytest.mark.parametrize(("ending", "units"), [("stop", 5), ("continue", 10)])
def test_the_choice_follows_the_ending(ending, units):
    # Buying half saves 20 and pays 5 for backlog, but leaves 20 unbought.
    tables = rivals(ending, half=standing(a=5), full=standing(a=10))
    assert sheet(tables, settings={"items.x.backlog.cost": 0.1}).units.tolist() == [units]


def test_no_sheet_where_no_policy_is_legal_or_for_a_network():
    with pytest.raises(InputError, match=r"Every policy breaks.*one is ruled out.*--policy"):
        sheet(rivals(one=standing(a=1), two=standing(a=2)))
    with pytest.raises(InputError, match="is a network"):
        greensource.orders("network")


def test_the_workbook_has_real_dates_numbers_and_totals(tmp_path):
    supplier = {"purchase": {"cost": 2, "emissions": 3}, "delivery": {"cost": 7}, "lead_time": 1}
    units = {"currency": "EUR", "emissions_unit": "kg"}
    _, book = saved(shop(supplier=supplier, suppliers={"b": {}}, time=WEEKS, **units), tmp_path)
    assert book.sheetnames == ["Summary", "a", "b"]
    headings, line, *totals = book["a"].iter_rows(min_row=4, max_row=8, values_only=True)
    cells = dict(zip(headings, line, strict=True))
    assert cells["Due"] == datetime.datetime(2026, 1, 12)
    assert (cells["Cost (EUR)"], cells["Emissions (kg)"]) == (20, 30)
    costs = {row[headings.index("Item")]: row[headings.index("Cost (EUR)")] for row in totals}
    assert costs == {"All lines": 20, "Delivery x 1": 7, "Total": 27}
    assert book["a"].freeze_panes == "A5"
    assert book["b"]["A4"].value == "Nothing to order from this supplier."


def test_names_stay_text_and_every_supplier_gets_a_sheet(tmp_path):
    items = ["=cmd", "00123", "1e5", "NA", "<r>a & b</r>", "{=1}"]
    suppliers = ["acme", "ACME", "'a/b[1]?'", "x" * 40, "x" * 41, "Summary", "History", "🚚" * 20]
    rule = {"rule": "standing-order", "quantities": {i: dict.fromkeys(suppliers, 1) for i in items}}
    tables = shop(policy=rule) | {
        "items": {item: {"demand": 1} for item in items},
        "suppliers": {supplier: {} for supplier in suppliers},
    }
    rows, book = saved(tables, tmp_path)
    assert [row[3] for row in rows[1:7]] == ["'=cmd", *items[1:]]
    assert [page["A1"].value for page in book.worksheets[1:]] == suppliers
    assert max(len(name.encode("utf-16-le")) for name in book.sheetnames) <= 2 * 31
    cells = [row[1] for row in book["acme"][5:10]]
    assert [(cell.value, cell.data_type) for cell in cells] == [(item, "s") for item in items]
    assert_folder_rebuilds(tmp_path)


def test_an_empty_sheet_says_so(tmp_path):
    tables = shop(4, STOCKED, policy=up_to(30))
    rows, book = saved(tables, tmp_path)
    assert len(rows) == 1
    assert book["Summary"]["A4"].value == "Nothing to order."
    assert "There is nothing to order" in (tmp_path / "report.html").read_text()
    assert_folder_rebuilds(tmp_path)


def test_the_terminal_shows_only_the_first_lines(cli, tmp_path):
    (tmp_path / "long.toml").write_text(
        "format = 1\ntime.horizon = 40\nitems.x.demand = 1\nsuppliers.a.lead_time = 0\n"
        f"policies.p = {{ rule = 'schedule', orders.a = {[1] * 40} }}\n"
    )
    status, output, _ = cli("orders", "long.toml")
    assert status == 0
    assert output.count("scheduled to cover") == 12
    assert len(pd.read_csv("results/long-orders/orders.csv")) == 40


def test_a_sheet_says_what_its_model_expects_and_shows_no_charges_that_are_nil():
    # Four periods' demand of 10, at a cost of 2 and emissions of 0.5 a unit.
    supplier = {"purchase": {"cost": 2, "emissions": 0.5}}
    policy = {"model": "robust-inventory"}
    tables = shop(4, {"backlog": {"cost": 9}}, supplier, policy, currency="EUR")
    _, totals, expected = greensource.orders(tables, compute=SIMPY).first_screen.answers()
    assert expected.findings[0].startswith("Over 4 periods, p predicts a cost of 80 EUR")
    assert "emissions of 20" in expected.findings[0]
    assert list(totals.table) == ["supplier", "lines", "units", "cost (EUR)", "emissions"]
