"""Small scenarios for tests, and short ways to run them."""

from pathlib import Path

import numpy as np
import pandas as pd

import greensource
from greensource.analysis.execution.planning import make_plans
from greensource.scenarios.overrides import merge
from greensource.scenarios.sampling.sampler import Sampler
from greensource.sim.buyer.simulator import BuyerSimulator


def shop(horizon=4, item=None, supplier=None, policy=None, **tables):
    """One item `x`, one supplier `a` and one policy `p`; nothing costs anything."""
    base = {
        "format": 1,
        "time": {"horizon": horizon},
        "items": {"x": {"demand": 10} | (item or {})},
        "suppliers": {"a": supplier or {}},
        "policies": {"p": policy or {"rule": "standing-order", "quantities": {"a": 10}}},
    }
    return merge(base, tables)


def ledger(tables, replications=1, engine="compiled", policy="p", seed=1):
    scenario = greensource.load_scenario(tables)
    rule = make_plans(scenario, [policy])[policy].rule
    simulator = BuyerSimulator(Sampler(scenario.facts, seed, 0, replications))
    return simulator.run(rule, scenario.facts, engine)


def once(tables, engine="compiled"):
    """The metrics of one replication."""
    return {name: values[0] for name, values in ledger(tables, 1, engine).metrics().items()}


def figure(results, metric, policy="p", world="base"):
    rows = results.summary.set_index(["world", "policy", "metric"])
    return rows.loc[world, policy, metric]


def near(values, expected):
    """Whether a sample's mean is within four standard errors, which chance passes 99.99% of."""
    values = np.asarray(values)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return bool(np.all(np.abs(values.mean(axis=0) - expected) <= 4 * error + 1e-9))


def case(name):
    """The path of a small scenario in tests/cases. The test that uses it has the right answer."""
    return Path(__file__).parent / "cases" / f"{name}.toml"


def assert_identical(results, expected):
    """Every table of two runs, and every replication, to the last digit."""
    pd.testing.assert_frame_equal(results.replications(), expected.replications(), check_exact=True)
    for table in ("summary", "comparisons", "promises", "ranking", "histograms", "stock"):
        pd.testing.assert_frame_equal(
            getattr(results, table), getattr(expected, table), check_exact=True
        )
    # These are merged block by block, so blocks of another size round them otherwise.
    pd.testing.assert_frame_equal(results.items, expected.items, rtol=1e-9)
