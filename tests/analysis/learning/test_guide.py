"""The learner of the manual's guide, run as it is printed there."""

import re
from pathlib import Path

GUIDE = Path(__file__).parents[3] / "docs/guides/learning.md"


def test_the_guides_agent_improves_and_beats_base_stock_on_fresh_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, _ = GUIDE.read_text().split("## How far from the optimum?")
    [scenario] = re.findall(r"```toml\n(.*?)```", text, re.S)
    Path("shop.toml").write_text(scenario)
    scope = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), scope)
    costs = scope["costs"]
    assert costs.ci_high["agent"] < min(costs.ci_low["novice"], costs.ci_low["base-stock"])
