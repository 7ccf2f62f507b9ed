"""The first answer: which policy, and how sure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from greensource.analysis.reporting.first_screen import Question, Statement
from greensource.analysis.results.caveats import breach_in_words, fill_in_words
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.stats.service import POOR_FILL_RATE
from greensource.analysis.studies.run.answers import weights
from greensource.analysis.studies.run.answers.phrases import (
    amount,
    counted,
    few,
    in_short,
    leads,
    merits,
)
from greensource.analysis.studies.run.choice import (
    FILL_RATE,
    Advice,
    Choice,
    Edge,
    Verdict,
    gains_by_timing,
)
from greensource.analysis.studies.run.winners import passed_over
from greensource.formatting import listing, percent, plus_minus
from greensource.policies.metrics import Metric

_UNEVEN = "some policies order after seeing demand, and others before"


class _Charge(NamedTuple):
    """What a scenario may put a price on, and the parts of the cost that then hold it."""

    subject: str
    metrics: tuple[str, ...]


_CHARGES = {
    "service": _Charge("shortages", ("shortage_cost", "backlog_cost")),
    "emissions": _Charge("carbon", ("carbon_cost",)),
}


def _runs(run: RunLookup) -> str:
    return counted(run.manifest["replications"], "run")


def _difference(run: RunLookup, world: str, policy: str, other: str, metric: Metric) -> str:
    """How far apart two policies are, with the interval of that unless old results lack it."""
    paired = run.lead(world, policy, other, metric)
    if paired is None:
        means = [run.summary(world, name, metric.name).mean for name in (policy, other)]
        return f"about {amount(run, metric, abs(means[0] - means[1]), digits=2)}"
    gap = paired if paired.difference >= 0 else paired.reversed()
    # This goes inside brackets, so the ends of a lopsided interval lose theirs.
    value, _, ends = plus_minus(gap.difference, gap.ci_low, gap.ci_high).partition(" (")
    size = run.labels.amount(metric, value)
    return f"{size}, likely {ends.removesuffix(')')}" if ends else size


def _against(run: RunLookup, world: str, policy: str, other: str, metric: Metric) -> str:
    """Such as "costs 4.2% more (1,200 ± 50 EUR)", of the policy against the other."""
    own, others = (run.summary(world, name, metric.name).mean for name in (policy, other))
    verb = "earns" if metric.higher_is_better else "costs"
    side = "more" if own > others else "less"
    share = share_of(abs(own - others), others)
    size = _difference(run, world, policy, other, metric)
    if math.isnan(share):
        return f"{verb} {size} {side}"
    return f"{verb} {percent(share, digits=2)} {side} ({size})"


def _gain(run: RunLookup, world: str, edge: Edge) -> str:
    own, others = (run.summary(world, name, edge.metric.name).mean for name in edge[:2])
    if edge.metric == FILL_RATE:
        return f"fills {fill_in_words(own)} of demand instead of {fill_in_words(others)}"
    saved = amount(run, edge.metric, others - own, digits=3)
    return f"emits {percent(share_of(others - own, others), digits=2)} less ({saved})"


def _level(run: RunLookup, world: str, policies: Sequence[str], objective: Metric) -> str:
    """That these cannot be told apart, and by how much the first two differ."""
    first, second, *_ = policies
    gap = _difference(run, world, first, second, objective)
    label = objective.label
    between = "" if len(policies) == 2 else " between the first two"
    return f"{few(policies)} cannot be told apart on {label} (a gap of {gap}{between})"


def _already_counted(run: RunLookup, world: str, choice: Choice) -> str:
    """A sentence on which of the dearer rivals' gains the scenario has put a price on, if any."""
    [first] = choice.named
    priced = [
        _CHARGES[edge.gain].subject
        for edge in choice.edges
        if edge.policy not in choice.level
        and any(
            run.reports(world, first, part) and run.summary(world, first, part).mean
            for part in _CHARGES[edge.gain].metrics
        )
    ]
    if not priced:
        return ""
    return (
        f" The {choice.objective.label} already counts the scenario's price on {listing(priced)}, "
        "so pay more only if that price is too low for you."
    )


def _trade_terms(run: RunLookup, world: str, choice: Choice) -> str:
    """What each rival gives and takes, against the best on the objective."""
    [first] = choice.named
    offers = []
    for rival in dict.fromkeys(edge.policy for edge in choice.edges):
        own = [edge for edge in choice.edges if edge.policy == rival]
        gains = listing([_gain(run, world, edge) for edge in own])
        losses = []
        if rival not in choice.level:
            losses.append(_against(run, world, rival, first, choice.objective))
        fill, first_fill = (fill_in_words(run.fill_rate(world, name)) for name in (rival, first))
        if run.fill_rate(world, rival) < run.fill_rate(world, first) and fill != first_fill:
            losses.append(f"fills {fill} of demand instead of {first_fill}")
        offers.append(f"{rival} {gains}, but {listing(losses)}" if losses else f"{rival} {gains}")
    return f"Against {first}, {'; '.join(offers)}."


def _trade(run: RunLookup, world: str, choice: Choice) -> str:
    [first] = choice.named
    label = choice.objective.label
    if len(choice.level) > 1:
        lead = _level(run, world, choice.level, choice.objective)
    else:
        lead = f"{first} {leads(choice.objective)} by a clear margin"
    if passed_over(run, world, choice.objective):
        lead = f"of the policies that keep the stated limits, {lead}"
    gained = [edge.gain for edge in choice.edges if edge.policy not in choice.level]
    if gained:
        opening = f"No single winner: {label} trades against {listing(gained)}."
    else:
        opening = f"No single winner: at the same {label}, service trades against emissions."
    text = f"{opening} Over {_runs(run)}, {lead}, but {merits([*choice.merits, *choice.edges])}."
    if gains_by_timing(run, choice):
        text += f" The lead of {first} may come from its timing: {_UNEVEN}."
    return text


def _why_it_wins(run: RunLookup, world: str, choice: Choice) -> str:
    [winner] = choice.named
    ruled_out = run.ruled_out(world)
    ranked = [row.policy for row in run.ranks_on(world, choice.objective)]
    rivals = [policy for policy in ranked if policy != winner and policy not in ruled_out]
    if not rivals:
        return "It is the only policy that keeps the stated limits."
    if choice.edges:
        gains = listing([_gain(run, world, edge) for edge in choice.edges])
        level = _level(run, world, choice.level, choice.objective)
        return f"Over {_runs(run)}, {level}, but against {choice.edges[0].over}, {winner} {gains}."
    among = " that keeps the stated limits" if ruled_out else ""
    return (
        f"Against the next best{among}, {rivals[0]}, it "
        f"{_against(run, world, winner, rivals[0], choice.objective)}, a lead that is clear over "
        f"{_runs(run)}. No rival{among} is shown to serve notably better, or to emit notably "
        "less for the same service."
    )


def _blemishes(run: RunLookup, world: str, policy: str) -> str:
    """A sentence on what is wrong with a policy, even if it is the best, or nothing."""
    faults = [
        breach_in_words(row.limit, row.share) for row in run.breaches(world) if row.policy == policy
    ]
    if run.fill_rate(world, policy) < POOR_FILL_RATE:
        faults.insert(0, f"fills only {fill_in_words(run.fill_rate(world, policy))} of demand")
    return f" But {policy} {listing(faults)}." if faults else ""


def _winner(run: RunLookup, advice: Sequence[Advice]) -> str:
    main, *others = advice
    [winner] = main.choice.named
    elsewhere = [each.world for each in others if not each.agrees_with(main)]
    reasons = _why_it_wins(run, main.world, main.choice) + _blemishes(run, main.world, winner)
    if gains_by_timing(run, main.choice):
        return f"No fair winner: {winner} leads, but {_UNEVEN}. {reasons}"
    if elsewhere:
        return f"Choose {winner}, if the {main.world} world is what you expect. {reasons}"
    return f"Choose {winner}. {reasons}"


def _without_a_contest(run: RunLookup, world: str, choice: Choice) -> str:
    if choice.verdict is Verdict.ALONE:
        [only] = choice.named
        return (
            f"Only one policy was run: {only}. Add another to the scenario to see whether it can "
            f"be beaten.{_blemishes(run, world, only)}"
        )
    if run.rivals:
        return "No policy can be recommended. Each breaks a stated limit."
    return f"The only policy, {run.baseline}, cannot be recommended. It breaks a stated limit."


def _either_ending(run: RunLookup, choice: Choice, net: Choice) -> str:
    opening = "No single winner, whether or not"
    if Verdict.WINNER in (choice.verdict, net.verdict):
        opening = "No winner yet: it depends on whether"
    return (
        f"{opening} the business goes on after the horizon. If it stops, {in_short(run, choice)}. "
        f"If it goes on, so that closing stock and backlog count, {in_short(run, net)}. "
        f"Both rest on {_runs(run)}."
    )


def _verdict(run: RunLookup, advice: Sequence[Advice]) -> str:
    world, choice, net = advice[0]
    if choice.verdict in (Verdict.ALONE, Verdict.NONE_ALLOWED):
        return _without_a_contest(run, world, choice)
    if choice.verdict is Verdict.TOO_FEW_RUNS:
        return (
            f"The runs are too few to choose. Over {_runs(run)}, {choice.named[0]} "
            f"{leads(choice.objective)}, but that may be luck. Run more replications."
        )
    if net and advice[0].hangs_on_ending:
        return _either_ending(run, choice, net)
    going_on = ""
    if net:
        going_on = f" If the business goes on after the horizon, {in_short(run, net)}."
    if choice.verdict is Verdict.TRADE:
        return _trade(run, world, choice) + going_on
    if choice.verdict is Verdict.WINNER:
        return _winner(run, advice) + going_on
    return (
        f"No clear winner: {in_short(run, choice)}. Over {_runs(run)}, "
        f"{_level(run, world, choice.named, choice.objective)}, and none of them serves notably "
        f"better or emits notably less.{_blemishes(run, world, choice.named[0])}"
    )


def statements(run: RunLookup, advice: Sequence[Advice]) -> Iterator[Statement]:
    """The verdict in the main world, and the terms of any trade."""
    world, choice, net = advice[0]
    yield Statement(Question.CHOICE, _verdict(run, advice), weights.ANSWER)
    if choice.verdict is Verdict.TRADE:
        terms = _trade_terms(run, world, choice) + _already_counted(run, world, choice)
        yield Statement(Question.CHOICE, terms, weights.TRADE)
    elif net and net.verdict is Verdict.TRADE:
        terms = f"{_trade_terms(run, world, net)} That is if the business goes on."
        yield Statement(Question.CHOICE, terms, weights.TRADE)
