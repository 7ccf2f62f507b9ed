"""A run's findings in plain sentences."""

from __future__ import annotations

import math

from greensource.analysis.models.registry import model_findings
from greensource.analysis.results.finding import Finding, Wording, in_sentences
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.results.run_results import Results
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE
from greensource.analysis.studies.run.findings import main_findings, world_findings
from greensource.formatting import listing, number, percent, plus_minus
from greensource.policies.metrics import metric_named

# The kinds of prediction that are no forecast of the mean, and must not be read as one.
_PREDICTION_NAMES = {"worst case": "predicted worst case", "bound": "predicted bound"}
# A change between worlds is told to a tenth of a per cent.
_DECIMALS_OF_CHANGE = 3


def conclusions(results: Results) -> list[str]:
    """Everything that a run found: in its first world, by its models, and in its other worlds."""
    run = RunLookup(results)
    return [
        *in_sentences(main_findings(run), WORDING),
        *model_findings(results),
        *in_sentences(world_findings(run), WORDING),
    ]


def _metric(finding: Finding) -> str:
    return metric_named(finding.name("metric")).label


def _estimate(finding: Finding, key: str = "mean") -> str:
    figures = finding.figures
    return plus_minus(figures[key], figures["ci_low"], figures["ci_high"])


def _realised(finding: Finding) -> str:
    return (
        f"In the {finding.name('world')} world, the {_metric(finding)} of "
        f"{finding.name('policy')} is {_estimate(finding)} {finding.name('basis')}"
    )


def _prediction(finding: Finding) -> str:
    name = _PREDICTION_NAMES.get(finding.name("prediction"), "prediction")
    return f"its {name} of {number(finding.figures['predicted'])}"


def _outcome(finding: Finding) -> str:
    return f"{_realised(finding)}."


def _prediction_held(finding: Finding) -> str:
    return f"{_realised(finding)}, in line with {_prediction(finding)}."


def _prediction_missed(finding: Finding) -> str:
    mean = finding.figures["mean"]
    predicted = finding.figures["predicted"]
    error = share_of(mean - predicted, predicted)
    # A prediction of zero has no percentages.
    size = number(abs(mean)) if math.isnan(error) else percent(abs(error))
    side = "above" if mean > predicted else "below"
    return f"{_realised(finding)}, {size} {side} {_prediction(finding)}."


def _change(metric: str, difference: float) -> str:
    direction = "up" if difference > 0 else "down"
    return f"{metric_named(metric).label} {direction} {number(abs(difference), digits=3)}"


def _price(finding: Finding) -> str:
    policy = finding.name("policy")
    baseline = finding.name("baseline")
    verdict = finding.name("verdict")
    amount = _estimate(finding, "difference")
    if verdict == NO_CLEAR_DIFFERENCE:
        outcome = f"no clear difference in {_metric(finding)} ({amount})"
    else:
        size = percent(abs(finding.figures["realised_price"]))
        outcome = f"{size} {verdict} {_metric(finding)} ({amount})"
    predicted = finding.figures["predicted_price"]
    if math.isnan(predicted):
        text = f"Against {baseline}, the simulation gives {policy} {outcome}."
    else:
        text = (
            f"The price of {policy} over {baseline} was predicted at "
            f"{percent(predicted, signed=True)}; the simulation finds {outcome}."
        )
    changes = [_change(metric, finding.figures[metric]) for metric in finding.names("changes")]
    if changes:
        text += f" What changes with it: {listing(changes)}."
    return text


def _winner(finding: Finding, metric: str) -> str:
    """The best policy on a metric, with whatever qualifies its win."""
    winner, *tied = finding.names(metric)
    remarks = []
    if tied:
        remarks.append(f"cannot be told apart from {listing(tied)}")
    if metric in finding.figures:
        remarks.append(f"fills only {percent(finding.figures[metric])} of demand")
    return f"{winner} (which {' and '.join(remarks)})" if remarks else winner


def _best_is(finding: Finding) -> str:
    winner = _winner(finding, finding.name("metric"))
    return f"the best {_metric(finding)} is that of {winner}: {_estimate(finding)}"


def _best(finding: Finding) -> str:
    return f"In the {finding.name('world')} world, {_best_is(finding)} {finding.name('basis')}."


def _best_on_others(finding: Finding) -> str:
    return " ".join(
        f"Best on {metric_named(metric).label}: {_winner(finding, metric)}."
        for metric in finding.names("metrics")
    )


def _forecast_errors(finding: Finding) -> str:
    def with_error(key: str) -> str:
        return f"{finding.name(key)} ({percent(finding.figures[key], digits=2, signed=True)})"

    return (
        f"The prediction of {_metric(finding)} closest to its outcome is that of "
        f"{with_error('closest')}; the furthest is that of {with_error('furthest')}."
    )


def _least_regret(finding: Finding) -> str:
    figures = finding.figures
    cost = plus_minus(figures["hindsight"], figures["hindsight_low"], figures["hindsight_high"])
    return (
        f"With hindsight the cost would be {cost}; "
        f"{finding.name('policy')} has the least regret, {_estimate(finding)}."
    )


def _poor_service(finding: Finding) -> str:
    fill_rate = percent(finding.figures["fill_rate"])
    return f"The policy {finding.name('policy')} fills only {fill_rate} of demand."


def _promise(finding: Finding) -> str:
    return f"promise of {finding.name('policy')} that {finding.name('promise')}"


def _how_often(finding: Finding) -> str:
    return f"{percent(finding.figures['observed'], digits=2)} of {finding.name('per')}s"


def _promise_broken(finding: Finding) -> str:
    allowed = finding.figures["allowed"]
    allowance = f"{percent(allowed)} is allowed" if allowed else "it allows for none"
    return f"The {_promise(finding)} breaks in {_how_often(finding)}, where {allowance}."


def _promises_broken_in_all(finding: Finding) -> str:
    broken = int(finding.figures["broken"])
    promises = int(finding.figures["promises"])
    world = finding.name("world")
    return f"In all, {broken} of the {promises} promises break in the {world} world."


def _no_promise_broken(finding: Finding) -> str:
    unclear = int(finding.figures["unclear"])
    doubt = f", though more replications are needed to be sure of {unclear}" if unclear else ""
    return f"No promise is broken in the {finding.name('world')} world{doubt}."


def _world_differs(finding: Finding) -> str:
    if finding.figures["policies"] > 1:
        result = _best_is(finding)
    else:
        policy = finding.name(finding.name("metric"))
        result = f"the {_metric(finding)} of {policy} is {_estimate(finding)}"
    change = percent(round(finding.figures["change"], _DECIMALS_OF_CHANGE), digits=2, signed=True)
    text = (
        f"In the {finding.name('world')} world, {result}, "
        f"{change} on the {finding.name('first')} world."
    )
    newly_broken = int(finding.figures["newly_broken"])
    if newly_broken:
        more = f", and {newly_broken - 1} more" if newly_broken > 1 else ""
        text += f" Newly broken: the {_promise(finding)}, in {_how_often(finding)}{more}."
    return text


def _worlds_alike(finding: Finding) -> str:
    worlds = finding.names("worlds")
    noun = "worlds" if len(worlds) > 1 else "world"
    return (
        f"In the {listing(worlds)} {noun}, every mean {_metric(finding)} is within "
        f"{percent(finding.figures['tolerance'])} of the {finding.name('first')} world's, "
        "and no other promise breaks."
    )


WORDING: Wording = {
    "outcome": _outcome,
    "prediction-held": _prediction_held,
    "prediction-missed": _prediction_missed,
    "price": _price,
    "best": _best,
    "best-on-others": _best_on_others,
    "forecast-errors": _forecast_errors,
    "least-regret": _least_regret,
    "poor-service": _poor_service,
    "promise-broken": _promise_broken,
    "promises-broken-in-all": _promises_broken_in_all,
    "no-promise-broken": _no_promise_broken,
    "world-differs": _world_differs,
    "worlds-alike": _worlds_alike,
}
