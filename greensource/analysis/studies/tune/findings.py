"""What tuning concludes, and how each conclusion is worded."""

from __future__ import annotations

from collections.abc import Mapping

from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.stats import estimates as stats
from greensource.analysis.studies.tune.goal import Goal
from greensource.formatting import listing, number, percent, plus_minus


def _with_intervals(row: Mapping[str, float], *names: str) -> dict[str, float]:
    keys = [name + end for name in names for end in ("", "_low", "_high")]
    return {key: row[key] for key in keys}


def best_setting(
    policy: str, goal: Goal, keys: tuple[str, ...], metric: str, chosen: Mapping[str, float]
) -> Finding:
    """What the keys should be, and how the policy then does. `chosen` is its row of the curve."""
    figures = _with_intervals(chosen, metric, "cvar95", "fill_rate")
    figures |= {f"setting[{key}]": chosen[key] for key in keys}
    if goal.target is not None:
        figures["target"] = goal.target
    subject: dict[str, str | tuple[str, ...]] = {
        "policy": policy,
        "goal": goal.name,
        "keys": keys,
        "metric": metric,
    }
    return Finding(kind="best-setting", subject=subject, figures=figures, weight=VERDICT)


def price_of_protection(policy: str, chosen: Mapping[str, float]) -> Finding:
    """What the chosen setting costs beyond the least protection, as a share of that."""
    figures = _with_intervals(chosen, "price")
    return Finding(kind="price-of-protection", subject={"policy": policy}, figures=figures)


def against_written(policy: str, metric: str, change: stats.Estimate) -> Finding:
    """The tuned policy's objective less that of the policy as the scenario writes it."""
    [verdict] = stats.verdicts([change])
    return Finding(
        kind="against-written",
        subject={"policy": policy, "metric": metric, "verdict": verdict},
        figures={"change": change.value, "change_low": change.low, "change_high": change.high},
    )


def _interval(finding: Finding, name: str) -> str:
    figures = finding.figures
    return plus_minus(figures[name], figures[f"{name}_low"], figures[f"{name}_high"])


def _aim(finding: Finding) -> str:
    match finding.name("goal"):
        case "cost":
            return "the best mean outcome"
        case "cvar":
            return "the best CVaR"
        case _:
            return f"a fill rate of {percent(finding.figures['target'])} at least cost"


def _say_best_setting(finding: Finding) -> str:
    metric = finding.name("metric")
    values = {key: finding.figures[f"setting[{key}]"] for key in finding.names("keys")}
    settings = listing([f"{key} = {number(value, 5)}" for key, value in values.items()])
    return (
        f"For {_aim(finding)}, {finding.name('policy')} needs {settings}. On fresh paths its "
        f"{metric} is {_interval(finding, metric)}, or {_interval(finding, 'cvar95')} in the worst "
        f"5% of runs, and its fill rate {_interval(finding, 'fill_rate')}."
    )


def _say_price(finding: Finding) -> str:
    price = finding.figures["price"]
    half_width = finding.figures["price_high"] - price
    return (
        f"Its realised price over the least protection tried is {percent(price, 2, signed=True)} "
        f"± {percent(half_width, 2)}."
    )


def _say_against_written(finding: Finding) -> str:
    return (
        f"Against the policy as written, {finding.name('metric')} changes by "
        f"{_interval(finding, 'change')}: {finding.name('verdict')}."
    )


WORDING: Wording = {
    "best-setting": _say_best_setting,
    "price-of-protection": _say_price,
    "against-written": _say_against_written,
}
