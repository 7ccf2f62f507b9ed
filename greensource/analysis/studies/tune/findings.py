"""What tuning concludes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from greensource.analysis.results.finding import VERDICT, Finding
from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.breaches import Breach
from greensource.analysis.studies.tune.goal import Goal, fill_rates, losses
from greensource.analysis.studies.tune.trials import Judged
from greensource.policies.metrics import objective

# Another setting is worth a sentence if it saves more than this share of the objective.
_WORTH_SAYING = 0.001


def _interval(name: str, estimate: stats.Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def _settings(variant: Judged) -> dict[str, float]:
    return {f"setting[{key}]": value for key, value in variant.values.items()}


def _fill_rates(chosen: Judged, other: Judged) -> dict[str, float]:
    return {
        "fill_rate": float(fill_rates(chosen.metrics).mean()),
        "other_fill_rate": float(fill_rates(other.metrics).mean()),
    }


def _with_breaches(finding: Finding, breaches: Sequence[Breach]) -> Finding:
    if not breaches:
        return finding
    subject = finding.subject | {"limits": tuple(each.limit.name for each in breaches)}
    figures = finding.figures | {f"broken[{each.limit.name}]": each.share for each in breaches}
    return finding.model_copy(update={"subject": subject, "figures": figures})


def best_setting(
    policy: str, goal: Goal, metric: str, row: Mapping[str, float], chosen: Judged
) -> Finding:
    """What the keys should be, and how the policy then does. `row` is its row of the curve."""
    names = [
        name + end for name in (metric, "cvar95", "fill_rate") for end in ("", "_low", "_high")
    ]
    figures = {name: row[name] for name in names} | _settings(chosen)
    if goal.target is not None:
        figures["target"] = goal.target
    finding = Finding(
        kind="best-setting" if chosen.is_allowed else "no-allowed-setting",
        subject={
            "policy": policy,
            "goal": goal.name,
            "keys": tuple(chosen.values),
            "metric": metric,
        },
        figures=figures,
        weight=VERDICT,
    )
    return _with_breaches(finding, chosen.breaches)


def _clear_saving(
    goal: Goal, ending: str | None, chosen: Judged, other: Judged
) -> stats.Estimate | None:
    """How much better the other variant does by this goal, if that is clear and worth saying."""
    own = goal.losses(chosen.metrics, ending)
    saving = stats.difference(own, goal.losses(other.metrics, ending))
    is_clear = stats.verdicts([saving]) == ["higher"]
    return saving if is_clear and saving.value > _WORTH_SAYING * abs(own.mean()) else None


def ruled_out(
    goal: Goal, ending: str | None, chosen: Judged, curve: Sequence[Judged]
) -> Iterator[Finding]:
    """The best setting on the curve, if it does better than the chosen one but breaks a limit."""
    best = min(curve, key=lambda each: goal.score(each.metrics, ending))
    if best.is_allowed or not chosen.is_allowed:
        return
    finding = Finding(
        kind="ruled-out",
        subject={"keys": tuple(best.values), "metric": objective(best.metrics, ending).name},
        figures=_settings(best) | _fill_rates(chosen, best),
    )
    missed_by, _ = goal.score(chosen.metrics, ending)
    if missed_by or _clear_saving(goal, ending, chosen, best):
        yield _with_breaches(finding, best.breaches)


def ending_may_matter(ending: str | None, curve: Sequence[Judged]) -> bool:
    """Whether no ending is stated, and what some setting leaves at the end is worth something."""
    if ending is not None or "net_cost" not in curve[0].metrics:
        return False
    return any(np.any(each.metrics["net_cost"] != each.metrics["cost"]) for each in curve)


def ending_matters(goal: Goal, chosen: Judged, by_net: Judged) -> Iterator[Finding]:
    """The setting that the net figures choose, if by them it is clearly the better."""
    if saving := _clear_saving(goal, "continue", chosen, by_net):
        yield Finding(
            kind="ending-matters",
            subject={"keys": tuple(by_net.values), "goal": goal.name},
            figures=_settings(by_net) | _interval("saving", saving) | _fill_rates(chosen, by_net),
            weight=VERDICT,
        )


def price_of_protection(
    policy: str, ending: str | None, chosen: Judged, least_protected: Judged
) -> Finding:
    """The chosen setting's cost beyond the least protection: a share, unless that is free."""
    reference = losses(least_protected.metrics, ending)
    extra = losses(chosen.metrics, ending) - reference
    if scale := abs(reference.mean()):
        figures = _interval("price", stats.mean(extra / scale))
    else:
        figures = _interval("extra", stats.mean(extra))
    return Finding(
        kind="price-of-protection",
        subject={"policy": policy},
        figures=figures | _fill_rates(chosen, least_protected),
    )


def against_written(policy: str, ending: str | None, chosen: Judged, written: Judged) -> Finding:
    """The tuned policy's objective less that of the policy as the scenario writes it."""
    metric = objective(chosen.metrics, ending).name
    change = stats.difference(chosen.metrics[metric], written.metrics[metric])
    [verdict] = stats.verdicts([change])
    subject: dict[str, str | tuple[str, ...]] = {
        "policy": policy,
        "metric": metric,
        "verdict": verdict,
    }
    figures = _interval("change", change) | _fill_rates(chosen, written)
    if ending is None and "net_cost" in chosen.metrics:
        net_change = stats.difference(chosen.metrics["net_cost"], written.metrics["net_cost"])
        [net_verdict] = stats.verdicts([net_change])
        if net_verdict != verdict:
            subject["net_verdict"] = net_verdict
            figures |= _interval("net_change", net_change)
    finding = Finding(kind="against-written", subject=subject, figures=figures)
    return _with_breaches(finding, [each for each in written.breaches if each.rules_out])
