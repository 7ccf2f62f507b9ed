"""`max_emissions` on the models that return a schedule. Expected values are worked by hand."""

import numpy as np
import pytest

import greensource
from greensource import InfeasibleError, InputError
from tests.builders import ledger, once, shop

MODELS = ["robust-inventory", "sample-average"]


def two_suppliers(model="robust-inventory", item=None, time=None, **options):
    """40 units: from `a` at 1 and 3 of emissions, or from `clean` at 2 and 1."""
    return shop(
        item={"holding": {"cost": 0.1}, "backlog": {"cost": 9}} | (item or {}),
        supplier={"purchase": {"cost": 1, "emissions": 3}},
        policy={"model": model, **options},
        suppliers={"clean": {"purchase": {"cost": 2, "emissions": 1}}},
        time=time or {},
    )


def planned(tables):
    return greensource.solve(tables)["p"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("time", "limit", "cost"),
    [({}, 100, 50), ({"basis": "rate"}, 25, 12.5), ({"ending": "continue"}, 100, 50)],
)
def test_the_limit_moves_just_enough_to_the_clean_supplier(model, time, limit, cost):
    """Ten clean units save 20 of the 120."""
    tables = two_suppliers(model, time=time, max_emissions=limit)
    assert planned(tables)["status"] == "optimal"
    realised = once(tables)
    assert realised["net_emissions"] == pytest.approx(limit)
    assert realised["cost"] == pytest.approx(cost)


def test_a_loose_limit_changes_nothing():
    assert planned(two_suppliers(max_emissions=120)) == planned(two_suppliers())


def test_a_single_supplier_is_the_cheapest_that_keeps_the_limit():
    tables = two_suppliers("best-single-supplier", max_emissions=100, keep_service=True)
    assert once(tables)["cost"] == pytest.approx(80)


def test_a_limit_that_is_met_by_serving_less_says_so():
    plan = planned(two_suppliers(max_emissions=30))
    assert plan["predicted"]["units_short"] == pytest.approx(10)
    assert any(each.startswith("limit-cuts-service") for each in plan["warnings"])


@pytest.mark.parametrize("model", [*MODELS, "best-single-supplier"])
def test_with_service_kept_the_error_gives_the_least(model):
    with pytest.raises(InfeasibleError, match=r"least emissions found are 40\."):
        planned(two_suppliers(model, max_emissions=30, keep_service=True))


@pytest.mark.parametrize("unmet", ["backlog", "lost"])
def test_hoarding_clean_units_earns_no_credit(unmet):
    """Each would take 3 off the net emissions and add 1, so five more would seem to give 30."""
    item = {"unmet": unmet, "shortage": {"cost": 5}}
    tables = two_suppliers(item=item, time={"ending": "continue"}, max_emissions=30)
    tables["policies"]["p"]["keep_service"] = True
    with pytest.raises(InfeasibleError, match=r"least net emissions found are 40\."):
        planned(tables)


@pytest.mark.parametrize("kind", [{}, {"unmet": "lost"}, {"unmet": "lost", "leftover": "discard"}])
def test_with_service_kept_no_demand_path_is_served_worse(kind):
    item = {"demand": {"distribution": "uniform", "mean": 10, "shift": 4}, "shortage": {"cost": 5}}
    free = two_suppliers(item=item | kind, demand_radius=1)
    limit = 0.6 * planned(free)["predicted"]["emissions"]
    limited = two_suppliers(
        item=item | kind, demand_radius=1, max_emissions=limit, keep_service=True
    )
    before, after = (ledger(tables, 200).metrics() for tables in (free, limited))
    assert np.all(after["units_short"] <= before["units_short"] + 1e-6)
    assert after["emissions"].mean() == pytest.approx(limit)


def test_items_share_the_limit():
    tables = two_suppliers(max_emissions=500)
    tables["items"] |= {f"item {index}": tables["items"]["x"] for index in range(12)}
    tables["time"]["horizon"] = 2
    assert once(tables)["emissions"] == pytest.approx(500)


def test_a_limit_is_for_one_plan():
    with pytest.raises(InputError, match="drop replan"):
        planned(two_suppliers(max_emissions=100, replan=2))
