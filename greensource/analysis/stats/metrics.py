"""What the analysis knows about metrics: their names in words, and which way is better."""

from __future__ import annotations

from collections.abc import Collection

HIGHER_IS_BETTER = frozenset(
    {
        "fill_rate",
        "profit",
        "revenue",
        "greenness",
        "green_score",
        "units_sold",
        "social_attained",
        "value_attained",
    }
)
# What studies keep of each replication.
KEY_METRICS = ("cost", "profit", "emissions", "units_short", "fill_rate")


def objective(metrics: Collection[str]) -> str:
    """The metric by which a scenario is judged first."""
    return "profit" if "profit" in metrics else "cost"


def headline(metrics: Collection[str]) -> list[str]:
    wanted = (objective(metrics), "units_short", "emissions", "greenness")
    return [name for name in wanted if name in metrics]


def tail_name(metric: str) -> str:
    return f"{metric}_cvar95"


def in_words(metric: str) -> str:
    if metric.endswith("_cvar95"):
        return f"{in_words(metric.removesuffix('_cvar95'))} in the worst 5% of runs"
    return metric.replace("_", " ")
