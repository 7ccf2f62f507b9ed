"""Emissions against the cap. Nothing is random, and figures are by hand."""

import pytest

import greensource
from tests.builders import once, shop
from tests.networks import chain

ORDERS = {"rule": "schedule", "orders": {"a": [14, 4]}}


def capped(policy=ORDERS, time=None, **carbon):
    """The buyer emits 14 and then 4."""
    supplier = {"purchase": {"emissions": 1}}
    return shop(2, supplier=supplier, policy=policy, time=time or {}, carbon={"price": 3} | carbon)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"cap": 15}, (15, 3, 0)),
        ({"cap": 20}, (20, 0, 2)),
        ({"cap": 10, "settle": "period"}, (20, 4, 6)),
        ({"cap": 10, "settle": "period", "tightening": 0.5}, (15, 4, 1)),
        ({"cap": 10, "settle": "period", "time": {"basis": "rate"}}, (10, 2, 3)),
        # The plan buys 5 and sells 2. It is left with 1 and then 4 to spare, which are sold.
        ({"cap": 10, "settle": "period", "policy": ORDERS | {"trades": [5, -2]}}, (20, 5, 7)),
    ],
)
def test_allowances_bought_and_sold(terms, expected):
    found = once(capped(regime="cap-and-trade", **terms))
    assert (found["cap"], found["allowances_bought"], found["allowances_sold"]) == expected


def test_a_network_is_set_against_its_cap():
    # Each of 10 bikes emits 5 as it is assembled.
    settings = {
        "centres.plant.products.bike.standard.assembly.emissions": 5,
        "carbon": {"regime": "cap-and-trade", "cap": 30, "price": 1},
    }
    results = greensource.run(chain(settings), replications=2, compute=greensource.Compute("simpy"))
    text = " ".join(results.findings)
    assert "67% above the cap of 30. On average it buys 20 allowances and sells none" in text


def test_only_the_worlds_with_a_cap_report_one():
    tables = capped(regime="tax")
    tables["worlds"] = {"fined": {"carbon": {"regime": "penalty", "cap": 10, "settle": "period"}}}
    summary = greensource.run(tables, replications=2).summary
    rows = summary[summary.metric.isin(["cap", "excess_emissions", "allowances_bought"])]
    assert rows[["world", "metric", "mean"]].to_numpy().tolist() == [
        ["fined", "cap", 20],
        ["fined", "excess_emissions", 4],
    ]
