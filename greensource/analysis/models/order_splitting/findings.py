"""The comparison of two fronts, in sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby

from greensource.analysis.models.order_splitting.comparison import NEITHER, Setup
from greensource.analysis.models.order_splitting.simulated_fronts import CAP, WINNERS, Contest
from greensource.formatting import listing, number, percent, plus_minus
from greensource.optimize.models.order_splitting.dominance import dominance, stretches
from greensource.optimize.models.order_splitting.front import Front
from greensource.optimize.models.order_splitting.instance import DeliverySchedule

_VERBS = {"cost": "costs", "emissions": "emits"}


def conclusion(contests: Sequence[Contest], setup: Setup) -> str:
    """Which schedule, for which target, how sure, and whether the formula agrees."""
    if all(not c.difference.value and not c.difference.error for c in contests):
        return (
            "Either schedule will do: their best plans are the same, as happens with one supplier "
            f"or equal lead times, and so are their results in every run; {_agreement(contests)}."
        )
    runs = f"{setup.replications:,} paired runs"
    groups = [list(group) for _, group in groupby(contests, lambda contest: contest.winner)]
    clear = [group for group in groups if group[0].winner != NEITHER]
    if not clear:
        return (
            f"Neither schedule is clearly better for any target in {runs}: at least cost, "
            f"splitting minus delivery is {margin(contests[0], signed=True)} {setup.basis}; "
            f"{_agreement(contests)}. More replications would narrow this."
        )
    choices = [
        f"sequential {group[0].winner} {_targets(group, len(groups) == 1)} ({_evidence(group)})"
        for group in clear
    ]
    rest = ", with no clear difference elsewhere" if len(clear) < len(groups) else ""
    return (
        f"Choose {listing(choices)}{rest}; figures are {setup.basis}, with 95% intervals from "
        f"{runs}, and {_agreement(contests)}."
    )


def margin(contest: Contest, signed: bool = False) -> str:
    value, half = contest.difference.value, contest.difference.half_width
    value = value if signed else abs(value)
    return plus_minus(value, value - half, value + half)


def _targets(group: Sequence[Contest], everything: bool = False) -> str:
    if everything:
        return "for any target"
    caps = [number(c.emissions, 5) for c in group if c.target == CAP]
    names = [group[0].target] * (group[0].target != CAP)
    if caps:
        many = caps[0] != caps[-1]
        names.append(
            f"emission targets from {caps[0]} down to {caps[-1]}"
            if many
            else f"an emission target of {caps[0]}"
        )
    names += [group[-1].target] * (group[-1].target != CAP and len(group) > 1)
    return f"for {listing(names)}"


def _evidence(group: Sequence[Contest]) -> str:
    shown = [c for c in group if c.target != CAP] or [group[len(group) // 2]]
    return "it " + listing(
        [
            f"{_VERBS[c.metric]} {margin(c)} less"
            + (f" at {number(c.emissions, 5) if c.target == CAP else c.target}") * (len(group) > 1)
            for c in shown
        ]
    )


def _agreement(contests: Sequence[Contest]) -> str:
    judged = [c for c in contests if c.agreement != "unconfirmed"]
    if not judged:
        favoured = {c.formula for c in contests} - {NEITHER}
        if len(favoured) == 1:
            return f"the formula's preference for {favoured.pop()} is not confirmed"
        return "the formula has no single favourite either"
    wrong = [c for c in judged if c.agreement == "disagrees"]
    if not wrong:
        return "the formula agrees"
    if len(wrong) == len(judged):
        favoured = {c.formula for c in wrong} - {NEITHER}
        instead = f": it favours {favoured.pop()}" if len(favoured) == 1 else ""
        return f"the formula disagrees{instead}"
    runs = groupby(contests, lambda contest: contest.agreement)
    where = [_targets(list(run)) for agreement, run in runs if agreement == "disagrees"]
    return f"the formula agrees except {listing(where)}"


def predicted_verdict(fronts: Mapping[DeliverySchedule, Front], periods: float = 1.0) -> str:
    """Which predicted front dominates, or where they cross."""
    verdict = dominance(*fronts.values())
    if verdict == "tie":
        return "By the formulas, the two fronts are the same."
    if verdict != "neither":
        return f"By the formulas, sequential {WINNERS[verdict]} dominates."
    found = stretches(*fronts.values())
    parts = []
    for stretch in found:
        low, high = (number(periods * end, 5) for end in (stretch.low, stretch.high))
        if len(found) == 1:
            where = "for any emission target"
        elif stretch is found[0]:
            where = f"for emission targets below {high}"
        else:
            where = f"above {low}" if stretch is found[-1] else f"from {low} to {high}"
        who = "they tie" if stretch.winner == "tie" else f"{WINNERS[stretch.winner]} is better"
        parts.append(f"{who} {where}")
    crossing = {"first", "second"} <= {stretch.winner for stretch in found}
    return f"By the formulas, the fronts {'cross' if crossing else 'meet'}: {listing(parts)}."


def proof(fronts: Mapping[DeliverySchedule, Front]) -> str:
    gaps = [front.gap for front in fronts.values() if front.gap is not None]
    proven = all(front.status == "proven" for front in fronts.values())
    opening = f"The predicted fronts are {'proven' if proven else 'heuristic'}"
    if len(gaps) < len(fronts):
        return f"{opening}: better plans may exist."
    return f"{opening}: no plan beats them by more than {percent(max(*gaps, 1e-6), 2)}."
