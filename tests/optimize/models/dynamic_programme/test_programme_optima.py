"""The dynamic programme against published optima, closed forms and brute force."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from itertools import product

import numpy as np
import pytest
from scipy import stats

import greensource
from greensource.analysis.studies.testbed.instances import instances
from greensource.optimize.models.dynamic_programme.laws import law_of
from tests.builders import shop

PROGRAMME = {"model": "dynamic-programme"}


def solved(tables, **options):
    return greensource.solve(tables | {"policies": {"p": PROGRAMME | options}})["p"]


def instance(name):
    return next(each for each in instances() if each.name == name)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("lost-poisson-L2-p9", 6.0936),  # Zipkin (2008) prints 6.09
        ("lost-geometric-L2-p19", 20.8906),  # and 20.89
        ("dual-u4-L3-c20-h5-b495", 24.3356),  # the test bed's, as are the rest
        ("sS-poisson25", 54.2622),
        ("lots-scarf-normal", 362.5839),
        ("lots-RAND", 2204.5105),
    ],
)
def test_listed_optima(name, optimum):
    plan = solved(instance(name).tables)
    assert plan["predicted"]["cost"] == pytest.approx(optimum, abs=1e-4)
    assert plan["details"]["bound"] == pytest.approx(optimum, abs=2e-4)
    assert plan["details"]["grid"]["exact"]
    assert (plan["status"], plan["warnings"]) == ("optimal", [])


def test_an_emission_limit_is_met_by_taking_turns():
    """The test bed lists 19.3539 at a price of 14.4942. A cycle of 100 periods comes near it."""
    tables = instance("limit-L2-e0.25").tables
    tables["time"]["horizon"] = 100
    plan = solved(tables, max_emissions=0.25)
    assert plan["details"]["bound"] == pytest.approx(19.3539, abs=1e-4)
    assert plan["details"]["shadow_price"] == pytest.approx(14.4942, abs=1e-3)
    assert 0.248 < plan["predicted"]["emissions"] <= 0.25
    assert 19.3539 < plan["predicted"]["cost"] < 19.3539 * 1.002


def test_the_tournament_over_its_horizon():
    """The listed 220,525 is for stock in tens, in which the overseas 776 usable units are 770."""
    text = (files("greensource.scenarios") / "examples" / "tournament.toml").read_text()
    tables = tomllib.loads(text)
    del tables["time"]["ending"], tables["simulation"], tables["worlds"]
    tables["suppliers"]["overseas"]["capacity"] = 770 / 0.97
    plan = solved(tables, price_points=21)
    assert plan["predicted"]["cost"] == pytest.approx(220_525, rel=2e-4)


def test_a_base_stock_with_normal_demand_and_a_long_lead_time():
    """The newsvendor's closed form over 13 periods: (h + b) x sd x the density at the fractile."""
    item = {
        "demand": {"distribution": "normal", "mean": 100, "sd": 20},
        "holding": {"cost": 1},
        "backlog": {"cost": 9},
    }
    plan = solved(shop(item=item, supplier={"lead_time": 12}), long_run=True)
    per_period = 10 * 20 * math.sqrt(13) * stats.norm.pdf(stats.norm.ppf(0.9))
    assert plan["predicted"]["cost"] == pytest.approx(4 * per_period, rel=1e-4)
    assert not plan["details"]["grid"]["exact"]


def test_a_grid_that_is_too_narrow_is_widened():
    """By hand: the price rises by more than holding, so all 80 units are bought at once."""
    item = {"holding": {"cost": 0.1}, "backlog": {"cost": 50}}
    plan = solved(shop(8, item, {"purchase": {"cost": [1, 9, 9, 9, 9, 9, 9, 9]}}))
    assert plan["predicted"]["cost"] == pytest.approx(80 + 0.1 * 280)
    assert plan["status"] == "optimal"


def test_laws_of_counts_are_read_exactly():
    demand = {"distribution": "poisson", "mean": 7, "surges": {"probability": 0.1, "size": 2}}
    [item] = greensource.load_scenario(shop(item={"demand": demand})).facts.items.values()
    law = law_of(item.demand, period=0)
    chances = 0.9 * stats.poisson.pmf(law.values, 7) + 0.1 * stats.poisson.pmf(law.values / 2, 7)
    assert law.chances == pytest.approx(chances, abs=2e-9)


DEMANDS = {0: 0.3, 1: 0.2, 3: 0.5}
HOLDING = 1.0
BACKLOG = 2.0
SHORTAGE = 9.0
CLOSING_VALUE = 1.5


def _order_cost(terms, units):
    breaks = [step["cost"] for step in terms.get("price_breaks", []) if units >= step["from"]]
    price = breaks[-1] if breaks else terms["purchase"]["cost"]
    return price * units + (terms.get("delivery", {"cost": 0})["cost"] if units else 0)


def brute_force(tables):
    """Every combination of whole orders, in every state of stock and dated arrivals."""
    item = tables["items"]["x"]
    time = tables["time"]
    suppliers = list(tables["suppliers"].values())
    sizes = [
        [0, *(q for q in range(s.get("min_order", 1), s["capacity"] + 1) if not q % s["pack_size"])]
        for s in suppliers
    ]
    worth = CLOSING_VALUE if time["ending"] == "continue" else 0

    @cache
    def least(period, stock, coming):
        if period == time["horizon"]:
            return -worth * (stock + sum(coming))
        costs = []
        for orders in product(*sizes):
            cost = tables["ordering"]["cost"] if any(orders) else 0
            due = [*coming, 0]
            for terms, units in zip(suppliers, orders, strict=True):
                cost += _order_cost(terms, units)
                due[terms["lead_time"]] += units * (1 - terms.get("defect_rate", 0))
            for demand, chance in DEMANDS.items():
                short = max(demand - max(stock + due[0], 0), 0)
                left = stock + due[0] - demand + (short if item["unmet"] == "lost" else 0)
                charges = HOLDING * max(left, 0) + BACKLOG * max(-left, 0) + SHORTAGE * short
                cost += chance * (charges + least(period + 1, left, tuple(due[1:])))
            costs.append(cost)
        return min(costs)

    coming = [0] * 4
    for order in item["open_orders"]:
        coming[order["due"]] += order["units"]
    opening = item["initial_stock"]
    return least(0, opening, tuple(coming)) + worth * (opening + sum(coming))


def _terms(lead_time, cost, capacity, pack_size=1, **more):
    stated = {"lead_time": lead_time, "purchase": {"cost": cost}, "capacity": capacity}
    return stated | {"pack_size": pack_size} | more


SUPPLIERS = {
    "fast and slow": [_terms(0, 5, 2), _terms(2, 2, 3, min_order=2)],
    "neither at once": [_terms(1, 4, 2, delivery={"cost": 1}), _terms(2, 2, 4, pack_size=2)],
    "two slowest": [
        _terms(2, 2, 2),
        _terms(2, 3, 3, price_breaks=[{"from": 3, "cost": 1.75}]),
    ],
    "defects": [_terms(1, 2, 6, pack_size=3, defect_rate=0.5)],
}


@pytest.mark.parametrize("suppliers", SUPPLIERS)
@pytest.mark.parametrize(
    ("unmet", "ending", "ordering"),
    [
        ("backlog", "continue", 2),
        ("backlog", "stop", 0),
        ("lost", "continue", 0),
        ("lost", "stop", 2),
    ],
)
def test_against_brute_force(suppliers, unmet, ending, ordering):
    item = {
        "demand": {
            "distribution": "empirical",
            "values": [*DEMANDS],
            "weights": [*DEMANDS.values()],
        },
        "unmet": unmet,
        "initial_stock": 1,
        "open_orders": [{"supplier": "a", "units": 2, "due": due} for due in (1, 3)],
        "holding": {"cost": HOLDING},
        "backlog": {"cost": BACKLOG},
        "shortage": {"cost": SHORTAGE},
        "closing_value": CLOSING_VALUE,
    }
    tables = shop(4, item, time={"ending": ending}, ordering={"cost": ordering})
    tables["suppliers"] = dict(zip("ab", SUPPLIERS[suppliers], strict=False))
    plan = solved(tables)
    judged = "net_cost" if ending == "continue" else "cost"
    assert plan["predicted"][judged] == pytest.approx(brute_force(tables), rel=1e-8)
    assert plan["status"] == "optimal"


def test_it_sees_only_the_last_carbon_price():
    """Black's formula: the third unit costs 12, or a tax whose mean is the second period's."""
    price = {"distribution": "gbm", "start": 10, "volatility": 0.3}
    tables = shop(
        3,
        {"demand": 1, "holding": {"cost": 99}, "backlog": {"cost": 99}},
        {"purchase": {"emissions": 1}},
        carbon={"regime": "tax", "price": price},
        suppliers={"b": {"purchase": {"cost": 12}}},
    )
    above = (np.log(10 / 12) + 0.3**2 / 2) / 0.3
    call = 10 * stats.norm.cdf(above) - 12 * stats.norm.cdf(above - 0.3)
    plan = solved(tables, price_points=61)
    assert plan["predicted"]["cost"] == pytest.approx(30 - call, rel=2e-4)
