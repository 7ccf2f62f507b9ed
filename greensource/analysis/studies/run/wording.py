"""A run's findings in plain sentences."""

from __future__ import annotations

import math

from greensource.analysis.results.caveats import (
    Gap,
    say_ruled_out,
    unfair_contest,
    winner_in_words,
)
from greensource.analysis.results.finding import Finding, Wording
from greensource.analysis.results.run_lookup import share_of
from greensource.analysis.stats.breaches import LIMITS
from greensource.analysis.studies.run import gaps, largest, service
from greensource.formatting import listing, number, percent, plus_minus
from greensource.policies.metrics import metric_named

# The kinds of prediction that are no forecast of the mean, and must not be read as one.
_PREDICTION_NAMES = {"worst case": "predicted worst case", "bound": "predicted bound"}
# A change between worlds is told to a tenth of a per cent.
_DECIMALS_OF_CHANGE = 3


def _metric(finding: Finding) -> str:
    return metric_named(finding.name("metric")).label


def _estimate(finding: Finding) -> str:
    figures = finding.figures
    return finding.amount(plus_minus(figures["mean"], figures["ci_low"], figures["ci_high"]))


def _doubt(finding: Finding) -> str:
    return " The runs are too few for an interval." if math.isnan(finding.figures["ci_low"]) else ""


def _realised(finding: Finding) -> str:
    return (
        f"In the {finding.name('world')} world, the {_metric(finding)} of "
        f"{finding.name('policy')} is {_estimate(finding)} {finding.name('basis')}"
    )


def _prediction(finding: Finding) -> str:
    name = _PREDICTION_NAMES.get(finding.name("prediction"), "prediction")
    return f"its {name} of {finding.amount(number(finding.figures['predicted']))}"


def _outcome(finding: Finding) -> str:
    return f"{_realised(finding)}.{_doubt(finding)}"


def _prediction_held(finding: Finding) -> str:
    return f"{_realised(finding)}, in line with {_prediction(finding)}."


def _prediction_missed(finding: Finding) -> str:
    mean = finding.figures["mean"]
    predicted = finding.figures["predicted"]
    error = share_of(mean - predicted, predicted)
    # A prediction of zero has no percentages.
    size = number(abs(mean)) if math.isnan(error) else percent(abs(error))
    side = "above" if mean > predicted else "below"
    return f"{_realised(finding)}, {size} {side} {_prediction(finding)}.{_doubt(finding)}"


def _change(finding: Finding, metric: str) -> str:
    difference = finding.figures[metric]
    size = finding.amount(number(abs(difference), digits=3), metric)
    direction = "up" if difference > 0 else "down"
    return f"{metric_named(metric).label} {direction} {size}"


def _price(finding: Finding) -> str:
    policy = finding.name("policy")
    baseline = finding.name("baseline")
    figures = finding.figures
    gap = Gap(
        difference=figures["difference"],
        ci_low=figures["ci_low"],
        ci_high=figures["ci_high"],
        verdict=finding.name("verdict"),
        share=figures["realised_price"],
    )
    outcome = gap.in_words(_metric(finding), remark=finding.amount(""))
    text = f"Against {baseline}, the simulation gives {policy} {outcome}."
    # A price is a loss, so where more is better it has the other sign.
    predicted = metric_named(finding.name("metric")).loss(figures["predicted_price"])
    if predicted and not math.isnan(predicted):
        side = "more" if predicted > 0 else "less"
        text += f" By their own predictions it would have had {percent(abs(predicted))} {side}."
    changes = [_change(finding, metric) for metric in finding.names("changes")]
    if changes:
        text += f" It also has {listing(changes)}."
    return text + unfair_contest(finding.names("ruled_out"))


def _of_allowed(finding: Finding) -> str:
    return " of the policies that keep the stated limits" if finding.names("passed_over") else ""


def _best_is(finding: Finding) -> str:
    return (
        f"the best {_metric(finding)}{_of_allowed(finding)} is that of "
        f"{winner_in_words(finding)}: {_estimate(finding)}"
    )


def _best(finding: Finding) -> str:
    return f"In the {finding.name('world')} world, {_best_is(finding)} {finding.name('basis')}."


def _best_on_other(finding: Finding) -> str:
    allowed = " allowed" if finding.names("passed_over") else ""
    return f"Best{allowed} on {_metric(finding)}: {winner_in_words(finding)}."


def _none_allowed(finding: Finding) -> str:
    world = finding.name("world")
    return f"In the {world} world, every policy breaks a stated limit, so none is called best."


def _more_ruled_out(finding: Finding) -> str:
    deeds = " or ".join(LIMITS[limit].deed for limit in finding.names("limits"))
    return f"Also ruled out, as each {deeds}: {listing(finding.names('policies'))}."


def _forecast_errors(finding: Finding) -> str:
    def with_error(key: str) -> str:
        return f"{finding.name(key)} ({percent(finding.figures[key], digits=2, signed=True)})"

    return (
        f"The prediction of {_metric(finding)} closest to its outcome is that of "
        f"{with_error('closest')}; the furthest is that of {with_error('furthest')}."
    )


def _with_hindsight(finding: Finding) -> str:
    figures = finding.figures
    cost = plus_minus(figures["hindsight"], figures["hindsight_low"], figures["hindsight_high"])
    return f"With hindsight the {_metric(finding)} would be {finding.amount(cost)}"


def _hindsight(finding: Finding) -> str:
    return f"{_with_hindsight(finding)}."


def _least_regret(finding: Finding) -> str:
    return (
        f"{_with_hindsight(finding)}; {winner_in_words(finding)} has the least regret"
        f"{_of_allowed(finding)}, {_estimate(finding)}."
    )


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
    text = f"No promise is broken in the {finding.name('world')} world{doubt}."
    empty = int(finding.figures["empty"])
    return f"{text} Promises that may always fail, and so say nothing: {empty}." if empty else text


def _result_in_world(finding: Finding) -> str:
    if finding.names("winner"):
        result = _best_is(finding)
    elif finding.figures["policies"] > 1:
        return _none_allowed(finding)
    else:
        result = f"the {_metric(finding)} of {finding.name('leader')} is {_estimate(finding)}"
    change = percent(round(finding.figures["change"], _DECIMALS_OF_CHANGE), digits=2, signed=True)
    return (
        f"In the {finding.name('world')} world, {result}, "
        f"{change} on the {finding.name('first')} world."
    )


def _in_sample(finding: Finding) -> str:
    tuned = finding.names("tuned")
    verb = "were" if len(tuned) > 1 else "was"
    return (
        f"The {finding.name('world')} world is not out of sample: "
        f"{listing(tuned)} {verb} tuned against it."
    )


def _world_differs(finding: Finding) -> str:
    text = _result_in_world(finding)
    if finding.names("tuned"):
        text += f" {_in_sample(finding)}"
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
    "best-on-other": _best_on_other,
    "ruled-out": say_ruled_out,
    "more-ruled-out": _more_ruled_out,
    "none-allowed": _none_allowed,
    "hindsight": _hindsight,
    "forecast-errors": _forecast_errors,
    "least-regret": _least_regret,
    **gaps.WORDING,
    **service.WORDING,
    **largest.WORDING,
    "promise-broken": _promise_broken,
    "promises-broken-in-all": _promises_broken_in_all,
    "no-promise-broken": _no_promise_broken,
    "in-sample": _in_sample,
    "world-differs": _world_differs,
    "worlds-alike": _worlds_alike,
}
