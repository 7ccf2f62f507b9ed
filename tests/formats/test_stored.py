"""Files stored in each format must open whole for ever. Never regenerate them."""

import shutil
from pathlib import Path

import pytest

import greensource


@pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name
)
def test_stored_scenarios_policies_and_results_open(folder, tmp_path):
    scenario = greensource.load_scenario(folder / "scenario.toml")
    results = greensource.load_results(shutil.copytree(folder / "results", tmp_path / "results"))
    costs = results.replications().groupby("policy", sort=False).cost.mean()
    assert results.summary.query("metric == 'cost'")["mean"].tolist() == pytest.approx(
        costs.tolist()
    )
    assert "stock of part stays within 9" in greensource.report(tmp_path / "results").read_text()
    pasted = {f"policies.{name}": plan["policy"] for name, plan in results.policies.items()}
    assert greensource.solve(scenario, settings=pasted)["planned"]["policy"]["orders"] == {
        "mill": [10, 10]
    }
