"""Which schedule to choose for which target, how sure that is, and how it is worded."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from greensource.analysis.models.order_splitting import caveats, predicted_verdict
from greensource.analysis.models.order_splitting.comparison import Conditions
from greensource.analysis.models.order_splitting.front_study.data import (
    EMISSION_TARGET,
    TargetVerdict,
)
from greensource.analysis.models.order_splitting.schedules import NEITHER
from greensource.analysis.results.finding import DETAIL, VERDICT, Finding, Wording
from greensource.formatting import listing, number, percent, plus_minus

_VERBS = {"cost": "costs", "emissions": "emits"}
# No bound is claimed to be tighter than this share, which is the solver's round-off.
_SMALLEST_GAP = 1e-6


def advice(verdicts: Sequence[TargetVerdict], conditions: Conditions) -> Finding:
    """The verdicts on all targets, from least cost to least emissions, as one finding.

    Its subject lists their names in order, and its figures are numbered likewise.
    """
    if not any(each.difference or each.half_width for each in verdicts):
        kind = "either-schedule"
    elif all(each.winner == NEITHER for each in verdicts):
        kind = "no-clear-schedule"
    else:
        kind = "choose-schedule"
    figures: dict[str, float] = {"replications": conditions.replications}
    for index, each in enumerate(verdicts):
        figures[f"difference[{index}]"] = each.difference
        figures[f"half_width[{index}]"] = each.half_width
        if each.emissions is not None:
            figures[f"emissions[{index}]"] = each.emissions
    return Finding(
        kind=kind,
        subject={
            "basis": conditions.basis,
            "targets": tuple(each.target for each in verdicts),
            "metrics": tuple(each.metric for each in verdicts),
            "winners": tuple(each.winner for each in verdicts),
            "predicted_winners": tuple(each.predicted_winner for each in verdicts),
        },
        figures=figures,
        weight=VERDICT,
    )


def ending_matters(
    gross: Sequence[TargetVerdict], net: Sequence[TargetVerdict], conditions: Conditions
) -> Iterator[Finding]:
    """The advice by the net figures, if they favour other schedules or favour them elsewhere."""
    if _outline(gross) != _outline(net):
        by_net = advice(net, conditions)
        subject = by_net.subject | {"advice": by_net.kind}
        yield by_net.model_copy(update={"kind": "ending-matters", "subject": subject})


def _outline(verdicts: Sequence[TargetVerdict]) -> tuple[str, str, set[str]]:
    """The winners at the two ends, and all who win anywhere. The targets between may differ."""
    return verdicts[0].winner, verdicts[-1].winner, {each.winner for each in verdicts} - {NEITHER}


def _verdicts_in(finding: Finding) -> list[TargetVerdict]:
    """The verdicts that `advice` was given."""
    return [
        TargetVerdict(
            target,
            finding.figures.get(f"emissions[{index}]"),
            finding.names("metrics")[index],
            finding.figures[f"difference[{index}]"],
            finding.figures[f"half_width[{index}]"],
            finding.names("winners")[index],
            finding.names("predicted_winners")[index],
        )
        for index, target in enumerate(finding.names("targets"))
    ]


def proof(fronts: predicted_verdict.Fronts) -> Finding:
    """Whether the predicted fronts are proven, with the larger gap if both are known."""
    proven = all(front.status == "proven" for front in fronts.values())
    gaps = [front.gap for front in fronts.values() if front.gap is not None]
    return Finding(
        kind="proof",
        subject={"status": "proven" if proven else "heuristic"},
        figures={"gap": max(gaps)} if len(gaps) == len(fronts) else {},
        weight=DETAIL,
    )


def _say_either(finding: Finding) -> str:
    return (
        "Either schedule will do. Their best plans are the same, as happens with one supplier or "
        "equal lead times, and so are their results in every run; "
        f"{_agreement(_verdicts_in(finding))}."
    )


def _say_unclear(finding: Finding) -> str:
    verdicts = _verdicts_in(finding)
    at_least_cost = finding.amount(
        _interval(verdicts[0].difference, verdicts[0].half_width), "cost"
    )
    return (
        f"Neither schedule is clearly better for any target. In {_runs(finding)}, at least cost, "
        f"splitting minus delivery is {at_least_cost} {finding.name('basis')}; "
        f"{_agreement(verdicts)}. More replications would narrow this."
    )


def _say_choice(finding: Finding) -> str:
    verdicts = _verdicts_in(finding)
    groups = [list(group) for _, group in groupby(verdicts, lambda each: each.winner)]
    clear = [group for group in groups if group[0].winner != NEITHER]
    choices = []
    for group in clear:
        targets = "for any target" if len(groups) == 1 else _targets(group)
        choices.append(f"sequential {group[0].winner} {targets} ({_evidence(group, finding)})")
    elsewhere = ", with no clear difference elsewhere" if len(clear) < len(groups) else ""
    return (
        f"Choose {listing(choices)}{elsewhere}. Figures are {finding.name('basis')}, with 95% "
        f"intervals from {_runs(finding)}, and {_agreement(verdicts)}."
    )


def _say_ending_matters(finding: Finding) -> str:
    return (
        'With time.ending = "continue", which counts the stock and backlog left at the end, the '
        f"advice differs. {WORDING[finding.name('advice')](finding)}"
    )


def _say_proof(finding: Finding) -> str:
    opening = f"The predicted fronts are {finding.name('status')}"
    if "gap" not in finding.figures:
        return f"{opening}: better plans may exist."
    gap = max(finding.figures["gap"], _SMALLEST_GAP)
    return f"{opening}: no plan beats them by more than {percent(gap, 2)}."


def _runs(finding: Finding) -> str:
    return f"{number(finding.figures['replications'])} paired runs"


def _interval(value: float, half_width: float) -> str:
    return plus_minus(value, value - half_width, value + half_width)


def _targets(group: Sequence[TargetVerdict]) -> str:
    """Neighbouring targets in words, with the emission targets among them as one range."""
    levels = [number(each.emissions, 5) for each in group if each.target == EMISSION_TARGET]
    names = []
    for each in group:
        if each.target != EMISSION_TARGET:
            names.append(each.target)
        elif levels[0] == levels[-1]:
            names.append(f"an emission target of {levels[0]}")
        else:
            names.append(f"emission targets from {levels[0]} down to {levels[-1]}")
    return f"for {listing(list(dict.fromkeys(names)))}"


def _evidence(group: Sequence[TargetVerdict], finding: Finding) -> str:
    """The winner's margin at the ends of the front, or else at the middle of these targets."""
    ends = [each for each in group if each.target != EMISSION_TARGET]
    margins = []
    for each in ends or [group[len(group) // 2]]:
        amount = finding.amount(_interval(abs(each.difference), each.half_width), each.metric)
        margin = f"{_VERBS[each.metric]} {amount} less"
        where = number(each.emissions, 5) if each.target == EMISSION_TARGET else each.target
        margins.append(f"{margin} at {where}" if len(group) > 1 else margin)
    return f"it {listing(margins)}"


def _favourite(verdicts: Sequence[TargetVerdict]) -> str | None:
    """The one schedule that the formulas favour for these targets, if there is just one."""
    favoured = {each.predicted_winner for each in verdicts} - {NEITHER}
    return favoured.pop() if len(favoured) == 1 else None


def _agreement(verdicts: Sequence[TargetVerdict]) -> str:
    """Whether the formulas pick the winners that the simulation does."""
    agreements = {each.agreement for each in verdicts} - {"unconfirmed"}
    if not agreements:
        if favourite := _favourite(verdicts):
            return f"the formula's preference for {favourite} is not confirmed"
        return "the formula has no single favourite either"
    if agreements == {"agrees"}:
        return "the formula agrees"
    if agreements == {"disagrees"}:
        if favourite := _favourite([each for each in verdicts if each.agreement == "disagrees"]):
            return f"the formula disagrees: it favours {favourite}"
        return "the formula disagrees"
    groups = groupby(verdicts, lambda each: each.agreement)
    where = [_targets(list(group)) for agreement, group in groups if agreement == "disagrees"]
    return f"the formula agrees except {listing(where)}"


WORDING: Wording = {
    "either-schedule": _say_either,
    "no-clear-schedule": _say_unclear,
    "choose-schedule": _say_choice,
    "ending-matters": _say_ending_matters,
    "proof": _say_proof,
    **caveats.WORDING,
    **predicted_verdict.WORDING,
}
