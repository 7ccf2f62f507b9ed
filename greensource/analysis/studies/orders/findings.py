"""What an order sheet comes to, and how that and the choice of policy are said."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from greensource.analysis.results import choices
from greensource.analysis.results.caveats import fill_in_words, say_ruled_out, winner_in_words
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.analysis.stats.trades import Call
from greensource.formatting import fixed, listing, number, plus_minus
from greensource.policies.metrics import as_judged, metric_named
from greensource.policies.plan import Prediction
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.common import Time

DECIMALS_OF_MONEY = 2
_PREDICTED = ("cost", "fill_rate", "emissions")
# What qualifies each kind of prediction. An expectation needs nothing.
_KINDS = {
    "nominal": " (if all goes as on average)",
    "worst case": " (at worst)",
    "bound": " (as a bound)",
}


def only_policy(policy: str) -> Finding:
    """That there was nothing to choose from."""
    return Finding(kind="only-policy", subject={"policy": policy}, weight=DETAIL)


def predicted(policy: str, prediction: Prediction, time: Time) -> Iterator[Finding]:
    """What the policy's model expects of its cost, service and emissions, if anything."""
    figures = {}
    kinds = []
    for total in _PREDICTED:
        judged = as_judged(total, time.ending).name
        name = judged if judged in prediction.values else total
        # Where nothing emits, or nothing costs, there is nothing to tell.
        if prediction.values.get(name):
            figures[name] = prediction.values[name]
            kinds.append(prediction.kinds.get(name, prediction.kind))
    if figures:
        span = f"Over {_counted(time.horizon, time.unit)}"
        if time.basis == "rate":
            span = f"Per {time.unit}"
        yield Finding(
            kind="predicted",
            subject={"policy": policy, "span": span, "kinds": tuple(kinds)},
            figures=figures,
        )


def first_plan_only(policy: str) -> Finding:
    """That the policy plans again, so that its later orders may change."""
    return Finding(kind="first-plan", subject={"policy": policy})


def total(lines: pd.DataFrame, charges: pd.DataFrame, scenario: Scenario, policy: str) -> Finding:
    """What all the orders come to, or that there are none."""
    if lines.empty:
        return Finding(kind="nothing", subject={"policy": policy}, weight=VERDICT)
    return Finding(
        kind="total",
        subject={
            "currency": scenario.currency or (),
            "emissions_unit": scenario.emissions_unit or (),
        },
        figures={
            "lines": len(lines),
            "items": lines["item"].nunique(),
            "suppliers": lines.supplier.nunique(),
            "cost": lines.cost.sum() + charges.cost.sum(),
            "charges": charges.cost.sum(),
            "emissions": lines.emissions.sum() + charges.emissions.sum(),
        },
        weight=VERDICT,
    )


def _counted(count: float, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{number(count)} {noun}s"


def _say_total(finding: Finding) -> str:
    figures = finding.figures

    def money(key: str) -> str:
        return " ".join([fixed(figures[key], DECIMALS_OF_MONEY), *finding.names("currency")])

    emissions = " ".join([number(figures["emissions"]), *finding.names("emissions_unit")])
    charges = f", of which {money('charges')} is for whole orders," if figures["charges"] else ""
    return (
        f"The sheet has {_counted(figures['lines'], 'line')} for "
        f"{_counted(figures['items'], 'item')} from {_counted(figures['suppliers'], 'supplier')}. "
        f"It costs {money('cost')}{charges} and emits {emissions}."
    )


def _say_best(finding: Finding) -> str:
    figures = finding.figures
    estimate = plus_minus(figures["mean"], figures["winner_low"], figures["winner_high"])
    allowed = " of those that keep the stated limits" if finding.names("ruled_out") else ""
    text = (
        f"The orders are those of {finding.name('winner')}. With each policy simulated over "
        f"{_counted(figures['replications'], 'run')}, the best "
        f"{metric_named(finding.name('metric')).label}{allowed} is that of "
        f"{winner_in_words(finding)}: {finding.amount(estimate)}."
    )
    if finding.names("better_server") or math.isnan(figures["fill_rate"]):
        return text
    return f"{text} It fills {fill_in_words(figures['fill_rate'])} of demand."


def _say_choice(finding: Finding) -> str:
    """A sheet must follow some policy, even where none is best."""
    verdict = choices.WORDING[finding.kind](finding)
    followed = finding.name("followed")
    if Call(finding.name("call")) is Call.BEST and finding.name("leaders") == followed:
        return verdict
    label = metric_named(finding.name("metric")).label
    return f"{verdict} This sheet follows {followed}, for its {label}; --policy names another."


def _say_only_policy(finding: Finding) -> str:
    return f"The orders are those of {finding.name('policy')}, the scenario's only policy."


def _say_predicted(finding: Finding) -> str:
    parts = []
    for (name, value), kind in zip(finding.figures.items(), finding.names("kinds"), strict=True):
        size = fill_in_words(value) if name == "fill_rate" else finding.amount(number(value), name)
        article = "" if name.endswith("emissions") else "a "
        parts.append(f"{article}{metric_named(name).label} of {size}{_KINDS.get(kind, '')}")
    return (
        f"{finding.name('span')}, {finding.name('policy')} predicts {listing(parts)}. "
        "Use `greensource run` to test that."
    )


def _say_first_plan(finding: Finding) -> str:
    policy = finding.name("policy")
    return f"The policy {policy} plans again as it goes. This is its first plan, which may change."


def _say_nothing(finding: Finding) -> str:
    return f"There is nothing to order under the policy {finding.name('policy')}."


WORDING: Wording = {
    "total": _say_total,
    "nothing": _say_nothing,
    "choice": _say_choice,
    "best": _say_best,
    "ruled-out": say_ruled_out,
    "only-policy": _say_only_policy,
    "predicted": _say_predicted,
    "first-plan": _say_first_plan,
}
