"""A run's findings as data, in a shop where nothing is random and every figure is by hand."""

import pytest

import greensource
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.studies.run.findings import main_findings, world_findings
from tests.builders import shop


def ordering(units):
    return {"rule": "standing-order", "quantities": {"a": units}}


def run_shop(**tables):
    """One period with a demand of 10, in which the policy p buys 10 at 1 each."""
    return greensource.run(shop(1, supplier={"purchase": {"cost": 1}}, **tables), replications=2)


def test_a_rival_has_a_price_and_poor_service_is_pointed_out():
    results = run_shop(policies={"half": ordering(5)})
    found = {finding.kind: finding for finding in main_findings(RunLookup(results))}
    assert found["price"].figures["realised_price"] == -0.5
    assert found["price"].figures["units_short"] == 5
    assert found["poor-service"].name("policy") == "half"
    assert "The policy half fills only 50% of demand." in results.findings


def test_a_winner_that_buys_little_is_qualified():
    results = run_shop(policies={"few": ordering(2), "twin": ordering(2), "many": ordering(20)})
    assert (
        "In the base world, the best cost is that of few (which cannot be told apart from twin "
        "and fills only 20% of demand, against 100% for p): 2 in total."
    ) in " ".join(results.findings)


def test_worlds_are_told_only_where_they_differ():
    results = run_shop(
        worlds={"dear": {"suppliers": {"a": {"purchase": {"cost": 1.5}}}}, "same": {}}
    )
    differs, alike = world_findings(RunLookup(results))
    assert differs.figures["change"] == pytest.approx(0.5)
    assert alike.names("worlds") == ("same",)
    assert "In the dear world, the cost of p is 15, +50% on the base world." in results.findings
