"""Scenarios whose policy is a Python file beside them."""

import greensource
from tests.builders import figure

SCENARIO = """
format = 1
time.horizon = 1
items.x.demand = 1
suppliers.a = {}
policies.p = { rule = "python", python = "mine:Steady" }
"""
POLICY = """
from greensource import Order
{imports}

class Steady:
    def decide(self, state):
        return [Order("a", {units})]
"""


def write_policy(folder, units, imports=""):
    (folder / "mine.py").write_text(POLICY.format(units=units, imports=imports))


def scenario_in(folder, units, imports=""):
    """The path of a scenario of one period, in which mine.py orders the expression `units`."""
    folder.mkdir(exist_ok=True)
    write_policy(folder, units, imports)
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder / "scenario.toml"


def units_ordered(scenario, compute=None, policy="p", **options):
    compute = compute or greensource.Compute(allow_code=True)
    results = greensource.run(scenario, replications=2, compute=compute, **options)
    return figure(results, "units_shipped", policy)["mean"]
